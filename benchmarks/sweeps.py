"""A sweep of short runs, beside a plain Hydra app that solves the same problems and logs one MLflow run a job."""

import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from _harness import QUICK, median_seconds, show

SEEDS = 2 if QUICK else 30
SWEEP = ["-m", "algorithm=firefly_paper,firefly,pso", f"seed=range({SEEDS})", "budget=600"]
CONFIG = "algorithm: firefly\nseed: 0\nbudget: 600\n"

# As favourable as a plain app can be: a three-line config, one system for all jobs, and one log_batch a run.
PLAIN_APP = """
import time

import hydra
import mlflow
from mlflow.entities import Metric, Param

import eeld

mlflow.set_tracking_uri("sqlite:///mlflow.db")
SYSTEM = eeld.load_system("paper6")


@hydra.main(version_base="1.3", config_path=".", config_name="config")
def main(config):
    algorithm = eeld.make_algorithm(config.algorithm)
    result = eeld.solve(SYSTEM, algorithm, seed=config.seed, budget=config.budget)
    now, history = int(time.time() * 1000), result.history
    names = ("cost", "emission", "loss", "objective", "violation", "evaluations", "seconds")
    metrics = [Metric(name, getattr(result, name), now, 0) for name in names]
    for name in ("objective", "cost", "emission"):
        points = zip(history.evaluations.tolist(), getattr(history, name).tolist())
        metrics += [Metric(f"best_{name}", value, now, step) for step, value in points]
    params = [Param(key, str(value)) for key, value in {**config, **vars(algorithm)}.items()]
    with mlflow.start_run(tags={"dispatch": str(result.dispatch.tolist())}) as run:
        mlflow.MlflowClient().log_batch(run.info.run_id, metrics, params)


main()
"""


def sweep(*command: str) -> None:
    """The whole command as a user runs it, in a new folder."""
    environment = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    environment["MLFLOW_DISABLE_TELEMETRY"] = "true"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text(PLAIN_APP)
        Path(folder, "config.yaml").write_text(CONFIG)
        subprocess.run([sys.executable, *command, *SWEEP], cwd=folder, env=environment, check=True, capture_output=True)
        with closing(sqlite3.connect(Path(folder, "mlflow.db"))) as db:
            (curves,) = db.execute("SELECT count(*) FROM latest_metrics WHERE key = 'best_cost'").fetchone()
        assert curves == 3 * SEEDS


if __name__ == "__main__":
    seconds = median_seconds(
        {"eeld run": lambda _: sweep("-m", "eeld", "run"), "plain Hydra app": lambda _: sweep("app.py")},
        rounds=1 if QUICK else 3,
    )
    show(
        f"A sweep of {3 * SEEDS} runs of 600 evaluations on paper6, with curves, from start-up to exit",
        ["sweep", "seconds", "relative to eeld"],
        [(name, value, value / seconds["eeld run"]) for name, value in seconds.items()],
    )

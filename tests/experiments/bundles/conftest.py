import shutil
import sys
from contextlib import chdir

import pytest

from eeld.cli import main
from eeld.experiments.store.location import open_store
from eeld.experiments.sweep import run_sweep
from tests.experiments.bundles.forgery import BUILT_IN, FILES


@pytest.fixture(scope="package")
def author(tmp_path_factory):
    """A folder with a store and its bundle. The user's files that made the runs are gone."""
    home = tmp_path_factory.mktemp("author")
    for name, text in FILES.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text, encoding="utf-8")
    own = ["system=own/fleet.yaml", "experiment=paper", "budget=40"]
    with chdir(home), pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(home / "own/library")
        patch.setattr(sys, "argv", ["/bin/eeld", "run", "-m", "seed=range(3)"])
        run_sweep(BUILT_IN)
        run_sweep([*own, "algorithm=own/walk.py", "demand=own/loads.csv", "seed=0,1,2"])
        run_sweep([*own, "algorithm=pso", "model=own/taxed.py", "model.table=own/tax.txt"])
        run_sweep([*own, "front=firefly", "front.points=3"])
        (deleted,) = run_sweep([*own, "algorithm=ga"]).run_ids
        with open_store() as store:
            store.discard(deleted)
            store.tag_experiment("1", {"mlflow.note.content": "For the second revision."})
        sys.modules.pop("walk_length")
        shutil.rmtree("own")
        assert main(["export", "paper", "--out", "paper.zip"]) == 0
    return home


@pytest.fixture
def paper(author):
    return str(author / "paper.zip")

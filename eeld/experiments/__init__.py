"""Sweeps, studies and tracking: the only importers of Hydra and MLflow."""

import os

os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

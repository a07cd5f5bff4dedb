"""An experiment's description in MLflow: the user's notes, and after them eeld's links to its report and its views."""

import re

from eeld.experiments.store.base import Experiment

DESCRIPTION = "mlflow.note.content"
REPORT_LINK = re.compile(r"\s*\[Open the report\]\(#/experiments/\w+/runs/(\w+)/[^)]*\)")


def notes_of(experiment: Experiment) -> str:
    """Return the description without eeld's links, which hold only in its own store."""
    return REPORT_LINK.sub("", experiment.tags.get(DESCRIPTION, "")).strip()

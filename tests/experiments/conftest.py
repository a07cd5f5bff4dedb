import pytest

from tests.experiments.support import copy_algorithm


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder but for the user's algorithm `scripted.py`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    copy_algorithm(tmp_path)
    return tmp_path

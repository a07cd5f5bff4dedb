import gc
import os
from functools import cache

import numpy as np
import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)

# The order in which files go to the workers. One worker compiles the kernels in the first file. Meanwhile the other
# takes files that need none, and so compiles none a second time. Then come the long files, and the short ones last.
FIRST = (
    "tests/kernels/test_compiler.py",
    "tests/experiments/store/",
    "tests/experiments/config/",
    "tests/formats/",
    "tests/experiments/workers/",
    "tests/reports/",
    "tests/experiments/",
    "tests/exact/",
    "tests/certificates/",
    "tests/model/",
    "tests/test_docs.py",
)


def pytest_addoption(parser):
    parser.addoption("--all-seeds", action="store_true", help="run every seed of the random tests, not only the first")


def pytest_configure(config):
    if config.getoption("--all-seeds"):
        os.environ["EELD_ALL_SEEDS"] = "1"  # read by tests/seeds.py, when the test files are imported
    gc.set_threshold(50_000)  # with MLflow, numba and pandas loaded, the default spends a twentieth of the time


def pytest_collection_modifyitems(items):
    def place(item):
        return next((index for index, start in enumerate(FIRST) if item.nodeid.startswith(start)), len(FIRST))

    items.sort(key=place)


@pytest.fixture(scope="session", autouse=True)
def built_in_configs_are_composed_once():
    """Sweeps with no config folder and no key of Hydra's share one loader and one node `hydra`.

    Making those is most of the time of a small sweep. Any other sweep, and any subprocess, makes its own.
    """
    from eeld.experiments.config import composer

    built_in, own_loader, own_setup = (None, "config", []), composer.Loader, composer.Composer._setup
    shared_loader, shared_setups = cache(lambda: own_loader(*built_in)), {}

    def setup(self, *arguments):
        if (self.folder, self.name, self.hydra_words) == built_in:
            self._setups = shared_setups
        return own_setup(self, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(composer, "Loader", lambda *given: shared_loader() if given == built_in else own_loader(*given))
        patch.setattr(composer.Composer, "_setup", setup)
        yield


@pytest.fixture(scope="module")
def quick_pdf_fonts():
    """Figures are drawn and saved in full, but with Type 3 fonts: subsetting TrueType is two fifths of a figure's time.

    tests/reports/test_page.py checks the fonts that users get.
    """
    from eeld.reports.figures import style

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(style._SETTINGS, "pdf.fonttype", 3)
        yield


@pytest.fixture
def plain_kernels(monkeypatch):
    """Run every kernel as plain Python, even one that is compiled: for tiny cases of a type that is slow to compile."""
    from eeld.kernels.compiler import Kernel

    def call(kernel, *arguments):
        with np.errstate(all="ignore"):
            return kernel.function(*arguments)

    monkeypatch.setattr(Kernel, "__call__", call)
    monkeypatch.setattr(Kernel, "again", call)

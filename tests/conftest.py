import gc
import os
from tempfile import TemporaryDirectory

import pytest
from effort import THOROUGH
from folders import ROOT
from hypothesis import HealthCheck, settings
from prerequisites import unavailable

import nestex
from nestex.runtime import stages

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the generated tests and the recorded cases in full")


def pytest_configure(config):
    config.addinivalue_line("markers", "shared: reads the outside test sets in ../shared")
    if not hasattr(config, "workerinput"):  # one cache for the whole run, which is not the user's
        folder = TemporaryDirectory(prefix="nestex-cache-")
        config.add_cleanup(folder.cleanup)
        os.environ["NESTEX_CACHE_DIR"] = folder.name
    if config.getoption("thorough"):
        os.environ[THOROUGH] = "1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker("shared")


def pytest_collection_finish():
    # Looking through pytest's own objects again and again would take a quarter of the time.
    gc.collect()
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)


@pytest.fixture(params=["python", "interpreter", "native"])
def backend(request, monkeypatch):
    """The native interpreter is what `native` gives to a program that is too large to compile at once."""
    if request.param == "python":
        yield "python"
        return
    pytest.importorskip("llvmlite", reason="llvmlite has no wheel for this platform")
    if request.param == "native":
        yield "native"
        return
    monkeypatch.setattr(stages, "_LARGEST", 0)
    nestex.purge()
    yield "native"
    nestex.purge()


@pytest.fixture(scope="session")
def shared():
    """The folder of outside test sets, which the project may not copy."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        unavailable("there is no ../shared folder")
    return folder

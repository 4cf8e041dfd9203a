import pytest
from folders import ROOT
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["python", "native"])
def backend(request):
    if request.param == "native":
        pytest.importorskip("llvmlite", reason="llvmlite has no wheel for this platform")
    return request.param


@pytest.fixture(scope="session")
def shared():
    """The folder of outside test sets, which the project may not copy."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("there is no ../shared folder")
    return folder

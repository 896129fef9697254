import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from helpers import Folder

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture run in one process."""
    for item in items:
        for name in {"stations", "api"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(name))


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """No test touches the user's Prefect server or settings."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture
def project(tmp_path):
    return Folder(tmp_path / "project")


@pytest.fixture(scope="session")
def shared():
    """The folder of real station records, read-only."""
    if not os.environ.get("HELIOGRAPH_TEST_STATIONS"):
        pytest.skip("needs the real station records: set HELIOGRAPH_TEST_STATIONS to their folder")
    folder = Path(os.environ["HELIOGRAPH_TEST_STATIONS"])
    assert (folder / "heliograph.toml").exists(), f"no station records in {folder}"
    return folder


@pytest.fixture(scope="session")
def stations(shared, tmp_path_factory):
    """All real stations, run once with their project file unchanged."""
    folder = Folder(tmp_path_factory.mktemp("stations"))
    shutil.copyfile(shared / "heliograph.toml", folder.path / "heliograph.toml")
    (folder.path / "raw").symlink_to((shared / "raw").resolve())
    folder.run()
    return folder

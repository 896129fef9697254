import os
import shutil
import urllib.request
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from heliograph.flows.scheduling.prefect_server import local_server
from helpers import Folder, heliograph_process

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow, as CI does")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    wants_slow = config.getoption("--slow") or os.environ.get("CI")
    for item in items:
        is_slow = item.get_closest_marker("slow") or "example" in item.fixturenames
        if is_slow and not wants_slow:
            item.add_marker(pytest.mark.skip(reason="slow: run `uv run pytest --slow`"))
        # Tests that share a costly fixture run in one process.
        for name in {"stations", "api", "example"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(name))


@pytest.fixture(scope="session", autouse=True)
def own_environment(tmp_path_factory):
    """No test touches the user's Prefect server or settings, or asks a cloud machine for its credentials."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        # Prefect's own temporary server gets 20 s by default, which a busy machine can miss.
        patch.setenv("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture
def project(tmp_path):
    return Folder(tmp_path / "project")


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The README's first command, run once; `result` is what it printed."""
    parent = tmp_path_factory.mktemp("a user's folder")
    result = heliograph_process("example", cwd=parent)
    assert result.status == 0, result.err
    folder = Folder(parent / "heliograph-example")
    folder.result = result
    return folder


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


_LOGINS = urllib.request.HTTPPasswordMgrWithPriorAuth()


def _log_in(url, secret):
    _LOGINS.add_password(None, url, *secret.split(":", 1), is_authenticated=True)
    urllib.request.install_opener(urllib.request.build_opener(urllib.request.HTTPBasicAuthHandler(_LOGINS)))


@pytest.fixture
def log_in():
    """A function of an address and a secret, after which `servers.ask` sends that secret there."""
    return _log_in


@pytest.fixture(scope="session")
def api():
    """The address of a Prefect server. Commands find its secret in the environment, and `servers.ask` sends it."""
    with local_server("user:secret") as url, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_AUTH_STRING", "user:secret")
        _log_in(url, "user:secret")
        yield url

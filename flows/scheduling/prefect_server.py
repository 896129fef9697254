"""A Prefect server for the length of a command, where the user has configured none."""

import asyncio
import os
import re
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import urlsplit

from heliograph.flows.sources.credentials import Address, public
from heliograph.flows.steps.outcome import log
from heliograph.flows.steps.pool import tune_process
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.units import DAY_S

_HOST = "127.0.0.1"
_USUAL_PORT = 4200
# The first start also creates Prefect's database.
_START_TIMEOUT_S = 180
_REMEDY = "--direct runs without one"
_DATABASE = "heliograph.db"
_PRIVATE = 0o600
_RUNS_KEPT_S = 30 * DAY_S


class Api(NamedTuple):
    ui_url: str
    secret: str | None = None
    """What our own server asks for. None for the user's."""


@contextmanager
def prefect_api(
    always_temporary: bool = False, with_schedules: bool = False, to_import: Sequence[str] = ()
) -> Iterator[Api]:
    """Yield the configured server, or else one of our own that flows then use.

    While ours starts, modules are imported.
    """
    # Our own lines say what Prefect's would; its log still reaches the server.
    if not os.environ.get("HELIOGRAPH_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from prefect.settings import get_current_settings, temporary_settings

    if (configured := get_current_settings().api.url) and not always_temporary:
        _check_reachable(configured)
        yield Api(get_current_settings().ui_url or configured)
        return
    log.info(
        "starting a %s Prefect server (the first time takes up to a minute)", "local" if with_schedules else "temporary"
    )
    chosen = get_current_settings().server.api.auth_string
    # A new one each time, since a browser left open would hand it to whoever takes the port after us.
    secret = (chosen and chosen.get_secret_value()) or f"heliograph:{secrets.token_urlsafe()}"
    with (
        local_server(secret, _USUAL_PORT if with_schedules else 0, with_schedules, to_import) as url,
        temporary_settings({"api.url": url, "api.auth_string": secret}, restore_defaults={"api.key"}),
    ):
        try:
            yield Api(url.removesuffix("/api"), secret)
        finally:
            _flush()


@contextmanager
def secret_file(url: str, secret: str) -> Iterator[Path]:
    """Yield a file that holds the secret of our server at this address, and that only this user can read."""
    from prefect.settings import get_current_settings

    path = get_current_settings().home / f"heliograph-{urlsplit(url).port}.secret"
    path.unlink(missing_ok=True)  # of a server that was killed
    try:
        with open(path, "x", encoding="utf-8", opener=partial(os.open, mode=_PRIVATE)) as file:
            file.write(secret)
        yield path
    finally:
        path.unlink(missing_ok=True)


def _check_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if problem := client.api_healthcheck():
            why = Address(url, {}).scrubbed(str(problem))
            raise HeliographError(
                f"the Prefect server at {public(url)} does not answer ({why}); start it, or {_REMEDY}"
            )


def _flush() -> None:
    """Send the queued logs and events. Any still queued when the server stops would end in tracebacks."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)


@contextmanager
def local_server(
    secret: str, preferred_port: int = 0, with_schedules: bool = False, to_import: Sequence[str] = ()
) -> Iterator[str]:
    """Start a server in a child process, and yield its API's URL.

    Prefect's own launcher shares our terminal, and its server outlives a killed parent; this one does not.
    """
    from filelock import FileLock
    from prefect.settings import get_current_settings

    for name in ("no_proxy", "NO_PROXY"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), _HOST]))
    home = get_current_settings().home
    command = [sys.executable, "-P", "-m", __name__, str(preferred_port), "full" if with_schedules else "temporary"]
    with ExitStack() as stack:
        output = stack.enter_context(tempfile.TemporaryFile())
        try:
            # Two servers that create the database at once spoil each other's work.
            with FileLock(home / "heliograph-start.lock"):
                _make_private(home / _DATABASE)
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=output,
                    env=os.environ | _own_database(home) | {"PREFECT_SERVER_API_AUTH_STRING": secret},
                    start_new_session=True,
                )
                stack.callback(_stop, process)
                for module in to_import:
                    import_module(module)
                url = process.stdout.readline().decode().strip() if process.stdout else ""
                _await_health(url, process, output, home / _DATABASE)
        except OSError as error:
            raise HeliographError(f"no Prefect server could start: {error}; set PREFECT_HOME, or {_REMEDY}") from error
        yield url


def _make_private(database: Path) -> None:
    """Create the database's file, or close an existing one to others. SQLite gives new journals the same mode."""
    database.touch(_PRIVATE)
    for ending in ("", "-wal", "-shm"):
        with suppress(FileNotFoundError):
            Path(f"{database}{ending}").chmod(_PRIVATE)


def _own_database(home: Path) -> dict[str, str]:
    """Return the environment for a database of our own.

    A server migrates and prunes its database, so ours must never get the user's.
    """
    database = f"sqlite+aiosqlite:///{home / _DATABASE}"
    return {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_API_DATABASE_CONNECTION_URL": database,
        "PREFECT_SERVER_MEMO_STORE_PATH": str(home / "heliograph-memo.toml"),
        # Or a year's 50,000 runs would pile up, with their logs and artifacts.
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(_RUNS_KEPT_S),
    }


def _await_health(url: str, process: subprocess.Popen[bytes], output: IO[bytes], database: Path) -> None:
    opener, deadline = (
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
        time.monotonic() + _START_TIMEOUT_S,
    )
    while url and process.poll() is None and time.monotonic() < deadline:
        try:
            with opener.open(f"{url}/health", timeout=5):
                return
        except OSError:
            time.sleep(0.1)
    output.seek(0)
    cause = _cause(output.read().decode(errors="replace"))
    raise HeliographError(f"no Prefect server could start on {database}: {cause[:300]}; {_REMEDY}")


def _cause(output: str) -> str:
    """Return the last exception in the output: the server's own last line says only that it failed."""
    exceptions = re.findall(r"^[\s|]*([\w.]+(?:Error|Exception): .*)", output, re.MULTILINE)
    return str(exceptions[-1]) if exceptions else output.strip().rpartition("\n")[2] or "it timed out"


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=10)  # closes its input, at which it ends
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _take_over_input() -> int:
    """Move the standard input aside, and return its new descriptor.

    On Windows, importing numpy hangs while a thread reads it from a pipe.
    """
    moved = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return moved


def _listening(preferred_port: int) -> socket.socket:
    """Return a socket on the preferred port, or else on any.

    The server takes its port at once. Two that only looked for a free one could both end up at the first's.
    """
    try:
        return socket.create_server((_HOST, preferred_port))
    except OSError:
        return socket.create_server((_HOST, 0))


def _serve(preferred_port: int, is_temporary: bool) -> None:
    """Run the server in the child, until its input closes: that happens however the parent ends."""
    servers: list[Any] = []
    lifeline, listener = _take_over_input(), _listening(preferred_port)
    origin = f"http://{_HOST}:{listener.getsockname()[1]}"
    os.environ |= {
        "PREFECT_API_URL": f"{origin}/api",
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
        # Relative, so that the web interface stays within its origin under another name, or through a tunnel.
        "PREFECT_SERVER_UI_API_URL": "/api",
    }
    print(f"{origin}/api", flush=True)
    os.dup2(2, 1)  # nobody reads on

    def end_with_parent() -> None:
        os.read(lifeline, 1)
        for server in servers:
            server.should_exit = True
            time.sleep(3)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    tune_process()
    import uvicorn
    from prefect.server.api.server import create_app

    from heliograph.flows.scheduling.pruning import prune

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            self.pruning = asyncio.create_task(prune())

    app = create_app(ephemeral=is_temporary, final=True)
    servers.append(Server(uvicorn.Config(app, log_level="error", lifespan="on")))
    servers[0].run([listener])
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), is_temporary=sys.argv[2] == "temporary")

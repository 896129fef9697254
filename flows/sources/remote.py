"""Files on HTTP, FTP, SFTP and S3 servers, through fsspec."""

import base64
import ftplib
import logging
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

import fsspec

from heliograph.flows.sources.credentials import Address, public
from heliograph.flows.sources.found import Found
from heliograph.flows.sources.patterns import fits
from heliograph.flows.store import disk

Result = TypeVar("Result")

PAUSES_S = (1, 4)
_LONGEST_DOWNLOAD_S = 3600
_VALIDATORS = ("ETag", "Content-MD5", "Digest", "Last-Modified", "modify", "mtime")
_EXTRAS = {"s3": "s3", "sftp": "sftp"}


class FileServer:
    """The files that one pattern names. Every failure is an OSError whose text is safe to show."""

    def __init__(self, pattern: str, timeout_s: float) -> None:
        self._address, self._timeout_s = Address.of(pattern), timeout_s
        self._url = self._address.parts
        self._is_web = self._url.scheme in ("http", "https")
        self._is_anonymous = False
        self._system: Any = None
        self._given_up: OSError | None = None
        self._latest: tuple[str, tempfile.TemporaryDirectory[str]] | None = None

    def files(self) -> dict[str, Found]:
        try:
            described = self._retried(self._list)
        except FileNotFoundError:
            return {}
        found = {}
        for path, details in described.items():
            marks = [str(details[key]) for key in _VALIDATORS if details.get(key)]
            signature = disk.digest(f"{details['size']} {marks}".encode()) if marks else None
            found[self._name(path)] = Found(signature, None, _modified_s(details), partial(self._open, path))
        return found

    def _name(self, path: str) -> str:
        if self._is_web:
            return public(self._address.pattern) if path == self._url.geturl() else self._address.name(path)
        host = "" if self._url.scheme == "s3" else self._url.netloc
        return self._address.name(f"{self._url.scheme}://{host}{path}")

    def _list(self, system: Any) -> dict[str, dict[str, Any]]:
        pattern = self._url.geturl() if self._is_web else system._strip_protocol(self._url.geturl())
        wild = re.search(r"[*\[]" if self._is_web else r"[*\[?]", pattern.split("?")[0] if self._is_web else pattern)
        if not wild:
            details = system.info(pattern)
            if details["type"] != "directory":
                return {pattern: details}
        # fsspec's own glob takes a failing server for an empty one.
        folders = [pattern[: wild.start()].rpartition("/")[0] + "/" if wild else pattern]
        found = {}
        for folder in folders:
            for entry in system.ls(folder, detail=True):
                name = entry["name"].rstrip("/")
                if not name.startswith(folder.rstrip("/") + "/") or name.rpartition("/")[2].startswith((".", "?")):
                    continue
                if entry["type"] != "directory":
                    if fits(pattern, name):
                        with suppress(FileNotFoundError):
                            found[name] = system.info(name) if self._is_web or entry["type"] == "link" else entry
                elif wild and _may_hold(name, pattern) and f"{name}/" not in folders:
                    folders.append(f"{name}/")
        return found

    @contextmanager
    def _open(self, path: str) -> Iterator[IO[bytes]]:
        """The latest download is kept, because a file is first compared and then archived."""
        if not self._latest or self._latest[0] != path:
            if self._latest:
                self._latest[1].cleanup()
            self._latest, folder = None, tempfile.TemporaryDirectory(prefix="heliograph-")
            try:
                self._retried(lambda system: system.get_file(path, str(Path(folder.name, "file"))))
            except OSError:
                folder.cleanup()
                raise
            self._latest = (path, folder)
        with Path(self._latest[1].name, "file").open("rb") as file:
            yield file

    def close(self) -> None:
        if self._latest:
            self._latest[1].cleanup()
        self._latest = None
        self._disconnect()

    def _retried(self, action: Callable[[Any], Result]) -> Result:
        if self._given_up:
            raise self._given_up
        for pause_s in (*PAUSES_S, 0):
            try:
                self._system = self._system or self._connect()
                return action(self._system)
            except ImportError:
                raise OSError(f'needs an extra: install "heliograph[{_EXTRAS.get(self._url.scheme)}]"') from None
            except Exception as error:  # each protocol's library has its own
                self._disconnect()
                self._is_anonymous |= (lacks_login := type(error).__name__ == "NoCredentialsError")
                cause = error.__cause__ if isinstance(error, FileNotFoundError) and self._is_web else None
                failure, may_pass = _judged(cause or error, self._address)
            if not may_pass:
                raise failure
            time.sleep(0 if lacks_login else pause_s)
        self._given_up = failure
        raise failure

    def _connect(self) -> Any:
        (user, password), url, seconds = self._address.login, self._url, self._timeout_s
        options: dict[str, Any]
        if self._is_web:
            from aiohttp import ClientTimeout

            timeout = ClientTimeout(total=_LONGEST_DOWNLOAD_S, connect=seconds, sock_read=seconds)
            token = base64.b64encode(f"{user}:{password or ''}".encode()).decode()
            options = {"client_kwargs": {"timeout": timeout, "trust_env": True}}
            options |= {"headers": {"Authorization": f"Basic {token}"}} if user else {}
        elif url.scheme == "s3":
            config = {"connect_timeout": seconds, "read_timeout": seconds, "retries": {"total_max_attempts": 1}}
            options = {"key": user, "secret": password, "anon": self._is_anonymous, "config_kwargs": config}
        else:
            port = url.port or (21 if url.scheme == "ftp" else 22)
            options = {"host": url.hostname, "port": port, "username": user, "password": password, "timeout": seconds}
        if url.scheme == "sftp":
            options |= {"host_key_policy": _host_key_policy(), "look_for_keys": not password}
            options |= dict.fromkeys(("banner_timeout", "auth_timeout", "channel_timeout"), seconds)
        system = fsspec.filesystem(url.scheme, skip_instance_cache=True, **options)
        if url.scheme == "sftp":
            system.ftp.get_channel().settimeout(seconds)
        elif url.scheme == "s3":
            system.retries = 1
        return system

    def _disconnect(self) -> None:
        system, self._system = self._system, None
        if system and self._url.scheme in ("ftp", "sftp"):
            getattr(system, "client", system.ftp).close()


def _may_hold(folder: str, pattern: str) -> bool:
    depth, pieces = folder.count("/") + 1, pattern.split("/")
    return "**" in pieces[:depth] or (depth < len(pieces) and fits("/".join(pieces[:depth]), folder))


def _judged(error: BaseException, address: Address) -> tuple[OSError, bool]:
    """What to tell, and whether it may pass by itself."""
    status = getattr(error, "status", None)
    if isinstance(error, FileNotFoundError) or status in (404, 410):
        return FileNotFoundError("the server has no such file"), False
    is_refusal = isinstance(error, PermissionError | ftplib.error_perm) or "Authentication" in type(error).__name__
    if is_refusal or status in (401, 403):
        return OSError("the server refused access; check the credentials"), False
    if isinstance(error, TimeoutError):
        return OSError("the server did not answer in time"), True
    text = f"the server answered {status}" if status else address.scrubbed(str(error))[:200] or type(error).__name__
    return OSError(text), not status or status >= 500 or status in (408, 429)


def _modified_s(details: dict[str, Any]) -> float:
    moment = details.get("mtime") or details.get("LastModified")
    with suppress(ValueError):
        if "Last-Modified" in details:
            moment = parsedate_to_datetime(details["Last-Modified"])
        elif "modify" in details:
            moment = datetime.strptime(details["modify"][:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    return min(moment.timestamp(), time.time()) if moment else time.time()


def _host_key_policy() -> Any:
    """A host in known_hosts must show its key. Any other is taken on trust."""
    import paramiko

    logging.getLogger("paramiko").addHandler(logging.NullHandler())

    def check(client: Any, hostname: str, key: Any) -> None:
        path = Path.home() / ".ssh" / "known_hosts"
        known = paramiko.HostKeys(str(path)).lookup(hostname) if path.exists() else None
        if known and known.get(key.get_name()) != key:
            raise paramiko.SSHException("its host key is not the one in known_hosts")

    policy = paramiko.MissingHostKeyPolicy()
    policy.missing_host_key = check
    return policy

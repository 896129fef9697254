"""Files on HTTP, FTP, SFTP and S3 servers, through fsspec."""

import base64
import ftplib
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.parse import urlsplit

import fsspec

from heliograph.flows.sources import filesystems
from heliograph.flows.sources.credentials import Address, hidden_parts, public, split_label, split_query, without_member
from heliograph.flows.sources.filesystems import Details
from heliograph.flows.sources.found import Found
from heliograph.flows.sources.patterns import as_glob, decoded, fits, named_place, split_address, storable
from heliograph.flows.store import disk
from heliograph.flows.store.retrying import retried

Result = TypeVar("Result")

PAUSES_S = (1, 4)
_LONGEST_DOWNLOAD_S = 3600
_REQUESTS_AT_ONCE = 6
# One file may be broken on its server. When so many fail, the server is.
_FILES_TO_GIVE_UP = 3
_VALIDATORS = ("ETag", "Content-MD5", "Digest", "Last-Modified", "modify", "mtime")
_WILDCARD = re.compile(r"[*?\[]")


class _PassingFailure(OSError):
    """It may pass by itself."""


class FileServer:
    """The files that one pattern names. Every failure is an OSError whose text is safe to show."""

    def __init__(self, pattern: str, timeout_s: float, recorded_hosts: Path) -> None:
        url, label = split_label(pattern)
        self._address = Address.of(without_member(url)[0])
        self._place, self._ending = split_address(public(self._address.pattern) + label)
        self._timeout_s, self._recorded_hosts = timeout_s, recorded_hosts
        place, self._query = split_query(self._address.url)
        self._url = urlsplit(place, allow_fragments=place.startswith("http"))._replace(fragment="")
        self._is_web = self._url.scheme in ("http", "https")
        self._is_anonymous = False
        self._system: Any = None
        self._failures: list[OSError] = []
        self._latest: tuple[str, tempfile.TemporaryDirectory[str]] | None = None

    def files(self) -> dict[str, Found]:
        """Return the files by name. FileNotFoundError means that the server lacks the file or folder itself."""
        # Two queries may give files of one name, size and time.
        hidden = "".join(f" {part}" for part in [self._address.login[0], *hidden_parts(self._address.url)] if part)
        found = {}
        for path, details in self._retried(self._list_web if self._is_web else self._list).items():
            marks = [str(details[key]) for key in _VALIDATORS if details.get(key)]
            signature = disk.digest(f"{details['size']} {marks}{hidden}".encode()) if marks else None
            found[self._name(path)] = Found(signature, None, _modified_s(details), partial(self._open, path))
        return found

    def _path(self, written: str) -> str:
        """Return the path on the server that a URL's path stands for, as it does for curl."""
        if self._is_web:
            return self._url._replace(path=written).geturl()
        if self._url.scheme == "s3":
            return self._url.netloc + written
        if self._url.scheme == "ftp":
            return decoded(written[1:])
        return re.sub(r"^/~(/|$)", "", decoded(written) or "/")

    def _name(self, path: str) -> str:
        if self._is_web and path == self._url.geturl():
            return self._place + self._ending
        if self._is_web:
            place = path
        elif self._url.scheme == "s3":
            place = f"s3://{path}"
        elif self._url.scheme == "ftp":
            place = named_place(f"ftp://{self._url.netloc}/{path}")
        else:
            place = f"sftp://{self._url.netloc}{'' if path.startswith('/') else '/~/'}{path}"
        return storable(self._address.name(place)) + self._ending

    def _walk(self, system: Any) -> dict[str, Details]:
        """Return the files of a folder, or of a glob. fsspec's own glob takes a failing server for an empty one."""
        written = self._url.path if _WILDCARD.search(self._url.path) else f"{self._url.path.removesuffix('/')}/*"
        start = _WILDCARD.split(written)[0].rfind("/") + 1
        top, below = self._path(written[:start]), written[start:].rstrip("/")
        pattern = below if self._url.scheme == "s3" else as_glob(below)
        folders, found = [top], {}
        for folder in folders:
            for entry in system.ls(folder, detail=True):
                path = entry["name"].rstrip("/")
                name = decoded(path[len(top) :]) if self._is_web else path[len(top) :]
                if not path.startswith(folder) or name.rpartition("/")[2].startswith((".", "#")):
                    continue
                if entry["type"] != "directory":
                    if fits(pattern, name):
                        found[path] = entry
                elif _may_hold(name, pattern) and f"{path}/" not in folders:
                    folders.append(f"{path}/")
        return dict(sorted(found.items()))

    def _list(self, system: Any) -> dict[str, Details]:
        path = self._path(self._url.path)
        if not _WILDCARD.search(self._url.path) and (details := system.info(path))["type"] != "directory":
            return {path: details}
        found = {}
        for name, entry in self._walk(system).items():
            with suppress(FileNotFoundError):  # a link to nothing
                found[name] = system.info(name) if entry["type"] == "link" else entry
        return found

    def _list_web(self, system: Any) -> dict[str, Details]:
        if _WILDCARD.search(self._url.path):
            names = list(self._walk(system))
        else:
            details = system.info(url := self._url.geturl())
            # A server redirects from a folder's name to that name with a slash.
            is_folder = "html" in details.get("mimetype", "") and urlsplit(details["url"]).path.endswith("/")
            if not is_folder or not (names := list(self._walk(system))):
                return {url: details}

        def details_of(name: str) -> Details:
            """Return a file's details, or none.

            If the server will not say, the download shows why, and stops no other file's.
            """
            if not unanswered:
                try:
                    return dict(system.info(name))
                except Exception as error:
                    if not hasattr(error, "status"):
                        unanswered.append(error)
            return {}

        unanswered: list[Exception] = []
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
            described = dict(zip(names, threads.map(details_of, names), strict=True))
        if unanswered:
            raise unanswered[0]
        return described

    @contextmanager
    def _open(self, path: str) -> Iterator[IO[bytes]]:
        """Download a file and open it.

        The latest download is kept, because a file is first compared and then archived.
        """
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
        if len(self._failures) >= _FILES_TO_GIVE_UP:
            raise self._failures[-1]
        try:
            return retried(partial(self._attempt, action), _PassingFailure, PAUSES_S)
        except _PassingFailure as failure:
            self._failures.append(failure)
            raise

    def _attempt(self, action: Callable[[Any], Result]) -> Result:
        try:
            self._system = self._system or self._connect()
            return action(self._system)
        except ImportError:
            raise OSError(f'needs an extra: install "heliograph[{self._url.scheme}]"') from None
        except Exception as error:  # each protocol's library has its own
            self._disconnect()
            if self._is_anonymous or type(error).__name__ != "NoCredentialsError":
                raise _explained(error, self._address) from None
        self._is_anonymous = True  # a public bucket needs no login
        return self._attempt(action)

    def _connect(self) -> Any:
        (user, password), url, seconds = self._address.login, self._url, self._timeout_s
        options: dict[str, Any] = {"skip_instance_cache": True}
        if self._is_web:
            from aiohttp import ClientTimeout

            timeout = ClientTimeout(total=_LONGEST_DOWNLOAD_S, connect=seconds, sock_read=seconds)
            token = base64.b64encode(f"{user}:{password or ''}".encode()).decode()
            options |= {"headers": {"Authorization": f"Basic {token}"}} if user else {}
            return filesystems.web(self._query, client_kwargs={"timeout": timeout, "trust_env": True}, **options)
        if url.scheme == "s3":
            config = {"connect_timeout": seconds, "read_timeout": seconds, "retries": {"total_max_attempts": 1}}
            options |= {"key": user, "secret": password, "anon": self._is_anonymous, "config_kwargs": config}
            system = fsspec.filesystem("s3", **options)
            system.retries = 1
            return system
        options |= {"host": url.hostname, "username": user, "password": password, "timeout": seconds}
        if url.scheme == "ftp":
            return filesystems.Ftp(port=url.port or 21, **options)
        options |= dict.fromkeys(("banner_timeout", "auth_timeout", "channel_timeout"), seconds)
        system = filesystems.sftp(self._recorded_hosts, port=url.port or 22, look_for_keys=not password, **options)
        system.ftp.get_channel().settimeout(seconds)
        return system

    def _disconnect(self) -> None:
        system, self._system = self._system, None
        if system and self._url.scheme in ("ftp", "sftp"):
            getattr(system, "client", system.ftp).close()


def _may_hold(folder: str, pattern: str) -> bool:
    depth, pieces = folder.count("/") + 1, pattern.split("/")
    return "**" in pieces[:depth] or (depth < len(pieces) and fits("/".join(pieces[:depth]), folder))


def _explained(error: BaseException, address: Address) -> OSError:
    """Return the error to tell for one of a protocol's library."""
    status = getattr(error, "status", None)
    if isinstance(error, filesystems.ChangedHostKey):
        return error
    if isinstance(error, FileNotFoundError) or status in (404, 410):
        return FileNotFoundError("the server has no such file")
    is_refusal = isinstance(error, PermissionError | ftplib.error_perm) or "Authentication" in type(error).__name__
    if is_refusal or status in (401, 403):
        return OSError("the server refused access; check the credentials")
    if isinstance(error, TimeoutError):
        return _PassingFailure("the server did not answer in time")
    text = f"the server answered {status}" if status else address.scrubbed(str(error))[:200] or type(error).__name__
    return _PassingFailure(text) if not status or status >= 500 or status in (408, 429) else OSError(text)


def _modified_s(details: Details) -> float:
    moment = details.get("mtime") or details.get("LastModified")
    with suppress(ValueError):
        if "Last-Modified" in details:
            moment = parsedate_to_datetime(details["Last-Modified"])
        elif "modify" in details:
            moment = datetime.strptime(details["modify"][:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    return min(moment.timestamp(), time.time()) if moment else time.time()

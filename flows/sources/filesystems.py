"""fsspec's file systems, mended where they misread a name, take a failing server for an empty one, or trust any host.

Each `ls` takes a folder that is empty or ends in a slash, and puts it before the names that it finds.
"""

import ftplib
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from string import punctuation
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from fsspec.implementations.ftp import FTPFileSystem

from heliograph.flows.sources.patterns import decoded, storable

Details = dict[str, Any]

_UNIX_LINE = re.compile(r"(?P<mode>[-dl])\S{9,}\s.*?\s(?P<size>\d+)\s+(?P<time>\S+\s+\d+\s+[\d:]{4,5})\s+(?P<name>.+)")
_DOS_LINE = re.compile(r"(?P<time>\d+-\d+-\d+\s+\d+:\d+\s?(?:[AP]M)?)\s+(?:<DIR>|(?P<size>[\d,]+))\s+(?P<name>.+)")


def _as_bytes(name: str) -> bytes:
    return name.encode(errors="surrogateescape")


def _as_name(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _to_ftp(text: str) -> str:
    return _as_bytes(text).decode("latin-1")


def _from_ftp(text: str) -> str:
    return _as_name(text.encode("latin-1"))


class Ftp(FTPFileSystem):  # type: ignore[misc]
    """A path counts from the login's folder, unless it begins with a slash."""

    def __init__(self, username: str | None, password: str | None, **options: Any) -> None:
        # Latin-1 lets any byte through, whatever the server's encoding is.
        login = {"username": _to_ftp(username or ""), "password": _to_ftp(password or "")}
        super().__init__(encoding="latin-1", **login, **options)

    def info(self, path: str, **_: Any) -> Details:
        folder, slash, name = path.rpartition("/")
        if not name:
            return {"type": "directory"}
        for entry in self.ls(folder + slash):
            if entry["name"] == path:
                return entry
        raise FileNotFoundError(path)

    def get_file(self, rpath: str, lpath: str, **_: Any) -> None:
        with Path(lpath).open("wb") as file:
            self.ftp.retrbinary(f"RETR {_to_ftp(rpath)}", file.write)

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Details]:
        """List a folder. fsspec's own turns a 425 into "not found", and skips the lines of an MS-DOS listing."""
        return [
            facts | {"name": path + name.rpartition("/")[2], "type": _type(facts)}
            for name, facts in self._entries(_to_ftp(path.rstrip("/") or path))
            if name not in (".", "..") and facts["type"] not in ("cdir", "pdir")
        ]

    def _entries(self, path: str) -> list[tuple[str, Details]]:
        try:
            return [(_from_ftp(name), {"size": 0} | facts) for name, facts in self.ftp.mlsd(path)]
        except ftplib.error_perm:  # the server lacks MLSD, or the folder
            lines: list[str] = []
        try:
            self.ftp.dir(path, lambda line: lines.append(_from_ftp(line)))
        except ftplib.error_perm as error:
            if str(error).startswith("550") and not re.search("denied|privileges", str(error)):
                raise FileNotFoundError(path) from None
            raise
        entries = [entry for line in lines if (entry := _listed(line))]
        if not entries and any(line.strip() and not line.startswith("total") for line in lines):
            raise OSError(f"the server's listing is in an unknown form: {storable(lines[-1][:80])}")
        return entries


def _type(facts: Details) -> str:
    return "directory" if facts["type"] == "dir" else "file"


def _listed(line: str) -> tuple[str, Details] | None:
    if found := _UNIX_LINE.fullmatch(line):
        name = found["name"].partition(" -> ")[0] if found["mode"] == "l" else found["name"]
        is_folder = found["mode"] == "d"
    elif found := _DOS_LINE.fullmatch(line):
        name, is_folder = found["name"], not found["size"]
    else:
        return None
    return name, {
        "type": "dir" if is_folder else "file",
        "size": found["size"],
        "modify": " ".join(found["time"].split()),
    }


def _linked_names(text: str, url: str) -> list[str]:
    """Return the names below a page's folder that it links to.

    Their queries are dropped, since they may only sort its columns.
    """
    from bs4 import BeautifulSoup
    from yarl import URL

    page, names = BeautifulSoup(f"<html>{text}", "html.parser"), dict[str, str]()
    links = [str(tag["href"]).strip() for tag in page("a", href=True)]
    links += re.findall(r"https?://[^\s\"'<>]+", page.get_text(" "))
    base = next((str(tag["href"]).strip() for tag in page("base", href=True)), "")
    origin, folder = URL(url).origin(), decoded(urlsplit(url).path).split("/")[:-1]
    for link in links:
        with suppress(ValueError):  # no address at all, or one of mail
            target = urljoin(urljoin(url, base), link)
            pieces = urlsplit(target).path.split("/")
            name, own_folder = "/".join(pieces[len(folder) :]), list(map(decoded, pieces[: len(folder)]))
            if name and own_folder == folder and str(URL(target).origin()) == str(origin):
                names.setdefault(decoded(name), name)
    return list(names.values())


def web(query: str, **options: Any) -> Any:
    """Return an HTTP file system that sends `query` with every request.

    In the URL itself, fsspec would take it for part of a folder's name.
    """
    from fsspec.implementations.http import HTTPFileSystem
    from yarl import URL

    class Web(HTTPFileSystem):  # type: ignore[misc]
        def encode_url(self, url: str) -> Any:
            # The query goes as it is written: a signature may depend on its spelling.
            return URL(f"{URL(url)}{quote(query, safe=punctuation)}", encoded=True)

        async def _ls_real(self, url: str, detail: bool = True, **_: Any) -> list[Details]:
            """List what a folder's page links to. fsspec's own joins a link to the folder without resolving it."""
            session = await self.set_session()
            async with session.get(self.encode_url(url), **self.kwargs) as answer:
                answer.raise_for_status()
                is_page = "html" in answer.headers.get("Content-Type", "html")
                text = storable(await answer.text(errors="surrogateescape")) if is_page else ""
            # Below the folder as it was asked for, so that the login and the query go nowhere else.
            names = [url + name for name in _linked_names(text, str(answer.url))]
            return [{"name": name, "type": "directory" if name.endswith("/") else "file"} for name in names]

        async def _info(self, url: str, **options: Any) -> Any:
            try:
                return await super()._info(url, **options)
            except FileNotFoundError as error:  # it stands for any failure
                raise error.__cause__ or error from None

    return Web(**options)


class ChangedHostKey(PermissionError):
    pass


def sftp(recorded_hosts: Path, **options: Any) -> Any:
    """Return a connected SFTP file system.

    A host must show the key in the user's known_hosts, or else the one that it showed at first contact.
    """
    import paramiko
    from fsspec.implementations.sftp import SFTPFileSystem
    from paramiko.sftp import CMD_CLOSE, CMD_OPENDIR, CMD_READDIR

    logging.getLogger("paramiko").addHandler(logging.NullHandler())
    users_hosts = Path.home() / ".ssh" / "known_hosts"

    class Record(paramiko.MissingHostKeyPolicy):  # type: ignore[misc]
        def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
            recorded_hosts.parent.mkdir(parents=True, exist_ok=True)
            with recorded_hosts.open("a", encoding="utf-8") as file:
                file.write(f"{hostname} {key.get_name()} {key.get_base64()}\n")

    class Sftp(SFTPFileSystem):  # type: ignore[misc]
        def _connect(self) -> None:
            self.client = paramiko.SSHClient()
            # Knowing the keys beforehand, paramiko asks the server for one of the same type.
            if users_hosts.exists():
                self.client.load_system_host_keys(str(users_hosts))
            if recorded_hosts.exists():
                self.client.get_host_keys().load(str(recorded_hosts))
            self.client.set_missing_host_key_policy(Record())
            try:
                self.client.connect(self.host, **self.ssh_kwargs)
                self.ftp = self.client.open_sftp()
            except Exception:
                self.client.close()
                raise

        @classmethod
        def _strip_protocol(cls, path: str) -> bytes:
            """Return the path as bytes. fsspec's own cuts a name at ? and #."""
            return _as_bytes(path or ".")

        def ls(self, path: str, detail: bool = True) -> list[Details]:
            return [self._decode_stat(stat) | {"name": path + name} for name, stat in self._entries(path)]

        def _entries(self, path: str) -> Iterator[tuple[str, Any]]:
            """Yield each name in a folder, with its attributes.

            paramiko's own listings stop at a name that is not UTF-8.
            """
            folder = self.ftp._request(CMD_OPENDIR, self._strip_protocol(path))[1].get_binary()
            while True:
                try:
                    answer = self.ftp._request(CMD_READDIR, folder)[1]
                except EOFError:
                    break
                for _ in range(answer.get_int()):
                    name, _long_form = answer.get_binary(), answer.get_binary()
                    yield _as_name(name), paramiko.SFTPAttributes._from_msg(answer)
            self.ftp._request(CMD_CLOSE, folder)

    try:
        return Sftp(**options)
    except paramiko.BadHostKeyException as error:
        raise ChangedHostKey(
            f"its host key has changed to {error.key.fingerprint}; if that is as it should be, "
            f"delete the host's line from {recorded_hosts} or {users_hosts}"
        ) from None

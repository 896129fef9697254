"""fsspec's file systems, mended where they take a failing server for an empty one, or trust any host."""

import ftplib
import logging
import re
from pathlib import Path
from typing import Any

from fsspec.implementations.ftp import FTPFileSystem

Details = dict[str, Any]

_UNIX_LINE = re.compile(r"(?P<mode>[-dl])\S{9,}\s.*?\s(?P<size>\d+)\s+(?P<time>\S+\s+\d+\s+[\d:]{4,5})\s+(?P<name>.+)")
_DOS_LINE = re.compile(r"(?P<time>\d+-\d+-\d+\s+\d+:\d+\s?(?:[AP]M)?)\s+(?:<DIR>|(?P<size>[\d,]+))\s+(?P<name>.+)")


class Ftp(FTPFileSystem):  # type: ignore[misc]
    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Details]:
        """fsspec's own turns a 425 into "not found", and skips the lines of an MS-DOS listing."""
        path = self._strip_protocol(path)
        if path not in self.dircache:
            self.dircache[path] = [
                facts | {"name": f"{path.rstrip('/')}/{name.rpartition('/')[2]}", "type": _type(facts)}
                for name, facts in self._entries(path)
                if name not in (".", "..") and facts["type"] not in ("cdir", "pdir")
            ]
        return list(self.dircache[path])

    def _entries(self, path: str) -> list[tuple[str, Details]]:
        try:
            return [(name, {"size": 0} | facts) for name, facts in self.ftp.mlsd(path)]
        except ftplib.error_perm:  # the server lacks MLSD, or the folder
            lines: list[str] = []
        try:
            self.ftp.dir(path, lines.append)
        except ftplib.error_perm as error:
            if str(error).startswith("550") and not re.search("denied|privileges", str(error)):
                raise FileNotFoundError(path) from None
            raise
        entries = [entry for line in lines if (entry := _listed(line))]
        if not entries and any(line.strip() and not line.startswith("total") for line in lines):
            raise OSError(f"the server's listing is in an unknown form: {lines[-1][:80]}")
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


def web(query: str, **options: Any) -> Any:
    """Sends `query` with every request. In the URL itself, fsspec would take it for part of a folder's name."""
    from fsspec.implementations.http import HTTPFileSystem

    class Web(HTTPFileSystem):  # type: ignore[misc]
        def encode_url(self, url: str) -> Any:
            return super().encode_url(f"{url}?{query}" if query else url)

        async def _info(self, url: str, **options: Any) -> Any:
            try:
                return await super()._info(url, **options)
            except FileNotFoundError as error:  # it stands for any failure
                raise error.__cause__ or error from None

    return Web(**options)


class ChangedHostKey(PermissionError):
    pass


def sftp(recorded_hosts: Path, **options: Any) -> Any:
    """A host must show the key in the user's known_hosts, or else the one that it showed at first contact."""
    import paramiko
    from fsspec.implementations.sftp import SFTPFileSystem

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

    try:
        return Sftp(**options)
    except paramiko.BadHostKeyException as error:
        raise ChangedHostKey(
            f"its host key has changed to {error.key.fingerprint}; if that is as it should be, "
            f"delete the host's line from {recorded_hosts} or {users_hosts}"
        ) from None

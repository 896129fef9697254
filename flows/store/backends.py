"""Where a store's files lie: in a folder, or in an S3 bucket. Names are relative, with slashes."""

# ruff: noqa: PTH116, PTH123, PTH208 - making a Path costs more than the call to the system

import os
import time
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

from heliograph.flows.store import disk
from heliograph.schemas.errors import HeliographError, UsageError

# A younger object may belong to a run on another machine that has yet to commit.
LEAST_AGE_S = 3600


class Stat(NamedTuple):
    size: int
    modified_ns: int


class Overtaken(HeliographError):
    """Another run committed first."""


@dataclass(frozen=True)
class Folder:
    """A lock keeps a station's writers apart, so a swap need not check."""

    root: Path

    def place(self, name: str) -> str:
        return str(self.root / name)

    def read(self, name: str) -> bytes | None:
        try:
            with open(f"{self.root}/{name}", "rb", buffering=0) as file:
                return file.readall()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def read_tagged(self, name: str) -> tuple[bytes | None, str | None]:
        return self.read(name), None

    def write(self, name: str, data: bytes | memoryview, scratch: Path) -> None:
        if self.read(name) != data:
            disk.write_atomically(self.root / name, data, scratch)

    def swap(self, name: str, data: bytes, tag: str | None, scratch: Path) -> str | None:
        disk.write_atomically(self.root / name, data, scratch)
        return None

    def listing(self, folders: Iterable[str]) -> dict[str, Stat]:
        found = {}
        for folder in folders:
            with suppress(FileNotFoundError, NotADirectoryError):
                for name in os.listdir(f"{self.root}/{folder}"):
                    with suppress(FileNotFoundError):
                        status = os.stat(f"{self.root}/{folder}/{name}")
                        found[f"{folder}/{name}"] = Stat(status.st_size, status.st_mtime_ns)
        return found

    def delete(self, files: Mapping[str, Stat]) -> None:
        self.remove(files)

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(PermissionError):  # open in a reader, on Windows: the next commit finds it again
                (self.root / name).unlink(missing_ok=True)


@dataclass(frozen=True)
class Bucket:
    """There is no lock across machines; a conditional write lets only one of two runs commit."""

    url: str

    @cached_property
    def system(self) -> Any:
        try:
            import s3fs
        except ImportError:
            raise UsageError('a store on S3 needs an extra: install "heliograph[s3]"') from None
        return s3fs.S3FileSystem(use_listings_cache=False, skip_instance_cache=True)

    def place(self, name: str) -> str:
        return f"{self.url}/{name}"

    def _call(self, method: str, name: str, **options: Any) -> Any:
        bucket, key, _ = self.system.split_path(self.place(name))
        try:
            return self.system.call_s3(method, Bucket=bucket, Key=key, **options)
        except OSError:
            raise
        except Exception as error:  # botocore's own, for no credentials or no connection
            raise HeliographError(f"cannot reach the store {self.url}: {error}") from None

    def read(self, name: str) -> bytes | None:
        return self.read_tagged(name)[0]

    def read_tagged(self, name: str) -> tuple[bytes | None, str | None]:
        from fsspec.asyn import sync

        try:
            answer = self._call("get_object", name)
        except FileNotFoundError:
            return None, None
        return sync(self.system.loop, answer["Body"].read), answer["ETag"]

    def write(self, name: str, data: bytes | memoryview, scratch: Path) -> None:
        self._require_conditional_writes()
        self._call("put_object", name, Body=bytes(data))

    def swap(self, name: str, data: bytes, tag: str | None, scratch: Path) -> str | None:
        self._require_conditional_writes()
        try:
            return str(
                self._call("put_object", name, Body=data, **{"IfMatch": tag} if tag else {"IfNoneMatch": "*"})["ETag"]
            )
        except OSError:
            now, new_tag = self.read_tagged(name)
            if now == data:  # only the answer was lost
                return new_tag
            if new_tag != tag:
                raise Overtaken("another run changed this station meanwhile; nothing is lost, so run again") from None
            raise

    def _require_conditional_writes(self) -> None:
        if not self._honours_conditions:
            raise HeliographError(
                f"the service that holds {self.url} does not honour conditional writes (If-Match and If-None-Match), "
                "so two runs could overwrite each other's data; keep the store in a folder, or on a service that does"
            )

    @cached_property
    def _honours_conditions(self) -> bool:
        """Whether the service refuses a write whose condition fails. A pass is recorded in the store."""
        # Named for the service, since a copy of the store may lie on another.
        record = f"checked/{disk.digest(f'{self.system.s3.meta.endpoint_url} {self.url}'.encode())}"
        if self.read(record) is not None:
            return True
        trial = f"checked/trial-{uuid.uuid4().hex}"
        self._call("put_object", trial, Body=b"trial")
        try:
            has_passed = self._refuses(trial, IfNoneMatch="*") and self._refuses(trial, IfMatch=f'"{"0" * 32}"')
        finally:
            self._call("delete_object", trial)
        if has_passed:
            self._call("put_object", record, Body=b"This service honours conditional writes.\n")
        return has_passed

    def _refuses(self, name: str, **condition: str) -> bool:
        try:
            self._call("put_object", name, Body=b"overwritten", **condition)
        except OSError as error:
            # s3fs gives 412 the errno of any bad request; botocore's error is its cause.
            status = getattr(error.__cause__, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode")
            if status not in (HTTPStatus.PRECONDITION_FAILED, HTTPStatus.NOT_IMPLEMENTED, HTTPStatus.BAD_REQUEST):
                raise
            return bool(status == HTTPStatus.PRECONDITION_FAILED)
        return False

    def listing(self, folders: Iterable[str]) -> dict[str, Stat]:
        found = {}
        for folder in folders:
            with suppress(FileNotFoundError):
                for entry in (one for one in self.system.ls(self.place(folder), detail=True) if one["type"] == "file"):
                    found[f"{folder}/{entry['name'].rpartition('/')[2]}"] = Stat(
                        entry["size"], int(entry["LastModified"].timestamp()) * 10**9
                    )
        return found

    def delete(self, files: Mapping[str, Stat]) -> None:
        self.remove(name for name, stat in files.items() if time.time() - stat.modified_ns / 1e9 > LEAST_AGE_S)

    def remove(self, names: Iterable[str]) -> None:
        """Delete these files, however young they are."""
        if places := list(map(self.place, names)):
            self.system.rm(places)


Backend = Folder | Bucket

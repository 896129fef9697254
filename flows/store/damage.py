"""Finding stored files that are gone or altered. Each carries its checksum in its name."""

from collections.abc import Container, Iterable
from typing import NamedTuple

from heliograph.flows.store.layout import Damaged, Manifest, Store, is_intact, station_key
from heliograph.flows.store.ledger import LEDGER_FOLDER, Ledger, Version, archive_folder, withdrawal

# Those that hold what was read. The others follow from them.
_WORTH_RESCUING = ("readings", "plane_readings", "daily", "monthly")


class Damage(NamedTuple):
    tables: list[str]
    """Data and work files, which the archive can rebuild."""
    archive: list[str]

    def touches(self, version: Version) -> bool:
        names = {name.rpartition("/")[2] for name in self.archive}
        return any(chunk.name in names for chunk in version.chunks)

    def unanswered(self, ledger: Ledger) -> list[str]:
        """Return the damaged files, except those of versions that are known to be lost."""
        versions = [version for entry in ledger.files.values() for version in entry.versions]
        needed = {chunk.name for version in versions if not version.is_lost for chunk in version.chunks}
        return [
            *self.tables,
            *(name for name in self.archive if name.rpartition("/")[2] in needed or "/ledger." in name),
        ]


def find(store: Store, manifest: Manifest, ledger: Ledger, is_thorough: bool = False) -> Damage:
    """Return the station's files that are gone or altered.

    Unless thorough, it reads only the files whose size or time has changed, and those that failed a check before.
    """
    suspects = store.suspects(manifest.station)
    seen = store.backend.listing({name.rpartition("/")[0] for name in manifest.files})
    tables = [
        name for name, stat in manifest.files.items() if is_thorough or name in suspects or seen.get(name) != stat
    ]

    folder = archive_folder(manifest.station)
    held = store.backend.listing([folder])
    copy = _ledger_copy(manifest, held)
    committed_ns = held[copy].modified_ns if copy in held else 0
    chunks = [
        name
        for entry in ledger.files.values()
        for version in entry.versions
        for name in (f"{folder}/{chunk.name}" for chunk in version.chunks)
        if is_thorough
        or version.is_lost
        or name in suspects
        or name not in held
        or held[name].modified_ns > committed_ns
    ]
    return Damage(store.altered(tables), store.altered(dict.fromkeys([*chunks, *filter(None, [copy])])))


def _ledger_copy(manifest: Manifest, held: Iterable[str]) -> str | None:
    """Return the name of the archive's copy of the committed ledger. Its number is unknown once it is gone."""
    for name in manifest.parts(LEDGER_FOLDER).values():
        ending = name.rpartition("/")[2].partition(".")[2]
        missing = f"{archive_folder(manifest.station)}/ledger.*.{ending}"
        return max((one for one in held if one.endswith(ending)), default=missing)
    return None


def lost(station: str, title: str, version: Version) -> str:
    """Return the message for a lost version: what is lost, and the remedies."""
    rows = f"are out of the tables; any earlier tables are in the store's {rescue_folder(station)}"
    return (
        f"{title}: lost, since the archive's copy is damaged and no source has it. "
        f"Its rows {'stay until the next rebuild' if version.documents else rows}. "
        f"Put the file back, restore the store's {archive_folder(station)} from a backup, "
        f"or give it up with {withdrawal(station, title)}"
    )


def refuse_altered(store: Store, tables: Container[str]) -> None:
    """Raise `Damaged` if a file of these tables fails its checksum.

    Call it after a query has failed: changed bytes end in any kind of error, such as "Out of buffer".
    """
    for manifest in store.manifests():
        if names := store.altered(name for name in manifest.current if name.split("/")[1] in tables):
            store.suspect(manifest.station, names)
            raise Damaged.file(store.backend.place(names[0]))


def rescue_folder(station: str) -> str:
    return f"rescued/{station_key(station)}"


def rescue_tables(store: Store, station: str) -> None:
    """Copy the measured tables aside before a rebuild that lacks a file.

    they may be all that is left of its rows.
    """
    manifest = store.manifest(station)
    for table in _WORTH_RESCUING:
        rescue(store, station, manifest.parts(f"data/{table}").values(), table)


def rescue(store: Store, station: str, names: Iterable[str], folder: str) -> None:
    for name in names:
        if is_intact(name, data := store.backend.read(name) or b""):
            copy = f"{rescue_folder(station)}/{folder}/{name.rpartition('/')[2]}"
            store.backend.write(copy, data, store.root / "scratch")

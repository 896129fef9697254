"""The files that pass between steps, and are no tables."""

from typing import NamedTuple

from heliograph.flows.store.layout import Manifest
from heliograph.flows.store.transaction import Transaction


class Work(NamedTuple):
    name: str
    """Its folder in `work/`."""
    part: str = ""
    """Empty if the folder holds nothing else."""

    def file(self, manifest: Manifest) -> str | None:
        files = manifest.parts(f"work/{self.name}")
        return files.get(self.part) if self.part else next(iter(files.values()), None)

    def read(self, stored: Transaction) -> bytes:
        file = self.file(stored.manifest)
        return stored.read(file) if file else b""

    def put(self, change: Transaction, data: bytes, suffix: str) -> None:
        change.remove(f"work/{self.name}", self.part)
        if data:
            change.put(f"work/{self.name}", self.part, data, suffix)


DAYS, LEARNED = Work("network", "days"), Work("network", "lessons")
OWN_SPELLS, OUTSIDE_SPELLS = Work("network", "own_spells"), Work("network", "outside_spells")
MODELS = Work("models")

"""One station's tables, as they pass from step to step."""

from collections.abc import Iterator, Mapping

import pandas as pd

from heliograph.schemas.project import Settings, Station


class Tables(Mapping[str, pd.DataFrame]):
    """A station's tables by name, with its description and the settings."""

    def __init__(self, name: str, station: Station, settings: Settings, frames: Mapping[str, pd.DataFrame]) -> None:
        self.name, self.station, self.settings, self._frames = name, station, settings, dict(frames)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._frames[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

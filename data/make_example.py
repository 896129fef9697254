"""Make example/graz_2017.csv.gz: `uv run --with sunpeek-exampledata==0.2.1 python data/make_example.py`."""

from pathlib import Path

import pandas as pd
import sunpeek_exampledata

COLUMNS = {"timestamps_UTC": "time_utc", "rd_ghi": "global", "rd_dni": "direct", "rd_gti": "south30"}


def main() -> None:
    table = pd.read_csv(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR, sep=";", usecols=list(COLUMNS))
    table = table.rename(columns=COLUMNS).set_index("time_utc")[["global", "direct", "south30"]]
    table.round().astype("Int64").to_csv(
        Path(__file__).parent / "example" / "graz_2017.csv.gz",
        lineterminator="\n",
        compression={"method": "gzip", "compresslevel": 9, "mtime": 0},
    )


if __name__ == "__main__":
    main()

"""Make the example's data: `uv run --with sunpeek-exampledata==0.2.1 python data/make_example.py`."""

from pathlib import Path

import pandas as pd
import sunpeek_exampledata

RADIATION = {"rd_ghi": "global", "rd_dni": "direct", "rd_gti": "south30"}
ZERO_CELSIUS_K = 273.15


def main() -> None:
    minutes = pd.read_csv(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR, sep=";", index_col=0, parse_dates=True)
    minutes = minutes.rename_axis("time_utc")
    write(minutes[list(RADIATION)].rename(columns=RADIATION).round().astype("Int64"), "graz_2017.csv.gz")

    weather = pd.DataFrame(
        {
            "air_temperature_c": minutes["te_amb"] - ZERO_CELSIUS_K,
            "humidity_pct": 100 * minutes["rh_amb"],
            "wind_speed_m_s": minutes["ve_wind"],
        }
    )
    write(weather.resample("h").mean().round(1), "graz_2017_weather.csv.gz")


def write(table: pd.DataFrame, name: str) -> None:
    compression = {"method": "gzip", "compresslevel": 9, "mtime": 0}
    table.to_csv(Path(__file__).parent / "example" / name, lineterminator="\n", compression=compression)


if __name__ == "__main__":
    main()

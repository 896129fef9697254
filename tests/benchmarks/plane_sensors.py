"""Faults put into the plane's sensor of the example, Graz 2017, at random dates; and how many are named.

python tests/benchmarks/plane_sensors.py SEED CASES
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib.location import Location

from heliograph.transforms import check

GRAZ, PLANE = Location(47.047201, 15.436428, altitude=344), "plane:south"
DESCRIBED = {"tilt": 30, "azimuth": 180}
SENSORS = {"global and direct": ["ghi", "dni"], "global": ["ghi"], "none": []}
# The column, its gain from the first day to the last, the days, and the kind that names the fault.
FAULTS = {
    "dead, 5 days": (PLANE, (0, 0), 5, "stuck"),
    "30 % low, 30 days": (PLANE, (0.7, 0.7), 30, "soiling"),
    "10 % low, 30 days": (PLANE, (0.9, 0.9), 30, "soiling"),
    "drift to 20 % low, 120 days": (PLANE, (1, 0.8), 120, "soiling"),
    "20 % high, 30 days": (PLANE, (1.2, 1.2), 30, "calibration"),
    "global 15 % low, 30 days": ("ghi", (0.85, 0.85), 30, "calibration"),
}
# Each is tried on 90 days of the record.
WRONG_PLANES = {"azimuth 0": (30, 0), "azimuth 150": (30, 150), "azimuth 210": (30, 210), "tilt 15": (15, 180)}
WRONG_PLANES |= {"tilt 45": (45, 180), "tilt 60": (60, 180), "as it is": (30, 180)}


def record() -> pd.DataFrame:
    minutes = pd.read_csv(Path(__file__).parents[2] / "data/example/graz_2017.csv.gz", index_col=0, parse_dates=True)
    minutes = minutes.set_axis(["ghi", "dni", PLANE], axis=1).set_axis(pd.to_datetime(minutes.index, utc=True))
    return minutes.resample("10min").mean().round(1)


def checked(data: pd.DataFrame, plane: dict[str, int]) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables = check(data, GRAZ, "start", planes={"south": plane})
    return tables["finding_spells"], tables["plane_readings"].set_index("start_time")


def with_fault(sound: pd.DataFrame, name: str, share_of_year: float) -> dict[str, float]:
    channel, gains, days, kind = FAULTS[name]
    first = sound.index[0].ceil("D") + pd.Timedelta(days=int(share_of_year * (365 - days)))
    is_inside, data = (sound.index >= first) & (sound.index < first + pd.Timedelta(days=days)), sound.copy()
    data.loc[is_inside, channel] *= np.linspace(*gains, is_inside.sum())
    spells, readings = checked(data, DESCRIBED)
    dates = pd.to_datetime(spells["first_date"], utc=True), pd.to_datetime(spells["last_date"], utc=True)
    spells = spells[(dates[0] <= sound.index[is_inside][-1]) & (dates[1] >= first) & (spells["kind"] != "gap")]
    false_w_m2, is_lost = (data - sound)[PLANE].abs(), ~readings["total_ok"].reindex(sound.index, fill_value=True)
    sound_w_m2 = sound[PLANE].clip(0).where(false_w_m2 == 0)
    return {
        "named": ((spells["channel"] == channel) & (spells["kind"] == kind)).any(),
        "told": spells["channel"].isin([channel, PLANE]).any(),
        "plane blamed": ((spells["channel"] == PLANE) & (spells["effect"] == "set_aside")).any(),
        "false energy gone": false_w_m2[is_lost].sum() / false_w_m2.sum() if false_w_m2.sum() else np.nan,
        "sound energy gone": sound_w_m2[is_lost].sum() / sound_w_m2.sum(),
    }


def with_wrong_plane(sound: pd.DataFrame, name: str, share_of_year: float) -> dict[str, float]:
    first = sound.index[0] + pd.Timedelta(days=int(share_of_year * (365 - 90)))
    described = dict(zip(DESCRIBED, WRONG_PLANES[name], strict=True))
    spells, _ = checked(sound[first : first + pd.Timedelta(days=90)], described)
    spells = spells[(spells["channel"] == PLANE) & (spells["kind"] != "gap")]
    return {"named": (spells["kind"] == "tilted").any(), "told": len(spells) > 0}


if __name__ == "__main__":
    seed, cases = map(int, sys.argv[1:])
    random, whole = np.random.default_rng(seed), record()
    for sensors, columns in SENSORS.items():
        sound, rows = whole[[*columns, PLANE]], {}
        for name in (*FAULTS, *WRONG_PLANES):
            if columns or not name.startswith("global"):
                shares = (np.arange(cases) + random.random(cases)) / cases
                trial = with_fault if name in FAULTS else with_wrong_plane
                rows[name] = pd.DataFrame([trial(sound, name, share) for share in shares]).mean()
        print(f"\nhorizontal sensors: {sensors}\n{pd.DataFrame(rows).T.round(3).to_string()}", flush=True)

"""The rows of each task. A value that was derived from a model's input is never its target."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.findings import UNPAIRED_KINDS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import months_of, ratio
from heliograph.transforms.calibration.angstrom import sound_if_enough, why_no_fit
from heliograph.transforms.correlations import separation, weather
from heliograph.transforms.diagnosis.periods import correlation
from heliograph.transforms.diagnosis.recorder import UNRELATED, why_implausible
from heliograph.transforms.diagnosis.spells import Spell, doubt_on
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2

LONGEST_SUNSHINE_STEP_S = 600
_LEAST_DAYS_IN_MONTH = 20
_LEAST_MEASURED_SHARE = 0.5
# The share of a day that its intervals must cover: to stand for its total, and to give its shape.
_NEARLY_WHOLE_DAY, _WHOLE_DAY = 0.95, 0.995
# With a lower sun, an hour's kt is mostly the pyranometer's cosine error.
_HIGHEST_ZENITH_FOR_KT_DEG = 80
_AROUND_MID_MONTH = np.arange(-14, 16)
COLUMNS_FOR_INTERVALS = [
    *("day", "kt", "dhi_mj_m2", "dni_mj_m2", "sunshine_h", "ghi_doubt", "dhi_doubt"),
    *(f"{name}_origin" for name in CHANNELS),
]
"""What the tasks on readings, and `diffuse_hourly`, take from the days."""


class Record(NamedTuple):
    """A station's tables, with their features."""

    days: pd.DataFrame
    months: pd.DataFrame
    hours: pd.DataFrame
    readings: pd.DataFrame
    """Those shorter than an hour."""
    weather: pd.DataFrame
    """By day. `days` have these columns too, but the weather may reach far beyond them. Without weather, none."""
    hourly: pd.DataFrame
    """The table behind `hours`, nights and all."""


def with_findings(table: pd.DataFrame, spells: Sequence[Spell]) -> pd.DataFrame:
    """Return days or months with the kind of finding that keeps each out of the fits to sunshine, as `kept_out_by`.

    Sunshine that does not go with the day's global is no input either, and so fills no gap.
    `ghi_doubt` and `dhi_doubt` are as `doubt_on` gives them; a month has the mean of its days'.
    """
    day, is_daily = table["day"].to_numpy(np.int64), "date" in table
    kt, fraction = (table[name].to_numpy(float) for name in ("kt", "sunshine_fraction"))
    kept_out_by = np.full(len(table), "", object)
    for spell in (one for one in spells if one.kind in UNPAIRED_KINDS):
        first_month, last_month = months_of(np.array([spell.first, spell.last]))
        inside = spell.covers(day) if is_daily else (months_of(day) >= first_month) & (months_of(day) <= last_month)
        if spell.kind != "date_shift" or correlation(kt[inside], fraction[inside]) < UNRELATED:
            kept_out_by[inside] = spell.kind
    own_days = day[:, None] + (np.array([0]) if is_daily else _AROUND_MID_MONTH)
    doubt = {
        f"{name}_doubt": doubt_on(spells, name, own_days.ravel()).reshape(own_days.shape).mean(axis=1)
        for name in ("ghi", "dhi")
    }
    is_computed, is_kept = kept_out_by == "derived_radiation", kept_out_by == ""
    return table.assign(
        kept_out_by=pd.array(np.where(is_kept, np.nan, kept_out_by), "str"),
        is_derived=is_computed | (table["ghi_origin"].array == "derived"),
        sunshine_fraction=np.where(is_kept | is_computed, fraction, np.nan),
        **doubt,
    )


def rows_by_task(record: Record, tasks: Iterable[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each of the tasks for which the station has the instruments, with its rows.

    A model's ratio times a row's `base` predicts its `measured`.
    `sky` is the clearness by which residuals are classed: the one that the model is given, where it is.
    """
    days, months, hours, readings, weather_days, _ = record

    def has(table: pd.DataFrame, column: str) -> bool:
        return len(table) > 0 and not np.isnan(table[column].to_numpy(float)).all()

    makers: dict[str, tuple[bool, Callable[[], pd.DataFrame]]] = {
        "global_daily": (has(days, "sunshine_fraction"), lambda: global_rows(days)),
        "global_daily_weather": (len(weather_days) > 0, lambda: _weather_rows(days)),
        "global_monthly": (has(months, "sunshine_fraction"), lambda: global_rows(months)),
        "diffuse_subhourly": (len(readings) > 0, lambda: _diffuse_interval_rows(readings, days)),
        "diffuse_hourly": (len(hours) > 0, lambda: _diffuse_interval_rows(hours, days)),
        "diffuse_daily": (has(days, "diffuse_fraction"), lambda: _diffuse_total_rows(with_hourly_sums(days, hours))),
        "diffuse_monthly": (has(months, "diffuse_fraction"), lambda: _diffuse_total_rows(months)),
        "profile_global": (len(hours) > 0, lambda: profile_rows(days, hours, "ghi")),
        "profile_diffuse": (len(hours) > 0, lambda: profile_rows(days, hours, "dhi")),
        "kt_distribution": (len(days) > 0, lambda: _daily_kt_rows(days)),
        "kt_distribution_hourly": (len(hours) > 0, lambda: _hourly_kt_rows(hours)),
        "sunshine": (len(readings) > 0, lambda: _sunshine_rows(days, readings)),
    }
    for task in tasks:
        is_possible, make = makers[task]
        if is_possible:
            is_gain_free = task.startswith(("profile", "kt_distribution"))
            yield task, make() if is_gain_free else _sound(make(), task, months if task.endswith("monthly") else days)


def _sound(rows: pd.DataFrame, task: str, totals: pd.DataFrame) -> pd.DataFrame:
    """Return a task's rows without those of the doubted days or months among `totals`, if enough others are left."""
    is_doubted = (totals["ghi_doubt"] != 0) | ((totals["dhi_doubt"] != 0) & task.startswith("diffuse"))
    if not is_doubted.any():
        return rows
    day = rows["day"].to_numpy()
    is_sound = ~np.isin(day, totals["day"][is_doubted])
    return rows[sound_if_enough(is_sound, len(np.unique(day[is_sound])), "daily" if "date" in totals else "monthly")]


def _has_derived_diffuse(table: pd.DataFrame) -> pd.Series:
    """Return which rows' diffuse is no measurement: its source says so, or it is closed from such components."""
    is_derived = {name: table[f"{name}_origin"] == "derived" for name in COMPONENTS}
    return is_derived["ghi"] | is_derived["dhi"] | (is_derived["dni"] & (table["dhi_origin"] != "measured"))


def global_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the days or months with a measured global and, independent of it, sunshine."""
    shares_beam = (table["ghi_origin"].array == "closure") & (table["sunshine_origin"].array == "pyrheliometer")
    fraction, kt, extra = (table[name].to_numpy(float) for name in ("sunshine_fraction", "kt", "extra_mj_m2"))
    is_target = ~shares_beam & ~table["is_derived"].to_numpy(bool) & ~np.isnan(fraction + kt)
    # Where even a straight line cannot be right, no curve is, and none may be recommended or fill a gap.
    has_a_line = not why_no_fit(fraction[is_target], "daily" if "date" in table else "monthly")
    if has_a_line and why_implausible(fraction[is_target], kt[is_target]):
        is_target[:] = False
    # A month's means may rest on different days; its ratios rest on the same ones.
    return table.assign(base=extra, measured=kt * extra, sky=0.2 + 0.55 * fraction)[is_target]


def _weather_rows(days: pd.DataFrame) -> pd.DataFrame:
    """Return the days with a measured global and a range of temperature."""
    is_target = ~days["is_derived"] & (days["kept_out_by"] != "date_shift")
    rows = days[is_target].dropna(subset=["kt", "temperature_range_c"])
    sky = weather.hargreaves(rows["temperature_range_c"].to_numpy(float))
    return rows.assign(base=rows["extra_mj_m2"], measured=rows["kt"] * rows["extra_mj_m2"], sky=sky)


def _directly_measured(rows: pd.DataFrame, is_measured: pd.Series) -> pd.DataFrame:
    """Return the rows with a measured diffuse; or all, if the station mostly has it only by closure."""
    return rows[is_measured] if is_measured.mean() >= _LEAST_MEASURED_SHARE else rows


def _diffuse_total_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the days or months with a measured global and a diffuse fraction."""
    is_target = (table["ghi_origin"] != "closure") & ~table["is_derived"] & ~_has_derived_diffuse(table)
    rows = table[is_target].dropna(subset=["kt", "diffuse_fraction"])
    rows = _directly_measured(rows, rows["dhi_origin"] != "closure")
    shares_beam = (rows["dhi_origin"] == "closure") & (rows["sunshine_origin"] != "measured")
    ghi = rows["kt"] * rows["extra_mj_m2"]
    return rows.assign(
        base=ghi,
        measured=rows["diffuse_fraction"] * ghi,
        sky=rows["kt"],
        sunshine_fraction=rows["sunshine_fraction"].mask(shares_beam),
    )


def with_hourly_sums(days: pd.DataFrame, hours: pd.DataFrame) -> pd.DataFrame:
    """Return the days with the diffuse fraction that two hourly models give, summed over each day's hours."""
    if hours.empty:
        return days.assign(summed_erbs=np.nan, summed_orgill_hollands=np.nan)
    known = hours.dropna(subset="kt")
    kt, ghi = known["kt"].to_numpy(), known["ghi_w_m2"].to_numpy()
    parts = {
        "summed_erbs": ghi * separation.erbs_hourly(kt),
        "summed_orgill_hollands": ghi * separation.orgill_hollands(kt),
    }
    sums = (
        pd.DataFrame({"ghi": ghi, "extra": known["extra_w_m2"].to_numpy(), **parts})
        .groupby(known["day"].to_numpy())
        .sum()
        .reindex(days["day"])
    )
    is_whole = sums["extra"].to_numpy() * HOUR_S / 1e6 > _NEARLY_WHOLE_DAY * days["extra_mj_m2"].to_numpy()
    return days.assign(**{name: ratio(sums[name], sums["ghi"], is_whole) for name in parts})


def _diffuse_interval_rows(table: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """Return the readings or hours with enough light and a diffuse fraction."""
    is_derived = table["day"].isin(days.loc[_has_derived_diffuse(days), "day"])
    rows = table[~is_derived & (table["ghi_w_m2"] > LEAST_GLOBAL_W_M2) & table["diffuse_fraction"].notna()]
    rows = _directly_measured(rows, rows["dhi_w_m2"].notna())
    measured = rows["diffuse_fraction"] * rows["ghi_w_m2"]
    return rows.assign(
        base=rows["ghi_w_m2"], measured=measured, sky=rows["kt"], kn=rows["kn"].where(rows["dhi_w_m2"].notna())
    )


def profile_rows(days: pd.DataFrame, hours: pd.DataFrame, channel: str) -> pd.DataFrame:
    """Return the hours of the days that have them all. Their `pool` is an hour of a month's mean day."""
    values = hours[f"{channel}_w_m2"]
    if channel == "dhi" and values.isna().all():
        values = hours["ghi_w_m2"] * hours["diffuse_fraction"].fillna(1).where(hours["dni_w_m2"].notna())
    rows = hours.assign(measured=values)[values.notna()]
    by_day, own = rows.groupby("day"), days.set_index("day").reindex(rows["day"])
    rows = rows.assign(
        base=by_day["measured"].transform("sum"),
        hour_angle_deg=15 * (rows["solar_hour"] - 12),
        sunset_angle_deg=own["sunset_angle_deg"].to_numpy(),
        sky=rows["daily_kt"].fillna(0.5),
        pool=months_of(rows["day"]) * 24 + rows["start_us"].to_numpy() // 1_000_000 % 86_400 // HOUR_S,
    )
    covered_mj_m2 = by_day["extra_w_m2"].transform("sum").to_numpy() * HOUR_S / 1e6
    is_whole = covered_mj_m2 > _WHOLE_DAY * own["extra_mj_m2"].to_numpy()
    is_derived = _has_derived_diffuse(own) if channel == "dhi" else own["ghi_origin"] == "derived"
    return rows[is_whole & own[CHANNELS[channel].total_column].notna().to_numpy() & ~is_derived.to_numpy()]


def _ranked(rows: pd.DataFrame, group: np.ndarray, base: str) -> pd.DataFrame:
    """Return the rows of groups that are large enough, with the group's `mean_kt` and their `share_below` in it."""
    kt, extra = rows["kt"].to_numpy(float), rows[base].to_numpy(float)
    _, place, counts = np.unique(group, return_inverse=True, return_counts=True)
    mean_kt, count = np.bincount(place, kt)[place] / counts[place], counts[place]
    rank = np.argsort(np.lexsort((kt, place))) - (np.cumsum(counts) - counts)[place]
    ranked = rows.assign(mean_kt=mean_kt, share_below=(rank + 0.5) / count, base=extra, measured=kt * extra, sky=kt)
    return ranked[(count >= _LEAST_DAYS_IN_MONTH) & (mean_kt > 0)]


def _daily_kt_rows(days: pd.DataFrame) -> pd.DataFrame:
    is_measured = ~np.isnan(days["kt"].to_numpy(float)) & ~days["is_derived"].to_numpy(bool)
    rows = pd.DataFrame({name: days[name].to_numpy()[is_measured] for name in ("day", "kt", "extra_mj_m2")})
    return _ranked(rows, months_of(rows["day"]), "extra_mj_m2")


def _hourly_kt_rows(hours: pd.DataFrame) -> pd.DataFrame:
    rows = hours[hours["kt"].notna() & (hours["zenith_deg"] < _HIGHEST_ZENITH_FOR_KT_DEG)]
    return _ranked(rows, months_of(rows["day"]) * 24 + rows["solar_hour"].to_numpy().astype(int), "extra_w_m2")


def _sunshine_rows(days: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """Return the readings of days with a recorder. It may give days only, so each has its share of the day's total."""
    recorded = days[days["sunshine_origin"] == "measured"].set_index("day")
    rows = readings[(readings["step_s"] <= LONGEST_SUNSHINE_STEP_S) & readings["day"].isin(recorded.index)]
    rows = rows.assign(dni_w_m2=rows["sunshine_dni_w_m2"])
    own, by_day = recorded.reindex(rows["day"]), rows["day"].to_numpy()
    whole = {}
    for name in ("ghi_w_m2", "dni_w_m2"):
        covered_h = (rows["step_s"] * rows[name].notna()).groupby(by_day).transform("sum").to_numpy() / HOUR_S
        is_whole = covered_h > _NEARLY_WHOLE_DAY * own["day_length_h"].to_numpy()
        whole[name] = rows[name].groupby(by_day).ffill().fillna(0).where(is_whole)
    share = own["sunshine_h"].to_numpy() / rows["day"].groupby(by_day).transform("size")
    return rows.assign(
        **whole, base=rows["step_s"] / HOUR_S, measured=share, pool=by_day, sky=own["kt"].fillna(0.5).to_numpy()
    )

"""`heliograph add`: what it writes must give the intervals and values that made the file."""

import tomllib
import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest

from helpers import Folder, daily_record, weather

POSITION = ("--station", "s", "--latitude", 45, "--longitude", 8)


def add(project, table, *flags, status=0, position=POSITION):
    result = project.call("add", project.write("raw/a.csv", table), *position, *flags)
    assert result.status == status, result.out + result.err
    assert (project.path / "heliograph.toml").exists() == (status == 0)
    return result


def described(project):
    return tomllib.loads((project.path / "heliograph.toml").read_text())["stations"]["s"]


def assert_reads_as(project, truth):
    project.ingest()
    found = project.frame("FROM readings ORDER BY start_time")
    assert np.abs(found["start_time"].dt.tz_convert(None).to_numpy() - truth.index.to_numpy()).max() < pd.Timedelta(
        "45s"
    )
    for channel in truth:
        np.testing.assert_allclose(found[f"{channel}_w_m2"], truth[channel], atol=0.3)


@pytest.fixture(scope="module")
def hours():
    return weather("2021-01-01", 365, "10min", cloudy=True).resample("h").mean().round(1)


@pytest.mark.parametrize(
    ("zone", "later"), [("UTC", "0h"), ("UTC", "1h"), ("Etc/GMT-1", "30min"), ("Europe/Rome", "1h")]
)
def test_the_clock_of_an_hourly_year(project, hours, zone, later):
    stamps = (hours.index + pd.Timedelta(later)).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    add(project, hours.set_axis(stamps))
    assert_reads_as(project, hours)


def test_true_solar_time(project):
    minutes = weather("2021-01-01", 365, "5min", cloudy=True)
    equation = pvlib.solarposition.equation_of_time_spencer71(minutes.index.day_of_year)
    solar = minutes.set_axis(minutes.index + pd.to_timedelta(32 + 2.5 + equation, "min"))
    add(project, solar.resample("h", label="right").mean().round(1).rename_axis("time"))
    [source] = described(project)["sources"]
    assert (source["timezone"], source["stamp"]) == ("solar", "end")


@pytest.mark.parametrize(
    "names",
    [
        ["Globalstrahlung", "Direktstrahlung", "Diffusstrahlung"],
        ["Radiación global", "Radiación directa", "Radiación difusa"],
        ["全天日射量", "直達日射量", "散乱日射量"],
        ["ch3", "ch1", "ch2"],
    ],
)
def test_columns_by_name_or_by_closure(project, names):
    truth = weather(days=20, cloudy=True)
    table = truth.set_axis(names, axis=1).assign(air=20 + truth["ghi"] / 100, GHI_max=truth["ghi"] * 1.1)
    add(project, table[sorted(table)].shift(freq="70min"))
    assert_reads_as(project, truth)


@pytest.mark.parametrize(("per_watt", "unit"), [(1, "W/m2"), (0.36, "J/cm2"), (3.6, "kJ/m2"), (0.0036, "MJ/m2")])
def test_the_unit_by_the_extraterrestrial_ceiling(project, hours, per_watt, unit):
    add(project, (hours[["ghi"]] * per_watt).round(4))
    assert described(project)["sources"][0]["ghi"]["unit"] == unit


def test_a_headerless_file_with_the_time_in_parts(project):
    truth = weather(days=20, cloudy=True)
    ends = truth.index + pd.Timedelta("10min")
    parts = pd.DataFrame(
        {"id": 7, "y": ends.year, "j": ends.day_of_year, "c": ends.hour * 100 + ends.minute}, truth.index
    )
    add(project, parts.join(truth).to_csv(header=False, index=False))
    assert_reads_as(project, truth)


def test_unnamed_daily_columns_by_angstroms_line(project):
    days = daily_record(days=730)
    table = pd.DataFrame({"p": 12 + np.sin(np.arange(730)), "q": days["sunshine"] * 60, "r": days["ghi"] * 100}).round()
    add(project, table)
    [source] = described(project)["sources"]
    assert (source["ghi"], source["sunshine"]) == ({"column": "r", "unit": "J/cm2"}, {"column": "q", "unit": "min"})


@pytest.mark.parametrize(
    "header",
    [
        "Latitude: -33.5, Longitude: -70.25, Elevation: 500 m",
        "LATITUDE:;-33,5\nLONGITUDE:;-70,25\nALTITUDE:;500",
        "Lat 33°30'00\" S  Long 70°15' W  Alt 1640.42 ft",
        "latitude,longitude,elevation\n-33.5,-70.25,500\n",
    ],
)
def test_a_position_in_the_header_is_used(project, header):
    days = daily_record(latitude=-33.5).assign(a=1, b=2)
    add(project, f"{header}\n{days.to_csv()}", position=("--station", "s"))
    station = described(project)
    assert [station[key] for key in ("latitude", "longitude", "elevation")] == pytest.approx(
        [-33.5, -70.25, 500], abs=0.01
    )


@pytest.mark.parametrize(
    ("table", "flag", "answer"),
    [
        (lambda: weather(days=9, step="3min"), "--stamp", "start"),
        (lambda: weather(days=1).loc["2021-06-01 08:00":"2021-06-01 15:00"].tz_localize("UTC"), "--stamp", "start"),
        (lambda: (weather()[["ghi"]] * 0.008).add_suffix("_mV"), "--sensitivity", "ghi=8"),
        (lambda: daily_record().rename(columns={"ghi": "ghi (kWh/m2)"}), "--unit", "ghi=MJ/m2"),
        (lambda: daily_record(days=10).to_csv(date_format="%m/%d/%Y"), "--time-format", "%m/%d/%Y"),
        (
            lambda: weather(days=20)[["ghi"]].assign(b=lambda t: t["ghi"] * 1.05).set_axis(["a", "b"], axis=1),
            "--ghi",
            "a",
        ),
    ],
)
def test_what_the_data_cannot_decide_is_asked_and_nothing_is_written(project, table, flag, answer):
    assert flag in add(project, table(), status=2).err
    add(project, table(), flag, answer, *["--unit", "ghi=MJ/m2"] * (flag == "--time-format"))


def test_a_flipped_longitude_is_refused(project):
    table = weather(days=20, longitude=-50)
    assert "--longitude" in add(project, table, status=2, position=(*POSITION[:-1], 50)).err


def test_the_beam_on_the_horizontal_is_not_taken_for_direct_normal(project):
    table = weather(days=20, cloudy=True)
    result = add(project, table.assign(dni=table["ghi"] - table["dhi"]).rename(columns={"dni": "direct"}))
    assert "beam on the horizontal" in result.out
    assert "dni" not in described(project)["sources"][0]


def test_adding_keeps_comments_and_names_successors_by_a_pattern(project):
    project.write("heliograph.toml", "# Our roof\r\n[stations.s]  # since 2018\r\nlatitude = 45\r\nlongitude = 8\r\n")
    files = [project.write(f"raw/roof_{year}.csv", daily_record(f"{year}-01-01")) for year in (2018, 2019)]
    assert project.call("add", *files, "--station", "s").status == 0
    assert (project.path / "heliograph.toml").read_bytes().startswith(b"# Our roof\r\n[stations.s]  # since 2018\r\n")
    assert described(project)["sources"][0]["files"] == "raw/roof*.csv"
    assert "already" in project.call("add", files[0], "--station", "s").err


def test_a_zip_with_descriptions_beside_the_data(project):
    with zipfile.ZipFile(project.path / "a.zip", "w") as bundle:
        bundle.writestr("readme.txt", "Measured on the roof.\nAsk us.\n")
        bundle.writestr("instruments.csv", "from,height\n2001-01-01,2\n2011-05-01,3\n")
        bundle.writestr("days.csv", daily_record().to_csv())
    assert project.call("add", project.path / "a.zip", *POSITION).status == 0
    project.ingest()
    assert project.one("SELECT count(kt) FROM daily") == 365


def test_the_tally_on_the_real_stations(stations, tmp_path):
    """Right: the daily table equals that of the description in the stations' own project file."""
    project, asked = Folder(tmp_path), {}
    for name, station in tomllib.loads((stations.path / "heliograph.toml").read_text())["stations"].items():
        files = [file for source in station["sources"] for file in sorted(stations.path.glob(source["files"]))]
        position = [f"--{key}={station[key]}" for key in ("latitude", "longitude", "elevation") if key in station]
        if (result := project.call("add", *files, "--station", name, *position)).status:
            asked[name] = result.err
    assert list(asked) == ["lyngby_mv", "golden"]
    assert "--sensitivity" in asked["lyngby_mv"]
    assert "--stamp" in asked["golden"]
    project.ingest()
    query = f"SELECT station, date, COLUMNS('[gd].i_mj|sunshine_h') FROM daily WHERE station NOT IN {tuple(asked)}"
    ours, theirs = (one.frame(query).set_index(["station", "date"]) for one in (project, stations))
    agrees = ((ours - theirs).abs() < 0.1) | (ours.reindex(theirs.index).isna() & theirs.isna())
    assert agrees.groupby("station").mean().min(axis=1).loc[lambda share: share < 0.97].to_dict() == {}


@pytest.mark.parametrize(
    "preamble",
    [
        "Source,Location ID,City,Latitude,Longitude,Elevation\nNSRDB,78208,-,45.0,8.0,358\n",
        "latitude,longitude,elevation,utc_offset_seconds\n45.0,8.0,38.0,0\n\n",
        "From,To,Height,Latitude\n2008-01-01 00:00:00 UTC,2023-01-01,424.0,45.0\n\n",
    ],
)
def test_a_table_of_metadata_is_not_the_header(project, preamble):
    table = weather(days=20)
    add(project, preamble + table.to_csv())
    assert described(project)["sources"][0]["dhi"]["column"] == "dhi"
    assert_reads_as(project, table)


def test_a_narrow_campbell_table_keeps_its_header(project):
    table = weather(days=20)[["ghi"]]
    head = '"TOA5","Farm","CR1000","1","Std.32","CPU:a.CR1","1","T"\n"TIMESTAMP","SlrW_Avg"\n"TS","W/m^2"\n"","Avg"\n'
    add(project, head + table.shift(freq="10min").to_csv(header=False))
    assert described(project)["sources"][0]["ghi"]["column"] == "SlrW_Avg"
    assert_reads_as(project, table)


@pytest.mark.parametrize(
    "written",
    [
        lambda time: f"{time:%Y-%m-%d %I:%M}{'a' if time.hour < 12 else 'p'}",
        lambda time: f"{time.isoformat()}.0/{(time + pd.Timedelta('10min')).isoformat()}.0",
    ],
)
def test_half_days_by_one_letter_and_iso_intervals(project, written):
    table = weather(days=20)
    add(project, table.set_axis(table.index.map(written)))
    assert_reads_as(project, table)


def test_monthly_sums_are_never_taken_for_means_in_another_unit(project):
    days = daily_record(days=730)
    sums = days.resample("MS").sum()
    assert "MJ/m2 a month or cal/cm2" in add(project, sums, status=2).err
    add(project, sums.rename(columns={"sunshine": "sunshine (h)"}), "--unit", "ghi=MJ/m2")
    project.ingest()
    found = project.frame("SELECT ghi_mj_m2, sunshine_h FROM monthly ORDER BY year, month")
    np.testing.assert_allclose(found, days.resample("MS").mean())


def test_sunshine_in_hours_and_minutes_and_a_code_of_nines(project):
    days = daily_record()
    minutes = (days["sunshine"] * 60).round().astype(int)
    add(
        project,
        days.assign(
            ghi=days["ghi"].mask(days.index.day == 3, 99.9), sunshine=minutes.map(lambda n: f"{n // 60}:{n % 60:02}")
        ),
    )
    assert described(project)["sources"][0]["missing"] == ["99.9"]
    project.ingest()
    assert project.one("SELECT count(kt), sum(sunshine_h) FROM daily") == (353, pytest.approx(minutes.sum() / 60))


def test_the_beam_on_the_horizontal_is_noticed_without_global(project):
    table = weather(days=20, cloudy=True)
    add(project, pd.DataFrame({"direct": table["ghi"] - table["dhi"], "diffuse": table["dhi"]}))
    assert "dni" not in described(project)["sources"][0]


def test_a_rate_per_day_in_an_hourly_file(project, hours):
    add(project, (hours[["ghi"]] * 86_400 / 41_840).set_axis(["Sol Rad (Ly/day)"], axis=1))
    assert_reads_as(project, hours[["ghi"]])


def test_statistics_and_the_top_of_the_atmosphere_are_not_the_measurement(project):
    table = weather(days=20, cloudy=True)[["ghi"]]
    columns = {
        "SW_IN_POT": weather(days=20)["ghi"] * 1.3,
        **{f"{name} 1 second global irradiance (over 1 minute)": table["ghi"] * 0.9 for name in ("Minimum", "Maximum")},
        "Standard deviation of global irradiance": table["ghi"] / 10,
        "SW_IN_F": table["ghi"],
    }
    add(project, pd.DataFrame(columns))
    assert_reads_as(project, table)


def test_a_year_with_its_day_is_not_a_spreadsheets_date(project):
    text = daily_record("2019-01-01").to_csv(date_format="%y%j")
    assert "--time-format" in add(project, text, status=2).err
    add(project, text, "--time-format", "%y%j")
    project.ingest()
    assert project.one("SELECT min(date), max(date) FROM daily") == ("2019-01-01", "2019-12-31")


def test_stamps_that_wander_by_seconds(project):
    table = weather(days=20, step="5min")
    seconds = table.index.as_unit("s").astype("int64") + np.random.default_rng(0).integers(-4, 5, len(table))
    add(project, table.set_axis(seconds.rename("UNIXTime")), "--stamp", "start")
    project.ingest()
    assert project.one("SELECT sum(ghi_mj_m2) FROM daily") == pytest.approx(table["ghi"].sum() * 3e-4, rel=0.01)

"""The report, in a real browser."""

import csv
import re
import shlex
import shutil
import tomllib
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from heliograph.flows.report.pages import page_names
from helpers import DAYS, PLACE, READINGS, TEMPERATURES, THREE, channels, daily_record, daily_weather, weather

HOSTILE = "</script><!--<script><img src=x onerror=alert(1)>\"'&$x^2$ {{7*7}} ${alert(2)} 京士柏"


def page_of(folder, station):
    return folder / "report" / f"{station}.html"


def saved(page, link):
    with page.expect_download() as waiting:
        link.click()
    return waiting.value.path().read_text(encoding="utf-8-sig")


def click_in(page, figure, across, down=0.5):
    """At these shares of the frame's width and height."""
    area = page.locator(f"[data-name={figure}] .picks")
    box = area.bounding_box()
    area.click(position={"x": across * box["width"], "y": down * box["height"]})


def facts(page):
    return dict(zip(*(page.locator(f"#viewer {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))


def test_the_examples_report(example, visit):
    page, figures = visit(page_of(example.path, "graz"))
    assert figures >= {
        *("heat-map-ghi", "heat-map-dni", "completeness", "angstrom-daily", "angstrom-by-month", "profiles"),
        *("diffuse_subhourly", "diffuse_hourly", "diffuse_daily", "diffuse_monthly", "ranking-plane:south30"),
        *(
            "kt-distribution-daily",
            "sun-path",
            "by-tilt",
            "design-months",
            "kn-kt",
            "limits-ghi",
            "yearly-sums",
            "share-filled",
        ),
    }
    assert not figures & {"heat-map-dhi", "closure", "angstrom-by-year"}
    assert {name.rpartition("-")[2] for name in figures} >= {"telling", "sound", "nights", "sky"}
    a, b = example.one("SELECT a, b FROM angstrom WHERE scale = 'daily' AND period = 'all'")
    assert f"KT = {a:.3f} + {b:.3f} n/N" in page.inner_text("#equation")
    assert "from the beam, not a recorder" in page.inner_text("#equation")
    assert f"{example.one('SELECT ghi_kwh_m2 FROM estimated_yearly'):,.0f} kWh/m²" in page.inner_text("#sun")
    assert "by closure" in page.inner_text("#origins")
    assert "Page 1961 (page)" in page.inner_text("#rankings")
    tilts = csv.DictReader(saved(page, page.locator("[data-name=by-tilt]").get_by_title("Save as CSV")).splitlines())
    on_30 = next(float(row["year_mj_m2"]) for row in tilts if row["tilt"] == "30")
    stored = example.one("SELECT avg(total_mj_m2) FROM tilted_monthly WHERE plane = 'south30'")
    assert on_30 == pytest.approx(stored, rel=0.03)
    ranking = page.locator("[data-name=ranking-global_daily]")
    assert "RMSE, MJ/m² a day" in ElementTree.fromstring(saved(page, ranking.get_by_title("Save as SVG"))).itertext()
    assert [row["model"] for row in csv.DictReader(saved(page, ranking.get_by_title("Save as CSV")).splitlines())] == [
        row["model"] for row in example.sql("FROM scores WHERE task = 'global_daily' ORDER BY rank")
    ]


def test_real_stations(stations, visit):
    assert stations.call("report", "--station", "mannheim", "--station", "cachoeira").status == 0
    page, figures = visit(page_of(stations.path, "cachoeira"))
    assert {"heat-map-dhi", "closure"} <= figures
    assert all(kind in page.text_content("#findings") for kind in ("tracker_off", "diffuse_unshaded", "logger"))
    page, figures = visit(page_of(stations.path, "mannheim"))
    assert {"calendar-kt", "angstrom-by-year", "diffuse_monthly"} <= figures
    assert not figures & {"heat-map-ghi", "profiles"}
    assert "P90" in page.inner_text("#sun")
    click_in(page, "calendar-kt", across=0.5, down=0.01)
    assert page.input_value("#viewer input") in ("1979-07-01", "1979-07-02", "1979-07-03", "1979-07-04")


@pytest.fixture
def tracker_off(project):
    """Twenty clear days. The tracker stops from 8 to 10 June, and two hours of 15 June are lost."""
    table = weather(days=20)
    table.loc["2021-06-08":"2021-06-10", "dni"] = 0
    project.ingested(table.drop(table.loc["2021-06-15 10:00":"2021-06-15 11:50"].index), silent_after=False).run()
    assert project.call("report").status == 0
    project.table = table
    return project


@pytest.mark.slow
def test_a_click_shows_the_day_with_what_was_rejected_and_filled(tracker_off, visit):
    page, _ = visit(page_of(tracker_off.path, "s"), is_unfolded=False)
    click_in(page, "timeline", across=3.5 / 20)
    assert page.input_value("#viewer input") == "2021-06-04"
    day = tracker_off.table.loc["2021-06-04"]
    assert facts(page)["global"] == f"{day['ghi'].sum() * 600 / 1e6:.1f} MJ/m²"
    assert page.locator("#viewer .rejected circle, #viewer .estimated-ghi circle").count() == 0

    # The drawn curve of global, read back against the axes, is the file's.
    ticks = page.locator("#viewer [aria-label='y-axis tick label'] text").all()
    heights = [float(re.search(r",([\d.]+)\)", tick.get_attribute("transform"))[1]) for tick in ticks]
    to_w_m2 = np.poly1d(np.polyfit(heights, [float(tick.text_content().replace(",", "")) for tick in ticks], 1))
    path = page.locator("#viewer .measured-ghi path").get_attribute("d")
    x, y = np.array(re.findall(r"([\d.]+),([\d.]+)", path), float).T
    assert to_w_m2(y).max() == pytest.approx(day["ghi"].max(), abs=2)
    assert np.average(np.linspace(5 / 60, 24 - 5 / 60, len(x)), weights=to_w_m2(y)) == pytest.approx(12, abs=0.1)

    page.keyboard.press("Escape")
    click_in(page, "heat-map-dni", across=7.5 / 20)
    page.get_by_label("The day after").click()
    assert page.url.endswith("#2021-06-09")
    assert page.locator("#viewer .rejected circle").count() > 60
    assert "Tracker off" in page.inner_text("#viewer")
    page.fill("#viewer input", "2021-06-15")
    assert page.locator("#viewer .estimated-ghi circle").count() == 2
    assert "global (interpolated)" in page.inner_text("#viewer")
    page.get_by_role("button", name="Close").click()
    assert not page.is_visible("#viewer")


@pytest.mark.slow
def test_a_finding_has_its_evidence_and_text_that_works(tracker_off, visit):
    page, _ = visit(page_of(tracker_off.path, "s"), is_unfolded=False)
    assert "1 past fault, until 2021-06-10" in page.inner_text("#health")
    page.click("#finding-1 summary")
    page.get_by_text("See the evidence").click()
    page.wait_for_selector("#finding-1 svg")
    telling, sound = (title[-10:] for title in page.locator("#finding-1 h3").all_inner_texts())
    assert "2021-06-08" <= telling <= "2021-06-10"
    assert not "2021-06-08" <= sound <= "2021-06-10"

    page.get_by_role("button", name="Copy").click()
    page.wait_for_selector("button.copy:not(:text-is('Copy'))")
    tracker_off.write("heliograph.toml", "\n" + page.inner_text("#finding-1 pre"), "ab")
    tracker_off.run()
    excluded = "SELECT min(date), max(date) FROM readings WHERE list_contains(test_names(tests_failed), 'dni_excluded')"
    assert tracker_off.one(excluded) == ("2021-06-08", "2021-06-10")


@pytest.mark.slow
def test_print_unfolds_the_detail_and_folds_it_again(tracker_off, visit):
    page, figures = visit(page_of(tracker_off.path, "s"), is_unfolded=False)
    assert page.locator("#detail svg").count() == 0
    assert page.pdf().startswith(b"%PDF")
    assert page.locator("figure svg").count() == len(figures)
    assert page.locator("#detail details[open]").count() == 0


@pytest.mark.slow
def test_a_proposed_correction_mends_the_fault(project, visit):
    project.ingested(weather(days=10), THREE | {"timezone": "+02:00"}, silent_after=False)
    assert project.call("report").status == 0
    page, _ = visit(page_of(project.path, "s"))
    assert "Needs attention" in page.inner_text("#health")
    assert "heliograph run" in page.inner_text("#next")
    project.describe(THREE | {"timezone": "+02:00"} | tomllib.loads(page.inner_text("#finding-1 pre"))).ingest()
    assert project.sql("FROM findings WHERE kind = 'clock_shift'") == []


@pytest.mark.slow
def test_the_network_page_puts_trouble_first_and_sorts(project, visit):
    stations = {}
    for place, (name, a) in enumerate({"high": 0.26, "low": 0.16, "broken": 0.2}.items()):
        days = daily_record(a=a, b=0.5, seed=place)
        if name == "broken":
            days.loc["2018-12-20":, "ghi"] = 60
        project.write(f"{name}.csv", days)
        stations[name] = {"latitude": 45, "longitude": 8 + 10 * place, "sources": [DAYS | {"files": f"{name}.csv"}]}
    project.describe_all(stations, settings={"silent_after": False}).run()
    assert project.call("report").status == 0
    page, figures = visit(project.path / "report" / "index.html")
    assert figures == {"map", "constants", "months"}
    assert page.inner_text(".verdict") == "1 of 3 stations needs attention"
    names = page.locator("#stations tbody a")
    assert names.all_inner_texts() == ["broken", "high", "low"]
    for order in (["low", "broken", "high"], ["high", "broken", "low"]):
        page.get_by_role("button", name=re.compile(r"^a\b")).click()
        assert names.all_inner_texts() == order
    assert page.locator("[data-name=months] .faults line").count() == 1
    dots = {name: page.locator(f"[data-name=map] a[href='{name}.html']") for name in stations}
    assert sorted(dots, key=lambda name: dots[name].bounding_box()["x"]) == ["high", "low", "broken"]
    dots["low"].click()
    page.wait_for_url("**/low.html")
    page.get_by_text("All stations").click()
    page.wait_for_selector("#stations")
    click_in(page, "months", across=0.5, down=1 / 6)
    page.wait_for_url("**/broken.html")


@pytest.mark.slow
def test_names_stay_text_and_the_store_alone_is_enough(project, visit):
    days = daily_record()
    days.iloc[200:204, 0] = 60
    project.write("raw/a.csv", days.drop(days.index[100:169]))
    project.write("raw/<script>.csv", "nothing")
    project.describe_all({f"={HOSTILE}": PLACE | {"name": HOSTILE, "sources": [DAYS]}}).run(status=1)
    shutil.rmtree(project.path / "raw")
    assert project.call("report").out == f"{project.path / 'report' / 'index.html'}\n"
    page, _ = visit(project.path / "report" / "index.html")
    [row] = csv.DictReader(saved(page, page.get_by_text("Save as CSV")).splitlines())
    assert (row["station"], row["name"], row["months"]) == (f"'={HOSTILE}", HOSTILE, "11")
    assert float(row["complete_pct"]) == pytest.approx(80, abs=0.3)
    assert page.text_content("[data-name=map] a title").startswith(f"={HOSTILE}: ")
    page.hover("[data-name=months] .picks")
    assert page.inner_text("#tip").startswith(f"={HOSTILE}, ")
    page, _ = visit(project.path / "report" / page.get_attribute("tbody a", "href"))
    assert (page.title(), page.inner_text("h1")) == (HOSTILE, HOSTILE)
    assert "raw/<script>.csv" in page.inner_text("#answer")
    assert list(tomllib.loads(page.inner_text("#finding-1 pre"))["stations"]) == [f"={HOSTILE}"]
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_each_kind_of_station_shows_what_it_supports(project, visit):
    project.write("days.csv", daily_record())
    project.write("weather.csv", daily_weather())
    project.write("months.csv", daily_record(days=730).resample("MS").mean())
    project.write("hours.csv", weather(days=5, step="1h"))
    project.write("night.csv", weather("2021-12-20", 2, latitude=85))
    project.write("blank.csv", weather(days=1).assign(ghi=None, dni=None, dhi=None))
    sunshine = {"sources": [{"files": "days.csv", "time": "date", **channels("h", sunshine="sunshine")}]}
    stations = {
        "sunshine": sunshine | {"horizon": [[90, 0], [120, 20], [150, 0]], "longitude": -100},
        "own": sunshine | {"angstrom": {"a": 0.21, "b": 0.53}},
        "borrower": sunshine | {"borrow_from": "days"},
        "days": {"sources": [DAYS | {"files": "days.csv"}]},
        "months": {"sources": [DAYS | {"files": "months.csv"}]},
        "temperatures": {"sources": [{"files": "weather.csv", "time": "date", **TEMPERATURES}], "longitude": 100},
        "beam": {"sources": [READINGS | {"files": "hours.csv"} | channels(dni="dni")]},
        "night": {"sources": [THREE | {"files": "night.csv"}], "latitude": 85},
        "blank": {"sources": [THREE | {"files": "blank.csv"}]},
        "awaited": {"sources": [THREE | {"files": "none/*.csv"}]},
    }
    project.describe_all({name: PLACE | keys for name, keys in stations.items()}).call("run", "--direct")
    assert project.call("report").status == 0
    figures, answers = {}, {}
    for name in [name for name in stations if name != "awaited"]:
        page, figures[name] = visit(page_of(project.path, name))
        answers[name] = page.inner_text("#answer")
        assert not re.search(r"\b(None|nan|NaN|undefined)\b(?! yet)", page.inner_text("main")), name
        if page.locator("#record").count():
            page.get_by_text("pick a date").click()
            page.wait_for_selector("#viewer svg")
        page.close()
    assert {"completeness", "sun-path", "by-tilt", "estimated-climate", "timeline-sunshine"} <= figures["sunshine"]
    assert all(text in answers["sunshine"] for text in ("0.250 + 0.500 n/N", "published constants", "from a recorder"))
    assert all(text in answers["own"] for text in ("0.210 + 0.530 n/N", "Your own constants"))
    assert "Borrowed from days" in answers["borrower"]
    assert {"angstrom-monthly", "ranking-global_monthly"} <= figures["months"]
    assert "24 months" in answers["months"]
    assert all(text in answers["temperatures"] for text in ("KT = 0.16 √ΔT", "not measured", "temperature alone"))
    assert "heat-map-dni" in figures["beam"]
    assert "from the beam under a clear sky" in answers["beam"]
    assert "heat-map-ghi" in figures["night"]
    assert "No readings" in answers["blank"]
    page, _ = visit(project.path / "report" / "index.html")
    assert page.locator("tr", has_text="awaited").locator(".health.bad").count() == 1


@pytest.mark.slow
def test_the_offered_command_runs(project, visit, monkeypatch):
    project.write("raw/a.csv", daily_record())
    project.describe_all({"-a b": PLACE | {"sources": [DAYS], "silent_after": False}}).run()
    assert project.call("report").status == 0
    [path] = (project.path / "report").glob("a_b-*.html")
    _, command, *words = shlex.split(visit(path, is_unfolded=False)[0].inner_text("#next pre"))
    monkeypatch.chdir(project.path)
    assert project.call(command, *words).status == 0
    assert len(pd.read_csv(words[-1])) == 8760


def test_a_page_is_named_after_its_id_where_that_is_safe():
    unsafe = ["index", "Index", "nul", "COM1", "a/b", "..", "a.b", "京", "x" * 65, "twin", "Twin", "line\n"]
    names = page_names(["graz", "De_Bilt-260", *unsafe])
    assert (names["graz"], names["De_Bilt-260"]) == ("graz.html", "De_Bilt-260.html")
    assert all(re.fullmatch(r"\w+-[0-9a-f]{8}\.html", names[name]) for name in unsafe)
    lookalike = names["index"].removesuffix(".html")
    assert len({name.lower() for name in page_names([*unsafe, lookalike]).values()}) == len(unsafe) + 1


def test_someone_elses_page_is_not_overwritten(project):
    project.write("raw/a.csv", daily_record(days=5))
    index = project.write("site/index.html", "mine")
    assert "heliograph run" in project.describe(DAYS).call("report").err
    project.ingest()
    assert (project.call("report", "--output", index.parent).status, index.read_text()) == (2, "mine")
    page = index.rename(index.with_name("s.html"))
    assert (project.call("report", "--output", index.parent).status, page.read_text()) == (1, "mine")
    assert "s.html is not a Heliograph report" in index.read_text(encoding="utf-8")


def test_a_page_of_an_earlier_release_leads_to_the_new_one(project):
    project.ingested(daily_record(days=5), DAYS)
    name = page_names(["s", "S"])["s"]
    former = project.write(f"report/{name}", '<meta name="generator" content="Heliograph">old')
    assert project.call("report").status == 0
    assert "url=s.html" in former.read_text()


def test_a_station_that_is_only_ingested_gets_its_page_and_the_next_command(project):
    assert project.ingested(daily_record(), DAYS).call("report").status == 0
    assert "<span>heliograph</span> <span>run</span>" in page_of(project.path, "s").read_text(encoding="utf-8")

"""The report, in a real browser."""

import csv
import os
import shutil
from urllib.parse import unquote

import pytest

from helpers import DAYS, PLACE, THREE, channels, daily_record, heavy, weather

HOSTILE = "<img src=x onerror=alert(1)>\"'&$x^2$ {{7*7}} 京士柏"


PHONE = {"width": 360, "height": 700}


# For each figure, how many of the pixels of a small copy are not white.
INK = """() => [...document.querySelectorAll("figure")].map(figure => {
    const pen = Object.assign(document.createElement("canvas"), {width: 300, height: 200}).getContext("2d");
    pen.drawImage(figure.querySelector("img"), 0, 0, 300, 200);
    const bytes = pen.getImageData(0, 0, 300, 200).data;
    return [figure.dataset.name, bytes.filter((byte, at) => at % 4 == 0 && byte < 200 && bytes[at + 3]).length];
})"""


@pytest.fixture
def visit():
    """Opens a page on a phone, and holds that it logs nothing, asks for nothing and draws every figure."""
    sync_playwright = heavy("playwright.sync_api").sync_playwright
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH")
    assert program, "CI needs Chromium"
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:

        def opened(path):
            page, noise = browser.new_page(viewport=PHONE, offline=True), []
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda what: noise.append(what))
            page.on("request", lambda asked: noise.append(asked.url) if asked.url != path.as_uri() else None)
            page.goto(path.as_uri())
            ink = dict(page.evaluate(INK))
            assert noise == []
            assert [name for name, pixels in ink.items() if pixels < 200] == []
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
            assert path.stat().st_size < 5e6
            return page, set(ink)

        yield opened


def page_of(folder, station):
    [path] = (folder / "report").glob(f"{station}-*.html")
    return path


def saved(page, link):
    with page.expect_download() as waiting:
        link.click()
    return waiting.value.path().read_text(encoding="utf-8-sig")


def test_the_examples_report(example, visit):
    page, figures = visit(page_of(example.path, "graz"))
    assert figures >= {
        *("heat-map-ghi", "heat-map-dni", "completeness", "angstrom-daily", "angstrom-by-month", "profiles"),
        *("diffuse_subhourly", "diffuse_hourly", "diffuse_daily", "diffuse_monthly", "ranking-plane:south30"),
        *("kt-distribution-daily", "sun-path", "by-tilt"),
    }
    assert not figures & {"heat-map-dhi", "closure", "angstrom-by-year"}
    a, low = example.one("SELECT a, a_low FROM angstrom WHERE scale = 'daily' AND period = 'all'")
    assert f"a = {a:.3f} ({low:.3f} to" in page.inner_text("#answer")
    assert "out_of_range (global), 2017-01-03" in page.inner_text("#answer")
    ranking = page.locator("[data-name=ranking-global_daily]")
    assert "RMSE, MJ/m² a day" in saved(page, ranking.get_by_text("Save as SVG"))
    assert [row["model"] for row in csv.DictReader(saved(page, ranking.get_by_text("Save as CSV")).splitlines())] == [
        row["model"] for row in example.sql("FROM scores WHERE task = 'global_daily' ORDER BY rank")
    ]


def test_real_stations(stations, visit):
    assert stations.call("report", "--station", "mannheim", "--station", "cachoeira").status == 0
    page, figures = visit(page_of(stations.path, "cachoeira"))
    assert {"heat-map-dhi", "closure"} <= figures
    assert all(kind in page.inner_text("#answer") for kind in ("tracker_off", "diffuse_unshaded", "out_of_range"))
    _, figures = visit(page_of(stations.path, "mannheim"))
    assert {"calendar-kt", "angstrom-by-year", "diffuse_monthly"} <= figures
    assert not figures & {"heat-map-ghi", "profiles"}


def test_names_stay_text_and_the_store_alone_is_enough(project, visit):
    days = daily_record()
    project.write("raw/a.csv", days.drop(days.index[100:173]))
    project.write("raw/<script>.csv", "nothing")
    project.describe_all({f"={HOSTILE}": PLACE | {"name": HOSTILE, "sources": [DAYS]}}).run(status=1)
    shutil.rmtree(project.path / "raw")
    assert project.call("report").out == f"{project.path / 'report' / 'index.html'}\n"
    page, _ = visit(project.path / "report" / "index.html")
    [row] = csv.DictReader(saved(page, page.get_by_text("Save as CSV")).splitlines())
    assert (row["station"], row["name"], row["months"]) == (f"'={HOSTILE}", HOSTILE, "11")
    assert float(row["complete_pct"]) == pytest.approx(80, abs=0.3)
    page, _ = visit(project.path / "report" / unquote(page.get_attribute("tbody a", "href")))
    assert (page.title(), page.inner_text("h1")) == (HOSTILE, HOSTILE)
    assert "raw/<script>.csv" in page.inner_text(".warning")


@pytest.mark.slow
def test_sparse_stations_show_only_what_they_support(project, visit):
    project.write("days.csv", daily_record())
    project.write("months.csv", daily_record(days=730).resample("MS").mean())
    project.write("night.csv", weather("2021-12-20", 2, latitude=85))
    project.write("blank.csv", weather(days=1).assign(ghi=None, dni=None, dhi=None))
    sunshine = {"files": "days.csv", "time": "date", **channels("h", sunshine="sunshine")}
    stations = {
        "sunshine": {"sources": [sunshine], "horizon": [[90, 0], [120, 20], [150, 0]]},
        "months": {"sources": [DAYS | {"files": "months.csv"}]},
        "night": {"sources": [THREE | {"files": "night.csv"}], "latitude": 85},
        "blank": {"sources": [THREE | {"files": "blank.csv"}]},
    }
    project.describe_all({name: PLACE | keys for name, keys in stations.items()}).call("run", "--direct")
    assert project.call("report").status == 0
    figures = {name: visit(page_of(project.path, name))[1] for name in stations}
    assert figures["sunshine"] == {"completeness", "sun-path", "by-tilt"}
    assert {"angstrom-monthly", "ranking-global_monthly"} <= figures["months"]
    assert "heat-map-ghi" in figures["night"]
    assert figures["blank"] == {"sun-path"}


def test_someone_elses_page_is_not_overwritten(project):
    project.write("raw/a.csv", daily_record(days=5))
    index = project.write("site/index.html", "mine")
    assert "heliograph run" in project.describe(DAYS).call("report").err
    project.ingest()
    assert (project.call("report", "--output", index.parent).status, index.read_text()) == (2, "mine")

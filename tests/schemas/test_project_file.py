import pytest

from heliograph.flows.project import parse_project
from heliograph.schemas import project_text
from heliograph.schemas.errors import UsageError

GOOD = """\
[stations.007]
latitude = 45
longitude = 8

[[stations.007.sources]]
files = "raw/*.csv"
time = "t"
timezone = "UTC"
stamp = "end"
step = "10min"
ghi = { column = "G", unit = "W m-2" }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_good_file_as_editors_save_it(encoding):
    project = parse_project(project_text.decode(GOOD.replace("\n", "\r\n").encode(encoding)))
    [source] = project.stations["007"].sources
    assert (source.ghi.unit, source.step_s, project.settings.solar_constant) == ("W/m2", 600, 1361)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("latitude", "lattitude", 2, 'did you mean "latitude"'),
        ("= 45", "= 95", 2, "90"),
        ("= 45", '= "45"', 2, "number"),
        ("longitude = 8\n", "", 1, "longitude: this key is required"),
        ('"UTC"', '"Mars/Olympus"', 8, "not a time zone"),
        ('"end"', '"ending"', 9, 'did you mean "end"'),
        ('"10min"', '"2d"', 10, "not a step"),
        ("W m-2", "lux", 11, "valid are W/m2"),
        ("W m-2", "h", 5, 'ghi cannot be in "h"'),
        ("W m-2", "mV", 11, "`sensitivity`"),
        ("column", "colum", 11, 'did you mean "column"'),
        ('time = "t"', "time = { year = 1, day = 2 }", 7, "`day_of_year`"),
        ("ghi =", "planes.roof =", 1, 'the plane "roof"'),
        ('step = "10min"', "from = 2021-01-01\nuntil = 2020-01-01", 5, "`from` lies after `until`"),
        ('time = "t"', 'format = "knmy"', 7, 'did you mean "knmi"'),
        ("raw/*.csv", "C:\\data", 6, "write / for"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, words):
    with pytest.raises(UsageError, match=rf"line {line}\b") as refused:
        parse_project(GOOD.replace(old, new))
    assert words in str(refused.value)


@pytest.mark.parametrize("line", ["0 2 LW * *", "0 2 * * 5L", "0 2 * * 5#2,1", "0 2 * * 1,5#2", "5-5 2 * * *"])
def test_a_cron_line_that_prefect_would_refuse_or_misread(line):
    with pytest.raises(UsageError, match=r"line 2: schedules\.calibrate: Prefect cannot schedule"):
        parse_project(f'[schedules]\ncalibrate = "{line}"')


@pytest.mark.parametrize("line", ["0 2 L jul *", "0 2 * * 5#2", "0 2 * * 1#1,5#3", "*/5 1-11 * * mon-fri"])
def test_a_cron_line_that_both_take(line):
    assert parse_project(f'[schedules]\ncalibrate = "{line}"').schedules.calibrate == line

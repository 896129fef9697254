import pytest

from adding import POSITION, add, described, source_of
from helpers import daily_record, weather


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


def test_a_flipped_longitude_is_refused(project):
    table = weather(days=20, longitude=-50)
    assert "--longitude" in add(project, table, status=2, position=(*POSITION[:-1], 50)).err


def test_degrees_and_minutes_without_marks(project):
    days = daily_record(latitude=52.9)
    rows = "".join(f"   1 {day.year} {day.day_of_year:3} {ghi * 1000:6.0f}.  7.0\n" for day, ghi in days["ghi"].items())
    head = "* Longitude: 4 45 E, latitude: 52 54 N, altitude: 3 m.\n* 4  radiation (kJ m-2 d-1)\n*\n"
    result = add(project, head + rows, position=("--station", "s"))
    assert "WARNING" not in result.out
    assert [described(project)[key] for key in ("latitude", "longitude")] == [52.9, 4.75]
    assert source_of(project)["ghi"] == {"column": 4, "unit": "kJ/m2"}

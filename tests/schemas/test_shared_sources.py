"""Sources that are `like` one that is written once."""

import pytest

from heliograph.flows.project import parse_project
from heliograph.schemas.errors import UsageError

TEXT = """
[sources.cards]
time = "date"
ghi = { column = "G", unit = "MJ/m2" }
sunshine = { column = "S", unit = "h" }

[stations.a]
latitude = 45
longitude = 8
[[stations.a.sources]]
like = "cards"
files = "a.csv"
"""


def test_the_stations_own_keys_prevail_within_a_channel_and_false_takes_one_away():
    [source] = parse_project(TEXT + "ghi = { scale = 1.25 }\nsunshine = false").stations["a"].sources
    assert (source.ghi.column, source.ghi.scale, source.sunshine, source.files) == ("G", 1.25, None, ["a.csv"])


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"MJ/m2"', '"furlongs"', "line 4: sources.cards.ghi.unit: "),
        ('like = "cards"', 'like = "card"', 'stations.a: `like` names "card".*did you mean "cards"'),
        ('files = "a.csv"', "", "stations.a.sources.1..files: this key is required"),
        ('time = "date"', 'time = "date"\nstation_column = "id"', "`station_column` goes with a `station_value`"),
    ],
)
def test_a_mistake_is_named_where_it_stands(old, new, complaint):
    with pytest.raises(UsageError, match=complaint):
        parse_project(TEXT.replace(old, new))

"""JSON, JSON Lines and Parquet."""

import json

import numpy as np
import pandas as pd
import pytest

from adding import add, assert_reads_as
from heliograph.schemas.errors import UnreadableFile
from helpers import (
    READINGS,
    channels,
    read,
    weather,
)

SOURCE = READINGS | channels(ghi="ghi")
RECORDS = [{"time": f"2021-06-01T1{hour}:00:00", "ghi": value} for hour, value in enumerate([500.5, None, "cloudy", 7])]
COLUMNS = {key: [record[key] for record in RECORDS] for key in ("time", "ghi")}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps({"station": {"id": 1}, "data": RECORDS}, indent=2),
        json.dumps({"latitude": 45, "hourly": COLUMNS}),
        json.dumps({record["time"]: {"ghi": record["ghi"]} for record in RECORDS}),
        "".join(json.dumps(record) + "\n" for record in RECORDS),
        pd.DataFrame(
            {"ghi": ["500.5", None, "cloudy", "7"]}, pd.to_datetime(COLUMNS["time"]).rename("time")
        ).to_parquet(),
    ],
    ids=["array", "nested", "by column", "by time", "lines", "parquet"],
)
def test_each_record_keeps_its_number(content):
    result = read(content, **SOURCE)
    assert result.starts == [f"2021-06-01 1{hour}:00:00" for hour in (0, 1, 3)]
    np.testing.assert_array_equal(result.rows["ghi"], [500.5, np.nan, 7])
    assert list(result.rejected) == [3]


def test_a_broken_line_costs_only_itself():
    lines = [json.dumps(record | {"ghi": 1}) for record in RECORDS]
    result = read("\n".join([*lines[:2], "", '{"time": "20', *lines[2:]]), **SOURCE)
    assert (len(result.rows), list(result.rejected)) == (4, [4])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (json.dumps(RECORDS)[:-9], "broken JSON"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), "several lists of records"),
        ('{"a":' * 100_000, "JSON"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"SQLite format 3\0", "an SQLite database"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_named(content, words):
    with pytest.raises(UnreadableFile, match=words):
        read(content, **SOURCE)


def test_json_on_one_line_from_add_to_the_tables(project):
    truth = weather(cloudy=True)[["ghi"]]
    add(
        project,
        truth.set_axis(["GlobalIrrad"], axis=1)
        .rename_axis("TmStamp")
        .reset_index()
        .to_json(orient="records", date_format="iso"),
    )
    assert_reads_as(project, truth)

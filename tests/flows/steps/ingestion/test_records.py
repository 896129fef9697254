"""A value is stored once, and yet every record can take part in a later merge."""

import numpy as np
import pandas as pd

from helpers import THREE, assert_same_tables, clean_run, weather

ACCOUNTS = ("files", "rejected_rows")


def test_an_unbroken_file_takes_one_row_of_records(project):
    project.ingested(weather("2021-06-10", 3, "1min", cloudy=True))
    [stored] = project.store.glob("work/records/*/*")
    assert pd.read_parquet(stored)[["line", "length", "ghi"]].to_numpy().tolist() == [[2, 3 * 1440, 0]]


def test_records_that_lost_come_back_when_the_winner_goes(project):
    """Across a month's end, with gaps and blanks that break the runs."""
    truth = weather("2021-05-30", 4, "5min", cloudy=True)
    truth = truth.drop(truth.index[100:130]).assign(dni=lambda rows: rows["dni"].mask(rows.index.hour == 11))
    rival = (truth.iloc[400:700] * 0.9).assign(dhi=np.nan)
    project.ingested(truth)
    project.write("raw/b.csv", rival)
    project.ingest()
    assert project.one("SELECT round(sum(ghi_w_m2)) FROM readings") == round(
        rival["ghi"].combine_first(truth["ghi"]).sum()
    )
    project.write("raw/b.csv", truth.iloc[400:700] * np.nan)
    project.ingest()
    assert_same_tables(project, clean_run(project, truth, THREE), *ACCOUNTS)

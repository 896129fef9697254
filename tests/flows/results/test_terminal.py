from datetime import date

from heliograph.flows.results.run_summary import leading
from heliograph.flows.results.terminal import folded


def test_folding_keeps_what_is_to_be_copied_in_one_piece():
    text = "  an obstacle hides the sun, so write `horizon = [[278, 0], [278, 13]]` there"
    assert folded(text, 50).splitlines() == [
        "  an obstacle hides the sun, so write",
        "    `horizon = [[278, 0], [278, 13]]` there",
    ]


def test_causes_come_before_symptoms_and_are_the_last_to_be_cut():
    months = {"gap": 1, "night_offset": 2, "out_of_range": 3, "tracker_off": 5, "clock_shift": 4}
    found = [
        {"kind": kind, "effect": "noted", "first_date": date(2020, n, 1), "last_date": date(2020, n, 9)}
        for kind, n in months.items()
    ]
    told = [one["kind"] for one in leading(found, 5)]
    assert told == ["clock_shift", "tracker_off", "out_of_range", "night_offset", "gap"]
    assert [one["kind"] for one in leading(found, 1)] == ["tracker_off"]

"""A made-up network: stations under one weather, each with some of its own."""

import math

import numpy as np
import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import runner
from heliograph.flows.steps.declared import CROSS_CHECK, LEARN
from heliograph.flows.steps.survey import Survey
from heliograph.schemas.network import Position
from heliograph.transforms.network.days import StationDays, shared_days
from heliograph.transforms.sun import Site
from helpers import DAYS, textbook_days

A, B = 0.18, 0.57
SPACING_DEG = 0.3


def made_up_network(count, days=400, latitude=40.0, seed=0):
    """Places on a square grid, and days that follow KT = A + B n/N but for the thickness of the region's cloud."""
    random, dates = np.random.default_rng(seed), pd.date_range("2018-01-01", periods=days, name="date")
    cover, thickness = random.uniform(-0.15, 1.1, days), random.normal(0, 0.05, days)
    places, records = {}, {}
    for number in range(count):
        north, east = (SPACING_DEG * steps for steps in divmod(number, math.ceil(math.sqrt(count))))
        extra, length = textbook_days(dates, latitude + north)
        fraction = (1 - cover + random.normal(0, 0.1, days)).clip(0, 0.95)
        kt = A + B * fraction + thickness * (1 - fraction) + random.normal(0, 0.015, days)
        places[f"s{number}"] = {"latitude": latitude + north, "longitude": 8 + east}
        table = pd.DataFrame({"ghi": kt.clip(0.04) * extra, "sunshine": fraction * length}, dates)
        records[f"s{number}"] = table.round(2)
    return places, records


def described(places):
    return {
        name: place | {"silent_after": False, "sources": [DAYS | {"files": f"{name}.csv"}]}
        for name, place in places.items()
    }


def written(project, places, records, **top):
    for name, days in records.items():
        project.write(f"{name}.csv", days)
    return project.describe_all(described(places), **top)


def as_station_days(places, records):
    """For the pure functions, with the sun from the textbook."""
    stations = []
    for name, days in records.items():
        place = {"elevation": 0} | places[name]
        extra, length = textbook_days(days.index, place["latitude"])
        daily = pd.DataFrame(
            {
                "date": days.index,
                "kt": days["ghi"] / extra,
                "ghi_raw": days["ghi"],
                "sunshine_fraction": days["sunshine"] / length,
                "ghi_origin": "measured",
                "sunshine_origin": "measured",
            }
        )
        site = Site(place["latitude"], place["longitude"])
        shared = shared_days(daily, [], site, place["elevation"])
        stations.append(StationDays.of(name, Position(site.latitude, site.longitude, place["elevation"]), shared))
    return stations


def gone_over(folder):
    """Takes the steps that read neighbours, and returns the stations at which they had work."""
    project, worked = Project.load(folder.path), set()

    for step in (CROSS_CHECK, LEARN):
        for station, neighbours in Survey(project).due(step, project.chosen(None)).items():
            runner.take_step(step, neighbours, project, station)
            worked.add(station)
    return worked


def in_one_table(records):
    """A row for each date and station, which the column `site` names."""
    return pd.concat(records, names=["site"]).reset_index("site").sort_index(kind="stable")


def sharing_a_file(places, **keys):
    """The arguments of `describe_all`."""
    own = {name: place | {"sources": [{"like": "all", "station_value": name}]} for name, place in places.items()}
    return {"stations": own, "sources": {"all": DAYS | {"station_column": "site"} | keys}}

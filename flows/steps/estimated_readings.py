"""The table `estimated_readings`. A part stays as it is until its readings or the models change."""

import pandas as pd

from heliograph.flows.steps import pool
from heliograph.flows.steps.due import ESTIMATION_VERSION
from heliograph.flows.store import disk, parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas.results import ESTIMATED_READINGS
from heliograph.schemas.tables import READINGS
from heliograph.transforms.calibration.features import COLUMNS_OF_READINGS
from heliograph.transforms.estimation import separating
from heliograph.transforms.estimation.predictors import Chains
from heliograph.transforms.sun.clear_sky import Place

_FOLDER = f"data/{ESTIMATED_READINGS.name}"


def put_table(change: Transaction, place: Place, models: Chains, models_recipe: str) -> list[pd.DataFrame]:
    """Gives each part's result of `separating.of_readings`."""
    manifest = change.manifest
    readings, before = manifest.parts(f"data/{READINGS.name}"), manifest.parts(_FOLDER)

    def recipe(part: str, written: dict[str, str]) -> str:
        return disk.digest(
            f"{ESTIMATION_VERSION} {place} {models_recipe} {readings[part]} {written.get(part)}".encode()
        )

    def of_part(part: str) -> pd.DataFrame:
        if part in before and manifest.separated.get(part) == recipe(part, before):
            return separating.of_readings(parquet.read(change, before[part], separating.COLUMNS_FOR_HOURS))
        estimated = separating.readings(parquet.read(change, readings[part], COLUMNS_OF_READINGS), place, models)
        parquet.put_table(change, ESTIMATED_READINGS, estimated, part)
        return separating.of_readings(estimated)

    for part in before.keys() - readings.keys():
        change.remove(_FOLDER, part)
    fractions = pool.in_threads(of_part, readings)
    written = manifest.parts(_FOLDER)
    manifest.separated = {part: recipe(part, written) for part in readings}
    return fractions

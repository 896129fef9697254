"""Deleting old runs from our own server's database. Prefect's service for that does not run in a temporary server."""

from datetime import UTC, datetime

from prefect.server.database import provide_database_interface
from prefect.server.schemas.states import StateType
from prefect.server.services import db_vacuum
from prefect.settings import get_current_settings


async def prune() -> None:
    """Deletes the runs that are past the retention period, with their logs and artifacts."""
    await _end_abandoned_runs()
    database = provide_database_interface()
    await db_vacuum.vacuum_old_flow_runs(db=database)
    # What a server left that stopped in the middle of this.
    await db_vacuum.vacuum_orphaned_logs(db=database)
    await db_vacuum.vacuum_orphaned_artifacts(db=database)


async def _end_abandoned_runs() -> None:
    """Prefect deletes only runs that have ended, and one that was killed never does."""
    database = provide_database_interface()
    run = database.FlowRun
    cutoff = datetime.now(UTC) - get_current_settings().server.services.db_vacuum.retention_period
    abandoned = run.__table__.update().where(
        run.state_type.in_([StateType.PENDING, StateType.RUNNING]), run.state_timestamp < cutoff
    )
    async with database.session_context(begin_transaction=True) as session:
        await session.execute(abandoned.values(state_type=StateType.CRASHED))

"""Deleting old runs from our own server's database. Prefect's service for that does not run in a temporary server."""

from datetime import UTC, datetime

from prefect.server.database import provide_database_interface
from prefect.server.schemas.states import StateType
from prefect.server.services import db_vacuum
from prefect.settings import get_current_settings, temporary_settings
from sqlalchemy import select, update

# Deleting locks the database against the run itself, so a backlog goes over many starts.
_RUNS_AT_ONCE = 250


async def prune() -> None:
    """Delete the oldest of the runs that are past the retention period, with their logs and artifacts."""
    database, now = provide_database_interface(), datetime.now(UTC)
    run = database.FlowRun
    cutoff = now - get_current_settings().server.services.db_vacuum.retention_period
    # Prefect deletes only runs that have ended, and one that was killed never does.
    end_abandoned = (
        update(run)
        .where(run.state_type.in_([StateType.PENDING, StateType.RUNNING]), run.state_timestamp < cutoff)
        .values(state_type=StateType.CRASHED, end_time=run.state_timestamp)
    )
    last_to_go = select(run.end_time).where(run.end_time < cutoff).order_by(run.end_time).offset(_RUNS_AT_ONCE).limit(1)
    async with database.session_context(begin_transaction=True) as session:
        await session.execute(end_abandoned)
        backlog_cutoff = await session.scalar(last_to_go)
    with temporary_settings({"server.services.db_vacuum.retention_period": now - (backlog_cutoff or cutoff)}):
        await db_vacuum.vacuum_old_flow_runs(db=database)
    # A server that stopped in the middle of this left orphans. Finding them reads all runs, so it waits for the rest.
    if not backlog_cutoff:
        await db_vacuum.vacuum_orphaned_logs(db=database)
        await db_vacuum.vacuum_orphaned_artifacts(db=database)

"""Heartbeats, and taking over the jobs of a worker whose heartbeat has stopped."""

import logging

import sqlalchemy as sa
from dbos import DBOS

from app.database.engine import clock, insert_or_update
from app.database.tables import jobs, workers
from app.jobs.queue import JobQueue
from app.jobs.schemas import UNFINISHED, JobError
from app.worker.lease import fail

log = logging.getLogger(__name__)

MOST_CRASHES = 5  # In a row, with no new checkpoint between them.


def beat(connection: sa.Connection, worker_id: str) -> None:
    insert_or_update(connection, workers, id=worker_id, seen_at=clock(connection))


def live_workers(connection: sa.Connection, takeover_seconds: float) -> list[str]:
    is_live = workers.c.seen_at > clock(connection) - takeover_seconds
    return list(connection.scalars(sa.select(workers.c.id).where(is_live)))


def retry_after_crash(
    connection: sa.Connection, queue: JobQueue, job_id: str, attempt: int, cause: str
) -> None:
    """Queue the job again or give it up, unless it has moved on from this attempt."""
    is_current = (jobs.c.attempt == attempt) & jobs.c.status.in_(UNFINISHED)
    if queue.put(
        connection, job_id, is_current, jobs.c.crashes + 1 < MOST_CRASHES, crashes=jobs.c.crashes + 1
    ):
        log.warning("Job will resume", extra={"job_id": job_id, "cause": cause})
        return
    detail = (
        f"The job crashed {MOST_CRASHES} times in a row without getting further. The last time, {cause}. "
        "A process that is killed has often run out of memory. The job's draws so far are kept."
    )
    fail(connection, job_id, is_current, JobError(code="crashed", detail=detail))


def take_over(database: sa.Engine, queue: JobQueue, takeover_seconds: float) -> None:
    # These are read before the heartbeats, so that a worker that has only just started is seen to live.
    holders = {
        w.executor_id for w in DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
    }
    with database.connect() as connection:
        query = sa.select(jobs.c.id, jobs.c.attempt, jobs.c.worker_id).filter_by(status="running")
        running = connection.execute(query).all()
        known = set(connection.scalars(sa.select(workers.c.id)))
        live = live_workers(connection, takeover_seconds)
    for dead in (holders | known | {job.worker_id for job in running}).difference(live, [None]):
        assert dead is not None
        end_sessions(database, dead)
        with database.begin() as connection:
            for job in sorted(running):
                if job.worker_id == dead:
                    retry_after_crash(connection, queue, job.id, job.attempt, f"worker {dead} went silent")
            connection.execute(workers.delete().filter_by(id=dead))
        # A workflow that it had taken, but whose job it had not yet claimed, is still good.
        DBOS.recover_workflows([dead])
        queue.wake()


def end_sessions(database: sa.Engine, worker_id: str) -> None:
    """A worker that was paused in mid-transaction still holds its locks."""
    if database.dialect.name == "postgresql":
        statement = sa.text(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = :worker_id "
            "AND datname = current_database() AND usename = current_user AND pid <> pg_backend_pid()"
        )
        with database.connect() as connection:
            connection.execute(statement, {"worker_id": worker_id})

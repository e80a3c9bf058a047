"""A worker's right to write to a job, which lasts while the job's row shows it holding the attempt."""

import logging
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.database.tables import jobs
from app.database.types import now
from app.jobs.schemas import JobError
from sampler.chains.records import Progress
from sampler.errors import SteptuneError
from sampler.release import release

log = logging.getLogger(__name__)


class LeaseLostError(SteptuneError):
    """The job was cancelled, deleted or given to another worker."""


@dataclass(frozen=True)
class Lease:
    job_id: str
    attempt: int
    worker_id: str
    owner: str
    scalars: int
    chains: int
    # As they stood when the attempt began.
    draws: int
    seconds: float
    timings: dict[str, float]

    @property
    def holds(self) -> sa.ColumnElement[bool]:
        """Whatever ends a job clears its `worker_id`."""
        is_current = (jobs.c.id == self.job_id) & (jobs.c.attempt == self.attempt)
        return is_current & (jobs.c.worker_id == self.worker_id)

    def update(self, connection: sa.Connection, **changes: Any) -> None:
        """Begin every write with this. It locks the job's row, so the lease lasts until the commit."""
        if not connection.execute(jobs.update().where(self.holds).values(changes)).rowcount:
            raise LeaseLostError


def claim(connection: sa.Connection, job_id: str, attempt: int, worker_id: str) -> Lease | None:
    """Only one worker can ever claim an attempt."""
    update = jobs.update().where(jobs.c.id == job_id, jobs.c.attempt == attempt, jobs.c.status == "queued")
    taking = update.where(jobs.c.worker_id.is_(None)).values(worker_id=worker_id)
    job = connection.execute(taking.returning(jobs)).first()
    if job is None:
        return None
    started, timings = now(), job.timings
    timings["queued"] = timings.get("queued", 0) + max(0, (started - job.queued_at).total_seconds())
    progress = job.progress or Progress("compiling", 0, None, job.draws, None, release=release())
    connection.execute(
        update.values(
            status="running", started_at=job.started_at or started, timings=timings, progress=progress
        )
    )
    return Lease(
        job_id, attempt, worker_id, job.owner, job.scalars, job.chains, job.draws, job.seconds, timings
    )


def fail(connection: sa.Connection, job_id: str, condition: sa.ColumnElement[bool], error: JobError) -> None:
    update = jobs.update().where(jobs.c.id == job_id, condition)
    if connection.execute(
        update.values(status="failed", error=error, finished_at=now(), worker_id=None)
    ).rowcount:
        log.warning("Job failed", extra={"job_id": job_id, "code": error.code, "detail": error.detail})

"""Deleting what is no longer needed."""

import logging
from datetime import timedelta
from functools import partial

import sqlalchemy as sa
from dbos import DBOS

from app.config import Config
from app.database.tables import idempotency_keys, jobs
from app.database.types import now
from app.jobs.queue import JobQueue
from app.worker.recovery import retry_after_crash

log = logging.getLogger(__name__)

_IDEMPOTENCY_LIFE = timedelta(days=1)
_WORKFLOW_LIFE = timedelta(hours=1)  # A worker that wakes from a pause looks up how its workflow ended.
_BATCH = 1000


def expire(database: sa.Engine, config: Config) -> None:
    with database.begin() as connection:
        connection.execute(
            idempotency_keys.delete().where(idempotency_keys.c.created_at < now() - _IDEMPOTENCY_LIFE)
        )
    if config.expire_days is None:
        return
    is_old = jobs.c.finished_at < now() - timedelta(days=config.expire_days)
    with database.connect() as connection:
        old = connection.scalars(sa.select(jobs.c.id).where(is_old).limit(_BATCH)).all()
    for job_id in old:
        with database.begin() as connection:  # One by one, so that other writers get their turn.
            if connection.execute(jobs.delete().where(jobs.c.id == job_id, is_old)).rowcount:
                log.info("Job expired", extra={"job_id": job_id})


def forget_workflows(database: sa.Engine, queue: JobQueue) -> None:
    """The job's own row is the record. A workflow that ended in an error must not take its job with it."""
    list_workflows = partial(DBOS.list_workflows, limit=_BATCH, load_input=False, load_output=False)
    failed = list_workflows(status="ERROR")
    for workflow in failed:
        job_id, attempt = workflow.workflow_id.split(":")
        with database.begin() as connection:
            retry_after_crash(connection, queue, job_id, int(attempt), "its worker met an error")
    if ended := failed + list_workflows(
        status="SUCCESS", completed_before=(now() - _WORKFLOW_LIFE).isoformat()
    ):
        DBOS.delete_workflows([workflow.workflow_id for workflow in ended])

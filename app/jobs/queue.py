"""Putting jobs on DBOS's queue.

Each time a job is queued it gets the next attempt number, and a workflow of its own for that attempt, in
one transaction. A worker may write only while the job's row still has its attempt's number. So whoever
cancels, deletes or requeues a job has, by that alone, shut out the worker that had it.
"""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from app.database.tables import jobs
from app.database.types import now

APPLICATION = "steptune"
QUEUE = "jobs"
WORKFLOW = "run_job"
# DBOS runs a workflow only under the version that queued it. Ours has one step, so this need never change.
WORKFLOW_VERSION = "1"


class JobQueue:
    def __init__(self, database: sa.Engine) -> None:
        self.client = DBOSClient(
            system_database_engine=database,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
        )
        self.wake: Callable[[], None] = lambda: None  # A worker in this process puts its own here.

    def put(
        self, connection: sa.Connection, job_id: str, *conditions: sa.ColumnElement[bool], **changes: Any
    ) -> bool:
        """Queue the job's next attempt, if its row meets the conditions."""
        values = {"status": "queued", "attempt": jobs.c.attempt + 1, "worker_id": None, "queued_at": now()}
        update = jobs.update().where(jobs.c.id == job_id, *conditions).values(values | changes)
        row = connection.execute(update.returning(jobs.c.attempt, jobs.c.seconds)).first()
        if row is None:
            return False
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            "queue_name": QUEUE,
            "workflow_id": f"{job_id}:{row.attempt}",
            "app_version": WORKFLOW_VERSION,
            "priority": 1 + int(row.seconds),  # The job that has run least goes first.
        }
        self.client.enqueue_in_transaction(connection, options, job_id, row.attempt)
        return True

"""The job that a path names, and the queue."""

from typing import Annotated

from fastapi import Depends, Request

from app.jobs.queue import JobQueue
from app.jobs.schemas import Job
from app.jobs.store import get_job
from app.web.dependencies import Database, Owner


def _own_job(job_id: str, owner: Owner, database: Database) -> Job:
    with database.connect() as connection:
        return get_job(connection, owner, job_id)


async def _queue(request: Request) -> JobQueue:
    queue: JobQueue = request.app.state.queue
    return queue


OwnJob = Annotated[Job, Depends(_own_job)]
Queue = Annotated[JobQueue, Depends(_queue)]

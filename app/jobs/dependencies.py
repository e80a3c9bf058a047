"""The job that a path names."""

from typing import Annotated

from fastapi import Depends

from app.jobs.schemas import Job
from app.jobs.store import get_job
from app.web.dependencies import Database, Owner


def _own_job(job_id: str, owner: Owner, database: Database) -> Job:
    with database.connect() as connection:
        return get_job(connection, owner, job_id)


OwnJob = Annotated[Job, Depends(_own_job)]

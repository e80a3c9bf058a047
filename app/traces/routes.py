"""A job's draws, their summary, and its progress as it happens."""

import asyncio
import itertools
from collections.abc import AsyncIterator
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from fastapi.sse import EventSourceResponse, ServerSentEvent

from app.errors import NotFoundError
from app.jobs.dependencies import OwnJob
from app.jobs.schemas import UNFINISHED, Job
from app.jobs.store import get_job, get_layout
from app.traces.caching import NOT_MODIFIED, cache_headers, not_modified
from app.traces.downloads import prepare_download
from app.traces.formats import FORMATS
from app.traces.schemas import StoredVariable, Summary, SummaryQuery, Trace, TraceLayout, TraceQuery
from app.traces.summarising import summary_of
from app.web.dependencies import Database, Owner
from app.web.problems import problems

POLL_SECONDS = 0.2

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["traces"], responses=problems(404))

_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {known.media_type: {} for name, known in FORMATS.items() if name != "json"}}
}


@router.get("/trace", response_model=Trace, responses=_FILES | NOT_MODIFIED)
def get_trace(
    request: Request, job: OwnJob, query: Annotated[TraceQuery, Query()], database: Database
) -> Response:
    """The draws stored so far. The header `Steptune-Cursor` gives the cursor in every format."""
    download = prepare_download(database, job, query)
    if unchanged := not_modified(request, job):
        return unchanged
    known = FORMATS[query.format]
    headers = cache_headers(job) | {"Steptune-Cursor": str(download.cursor)}
    if query.format != "json":
        headers["Content-Disposition"] = f'attachment; filename="trace-{job.id}{known.suffix}"'
    first = next(download.pieces)  # A failure this early can still be answered as a problem.
    return StreamingResponse(itertools.chain([first], download.pieces), 200, headers, known.media_type)


@router.get("/trace/layout")
def get_trace_layout(job: OwnJob, database: Database) -> TraceLayout:
    """The variables that the job stores. It is known as soon as the job is accepted."""
    with database.connect() as connection:
        variables = get_layout(connection, job.id).variables
    return TraceLayout(
        variables=[
            StoredVariable(name=v.name, shape=list(v.shape), scalars=v.scalar_names()) for v in variables
        ]
    )


@router.get("/summary", response_model=Summary, responses=problems(409) | NOT_MODIFIED)
async def get_summary(
    request: Request, job: OwnJob, query: Annotated[SummaryQuery, Query()], database: Database
) -> Response:
    """Moments, quantiles and diagnostics of the draws stored so far. 409 while there are none."""
    summary = await summary_of(database, job, query)
    return not_modified(request, job) or Response(
        await run_in_threadpool(summary.model_dump_json), 200, cache_headers(job), "application/json"
    )


@router.get("/events", response_class=EventSourceResponse)
async def get_events(job: OwnJob, owner: Owner, database: Database) -> AsyncIterator[ServerSentEvent]:
    """An event `job` now and at each change, with the job as its data; then `end`, with its last status."""
    yield ServerSentEvent(event="job", data=job)
    while job.status in UNFINISHED:
        await asyncio.sleep(POLL_SECONDS)
        latest = await run_in_threadpool(_look_again, database, owner, job)
        if latest is None:
            yield ServerSentEvent(event="end", data={"status": "deleted"})
            return
        if latest != job:
            yield ServerSentEvent(event="job", data=latest)
        job = latest
    yield ServerSentEvent(event="end", data={"status": job.status})


def _look_again(database: sa.Engine, owner: str, job: Job) -> Job | None:
    try:
        with database.connect() as connection:
            return get_job(connection, owner, job.id)
    except NotFoundError:
        return None

"""ETags for what a finished job has stored. They hold until the job is extended."""

from typing import Any

from fastapi import Request, Response

from app.jobs.schemas import UNFINISHED, Job

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "`If-None-Match` names the current ETag."}
}


def cache_headers(job: Job) -> dict[str, str]:
    if job.status in UNFINISHED or job.finished_at is None:
        return {"Cache-Control": "no-store"}
    # Weak, because another version of a library may write the same draws as other bytes.
    tag = f'W/"{job.id}-{job.draws}-{job.finished_at.timestamp():.6f}"'
    return {"Cache-Control": "private, no-cache", "ETag": tag}


def not_modified(request: Request, job: Job) -> Response | None:
    """The answer to a caller whose copy is current."""
    headers = cache_headers(job)
    held = {tag.strip().removeprefix("W/") for tag in request.headers.get("if-none-match", "").split(",")}
    if "ETag" in headers and held & {"*", headers["ETag"].removeprefix("W/")}:
        return Response(status_code=304, headers=headers)
    return None

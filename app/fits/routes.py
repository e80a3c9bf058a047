"""/v1/fits"""

from collections.abc import Sequence
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from app.database.owned import delete_owned, get_owned
from app.database.tables import fits
from app.database.types import new_id, now
from app.fits.bodies import BINARY, TableOptions, fit_body, upload_schema
from app.fits.schemas import Fit, FitItem, FitRequest
from app.web.dependencies import Database, Owner, RawBody
from app.web.idempotency import Once
from app.web.openapi import request_body
from app.web.paging import Page, Paging
from app.web.problems import problems
from sampler.tuning.files import MEDIA_TYPES, NamedStep, StepFormat, write_steps

router = APIRouter(prefix="/v1/fits", tags=["fits"])

_BODIES = request_body(
    {
        "application/json": FitRequest,
        "text/csv": {"type": "string"},
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": BINARY,
        "multipart/form-data": upload_schema(),
    }
)


@router.post("", status_code=201, response_model=Fit, responses=problems(404, 415), openapi_extra=_BODIES)
def create_fit(
    request: Request,
    body: RawBody,
    query: Annotated[TableOptions, Query()],
    once: Once,
    owner: Owner,
    database: Database,
) -> Response:
    """Choose a step size for each name in a table of counts, and store the fit.

    The query's options are for a table. JSON carries its own.
    """
    fit_id, fit = once.earlier(), None
    if fit_id is None:
        result = fit_body(request.headers.get("content-type", ""), body, query)
        fit = Fit(id=new_id(), created_at=now(), step_count=len(result.steps), **dict(result))
        row = dict(fit, owner=owner)
        fit_id = once.commit(fit.id, lambda connection: connection.execute(fits.insert(), row))
    if fit is None or fit.id != fit_id:
        fit = _load(database, owner, fit_id)
    return Response(fit.model_dump_json(), 201, {"Location": f"{router.prefix}/{fit_id}"}, "application/json")


@router.get("")
def list_fits(paging: Paging, owner: Owner, database: Database) -> Page[FitItem]:
    with database.connect() as connection:
        return paging.read(connection, fits, owner, FitItem)


@router.get(
    "/{fit_id}",
    response_model=Fit,
    responses=problems(404) | {200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
def get_fit(
    fit_id: str, owner: Owner, database: Database, format: Literal["json", "csv", "tun"] = "json"
) -> Response:
    """The fit, or its step sizes as a file."""
    fit = _load(database, owner, fit_id)
    if format == "json":
        return Response(fit.model_dump_json(), media_type="application/json")
    return steps_download(fit.steps, format, fit.id)


@router.delete("/{fit_id}", status_code=204, responses=problems(404))
def delete_fit(fit_id: str, owner: Owner, database: Database) -> None:
    with database.begin() as connection:
        delete_owned(connection, fits, owner, fit_id)


def steps_download(steps: Sequence[NamedStep], format: StepFormat, source_id: str) -> Response:
    """The step sizes of a fit or a job, as a file named after its id."""
    headers = {"Content-Disposition": f'attachment; filename="steps-{source_id}.{format}"'}
    return Response(write_steps(steps, format), headers=headers, media_type=MEDIA_TYPES[format])


def _load(database: Database, owner: str, fit_id: str) -> Fit:
    with database.connect() as connection:
        return Fit.model_validate(get_owned(connection, fits, owner, fit_id, Fit.model_fields))

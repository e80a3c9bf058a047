"""From a query for draws to the bytes that answer it. This runs in a child process."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sqlalchemy as sa

from app.children.inside import child_database
from app.config import Config
from app.jobs.schemas import Job
from app.jobs.store import get_inputs, get_layout, get_tuning_report
from app.models.checking import build_model
from app.traces.caching import cache_headers
from app.traces.downsample import downsample_each
from app.traces.export import Export
from app.traces.formats import FORMATS
from app.traces.formats.json import document, encode
from app.traces.schemas import StoredVariable, TraceLayout, TraceQuery
from app.traces.selection import SelectedTrace, select
from app.traces.store import StoredTrace
from app.traces.subsamples import read_subsample
from app.web.work import Answer
from sampler.chains.assessing import assessor_if_any
from sampler.errors import SettingsError


def describe_layout(config: Config, job: Job) -> Answer:
    with child_database(config.database).connect() as connection:
        variables = get_layout(connection, job.id).variables
    stored = [StoredVariable(name=v.name, shape=list(v.shape), scalars=v.scalar_names()) for v in variables]
    return Answer.json(TraceLayout(variables=stored))


def download(config: Config, job: Job, query: TraceQuery) -> Answer:
    """Check the query. No draws are read until the pieces are."""
    database = child_database(config.database)
    if query.points and (query.format != "json" or query.every != 1):
        raise SettingsError(
            "`points` is for plots: it gives JSON, and chooses its own draws. Use `every` to thin."
        )
    if query.chain and max(query.chain) > job.chains:
        raise SettingsError(f"There is no chain {max(query.chain)}: the job has chains 1 to {job.chains}.")
    with database.connect() as connection:
        selection = select(get_layout(connection, job.id), query.variable)
    trace = StoredTrace(database, job.id, job.scalars, job.chains)
    stop = job.draws if query.until is None else min(query.until, job.draws)
    export = Export(
        trace=SelectedTrace(trace, selection.rows),
        layout=selection.layout,
        chains=[chain - 1 for chain in dict.fromkeys(query.chain)] or range(job.chains),
        draws=range(query.after, max(query.after, stop), query.every),
        thin=job.thin,
        release=job.release,
    )
    if query.points:
        pieces = document(export, _downsampled(trace, selection.rows, export, query.points))
    elif query.format == "netcdf":
        pieces = _netcdf(database, job, export)
    else:
        pieces = FORMATS[query.format].write(export)
    known = FORMATS[query.format]
    headers = cache_headers(job) | {"Steptune-Cursor": str(export.cursor)}
    if query.format != "json":
        headers["Content-Disposition"] = f'attachment; filename="trace-{job.id}{known.suffix}"'
    return Answer(pieces, known.media_type, headers)


def _downsampled(
    trace: StoredTrace, rows: Sequence[int], export: Export, points: int
) -> Iterator[list[bytes]]:
    each = downsample_each(trace, rows, export.draws, points)
    for name, lines in zip(export.layout.scalar_names, each, strict=True):
        draws = [(lines[chain][0] + 1).tolist() for chain in export.chains]
        values = [lines[chain][1].tolist() for chain in export.chains]
        yield [encode({"name": name, "values": values, "draws": draws})]


def _netcdf(database: sa.Engine, job: Job, export: Export) -> Iterator[bytes]:
    with database.connect() as connection:
        inputs, tuning = get_inputs(connection, job.id), get_tuning_report(connection, job.id)
        subsample = read_subsample(connection, job.id, job.chains)
    model = build_model(inputs.text, inputs.data)
    subsample = subsample and subsample.within(export.chains, export.draws)
    assessor = assessor_if_any(model, subsample, inputs.settings.assess, job.seed)
    export = replace(export, observed=model.observed, labels=model.labels, tuning=tuning, assessor=assessor)
    yield from FORMATS["netcdf"].write(export)

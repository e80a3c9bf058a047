"""From a query for draws to the bytes that answer it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import sqlalchemy as sa

import sampler
from app.jobs.schemas import Job
from app.jobs.store import get_inputs, get_layout, get_tuning_report
from app.models.values import unpack
from app.traces.downsample import downsample
from app.traces.export import Export
from app.traces.formats import FORMATS
from app.traces.formats.json import document, encode
from app.traces.schemas import TraceQuery
from app.traces.selection import SelectedTrace, select
from app.traces.store import StoredTrace
from sampler.errors import SettingsError

PIECE_BYTES = 1 << 18


@dataclass(frozen=True)
class Download:
    cursor: int
    pieces: Iterator[bytes]


def prepare_download(database: sa.Engine, job: Job, query: TraceQuery) -> Download:
    """Check the query. No draws are read until the pieces are."""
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
    )
    if query.points:
        pieces = document(export, _downsampled(trace, selection.rows, export, query.points))
    elif query.format == "netcdf":
        pieces = _netcdf(database, job, export)
    else:
        pieces = FORMATS[query.format].write(export)
    return Download(export.cursor, _gathered(pieces))


def _downsampled(
    trace: StoredTrace, rows: Iterable[int], export: Export, points: int
) -> Iterator[list[bytes]]:
    for name, row in zip(export.layout.scalar_names, rows, strict=True):
        lines = downsample(trace, row, export.draws, points)
        draws = [(lines[chain][0] + 1).tolist() for chain in export.chains]
        values = [lines[chain][1].tolist() for chain in export.chains]
        yield [encode({"name": name, "values": values, "draws": draws})]


def _netcdf(database: sa.Engine, job: Job, export: Export) -> Iterator[bytes]:
    with database.connect() as connection:
        inputs, tuning = get_inputs(connection, job.id), get_tuning_report(connection, job.id)
    observed = sampler.Model(inputs.text, unpack(inputs.data)[0]).observed
    yield from FORMATS["netcdf"].write(replace(export, observed=observed, tuning=tuning))


def _gathered(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Each piece sent costs a trip through the thread pool, so small ones are joined."""
    gathered: list[bytes] = []
    size = 0
    for piece in pieces:
        gathered.append(piece)
        size += len(piece)
        if size >= PIECE_BYTES:
            yield b"".join(gathered)
            gathered, size = [], 0
    yield b"".join(gathered)

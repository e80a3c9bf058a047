"""Draws in the database.

A row is a tile: consecutive draws of every chain, for a band of neighbouring scalars, as little-endian
doubles in the order (scalar, chain, draw). That is the order of a chunk, so writing copies nothing, and one
scalar is one slice of a tile. A tile of more than a few draws also keeps their extremes, for plots.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Connection,
    Engine,
    Integer,
    LargeBinary,
    cast,
    event,
    func,
    insert,
    select,
)

from app.database.tables import trace_tiles
from app.errors import NotFoundError
from app.traces.extremes import FIELDS, block_extremes
from sampler.arrays import Floats
from sampler.chains.records import Chunk

# These three define the stored format: changing one takes a migration.
DOUBLE = np.dtype("<f8")
MOST_BANDS = 128
BLOCK = 256

FEWEST_DRAWS_WITH_EXTREMES = 32
MOST_TILE_BYTES = 8 << 20
MOST_FETCHED_BYTES = 8 << 20

_tiles = trace_tiles.c


def write_chunk(connection: Connection, job_id: str, chunk: Chunk) -> int:
    """Store a chunk inside the caller's transaction, and return the bytes that it takes."""
    scalars, chains, draws = chunk.values.shape
    if not chunk.values.size:
        return 0
    width = _band_width(scalars)
    length = max(1, MOST_TILE_BYTES // (width * chains * DOUBLE.itemsize))
    rows: list[dict[str, Any]] = []
    for offset in range(0, draws, length):
        values = np.ascontiguousarray(chunk.values[..., offset : offset + length], dtype=DOUBLE)
        start, count = chunk.start + offset, values.shape[2]
        extremes = block_extremes(values, start, BLOCK) if count >= FEWEST_DRAWS_WITH_EXTREMES else None
        rows += [
            {
                "job_id": job_id,
                "band": band,
                "start": start,
                "stop": start + count,
                "extremes": None if extremes is None else _bytes(extremes[first : first + width]),
                "draws": _bytes(values[first : first + width]),
            }
            for band, first in enumerate(range(0, scalars, width))
        ]
    connection.execute(insert(trace_tiles), rows)
    return sum(len(row["draws"]) + len(row["extremes"] or b"") for row in rows)


class StoredTrace:
    """Reads a job's committed draws. It holds no connection between calls, so slow downloads cost none."""

    def __init__(self, engine: Engine, job_id: str, scalars: int, chains: int) -> None:
        self._engine = engine
        self._job_id = job_id
        self._width = _band_width(scalars)
        self.chains = chains

    def read(self, scalars: Sequence[int], start: int, stop: int, stride: int = 1) -> Floats:
        """Draws `start:stop:stride` of the given scalars, shaped (scalar, chain, draw)."""
        wanted = range(start, stop, stride)
        result = np.empty((len(scalars), self.chains, len(wanted)))
        if not result.size:
            return result
        bands, places = np.divmod(np.asarray(scalars), self._width)
        for band in np.unique(bands).tolist():
            rows = np.flatnonzero(bands == band)
            first, last = int(places[rows].min()), int(places[rows].max())
            picks = places[rows] - first
            consecutive = np.array_equal(picks, np.arange(last - first + 1))
            filled = 0
            for tile_start, tile in self._draws(band, range(first, last + 1), start, wanted[-1] + 1):
                part = tile[..., start + filled * stride - tile_start : stop - tile_start : stride]
                result[rows, :, filled : filled + part.shape[2]] = part if consecutive else part[picks]
                filled += part.shape[2]
        return result

    def extremes(self, scalar: int, start: int, stop: int) -> Floats:
        """The extremes (block, chain, 4) of blocks of at most BLOCK draws that make up `start:stop`."""
        band, place = divmod(scalar, self._width)
        blocks = (_tiles.stop - _tiles.start + (BLOCK - 1)) // BLOCK
        column = self._slice(_tiles.extremes, range(place, place + 1), blocks * FIELDS)
        parts = []
        tiles = list(self._tiles(column, band, range(start, stop), stop - start))
        for usable, group in itertools.groupby(
            tiles, lambda tile: tile[2] is not None and start <= tile[0] and tile[1] <= stop
        ):
            starts, stops, blobs = zip(*group, strict=True)
            if usable:
                parts.append(np.frombuffer(b"".join(blobs), DOUBLE).reshape(-1, self.chains, FIELDS))
            else:
                first = max(start, starts[0])
                parts.append(
                    block_extremes(self.read([scalar], first, min(stop, stops[-1]))[0], first, BLOCK)
                )
        return np.concatenate(parts)

    def _draws(self, band: int, places: range, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
        whole = len(places) == self._width
        column = _tiles.draws if whole else self._slice(_tiles.draws, places, _tiles.stop - _tiles.start)
        span = max(1, MOST_FETCHED_BYTES // (len(places) * self.chains * DOUBLE.itemsize))
        for tile_start, _, blob in self._tiles(column, band, range(start, stop), span):
            yield tile_start, np.frombuffer(blob, DOUBLE).reshape(len(places), self.chains, -1)

    def _slice(
        self, column: ColumnElement[bytes], places: range, doubles_per_chain: ColumnElement[int]
    ) -> ColumnElement[bytes]:
        """The part of a blob that belongs to some of its band's scalars."""
        each = cast(doubles_per_chain * (self.chains * DOUBLE.itemsize), Integer)
        return func.substr(column, 1 + each * places.start, each * len(places), type_=LargeBinary)

    def _tiles(
        self, column: ColumnElement[bytes], band: int, draws: range, span: int
    ) -> Iterator[tuple[int, int, bytes]]:
        """Start, stop and `column` of the tiles that hold `draws`, fetched about `span` draws at a time."""
        in_band = (_tiles.job_id == self._job_id) & (_tiles.band == band)
        reached = draws.start
        while reached < draws.stop:
            first = select(func.max(_tiles.start)).where(in_band, _tiles.start <= reached).correlate(None)
            begins = _tiles.start.between(first.scalar_subquery(), min(reached + span, draws.stop) - 1)
            query = select(_tiles.start, _tiles.stop, column).where(in_band, begins).order_by(_tiles.start)
            with self._engine.connect() as connection:
                if connection.dialect.name == "postgresql":
                    event.listen(connection, "before_cursor_execute", _fetch_as_binary)
                tiles = [tuple(tile) for tile in connection.execute(query)]
            for start, stop, blob in tiles or [(0, 0, b"")]:
                if not start <= reached < stop:
                    raise NotFoundError(f"Draw {reached + 1} of job {self._job_id} is not stored.")
                yield start, stop, blob
                reached = stop


def _fetch_as_binary(_connection: Connection, cursor: Any, *_: Any) -> None:
    """PostgreSQL otherwise sends blobs as hexadecimal text, at several times the cost."""
    cursor.format = 1


def _band_width(scalars: int) -> int:
    return max(1, math.ceil(scalars / MOST_BANDS))


def _bytes(values: Floats) -> memoryview:
    return np.ascontiguousarray(values, dtype=DOUBLE).data.cast("B")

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
    Executable,
    Integer,
    LargeBinary,
    bindparam,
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


def _slices(column: ColumnElement[bytes], doubles: ColumnElement[int]) -> Executable:
    """Start, stop and a slice of `column`, which has `doubles` for each scalar and chain, of a band's tiles.

    Built once, because a wide trace takes thousands of these queries and building one outlasts running it.
    """
    in_band = (_tiles.job_id == bindparam("job")) & (_tiles.band == bindparam("band"))
    earliest = (
        select(func.max(_tiles.start)).where(in_band, _tiles.start <= bindparam("first")).correlate(None)
    )
    skip, take = (cast(doubles * bindparam(name), Integer) for name in ("skip", "take"))
    return (
        select(_tiles.start, _tiles.stop, func.substr(column, 1 + skip, take, type_=LargeBinary))
        .where(in_band, _tiles.start.between(earliest.scalar_subquery(), bindparam("last")))
        .order_by(_tiles.start)
    )


_DRAWS = _slices(_tiles.draws, _tiles.stop - _tiles.start)
_EXTREMES = _slices(_tiles.extremes, FIELDS * ((_tiles.stop - _tiles.start + (BLOCK - 1)) // BLOCK))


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
        tiles = self._tiles(_EXTREMES, band, range(place, place + 1), range(start, stop), stop - start)
        parts = []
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
        span = max(1, MOST_FETCHED_BYTES // (len(places) * self.chains * DOUBLE.itemsize))
        for tile_start, _, blob in self._tiles(_DRAWS, band, places, range(start, stop), span):
            yield tile_start, np.frombuffer(blob, DOUBLE).reshape(len(places), self.chains, -1)

    def _tiles(
        self, query: Executable, band: int, places: range, draws: range, span: int
    ) -> Iterator[tuple[int, int, bytes]]:
        """The tiles that hold `draws`, cut to `places` in the band, fetched about `span` draws at a time."""
        each = self.chains * DOUBLE.itemsize
        part = {"job": self._job_id, "band": band, "skip": each * places.start, "take": each * len(places)}
        reached = draws.start
        while reached < draws.stop:
            wanted = {"first": reached, "last": min(reached + span, draws.stop) - 1}
            with self._engine.connect() as connection:
                if connection.dialect.name == "postgresql":
                    event.listen(connection, "before_cursor_execute", _fetch_as_binary)
                tiles = [tuple(tile) for tile in connection.execute(query, part | wanted)]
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

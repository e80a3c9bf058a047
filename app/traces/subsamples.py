"""The subsample of a job with `assess`, in the database. As the job grows, rows are thinned.

A row is one draw. Latent states are often nearly all of it, and each of their values fits in a byte. So
`is_byte` has a bit for each element, and `elements` has first the others as little-endian doubles and then
those as unsigned bytes, both in the order (element, chain). Where `is_byte` is null, all are doubles.
"""

from itertools import groupby
from operator import attrgetter

import numpy as np
import sqlalchemy as sa

from app.database.tables import subsample_draws
from app.traces.store import DOUBLE
from sampler.arrays import Bools, Floats
from sampler.engine.subsample import Subsample

_kept = subsample_draws.c
_TRANSPOSED = 16  # Rows at a time. One at a time, each value would be written to a cache line of its own.


def write_subsample(connection: sa.Connection, job_id: str, subsample: Subsample) -> int:
    """Inside the caller's transaction. Returns the change in the bytes stored."""
    is_surplus = (_kept.job_id == job_id) & (_kept.draw % subsample.stride != 0)
    size = sa.func.length(_kept.elements) + sa.func.coalesce(sa.func.length(_kept.is_byte), 0)
    dropped: int = sum(connection.scalars(subsample_draws.delete().where(is_surplus).returning(size)))
    is_byte, packed = _pack(subsample.values)
    rows = [
        {"job_id": job_id, "draw": draw, "is_byte": is_byte, "elements": elements}
        for draw, elements in zip(subsample.draws.tolist(), packed, strict=True)
    ]
    if rows:
        connection.execute(subsample_draws.insert(), rows)
    return sum(len(is_byte) + len(elements) for elements in packed) - dropped


def read_subsample(connection: sa.Connection, job_id: str, chains: int) -> Subsample | None:
    """None if the job has kept nothing. One query reads it, so a running job cannot thin it halfway."""
    query = sa.select(_kept.draw, _kept.is_byte, _kept.elements).where(_kept.job_id == job_id)
    rows = connection.execute(query.order_by(_kept.draw)).all()
    if not rows:
        return None
    draws, done = np.array([row.draw for row in rows]), 0
    values = np.empty((len(_which_are_bytes(rows[0].is_byte, rows[0].elements, chains)), chains, len(rows)))
    for bits, alike in groupby(rows, attrgetter("is_byte")):
        packed = [row.elements for row in alike]
        is_byte = _which_are_bytes(bits, packed[0], chains)
        for some in (packed[first : first + _TRANSPOSED] for first in range(0, len(packed), _TRANSPOSED)):
            _unpack(is_byte, some, values[..., done : done + len(some)])
            done += len(some)
    return Subsample(draws, values, int(draws[1] - draws[0]) if len(draws) > 1 else 1)


def _pack(values: Floats) -> tuple[bytes, list[bytes]]:
    """An element is stored as bytes only if those give back every bit of each of these values."""
    with np.errstate(invalid="ignore"):
        small = values.astype(np.uint8)
    is_byte = np.all((small == values) & ~np.signbit(values), axis=(1, 2))
    doubles, small = values[~is_byte].astype(DOUBLE, copy=False), small[is_byte]
    packed = [doubles[..., draw].tobytes() + small[..., draw].tobytes() for draw in range(values.shape[2])]
    return np.packbits(is_byte).tobytes(), packed


def _which_are_bytes(bits: bytes | None, packed: bytes, chains: int) -> Bools:
    marked = np.flatnonzero(np.unpackbits(np.frombuffer(bits or b"", np.uint8)))
    is_byte = np.zeros(len(marked) + (len(packed) // chains - len(marked)) // DOUBLE.itemsize, dtype=bool)
    is_byte[marked] = True
    return is_byte


def _unpack(is_byte: Bools, packed: list[bytes], out: Floats) -> None:
    chains, count = out.shape[1:]
    rows = np.frombuffer(b"".join(packed), np.uint8).reshape(count, len(packed[0]))
    doubles, small = np.split(rows, [np.count_nonzero(~is_byte) * chains * DOUBLE.itemsize], axis=1)
    out[~is_byte] = doubles.view(DOUBLE).T.reshape(-1, chains, count)
    out[is_byte] = small.T.reshape(-1, chains, count)

"""The subsample of a job with `assess`, in the database.

A row is one draw, as little-endian doubles in the order (element, chain). As the job grows, rows are thinned.
"""

import numpy as np
import sqlalchemy as sa

from app.database.tables import subsample_draws
from app.traces.store import DOUBLE
from sampler.engine.subsample import Subsample

_kept = subsample_draws.c
_TRANSPOSED = 16  # Rows at a time. One at a time, each value would be written to a cache line of its own.


def write_subsample(connection: sa.Connection, job_id: str, subsample: Subsample) -> int:
    """Inside the caller's transaction. Returns the change in the bytes stored."""
    elements, chains, count = subsample.values.shape
    is_surplus = (_kept.job_id == job_id) & (_kept.draw % subsample.stride != 0)
    dropped = connection.execute(subsample_draws.delete().where(is_surplus)).rowcount
    rows = [
        {"job_id": job_id, "draw": draw, "elements": subsample.values[..., place].astype(DOUBLE).tobytes()}
        for place, draw in enumerate(subsample.draws.tolist())
    ]
    if rows:
        connection.execute(subsample_draws.insert(), rows)
    return int((count - dropped) * elements * chains * DOUBLE.itemsize)


def read_subsample(connection: sa.Connection, job_id: str, chains: int) -> Subsample | None:
    """None if the job has kept nothing. One query reads it, so a running job cannot thin it halfway."""
    query = sa.select(_kept.draw, _kept.elements).where(_kept.job_id == job_id).order_by(_kept.draw)
    rows = connection.execute(query).all()
    if not rows:
        return None
    draws = np.array([row.draw for row in rows])
    values = np.empty((len(rows[0].elements) // (chains * DOUBLE.itemsize), chains, len(rows)))
    for first in range(0, len(rows), _TRANSPOSED):
        some = np.frombuffer(b"".join(row.elements for row in rows[first : first + _TRANSPOSED]), DOUBLE)
        count = min(_TRANSPOSED, len(rows) - first)
        values[..., first : first + count] = np.moveaxis(some.reshape(count, *values.shape[:2]), 0, -1)
    return Subsample(draws, values, int(draws[1] - draws[0]) if len(draws) > 1 else 1)

"""Jobs whose draws a test writes itself."""

import itertools

from app.database.tables import job_inputs, jobs
from app.database.types import new_id, now
from app.keys.store import KEYLESS_OWNER
from app.traces.store import write_chunk
from sampler.chains.records import Chunk
from tests.support.traces import LAYOUT


def add_job(database, chains, layout=LAYOUT):
    """A running job with no draws yet, which no worker will take."""
    job_id = new_id()
    row = {
        "status": "running",
        "chains": chains,
        "thin": 1,
        "seed": 1,
        "scalars": layout.size,
        "warnings": [],
    }
    inputs = {"settings": {}, "layout": layout, "notes": [], "text": "", "data": b""}
    with database.begin() as connection:
        connection.execute(jobs.insert().values(id=job_id, owner=KEYLESS_OWNER, **row))
        connection.execute(job_inputs.insert().values(job_id=job_id, **inputs))
    return job_id


def add_draws(database, job_id, values, cuts):
    """Store the draws from the first of `cuts` to the last, as a chunk between each two."""
    with database.begin() as connection:
        for start, stop in itertools.pairwise(cuts):
            write_chunk(connection, job_id, Chunk(start, values[..., start:stop]))
        connection.execute(jobs.update().filter_by(id=job_id).values(draws=cuts[-1]))


def end_job(database, job_id, status="succeeded"):
    with database.begin() as connection:
        connection.execute(jobs.update().filter_by(id=job_id).values(status=status, finished_at=now()))


def delete_job(database, job_id):
    with database.begin() as connection:
        connection.execute(jobs.delete().filter_by(id=job_id))

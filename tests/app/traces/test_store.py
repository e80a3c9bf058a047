import numpy as np
import pytest
import sqlalchemy as sa
from hypothesis import given, settings
from hypothesis import strategies as st

from app.database.tables import trace_tiles
from app.errors import NotFoundError
from app.traces.store import StoredTrace, write_chunk
from sampler.chains.records import Chunk
from tests.support.stored_traces import add_draws, add_job, delete_job
from tests.support.traces import autocorrelated


@pytest.mark.parametrize("scalars", [3, 301])
def test_any_selection_reads_as_from_an_array(database, scalars, monkeypatch):
    monkeypatch.setattr("app.traces.store.MOST_TILE_BYTES", 2000)
    monkeypatch.setattr("app.traces.store.MOST_FETCHED_BYTES", 3000)
    values, job_id = autocorrelated(scalars, 2, 300), add_job(database, 2)
    values[0, 0, :3] = np.nan, np.inf, -0.0
    add_draws(database, job_id, values, [0, 1, 4, 4, 40, 300])
    trace = StoredTrace(database, job_id, scalars, 2)
    assert trace.read(range(scalars), 0, 300).tobytes() == values.tobytes()

    @settings(derandomize=True, deadline=None, max_examples=40)
    @given(st.lists(st.integers(0, scalars - 1), max_size=6), *[st.integers(0, 300)] * 2, st.integers(1, 70))
    def check(rows, start, stop, stride):
        expected = values[rows, :, start:stop:stride]
        np.testing.assert_array_equal(trace.read(rows, start, stop, stride), expected, strict=True)

    check()


def test_a_chunk_is_part_of_the_callers_transaction(database):
    job_id = add_job(database, 4)
    with database.connect() as connection:
        size = write_chunk(connection, job_id, Chunk(0, autocorrelated()))
        lengths = sa.func.length(trace_tiles.c.draws) + sa.func.length(trace_tiles.c.extremes)
        assert size == connection.scalar(sa.select(sa.func.sum(lengths)))
        connection.rollback()
        assert connection.scalar(sa.select(sa.func.count()).select_from(trace_tiles)) == 0


def test_missing_draws_are_an_error_and_never_made_up(database):
    values, job_id = autocorrelated(), add_job(database, 4)
    add_draws(database, job_id, values, [0, 50])
    add_draws(database, job_id, values, [60, 100])
    trace = StoredTrace(database, job_id, 7, 4)
    for start, stop, first_missing in (0, 100, 51), (55, 70, 56), (60, 101, 101):
        with pytest.raises(NotFoundError, match=f"Draw {first_missing} "):
            trace.read([1], start, stop)
    delete_job(database, job_id)
    with pytest.raises(NotFoundError):
        trace.read([1], 0, 10)


def test_one_scalar_comes_without_the_rest(database, monkeypatch):
    values, job_id = autocorrelated(1000, 2, 20), add_job(database, 2)
    add_draws(database, job_id, values, [0, 5, 20])
    fetched, frombuffer = [], np.frombuffer
    monkeypatch.setattr(
        np, "frombuffer", lambda blob, kind: fetched.append(len(blob)) or frombuffer(blob, kind)
    )
    np.testing.assert_array_equal(StoredTrace(database, job_id, 1000, 2).read([501], 0, 20), values[[501]])
    assert sum(fetched) == values[501].nbytes

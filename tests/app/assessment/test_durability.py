import numpy as np
import pytest
import sqlalchemy as sa

from app.database.tables import subsample_draws
from app.traces.subsamples import read_subsample, write_subsample
from sampler import Model
from sampler.chains import checkpoint
from sampler.chains.assessing import assessor_of
from sampler.engine.subsample import Subsample
from tests.support.api import finish, run_job, submit
from tests.support.assessed import POOLED, traced
from tests.support.faults import kill_children, more_draws, settings_lasting
from tests.support.stored_traces import add_job


def bytes_kept(connection):
    rows = connection.execute(sa.select(subsample_draws.c.is_byte, subsample_draws.c.elements))
    return sum(len(blob or b"") for row in rows for blob in row)


def test_a_stored_subsample_is_thinned_and_its_bytes_are_counted(database):
    job_id, values = add_job(database, 2), np.random.default_rng(0).normal(size=(3, 2, 12))
    with database.begin() as connection:
        assert read_subsample(connection, job_id, 2) is None
        parts = [(range(5), 1), (range(6, 8, 2), 2), (range(0), 4), (range(8, 12, 4), 4)]
        changes = [
            write_subsample(connection, job_id, Subsample(np.array(draws), values[..., draws], stride))
            for draws, stride in parts
        ]
        stored = read_subsample(connection, job_id, 2)
        assert sum(changes) == bytes_kept(connection)
    assert (stored.draws.tolist(), stored.stride) == ([0, 4, 8], 4)
    assert np.array_equal(stored.values, values[..., ::4])


@pytest.mark.parametrize("elements", [0, 1, 8, 9, 40])
@pytest.mark.parametrize("chains", [1, 3])
def test_a_subsample_comes_back_bit_for_bit_whatever_fits_in_a_byte(database, elements, chains):
    job_id, rng = add_job(database, chains), np.random.default_rng([elements, chains])
    values = rng.integers(256, size=(elements, chains, 60)).astype(float)
    is_odd = rng.random(values.shape) < 0.02
    values[is_odd] = rng.choice([-0.0, -1, 256, 0.5, 2.0**40, np.inf, np.nan, 5e-324], is_odd.sum())
    with database.begin() as connection:
        for draws in np.split(np.arange(60), [1, 4, 9, 20]):
            write_subsample(connection, job_id, Subsample(draws, values[..., draws], 1))
        stored = read_subsample(connection, job_id, chains).values
    assert stored.shape == values.shape
    assert stored.tobytes() == values.tobytes()


def test_latent_states_take_a_byte_each(database):
    values = np.ones((801, 2, 10))
    values[400] = 0.5
    job_id = add_job(database, 2)
    with database.begin() as connection:
        stored = write_subsample(connection, job_id, Subsample(np.arange(10), values, 1))
    assert stored == 10 * (2 * (800 + 8) + 101)


def test_rows_of_doubles_alone_are_read_and_thinned_with_the_others(database):
    job_id, values = add_job(database, 2), np.arange(3 * 2 * 6.0).reshape(3, 2, 6)
    rows = [
        {"job_id": job_id, "draw": n, "elements": values[..., n].astype("<f8").tobytes()} for n in range(4)
    ]
    with database.begin() as connection:
        connection.execute(subsample_draws.insert(), rows)
        before = bytes_kept(connection)
        change = write_subsample(connection, job_id, Subsample(np.array([4]), values[..., [4]], 2))
        assert before + change == bytes_kept(connection)
        assert np.array_equal(read_subsample(connection, job_id, 2).values, values[..., ::2])


def test_a_job_whose_child_is_killed_is_assessed_as_if_undisturbed(service):
    fields = POOLED | settings_lasting(1.5, POOLED, seed=1, chains=8, draws=1200) | {"assess": True}
    killed = submit(service.client, **fields)
    more_draws(service.client, killed)
    assert kill_children(service)
    finish(service.client, killed)
    undisturbed = run_job(service.client, **fields)
    first, second = (service.client.get(f"{job}/assessment").json() for job in (killed, undisturbed))
    assert first == second
    assert first["draws"] == 8 * 300


def test_what_another_sampler_kept_is_assessed_with_what_follows(monkeypatch):
    model = Model(POOLED["model"], POOLED["data"])
    with monkeypatch.context() as earlier:
        earlier.setattr(checkpoint, "SAMPLER_VERSION", checkpoint.SAMPLER_VERSION - 1)
        run, trace = traced(model, draws=151)
    run, trace = traced(model, run.checkpoint(), trace, draws=400)
    assert run.inherited_draws == 151
    assert np.array_equal(trace.subsample.values, trace.values[..., ::2])
    assert assessor_of(model, trace.subsample, True, 1).assessment.draws == 16 * 200

"""An API process and two workers, on both databases."""

import signal

import pytest

from tests.support.api import finish, submit
from tests.support.faults import Worker, fingerprint, more_draws, pause
from tests.support.processes import Service, wait_until


@pytest.fixture(scope="module")
def cluster(empty_database):
    """All three start at once on an empty database, and so race to migrate it."""
    with (
        Worker(empty_database, takeover_seconds=2, threads=1) as first,
        Worker(empty_database, takeover_seconds=2, threads=1) as second,
        Service(empty_database, no_worker=True) as api,
    ):
        yield api, [first.wait_until_ready(), second.wait_until_ready()]


def start_job(cluster, settings):
    """A running job's path, the worker that has it, and the other."""
    api, workers = cluster
    path = submit(api.client, **settings)
    line = f'Job running job_id="{more_draws(api.client, path)["id"]}"'
    return path, *sorted(workers, key=lambda worker: line not in worker.log)


def test_a_paused_worker_loses_its_job_and_writes_nothing_when_it_wakes(cluster, undisturbed):
    (api, _), (settings, expected) = cluster, undisturbed
    assert api.client.get("/v1/health").json()["workers"] == 2
    path, holder, other = start_job(cluster, settings)
    pause(holder, api.database)
    try:
        wait_until(lambda: "went silent" in other.log)
        more_draws(api.client, path, than=api.client.get(path).json()["draws"])
    finally:
        holder.signal_all(signal.SIGCONT)
    job = finish(api.client, path)

    wait_until(lambda: api.client.get("/v1/health").json()["workers"] == 2)
    assert f'Job succeeded job_id="{job["id"]}"' not in holder.log
    assert api.client.get(path).json() == job
    assert fingerprint(api.client, path) == expected


def test_another_worker_takes_over_from_a_killed_one(cluster, undisturbed):
    (api, _), (settings, expected) = cluster, undisturbed
    path, holder, other = start_job(cluster, settings)
    holder.popen.kill()
    job = finish(api.client, path)

    wait_until(lambda: f'Job succeeded job_id="{job["id"]}"' in other.log)
    assert fingerprint(api.client, path) == expected
    assert api.client.get("/v1/health").json()["workers"] == 1
    other.popen.terminate()
    assert other.popen.wait(timeout=20) == 0
    assert api.client.get("/v1/health").json()["workers"] == 0

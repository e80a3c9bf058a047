"""Limits that only a running job can meet, and expiry."""

import json
import sys

import pytest

from tests.support.api import finish, problem, run_job, submit
from tests.support.faults import ENDLESS
from tests.support.processes import Service, wait_until


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    database = f"sqlite:///{tmp_path_factory.mktemp('limits') / 'steptune.db'}"
    limits = {"max_job_seconds": 2, "max_job_memory": "300MiB", "max_job_bytes": "1GiB"}
    with Service(database, expire_days=3 / 86400, takeover_seconds=2, log_format="json", **limits) as service:
        yield service


def test_time_fails_a_job_but_only_ends_one_with_a_target(strict):
    fixed = submit(strict.client, **ENDLESS)
    open_ended = submit(strict.client, target_ess=1e9, thin=10_000)
    job = finish(strict.client, fixed, "failed")
    assert job["error"]["code"] == "time_limit"
    assert "STEPTUNE_MAX_JOB_SECONDS" in job["error"]["detail"]
    job = finish(strict.client, open_ended)
    assert job["draws"] > 0
    assert "time_limit" in [warning["code"] for warning in job["warnings"]]


def test_stored_bytes_end_a_job_with_a_target(sqlite_url):
    with Service(sqlite_url, max_job_bytes="1MB") as small:
        job = finish(small.client, submit(small.client, target_ess=1e7))
    assert job["stored_bytes"] > 10**6
    assert job["draws"] < 1_000_000
    assert "storage_limit" in [warning["code"] for warning in job["warnings"]]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory")
def test_memory_fails_one_job_only(strict):
    model = "model { for (i in 1:50000) { x[i] ~ dnorm(m, 1)\n y[i] ~ dnorm(x[i], 1) }\n m ~ dnorm(0, 1) }"
    path = submit(strict.client, model=model, data={"y": [1] * 50_000}, chains=1024, monitor=["m"])
    error = finish(strict.client, path, "failed")["error"]
    assert error["code"] == "memory_limit"
    assert "300.0MiB" in error["detail"]
    run_job(strict.client)


def test_old_jobs_expire_and_the_log_tells_their_story(strict):
    path = run_job(strict.client)
    wait_until(lambda: strict.client.get(path).status_code != 200, interval=0.2)
    problem(strict.client.get(path), 404)

    def story():
        lines = map(json.loads, strict.log.splitlines())
        return {line["message"] for line in lines if line.get("job_id") == path.rpartition("/")[2]}

    wait_until(lambda: "Job expired" in story())
    assert story() == {"Job accepted", "Job running", "Job succeeded", "Job expired"}

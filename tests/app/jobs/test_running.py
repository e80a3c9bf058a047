"""Jobs from POST to their draws, on the live service."""

import csv
import io

import numpy as np
import pytest

import sampler
from tests.support.api import NORMAL, finish, run_job, submit
from tests.support.faults import fingerprint, get_draws

MANY = {
    "model": "model { for (i in 1:12) { x[i] ~ dnorm(0, 1)\n y[i] ~ dnorm(x[i], i) } }",
    "data": {"y": [1] * 12},
}


def test_a_job_reaches_its_target_and_the_known_posterior(service):
    model = "model { p ~ dbeta(2, 3)\n y ~ dbin(p, 20) }"
    path = run_job(service.client, model=model, data={"y": 7}, target_ess=4000, seed=1)
    job, (summary,) = (
        service.client.get(path).json(),
        service.client.get(f"{path}/summary").json()["variables"],
    )
    assert summary["ess_bulk"] >= 4000
    assert summary["mean"] == pytest.approx(9 / 25, abs=4 * summary["mcse_mean"])
    assert (job["progress"]["phase"], job["progress"]["draws"], job["error"]) == ("done", job["draws"], None)
    assert job["stored_bytes"] >= 8 * 16 * job["draws"]
    assert {"queued", "compiling", "tuning", "sampling", "storing"} <= set(job["timings"])
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]


def test_the_recorded_seed_gives_the_same_draws_in_the_library(service):
    path = run_job(service.client, inits={"mu": 5})
    seed = service.client.get(path).json()["seed"]
    result = sampler.sample(NORMAL["model"], NORMAL["data"], inits={"mu": 5}, seed=seed)
    np.testing.assert_equal(get_draws(service.client, path), dict(result.draws))


def test_an_extended_job_is_the_job_that_was_longer_from_the_start(service):
    path = run_job(service.client, seed=2, draws=300)
    service.client.get(f"{path}/summary")
    assert service.client.post(f"{path}/extend", json={"draws": 450}).status_code == 202
    assert finish(service.client, path)["draws"] == 750
    assert service.client.get(f"{path}/summary").json()["draws"] == 750
    assert fingerprint(service.client, path) == fingerprint(
        service.client, run_job(service.client, seed=2, draws=750)
    )


def test_a_job_starts_from_an_earlier_job_s_steps_even_once_that_is_deleted(service):
    client = service.client
    first = run_job(client, seed=1)
    earlier = client.get(f"{first}/tuning").json()
    second = submit(client, seed=2, tuning={"cycles": 1}, start_from=client.get(first).json()["id"])
    client.delete(first)
    finish(client, second)
    later = client.get(f"{second}/tuning").json()
    assert [step["name"] for step in later["steps"]] == [step["name"] for step in earlier["steps"]]
    assert later["steps"][0]["trials"][6]["step_size"] == pytest.approx(earlier["steps"][0]["step_size"])


@pytest.fixture(scope="module")
def get_tuning(service):
    path = run_job(service.client, seed=1, tuning={"automatic": False}, **MANY)
    return lambda **query: service.client.get(f"{path}/tuning", params=query)


def test_the_tuning_report_is_whole_unless_it_is_filtered(get_tuning):
    def names(**query):
        return [step["name"] for step in get_tuning(**query).json()["steps"]]

    whole = get_tuning().json()
    assert whole["total"] == len(whole["steps"]) == sum(whole["verdicts"].values()) == 12
    assert all(0.25 < step["acceptance_rate"] < 0.45 and step["trials"] for step in whole["steps"])
    assert names(offset=10, limit=5) == ["x[11]", "x[12]"]
    assert names(search="X[1") == ["x[1]", "x[10]", "x[11]", "x[12]"]
    assert names(verdict="stuck") == []
    worst = max(
        whole["steps"],
        key=lambda step: (bool(step["warnings"]), abs(step["acceptance_rate"] - whole["target"])),
    )
    assert names(sort="worst", limit=1) == [worst["name"]]


def test_step_sizes_download_as_csv_and_tun(get_tuning):
    steps = {step["name"]: step["step_size"] for step in get_tuning().json()["steps"]}
    table = get_tuning(format="csv")
    assert table.headers["content-disposition"].endswith('.csv"')
    assert {row["name"]: float(row["step_size"]) for row in csv.DictReader(io.StringIO(table.text))} == steps
    assert all(repr(size) in get_tuning(format="tun").text for size in steps.values())

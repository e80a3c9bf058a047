"""first_release.db.gz is the SQLite file of a release 0.1 service that was killed with jobs in every state.

Never regenerate it: make later code read it.
"""

import gzip
import io
import json
import re
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import h5netcdf
import numpy as np
import pytest

from tests.support.api import finish, submit, wait_for
from tests.support.faults import get_draws
from tests.support.processes import Service

CUT = np.array([-4, 4]) * 0.997  # The data, less the slope, and shrunk a little by the prior.


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Today's service on that file, and by name each job's path, and its stored draws and tuning report."""
    file = tmp_path_factory.mktemp("release") / "steptune.db"
    file.write_bytes(gzip.decompress(Path(__file__).with_name("first_release.db.gz").read_bytes()))
    stored = {}
    with closing(sqlite3.connect(file)) as old:
        for job, name in old.execute("select id, cast(name as text) from jobs").fetchall():
            slopes = old.execute("select draws from trace_tiles where job_id = ? order by band, start", [job])
            reports = old.execute("select report from job_tunings where job_id = ?", [job]).fetchall()
            values = np.sort(np.concatenate([[], *(np.frombuffer(tile, "<f8") for (tile,) in slopes)]))
            stored[name] = f"/v1/jobs/{job}", values, [json.loads(report) for (report,) in reports]
    with Service(f"sqlite:///{file}", takeover_seconds=5) as service:
        yield service.client, stored


def codes(job):
    return {warning["code"]: warning["severity"] for warning in job["warnings"]}


def check_posterior(client, path, first=0):
    cut = np.array(get_draws(client, path)["cut"])[:, first:]
    assert cut.mean(axis=(0, 1)) == pytest.approx(CUT, abs=0.15)
    assert np.all(cut.std(axis=1) > 0.3)  # No chain is frozen.


def check_kept(client, path, values, reports):
    draws, kept = get_draws(client, path), len(values) // 12  # 4 chains of 3 scalars.
    found = np.concatenate([np.array(draws[name])[:, :kept].ravel() for name in ("cut", "slope")])
    np.testing.assert_array_equal(np.sort(found), values)
    steps = client.get(f"{path}/tuning").json()["steps"]
    assert [(s["name"], s["step_size"]) for s in steps] == [
        (s["name"], s["step_size"]) for s in reports[0]["steps"]
    ]
    return kept


@pytest.mark.parametrize("name", ["queued", "queued from another", "warming up"])
def test_a_job_without_draws_runs(upgraded, name):
    client, path = upgraded[0], upgraded[1][name][0]
    job = finish(client, path)
    assert job["draws"] == 300
    assert (codes(job).get("sampler_upgraded") == "note") == (name == "warming up")
    check_posterior(client, path)


def test_a_job_that_was_sampling_keeps_its_draws_and_report_and_goes_on(upgraded):
    client, (path, values, reports) = upgraded[0], upgraded[1]["sampling"]
    job = finish(client, path)
    kept = check_kept(client, path, values, reports)
    assert 0 < kept < job["draws"] == 300
    assert (codes(job), job["verdict"]["level"]) == ({"sampler_upgraded": "note"}, "sound")
    check_posterior(client, path, kept)


def test_downloads_name_the_release_that_made_the_draws(upgraded):
    client, stored = upgraded
    finish(client, stored["queued"][0])
    for name, release in ("finished", "0.1.0"), ("queued", version("steptune")):
        path = stored[name][0]
        assert re.findall(r"steptune (\d[\d.]*\d)", client.get(f"{path}/report").text) == [release] * 2
        with h5netcdf.File(io.BytesIO(client.get(f"{path}/trace?format=netcdf").content)) as file:
            assert file["posterior"].attrs["inference_library_version"] == release


def test_a_finished_job_keeps_its_doubts_until_an_extension_has_cleared_them(upgraded):
    client, (path, values, reports) = upgraded[0], upgraded[1]["finished"]
    assert client.get(path).json()["verdict"]["level"] == "doubtful"
    request = {key: client.get(f"{path}/request").json()[key] for key in ("model", "data", "monitor")}
    another = submit(client, **request, start_from=path.split("/")[-1], seed=2, draws=200)
    finish(client, another)
    check_posterior(client, another)

    assert client.post(f"{path}/extend", json={"draws": 100_000_000}).is_success  # No machine ends it.
    wait_for(client, path, lambda job: job["draws"] > 20)
    assert codes(client.post(f"{path}/cancel").json())["low_ess"] == "doubt"
    assert client.post(f"{path}/extend", json={"draws": 1000}).is_success
    assert codes(finish(client, path)) == {"sampler_upgraded": "note"}
    assert check_kept(client, path, values, reports) == 20

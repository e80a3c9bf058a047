"""A real file system that runs out of room."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.support.api import NORMAL, finish, problem, run_job, submit
from tests.support.faults import fingerprint, undisturbed_fingerprint
from tests.support.processes import Service

SETTINGS = {"seed": 5, "draws": 100_000}  # 26 MB


@pytest.fixture
def disk():
    folder = Path(tempfile.mkdtemp(prefix="steptune-disk-"))
    mounted = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder], capture_output=True)
    if mounted.returncode:
        folder.rmdir()
        pytest.skip(f"needs the right to mount a small file system: {mounted.stderr.decode().strip()}")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)
    folder.rmdir()


@pytest.fixture(params=["sqlite", "postgresql"])
def small_database(request, disk):
    if request.param == "sqlite":
        yield f"sqlite:///{disk / 'steptune.db'}"
        return
    postgres = request.getfixturevalue("postgres")
    (disk / "tables").mkdir()
    shutil.chown(disk / "tables", postgres.user or os.getuid())
    postgres.execute(f"CREATE TABLESPACE small LOCATION '{disk / 'tables'}'")
    url = postgres.new_database("TABLESPACE small")
    yield url
    postgres.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
    postgres.execute("DROP TABLESPACE small")


def test_a_full_disk_is_a_clear_error_and_corrupts_nothing(small_database, disk):
    with Service(small_database) as live:
        earlier = run_job(live.client)
        before = fingerprint(live.client, earlier)
        path = submit(live.client, **SETTINGS)
        job = finish(live.client, path, "failed")
        assert job["error"]["code"] == "disk_full"

        with contextlib.suppress(OSError):
            (disk / "filler").write_bytes(bytes(2**24))
        noise = np.random.default_rng(0).normal(size=2**21).tolist()
        refused = live.client.post("/v1/jobs", json=NORMAL | {"data": NORMAL["data"] | {"unused": noise}})
        assert "disk is full" in problem(refused, 507)["detail"]

        subprocess.run(["mount", "-o", "remount,size=200m", disk], check=True)
        live.client.post(
            f"{path}/extend", json={"draws": SETTINGS["draws"] - job["draws"]}
        ).raise_for_status()
        finish(live.client, path)
        assert live.client.get("/v1/jobs").json()["total"] == 2
        assert fingerprint(live.client, earlier) == before
        assert fingerprint(live.client, path) == undisturbed_fingerprint(**SETTINGS)

"""The package as users install it, away from the checkout. Its dependencies are borrowed from this one."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.api import run_job
from tests.support.faults import get_draws
from tests.support.processes import Service

CHECKOUT = Path(__file__).parents[2]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def pip(*arguments):
    done = subprocess.run([sys.executable, "-m", "pip", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_serves_and_runs_a_job(source, tmp_path):
    if source == "wheel":
        pip("wheel", *OFFLINE, "--wheel-dir", tmp_path, CHECKOUT)
        (requirement,) = tmp_path.glob("*.whl")
    elif (CHECKOUT / ".git").exists():
        requirement = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("this copy of the source is not a git repository")

    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    # A folder named in a .pth file does not have its own .pth files read, so the checkout stays unseen.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip("--python", home / "bin/python", "install", *OFFLINE, "--ignore-installed", requirement)
    assert list((packages / "app/migrations/versions").glob("0001*.py"))

    work = tmp_path / "work"
    work.mkdir()
    for name in "app", "sampler":
        (work / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    with Service("", program=[home / "bin/steptune"], cwd=work) as service:
        assert get_draws(service.client, run_job(service.client))["mu"].shape == (16, 1000)
        assert "steptune" in service.client.get("/").text
    assert (work / "steptune.db").exists()

"""A real job's NetCDF, opened as ArviZ's users open it."""

import arviz_base
import arviz_stats
import numpy as np
import pytest

from tests.support.api import run_job

MODEL = """model {
  for (i in 1:3) { for (j in 1:2) { y[i, j] ~ dnorm(theta[i], tau) }
                   theta[i] ~ dnorm(0, 0.1) }
  tau ~ dgamma(3, 2)
}"""
Y = [[0.3, 1.1], [-1.2, -0.4], [2.5, 1.8]]


@pytest.fixture(scope="module")
def job(service):
    return run_job(service.client, model=MODEL, data={"y": Y}, chains=4, draws=500, seed=3)


@pytest.fixture(scope="module")
def tree(service, job, tmp_path_factory):
    path = tmp_path_factory.mktemp("netcdf") / "trace.nc"
    path.write_bytes(service.client.get(f"{job}/trace?format=netcdf").content)
    with arviz_base.convert_to_datatree(str(path)) as opened:
        yield opened.load()


def test_arviz_agrees_with_our_summary(service, job, tree):
    ours = {scalar.pop("name"): scalar for scalar in service.client.get(f"{job}/summary").json()["variables"]}
    theirs = arviz_stats.summary(tree, round_to="none", ci_kind="eti", ci_prob=0.95)
    assert set(theirs.index) == set(ours) == {"tau", "theta[1]", "theta[2]", "theta[3]"}
    # Its table divides the squares by n, and we by n - 1, as R does.
    np.testing.assert_allclose([ours[scalar]["sd"] for scalar in theirs.index], theirs["sd"], rtol=1 / 2000)
    columns = {name: name for name in ("mean", "mcse_mean", "ess_bulk", "r_hat")}
    for column, name in (columns | {"eti95_lb": "q2_5", "eti95_ub": "q97_5"}).items():
        np.testing.assert_allclose([ours[scalar][name] for scalar in theirs.index], theirs[column], rtol=1e-6)
    tail = arviz_stats.ess(tree, method="tail", prob=(0.05, 0.95))
    assert ours["tau"]["ess_tail"] == pytest.approx(float(tail["tau"]), rel=1e-6)


def test_observed_data_and_tuning_are_there(service, job, tree):
    np.testing.assert_array_equal(tree.observed_data["y"], Y)
    steps = service.client.get(f"{job}/tuning").json()["steps"]
    assert tree.tuning["step"].values.tolist() == [step["name"] for step in steps]
    assert tree.tuning["step_size"].values.tolist() == [step["step_size"] for step in steps]

import json
import subprocess

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

from sampler.errors import SettingsError
from sampler.judging.assessment import compare
from sampler.judging.assessment.psis import pointwise_loo
from tests.support.assessed import assessor, codes, log_likelihood
from tests.support.programs import missing, program

MEAN = "model { for (i in 1:length(y)) { y[i] ~ dnorm(mu, 1) }  mu ~ dnorm(0, 0.1) }"
Y = np.random.default_rng(1).normal(2, 1, 30)


@pytest.fixture(scope="module")
def normal():
    return assessor(MEAN, {"y": Y}).assessment


def test_loo_is_exact_leave_one_out_on_a_conjugate_model(normal):
    precision = 0.1 + len(Y) - 1
    exact = stats.norm.logpdf(Y, (Y.sum() - Y) / precision, np.sqrt(1 + 1 / precision))
    # An observation's error is its residual times the error of the mean, 0.18 / √4000.
    assert normal.pointwise.elpd_loo == pytest.approx(exact, abs=0.04)
    assert normal.loo.elpd == pytest.approx(exact.sum(), abs=0.1)
    assert normal.loo.se == pytest.approx(np.sqrt(len(Y)) * exact.std(ddof=1), rel=0.02)
    assert normal.waic.elpd == pytest.approx(exact.sum(), abs=0.1)
    assert normal.warnings == []


def test_dic_has_its_closed_form(normal):
    precision = 0.1 + len(Y)
    p = len(Y) / precision
    assert normal.dic.p == pytest.approx(p, abs=0.1)  # The deviance has sd √2, in 4,000 draws.
    at_mean = -2 * stats.norm.logpdf(Y, Y.sum() / precision).sum()
    assert normal.dic.value == pytest.approx(at_mean + 2 * p, abs=0.2)


@pytest.mark.parametrize("draws", [100, 900, 2500])  # ArviZ rounds the tail's length down, and the paper up.
def test_smoothing_agrees_with_arviz(draws):
    generator = np.random.default_rng(draws)
    values = -0.5 * (generator.normal(size=(12, draws)) * np.geomspace(0.01, 3, 12)[:, None] + 1) ** 2
    weights, k = array_stats.psislw(values, r_eff=1, axis=-1)
    _, elpd, ours = pointwise_loo(values)
    assert ours == pytest.approx(k, abs=1e-8)
    assert elpd == pytest.approx(np.log(np.exp(weights + values).sum(axis=1)), abs=1e-8)


@pytest.mark.parametrize("drop", [700, 730, 1e6])
def test_one_nearly_impossible_draw_spoils_loo_and_not_the_mean_likelihood(drop):
    values = -0.5 * np.random.default_rng(4).normal(size=(2, 1000)) ** 2
    values[0, 7] -= drop
    log_mean, _, k = pointwise_loo(values)
    assert log_mean == pytest.approx(special.logsumexp(values, axis=1) - np.log(1000), abs=1e-10)
    assert k[0] > 1


def test_a_constant_likelihood_or_a_few_draws_need_no_smoothing():
    assert np.ravel(pointwise_loo(np.full((1, 500), -2.0))) == pytest.approx([-2, -2, 0])
    assert np.ravel(pointwise_loo(np.array([[-3.0]]))) == pytest.approx([-3, -3, np.inf])


def test_loo_and_waic_agree_with_r_on_a_hierarchical_model(tmp_path):
    rscript, generator = program("Rscript"), np.random.default_rng(2)
    text = """model {
      for (j in 1:10) { a[j] ~ dnorm(mu, pow(s, -2))  for (i in 1:3) { y[j, i] ~ dnorm(a[j], pow(e, -2)) } }
      mu ~ dnorm(0, 0.01)  s ~ dunif(0, 10)  e ~ dunif(0, 10) }"""
    found = assessor(text, {"y": generator.normal(size=(10, 3)) + 2 * generator.normal(size=(10, 1))})
    if subprocess.run([rscript, "-e", "library(loo)"], capture_output=True).returncode:
        missing("R has no package loo")
    np.savetxt(tmp_path / "values", log_likelihood(found).T)
    script = """x <- as.matrix(read.table("values")); l <- loo::loo(x, r_eff = rep(1, 30))
      w <- loo::waic(x)$estimates
      cat("[", paste(c(l$estimates[c(1, 4, 2)], w[c(1, 4, 2)], l$diagnostics$pareto_k), collapse=","), "]")"""
    answer = subprocess.run([rscript, "-e", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    loo, waic = found.assessment.loo, found.assessment.waic
    ours = [loo.elpd, loo.se, loo.p, waic.elpd, waic.se, waic.p, *found.assessment.pointwise.pareto_k]
    assert ours == pytest.approx(json.loads(answer.stdout), abs=1e-6)


def test_an_outlier_is_named_and_heavier_tails_win():
    data = {"y": np.append(Y, 25)}
    text = "model { for (i in 1:31) { y[i] ~ %s }  mu ~ dnorm(0, 0.01)  tau ~ dgamma(0.01, 0.01) }"
    light, heavy = (assessor(text % law, data).assessment for law in ("dnorm(mu, tau)", "dt(mu, tau, 3)"))
    assert [each.name for each in light.influential + light.badly_predicted] == ["y[31]"] * 2
    assert codes(light) == {"high_pareto_k", "badly_predicted", "predictive_misfit"}
    best, other = compare({"light": light, "heavy": heavy}).models
    gaps = np.subtract(light.pointwise.elpd_loo, heavy.pointwise.elpd_loo)
    assert (best.name, best.elpd_difference) == ("heavy", 0)
    assert other.elpd_difference == pytest.approx(light.loo.elpd - heavy.loo.elpd)
    assert other.difference_se == pytest.approx(np.sqrt(31) * gaps.std(ddof=1))


def test_only_the_same_observations_are_compared(normal):
    renamed = assessor(MEAN.replace("y", "w"), {"w": Y}).assessment
    assert "do not clearly separate" in compare({"a": normal, "b": renamed}).conclusion
    for y, reason in (Y[:-1], "a has 30 observations and b has 29"), (Y[::-1], "values or their order"):
        with pytest.raises(SettingsError, match=reason):
            compare({"a": normal, "b": assessor(MEAN, {"y": y}).assessment})


def test_a_prior_that_decides_or_pulls_is_noted():
    text = """model { for (i in 1:30) { y[i] ~ dnorm(mu + 0.001 * idle, tau)  x[i] ~ dnorm(pulled + flat, 1)
      w[i] ~ dnorm(flat, 1) }
      mu ~ dnorm(0, 0.001)  idle ~ dnorm(0, 1)  tau ~ dgamma(0.001, 0.001)  pulled ~ dnorm(-3, 4)
      flat ~ dflat() }"""
    priors = {each.name: each for each in assessor(text, {"y": Y, "x": Y, "w": Y}).assessment.priors}
    findings = {name: each.finding for name, each in priors.items()}
    assert findings == {"mu": "data", "tau": "data", "flat": "data", "idle": "prior", "pulled": "sensitive"}
    assert priors["flat"].prior is None
    assert priors["pulled"].prior == pytest.approx(
        stats.norm.ppf([0.025, 0.25, 0.5, 0.75, 0.975], -3, 0.5), abs=0.17
    )


@pytest.mark.parametrize(("ends", "finding"), [("0, 10", "data"), ("0, 2", "bounded")])
def test_a_uniform_prior_that_cuts_the_posterior_off_is_noted(ends, finding):
    found = assessor(MEAN.replace("dnorm(0, 0.1)", f"dunif({ends})"), {"y": Y}).assessment
    assert [prior.finding for prior in found.priors] == [finding]
    assert ("prior_bounds" in codes(found)) == (finding == "bounded")


def test_the_tail_is_found_wherever_it_lies_and_however_draws_tie():
    generator = np.random.default_rng(5)
    values = -0.5 * generator.standard_t(4, size=(4, 2500)) ** 2
    values[1] = np.sort(values[1])  # As from one chain that strays.
    values[2] = np.repeat(values[2, :1250], 2)  # As from rejected moves.
    values[3, -1] = -60  # In the few draws that fill no group.
    weights, k = array_stats.psislw(values, r_eff=1, axis=-1)
    log_mean, elpd, ours = pointwise_loo(values)
    assert ours == pytest.approx(k, abs=1e-8)
    assert elpd == pytest.approx(np.log(np.exp(weights + values).sum(axis=1)), abs=1e-8)
    assert log_mean == pytest.approx(np.log(np.exp(values).mean(axis=1)))


def test_standardised_effects_and_missing_data_are_no_parameters():
    text = """model { for (j in 1:8) { z[j] ~ dnorm(0, 1)  x[j] ~ dunif(-3, 3)  b[j] ~ dnorm(0, 1)
      y[j] ~ dnorm(sigma * z[j] + slope * x[j] + b[j], 0.01) }  sigma ~ dunif(0, 2)  slope ~ dnorm(0, 1) }"""
    data = {"y": Y[:8], "x": [0.1, 0.5, -1, 2, 1.5, np.nan, np.nan, 0], "b": [1] + [np.nan] * 7}
    names = {prior.name for prior in assessor(text, data, draws=50).assessment.priors}
    assert names == {"sigma", "slope", *(f"b[{j}]" for j in range(2, 9))}


def test_values_that_are_known_only_for_those_seen_are_no_misfit():
    text = """model { for (i in 1:300) { far[i] ~ dexp(rate)  seen[i] ~ dbern(exp(-far[i])) }
      rate ~ dgamma(400, 800) }"""
    generator = np.random.default_rng(2)
    far = generator.exponential(2, 300)
    seen = generator.random(300) < np.exp(-far)
    found = assessor(text, {"far": np.where(seen, far, np.nan), "seen": seen * 1}, draws=100).assessment
    assert any(each.is_extreme for check in found.checks for each in check.statistics)
    assert "predictive_misfit" not in codes(found)

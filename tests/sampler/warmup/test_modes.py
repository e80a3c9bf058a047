"""Modes are found wherever the chains start, and weighed by their mass and never by their density alone."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import sampler
from tests.support.calibration import try_model
from tests.support.runs import codes, doubts, has_mean

TWO_MODES = """model {
  for (i in 1:N) { x[i] ~ dnorm(0, 1.0E-8) }
  narrow <- log(1 - w) + sum(logdensity.norm(x, 0, 1))
  wide <- log(w) + sum(logdensity.norm(x, 30, pow(spread, -2)))
  zero ~ dpois(10000 - max(narrow, wide))
  in.wide <- wide > narrow
}"""


def two_modes(size, spread, wide_weight):
    """Modes so far apart that the larger density is their sum. Four chains of 16 start in the wide one."""
    rng = np.random.default_rng(1)
    inits = [{"x": rng.normal(*((30, spread) if chain < 4 else (0, 1)), size)} for chain in range(16)]
    data = {"N": size, "w": wide_weight, "spread": spread, "zero": 0}
    return sampler.sample(TWO_MODES, data, inits, seed=1, chains=16, draws=300, monitor=["in.wide"])


def test_a_low_wide_mode_that_holds_half_gets_half():
    result = two_modes(size=30, spread=4, wide_weight=0.5)  # Its density is lower by 30 log 4 = 42.
    assert has_mean(result, "in.wide", 0.5)
    assert codes(result) == {"several_modes"}


@pytest.mark.parametrize("spread", [4, 1, 0.1], ids=["low", "alike", "high"])
def test_a_mode_that_holds_nothing_is_left_whatever_its_density(spread):
    result = two_modes(size=30, spread=spread, wide_weight=1e-25)
    assert not result.draws["in.wide"].any()
    assert not doubts(result)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("level", [850.0, 4000.0])
def test_vague_priors_far_from_the_data_give_the_heavier_mode(level, seed):
    """At 850 the data win. At 4000 the prior does, and a huge sd explains the data."""
    y = level + 6 * stats.norm.ppf((np.arange(150) + 0.5) / 150)
    model = "model { for (i in 1:150) { y[i] ~ dnorm(m, t) }  m ~ dnorm(0, 0.001)  t ~ dgamma(0.001, 0.001) }"
    grid = np.arange(-300, level + 20, 0.05)
    squares = ((y - y.mean()) ** 2).sum() + 150 * (grid - y.mean()) ** 2
    logs = -0.0005 * grid**2 - 75.001 * np.log(0.001 + squares / 2)
    result = sampler.sample(model, {"y": y}, seed=seed, draws=300, monitor=["m"])
    assert has_mean(result, "m", np.average(grid, weights=np.exp(logs - logs.max())))
    assert result.verdict.level == "sound"


def test_shared_initial_values_in_a_light_mode_are_left_and_that_is_said():
    model = "model { x ~ dnorm(-3, 1)  y ~ dnorm(x * x, 25) }"
    result = sampler.sample(model, {"y": 49}, {"x": 7}, seed=1, draws=200)
    assert result.draws["x"].max() < -6
    assert codes(result) == {"left_initial_values"}


def test_three_modes_of_unlike_shapes_get_their_shares():
    model = """model {
      k ~ dcat(w)
      a ~ dnorm(centre[k], pow(sd[k], -2))
      b ~ dnorm(slope[k] * (a - centre[k]), 100 * pow(sd[k], -2))
      y ~ dnorm(b, 1.0E-12)
      first <- a < -10;  last <- a > 10
    }"""
    data = {"w": [0.6, 0.3, 0.1], "centre": [-30, 0, 40], "sd": [2, 0.02, 1], "slope": [1, -2, 0], "y": 0}
    result = sampler.sample(model, data, seed=1, monitor=["first", "last"])
    assert has_mean(result, "first", 0.6)
    assert has_mean(result, "last", 0.1)
    assert not doubts(result)
    assert any(step.move == "leap" and step.acceptance_rate > 0 for step in result.tuning.untuned)


def test_a_model_with_one_mode_gets_no_crossing_and_no_warning():
    model = "model { for (i in 1:4) { y[i] ~ dnorm(m, t) }  m ~ dnorm(0, 0.01)  t ~ dgamma(1, 1) }"
    result = sampler.sample(model, {"y": [1, 3, 2, 5]}, seed=1)
    assert not result.warnings
    assert not result.tuning.untuned


def test_more_modes_than_can_be_weighed_are_a_doubt_and_end_a_run_to_a_target():
    model = "model { for (i in 1:12) { x[i] ~ dnorm(0.02, 1)  y[i] ~ dnorm(x[i]^3 - 9 * x[i], 400) } }"
    result = sampler.sample(model, {"y": np.full(12, 10.0)}, seed=1, target_ess=1000)
    assert "too_many_modes" in doubts(result)


def test_a_period_is_found_among_many_false_ones():
    t = np.arange(1, 81)
    y = 1.5 * np.sin(2 * np.pi * t / 5.3) + np.random.default_rng(1).normal(size=80)
    model = """model {
      for (t in 1:80) { y[t] ~ dnorm(a * sin(6.283185307 * t / p) + b * cos(6.283185307 * t / p), 1) }
      a ~ dnorm(0, 0.1);  b ~ dnorm(0, 0.1);  p ~ dunif(2, 30)
    }"""
    result = sampler.sample(model, {"y": y}, seed=1, draws=300, monitor=["p"])
    assert np.abs(result.draws["p"] - 5.3).max() < 0.3
    assert result.verdict.level == "sound"


@pytest.mark.parametrize("prior", ["dunif(-20, 20)", "dunif(0, 20)", "dnorm(0, 0.01) T(0, 20)"])
def test_collinear_coefficients_mix_under_bounded_priors(prior):
    rng = np.random.default_rng(1)
    x = rng.normal(100, 1, (50, 3)) + np.array([0, 200, 500])
    model = f"""model {{
      for (i in 1:50) {{ y[i] ~ dnorm(inprod(x[i, ], b), 1) }}
      for (k in 1:3) {{ b[k] ~ {prior} }}
    }}"""
    y = x @ [5, 7, 3] + rng.normal(size=50)
    result = sampler.sample(model, {"x": x, "y": y}, seed=1)
    assert min(scalar.ess_bulk for scalar in result.summary) > 2000
    assert has_mean(
        result, "b[1]", np.linalg.solve(x.T @ x + 0.01 * np.eye(3) * ("dnorm" in prior), x.T @ y)[0]
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_the_numbers_of_labels_do_not_count_as_volume(seed):
    """The order of hidden states that puts 1 beside 3 has the largest sds, but the prior rules it out."""
    rng = np.random.default_rng(0)
    y = rng.normal(np.repeat(rng.integers(3, size=50), 8) * 2 - 2, 1.1)
    model = """model {
      z[1] ~ dcat(P[1, ])
      for (t in 2:400) { z[t] ~ dcat(P[z[t - 1], ]) }
      for (t in 1:400) { y[t] ~ dnorm(mu[z[t]], 0.8) }
      for (k in 1:3) { mu[k] ~ dnorm(2 * (k - 2), 3) }
    }"""
    inits = [{"mu": np.roll([-2, 0, 2], chain % 3)} for chain in range(16)]
    data = {"y": y, "P": 0.05 + 0.85 * np.eye(3)}
    result = sampler.sample(model, data, inits, seed=seed, draws=200, monitor=["mu"])
    assert result.draws["mu"].mean(axis=1) == pytest.approx(np.tile([-2, 0, 2], (16, 1)), abs=0.4)


def test_each_of_many_groups_ends_in_its_own_heavier_mode():
    """Under these priors the data win below about 1,030, and above that a huge sd does."""
    levels = np.resize([940, 1250, 980, 1150], 36)
    y = levels[:, None] + 5 * stats.norm.ppf((np.arange(100) + 0.5) / 100)
    model = """model { for (j in 1:36) {
      for (i in 1:100) { y[j, i] ~ dnorm(m[j], t[j]) }
      m[j] ~ dnorm(0, 0.001);  t[j] ~ dgamma(0.001, 0.001)
    } }"""
    result = sampler.sample(model, {"y": y}, seed=1, draws=300, monitor=["m"])
    assert np.all((result.draws["m"] > 500) == (levels < 1030))
    assert not doubts(result)


@pytest.mark.parametrize("precision", [150, 6000])
def test_two_heavy_modes_do_not_crowd_out_a_row_of_lighter_ones(precision):
    grid = np.linspace(-10, 10, 200_001)
    weights = stats.norm.pdf(grid, 0.5, 1.5) * stats.norm.pdf(0.7, np.sin(2 * grid), precision**-0.5)
    model = f"model {{ x ~ dnorm(0.5, 1 / 2.25)  y ~ dnorm(sin(2 * x), {precision})  square <- x * x }}"
    result = sampler.sample(model, {"y": 0.7}, seed=1, monitor=["square"])
    assert has_mean(result, "square", np.average(grid**2, weights=weights))


@pytest.mark.parametrize(
    ("number", "chains"),
    [(2799, 3), (4281, 2), (11795, 2), (7193, 16), (8454, 16), (6582, 16), (40499, 1)],
    ids=[
        "hopped into a rival",
        "leaked from",
        "behind lighter ones",
        "passed through",
        "strayed to",
        "stuck in",
        "begun in",
    ],
)
def test_a_minor_mode_of_a_heavy_tailed_location_gets_its_share(number, chains):
    """Each of these generated models has a mode that is easily lost, in the way that its id says."""
    outcome = try_model(number, partial(sampler.sample, chains=chains, draws=16_000 // chains))
    assert (outcome.family, outcome.errors, outcome.doubts) == ("clustered_errors", [], set())

"""Discrete nodes that cannot change alone, against exact enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import sampler
from tests.support.runs import doubts, drive, has_mean

SELECTION = {
    "indicators": "b[j] ~ dnorm(0, 1.0E-4);  e[j] <- g[j] * b[j]",
    "spike and slab": "e[j] ~ dnorm(0, ifelse(g[j], 1.0E-4, 1.0E10))",
}


def selection(prior):
    rng = np.random.default_rng(2)
    x = np.linalg.qr(rng.normal(size=(40, 4)))[0] * 6 + 0.15
    y = x @ [1.5, 0.62, 0.55, 0]
    model = f"""model {{
      for (j in 1:4) {{ g[j] ~ dbern(0.5);  {prior} }}
      for (i in 1:40) {{ y[i] ~ dnorm(inprod(x[i, ], e), 1) }}
    }}"""
    sets = np.array(list(product([0, 1], repeat=4)))
    logs = [stats.multivariate_normal(cov=np.eye(40) + 1e4 * (x * g) @ x.T).logpdf(y) for g in sets]
    return sampler.Model(model, {"x": x, "y": y}), special.softmax(logs) @ sets


@pytest.mark.parametrize("seed", [1, 2, 13, 56, 183])
@pytest.mark.parametrize("prior", SELECTION)
def test_variable_selection_under_vague_priors(prior, seed):
    """With 13 and 56 a scout is slow to find the spike. With 183 a needless flip fits as well as none."""
    model, exact = selection(SELECTION[prior])
    assert 0.1 < exact[1] < 0.95
    result = sampler.sample(model, seed=seed, monitor=["g"])
    assert has_mean(result, "g[2]", exact[1])
    assert has_mean(result, "g[3]", exact[2])
    assert not doubts(result)


def test_a_run_with_leaps_resumes_bit_for_bit_from_any_stage():
    model, turns = selection(SELECTION["indicators"])[0], []
    whole, expected = drive(model, draws=20, turns=turns)
    for checkpoint, chunks in list(dict(turns).items())[1::2]:
        run, values = drive(model, draws=20, checkpoint=checkpoint, stored=chunks)
        np.testing.assert_array_equal(values, expected)
        assert run.warnings == whole.warnings


@pytest.mark.parametrize("gap", [1.5, 2.2, 4.0])
def test_an_index_between_two_models_gets_its_bayes_factor(gap):
    model = """model {
      apart ~ dbern(0.5);  shared ~ dnorm(0, 1.0E-4)
      for (k in 1:3) { own[k] ~ dnorm(0, 1.0E-4);  y[k] ~ dnorm(ifelse(apart, own[k], shared), 5) }
    }"""
    y = 40 + gap * np.array([-1, 0, 1])
    logs = [
        stats.multivariate_normal(cov=np.eye(3) / 5 + 1e4 * c).logpdf(y) for c in (np.ones((3, 3)), np.eye(3))
    ]
    result = sampler.sample(model, {"y": y}, seed=1, monitor=["apart"])
    assert has_mean(result, "apart", special.softmax(logs)[1])
    assert not doubts(result)


def test_indicators_with_a_known_total_change_in_pairs():
    model = "model { for (i in 1:7) { z[i] ~ dbern(0.5); y[i] ~ dnorm(z[i], 1) } total ~ dnorm(sum(z), 400) }"
    y = np.linspace(-1, 2, 7)
    sets = np.array([z for z in product([0, 1], repeat=7) if sum(z) == 2])
    exact = special.softmax(stats.norm.logpdf(y, sets).sum(axis=1)) @ sets
    result = sampler.sample(model, {"y": y, "total": 2}, {"z": [1, 1, 0, 0, 0, 0, 0]}, seed=1)
    assert all(has_mean(result, f"z[{i + 1}]", exact[i]) for i in range(7))
    assert not result.warnings


def test_counts_that_can_only_change_together_are_right():
    text = "model { n ~ dpois(3); z ~ dbin(1, n); y ~ dbin(0.5, z) }"
    assert has_mean(sampler.sample(text, {"y": 2}, {"n": 4, "z": 4}, seed=1), "n", 3.5)


def test_without_the_search_they_are_a_doubt():
    text = "model { n ~ dpois(3); z ~ dbin(1, n); y ~ dbin(0.5, z) }"
    result = sampler.sample(text, {"y": 2}, {"n": 4, "z": 4}, seed=1, draws=200, tuning={"automatic": False})
    assert "never_moved" in doubts(result)

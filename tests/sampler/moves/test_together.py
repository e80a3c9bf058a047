"""With everything that a real warm-up adds and sums out, the posterior is that of own steps alone."""

import numpy as np
import pytest
from scipy import stats

import sampler
from tests.support.random_regressions import random_regression


def moments_by_chain(result):
    """Of a bounded function of each scalar, so that heavy tails do not spoil the standard errors."""
    bounded = np.tanh(result.values / 2)
    return np.concatenate([bounded.mean(axis=2), np.mean(bounded**2, axis=2)])


@pytest.mark.parametrize("seed", [2, 5, 7, 8])
def test_automatic_moves_keep_the_posterior(seed):
    regression = random_regression(seed, rows=9)
    model = sampler.Model(regression.text, regression.data)
    plain = sampler.sample(model, chains=32, draws=500, thin=8, seed=1, tuning={"automatic": False})
    automatic = sampler.sample(model, chains=32, draws=500, seed=2)
    assert {"carry", "direction"} & {step.move for step in automatic.tuning.steps}
    errors = stats.ttest_ind(moments_by_chain(plain), moments_by_chain(automatic), axis=1).statistic
    assert np.abs(errors).max() < 5

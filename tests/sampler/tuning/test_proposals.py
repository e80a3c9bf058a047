import numpy as np
import pytest
from scipy.optimize import brentq

from sampler.tuning import (
    BACTRIAN_OFFSET,
    BACTRIAN_SLOPE,
    TARGET,
    best_step_ratio,
    fit_steps,
    normal_acceptance,
    trial_steps,
)


@pytest.mark.parametrize(("target", "ratio"), [(0.44, 2.418), (TARGET, 3.067), (0.23, 5.293)])
def test_gaussian_ratios(target, ratio):
    assert best_step_ratio(target) == pytest.approx(ratio, abs=5e-4)


@pytest.mark.parametrize("proposal", ["gaussian", "bactrian"])
@pytest.mark.parametrize("target", [0.01, TARGET, 0.99])
def test_the_best_ratio_accepts_at_the_target_in_simulation(proposal, target):
    rng, size = np.random.default_rng(6), 400_000
    x, z = rng.standard_normal((2, size))
    if proposal == "bactrian":
        triangle = rng.triangular(-(6**0.5), 0, 6**0.5, size)
        z = np.sign(z) * BACTRIAN_OFFSET + (1 - BACTRIAN_OFFSET**2) ** 0.5 * triangle
    ratio = best_step_ratio(target, proposal)
    chances = np.exp(np.minimum(0, (x**2 - (x + ratio * z) ** 2) / 2))
    assert chances.mean() == pytest.approx(target, abs=4 * chances.std() / size**0.5)
    assert normal_acceptance(ratio, proposal) == pytest.approx(target)


def test_the_bactrian_slope_makes_a_centred_trial_return_the_best_step():
    best = best_step_ratio(TARGET, "bactrian")
    steps = trial_steps(best)
    accepted = np.round(1e12 * normal_acceptance(steps, "bactrian"))
    slope = brentq(lambda slope: fit_steps(steps, 1e12, accepted, slope=slope)[0].step_size - best, -3, -0.5)
    assert slope == pytest.approx(BACTRIAN_SLOPE, abs=1e-4)

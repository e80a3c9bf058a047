"""Known count tables, and stand-ins for a sampler whose acceptance curve is known."""

import numpy as np
import pytest

STEPS = 2.0 ** np.arange(-6, 7)
ACCEPTED = [50, 49, 49, 48, 46, 42, 35, 25, 15, 8, 4, 2, 1]

# Each is: step sizes, attempts, accepted, options, and the intercept, slope and step size to expect.
REFERENCE_FITS = [
    pytest.param(STEPS, 50, ACCEPTED, {}, (0.769934, -1.12145, 3.219587), id="plain"),
    pytest.param(STEPS * 1e-4, 50, ACCEPTED, {}, (-9.552477, -1.12145, 3.238374e-4), id="small"),
    pytest.param(STEPS * 1e4, 50, ACCEPTED, {}, (11.092346, -1.12145, 32009.11), id="large"),
    pytest.param(
        STEPS, 50, ACCEPTED, {"slope": "estimate", "prior": None}, (0.793297, -1.154022, 3.178776), id="slope"
    ),
    pytest.param([0.64, 1.28, 2.56], 10, [0, 0, 0], {}, (-5.582065, -1.12145, 0.0111664), id="none accepted"),
]


def normal_rate(ratio):
    """The acceptance rate of a Gaussian step of `ratio` sds, on a normal target."""
    return 2 / np.pi * np.arctan2(2, ratio)


def run_stages(tuner, rate, chains=16, seed=1, settled=lambda number: True):
    """Drive a tuner to its end with binomial counts at `rate(step_sizes)`. Returns the stages."""
    rng, stages = np.random.default_rng(seed), []
    while not tuner.finished:
        stages.append(stage := tuner.stage)
        attempts = stage.attempts * chains
        tuner.update(attempts, rng.binomial(attempts, rate(stage.step_sizes)), settled(len(stages)))
    return stages

"""The trials worth running next, when a fit leaves its step in doubt."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sampler.arrays import Floats
from sampler.tuning.design import ATTEMPTS, BAND, DOUBLING, LEVELS, trial_steps
from sampler.tuning.quality import Z_95, Quality

_GOAL = 0.75 * BAND  # Aim past the mark, so that one more round is usually the last.
_MOST_ATTEMPTS = 10_000


@dataclass(frozen=True)
class NextTrial:
    step_size: float
    attempts: int


def next_trials(quality: Quality, slope: Floats, aim: float) -> list[list[NextTrial]]:
    """For each step, levels across its interval, with enough attempts to narrow it to within the band.

    A step whose interval is already that narrow gets none, unless it is an extrapolation.
    """
    error = np.minimum(quality.error * -slope, 1e3)  # In logit.
    untested = (np.abs(quality.beyond) > 0) | quality.slope_unsure
    plans: list[list[NextTrial]] = [[] for _ in error]
    for step in np.flatnonzero((Z_95 * error > BAND) | untested):
        doubt = Z_95 * quality.error[step] + abs(quality.beyond[step]) / 2
        levels = 2 * math.ceil(min(doubt / DOUBLING, LEVELS // 2) or 1) + 1
        rates = expit(aim + slope[step] * np.log(trial_steps(1.0, levels)))
        wanted = (Z_95 / _GOAL) ** 2 - (0 if untested[step] else error[step] ** -2)
        attempts = min(wanted / max((rates * (1 - rates)).sum(), 1e-9), _MOST_ATTEMPTS)
        rounded = max(10 * math.ceil(attempts / 10), ATTEMPTS if levels == LEVELS else 10)
        centre = math.exp(np.clip(quality.log_step[step], -700, 700))
        plans[step] = [NextTrial(size, rounded) for size in trial_steps(centre, levels).tolist()]
    return plans

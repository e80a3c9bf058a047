"""Run a generated model with default options, and judge the answer."""

from dataclasses import dataclass

import numpy as np

import sampler
from tests.support.calibration_models import FAMILIES
from tests.support.runs import doubts

MEAN_ERROR = 0.15  # In posterior sds: the rule of JAGS's own examples.
SD_ERROR = 0.25
RARE = 0.01  # The probability of a 0-or-1 node that is nearly certain must be this near.


@dataclass(frozen=True)
class Outcome:
    family: str
    errors: list  # What is wrong with the answer.
    doubts: set
    ranks: list  # For each true value, the share of the draws below it.


def errors_of(scalar, mean, sd, kurtosis, *, draws):
    if np.isin(draws, (0, 1)).all():  # Its mean says all.
        wrong = abs(scalar.mean - mean) > max(RARE, MEAN_ERROR * sd)
    else:
        # Where a rare, distant mode makes the variance, even independent draws could not give the sd.
        has_sd = 4 * np.sqrt((kurtosis - 1) / draws.size) / 2 < SD_ERROR
        wrong = not abs(scalar.mean - mean) <= MEAN_ERROR * sd or (
            has_sd and abs(scalar.sd / sd - 1) > SD_ERROR
        )
    return [f"{scalar.name}: {scalar.mean:.5g} ± {scalar.sd:.3g}, not {mean:.5g} ± {sd:.3g}"] * bool(wrong)


def try_model(number, sample=sampler.sample, families=FAMILIES):
    """The families take turns. The number seeds both the model and the run."""
    family = families[number % len(families)]
    case = family(np.random.default_rng(number))
    result = sample(case.model, case.data, case.inits, seed=number, monitor=list(case.exact | case.truth))
    errors, ranks = [], []
    for scalar, draws in zip(result.summary, result.values, strict=True):
        if scalar.name in case.exact:
            errors += errors_of(scalar, *case.exact[scalar.name], draws=draws)
        if scalar.name in case.truth:
            ranks.append(float(np.mean(draws < case.truth[scalar.name])))
    return Outcome(family.__name__, errors, doubts(result), ranks)

"""Everything that a tuner remembers, as arrays with one column for each step."""

from dataclasses import dataclass

import numpy as np

from sampler.arrays import Bools, Floats, Ints
from sampler.tuning.counts import Counts
from sampler.tuning.design import LARGEST_STEP, PRIOR
from sampler.tuning.line import Belief, fit_intercepts
from sampler.tuning.quality import Quality, assess

# What a step needs next. A stage serves the earliest phase that any step is in; the other steps hold still.
SEARCH, TRIAL, CHECK, DONE = range(4)

KEPT_CHECKS = 3

# The paper's prior pulls a fit by (intercept + 3) / 25 acceptances: nothing for ordinary steps, but
# enough to miss the target for a step like 1e-100. Intercepts further off than this get a prior of their own.
_PRIOR_REACH = 40.0


@dataclass
class State:
    aim: float  # The logit of the target.
    floor: Floats
    given_slope: Floats
    step: Floats
    intercept: Floats
    slope: Floats
    estimated: Bools  # Whether the slope was.
    prior_mean: Floats
    phase: Ints
    verdict: Ints
    table: Floats  # (3, levels + KEPT_CHECKS, steps): the last trial, then the checks when last refitted.
    used: Bools  # The rows of `table` that the last fit used.
    checks: Floats  # (3, KEPT_CHECKS, steps): the checks since the last trial, the latest last.
    origin: Floats  # In a search, the furthest log step known to be short of the answer.
    reach: Floats  # In a search, the signed distance from the origin that the next levels divide.
    bracketed: Bools  # In a search, whether the answer is known to be within reach.
    pooling: Floats  # Attempts counted for each that a stage asked for: the number of chains, usually.
    stages: int = 0  # Trials and checks run. Searches are short and end by themselves.
    rounds: int = 0  # Checks run on settled chains.
    drifting: bool = False

    def counts(self, steps: Ints) -> Counts:
        """The rows that the last fit used."""
        return Counts(*self.table[:, :, steps]).only(self.used[:, steps])

    def record(self, steps: Ints, trial: Counts) -> None:
        self.table[:, :-KEPT_CHECKS, steps] = trial.step_sizes, trial.attempts, trial.accepted
        self.used[:-KEPT_CHECKS, steps], self.used[-KEPT_CHECKS:, steps] = True, False

    def quality(self, steps: Ints, counts: Counts) -> Quality:
        line = self.intercept[steps], self.slope[steps], self.estimated[steps]
        return assess(counts, *line, self.belief(steps), self.aim)

    def set_slopes(self, steps: Ints, slopes: Floats, estimated: bool = True) -> None:
        """Turn each line about its step."""
        self.slope[steps], self.estimated[steps] = slopes, estimated
        self.intercept[steps] = self.aim - slopes * np.log(self.step[steps])

    def belief(self, steps: Ints) -> Belief:
        return Belief(self.prior_mean[steps], PRIOR.sd**-2)

    def centre_priors(self, steps: Ints) -> None:
        intercept = self.intercept[steps]
        distant = np.abs(intercept - PRIOR.mean) > _PRIOR_REACH
        self.prior_mean[steps] = np.where(distant, intercept, PRIOR.mean)

    def refit(self, steps: Ints) -> None:
        """Fit the used rows at each step's present slope, and move to the step that the line gives."""
        slope = self.slope[steps]
        intercept = fit_intercepts(self.counts(steps), slope, self.belief(steps))
        self.move(steps, (self.aim - intercept) / slope)

    def move(self, steps: Ints, log_step: Floats) -> None:
        """Set steps, within their limits, and keep each line passing through its step at the target."""
        self.step[steps] = self.limited(steps, log_step)
        self.intercept[steps] = self.aim - self.slope[steps] * np.log(self.step[steps])

    def limited(self, steps: Ints, log_step: Floats) -> Floats:
        return np.clip(np.exp(np.minimum(log_step, 700)), self.floor[steps], LARGEST_STEP)

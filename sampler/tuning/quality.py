"""How far a fitted line can be trusted: the interval of its step, and what to warn of."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from sampler.arrays import Bools, Floats
from sampler.tuning.counts import Counts
from sampler.tuning.line import Belief, Curvature, curvature

Z_95 = 1.959963984540054

# No real acceptance curve is exactly a line, and enough attempts expose any of them. So a row may be
# this far off on the logit scale, and a fixed slope this far off, before it counts against the fit.
_HARMLESS = 0.15
_LACK_OF_FIT_LEVEL = 0.001
_PRIOR_SHARE = 0.1  # Of the information, or of the log step.


@dataclass(frozen=True)
class Quality:
    log_step: Floats
    error: Floats  # The standard error of the log step.
    beyond: Floats  # How far the log step lies outside those tried: negative below, positive above.
    on_prior: Bools
    lacks_fit: Bools
    slope_unsure: Bools

    def intervals(self) -> list[tuple[float, float]]:
        with np.errstate(over="ignore"):
            low, high = (np.exp(self.log_step + z * self.error).tolist() for z in (-Z_95, Z_95))
        return list(zip(low, high, strict=True))

    def warnings(self) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in self.log_step]
        for flags, message in (
            (self.beyond < 0, _EXTRAPOLATION.format("smaller")),
            (self.beyond > 0, _EXTRAPOLATION.format("larger")),
            (self.on_prior, _ON_PRIOR),
            (self.lacks_fit, _LACK_OF_FIT),
            (self.slope_unsure, _SLOPE_UNSURE),
        ):
            for step in np.flatnonzero(flags):
                found[step].append(message)
        return found


_EXTRAPOLATION = "The step size is an extrapolation: it is {} than any that was tried. Run trials around it."
_ON_PRIOR = (
    "The step size rests on the prior: the counts say too little to decide it. "
    "Run more trials, at step sizes where some moves are accepted and some are not."
)
_LACK_OF_FIT = (
    "The counts do not fit the line, so the interval was widened. The chain may not have reached the "
    "posterior, or the move may have another slope. Run trials near this step size, or estimate the slope."
)
_SLOPE_UNSURE = (
    "The estimated slope cannot be told from zero, so the step size may be far outside its interval. "
    "Try a wider range of step sizes, or fix the slope."
)


def assess(
    counts: Counts, intercept: Floats, slope: Floats, estimated: Bools, belief: Belief, aim: float
) -> Quality:
    """`aim` is the logit of the target. The interval is Wald's, by the delta method."""
    local = curvature(counts, intercept, slope, belief)
    log_step = (aim - intercept) / slope
    smallest, largest = counts.span()
    lacks_fit, dispersion = _lack_of_fit(counts, local, estimated)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        tilt = np.where(estimated, (log_step - local.pivot) ** 2 / local.slope_information, 0)
        error = np.sqrt((1 / local.information + tilt) * np.where(lacks_fit, dispersion, 1)) / -slope
    share = belief.precision / local.information
    shift = share * np.abs((intercept - belief.mean) / slope)
    return Quality(
        log_step=log_step,
        error=error,
        beyond=log_step - np.clip(log_step, smallest - 1e-9, largest + 1e-9),
        on_prior=counts.one_outcome() | (np.maximum(share, shift) > _PRIOR_SHARE),
        lacks_fit=lacks_fit,
        slope_unsure=estimated & (slope**2 * local.slope_information < Z_95**2),
    )


def _lack_of_fit(counts: Counts, local: Curvature, estimated: Bools) -> tuple[Bools, Floats]:
    """Pearson's test and its dispersion, and a score test of a fixed slope, which also suits sparse rows.

    Half a count is added to each variance, so that one rare event far out on the line proves nothing.
    """
    squares, variances = local.residuals**2, local.weights + 0.5
    freedom = np.count_nonzero(counts.attempts, axis=0) - 1 - estimated
    pearson = (squares / (variances + (_HARMLESS * local.weights) ** 2)).sum(axis=0)
    scattered = chdtrc(np.maximum(freedom, 1), pearson) < _LACK_OF_FIT_LEVEL

    centre = (local.weights * counts.log_steps).sum(axis=0) / np.maximum(local.weights.sum(axis=0), 1e-300)
    arms = (counts.log_steps - centre) * (counts.attempts > 0)
    spread = (local.weights * arms**2).sum(axis=0)
    variance = spread + (_HARMLESS * spread) ** 2 + 0.5 * (arms**2).max(axis=0) + 1e-12
    tilted = chdtrc(1, (arms * local.residuals).sum(axis=0) ** 2 / variance) < _LACK_OF_FIT_LEVEL

    dispersion = np.maximum((squares / variances).sum(axis=0) / np.maximum(freedom, 1), 1)
    return (freedom > 0) & (scattered | tilted & ~estimated), dispersion

"""What a trial says of a step: a line, a local line where that does not fit, or a way to search."""

import numpy as np

from sampler.arrays import Bools, Floats, Ints
from sampler.tuning.counts import Counts
from sampler.tuning.design import DOUBLING, LARGEST_STEP
from sampler.tuning.line import (
    Belief,
    SlopeFault,
    curvature,
    fit_intercepts,
    fit_slopes,
    residuals,
    slope_faults,
)
from sampler.tuning.quality import assess
from sampler.tuning.search import excess, start_search
from sampler.tuning.state import CHECK, KEPT_CHECKS, State

_STEEPEST, _FLATTEST = -20.0, -0.05
_TRUSTED_BEYOND = 3 * DOUBLING  # A line that fits is checked rather than tried again, this far out.
_TRUSTED_ERROR = 0.5
_LOCAL_MISS = 0.1  # In logit. Less than this is not worth giving up the outer levels for.


def fit_trial(state: State, steps: Ints, trial: Counts, estimate: bool) -> None:
    """The paper's fit, for the columns of `trial`. Its slope is estimated if asked and possible."""
    state.table[:, :-KEPT_CHECKS, steps] = trial.step_sizes, trial.attempts, trial.accepted
    state.used[:-KEPT_CHECKS, steps], state.used[-KEPT_CHECKS:, steps] = True, False
    state.slope[steps], state.estimated[steps] = state.given_slope[steps], False
    if estimate:
        _estimate_slopes(state, steps, trial, state.belief(steps))
    state.refit(steps)


def review_trial(state: State, steps: Ints, trial: Counts) -> None:
    """Decide what follows the fit: a check, at a local fit's step if need be, or a search."""
    quality = assess(
        trial,
        state.intercept[steps],
        state.slope[steps],
        state.estimated[steps],
        state.belief(steps),
        state.aim,
    )
    surplus = excess(state, trial)
    above = (surplus[-2:].sum(axis=0) > 0) & (trial.step_sizes[-1] < LARGEST_STEP)
    below = (surplus[:2].sum(axis=0) < 0) & (trial.step_sizes[0] > state.floor[steps])
    trusted = (np.abs(quality.beyond) <= _TRUSTED_BEYOND) & (quality.error <= _TRUSTED_ERROR)
    lost = (above | below) & (quality.lacks_fit | ~trusted | trial.one_outcome())

    window = _window(state, trial)
    near = trial.only(window)
    logits = state.intercept[steps] + state.slope[steps] * near.log_steps
    whole, rest, weights = (part.sum(axis=0) for part in residuals(logits, near.attempts, near.accepted))
    off = np.abs(whole + rest) > np.maximum(_LOCAL_MISS * weights, 3 * np.sqrt(weights + 0.5))
    curved = (off | quality.lacks_fit & ~trusted) & ~lost
    if curved.any():
        local = steps[curved]
        state.used[:-KEPT_CHECKS, local] = window[:, curved]
        use_local_slopes(state, local)
        state.refit(local)
    state.phase[steps] = CHECK
    edges = np.where(above, trial.log_steps[-1], trial.log_steps[0])
    start_search(state, steps[lost], edges[lost], above[lost])


def use_local_slopes(state: State, steps: Ints) -> None:
    """Take the slope that the last trial shows around the target, where it differs clearly from ours."""
    trial = state.last_trial(steps)
    none = Belief(np.zeros(steps.size), 0.0)
    _estimate_slopes(state, steps, trial.only(_window(state, trial)), none, clearly=2.0)


def _window(state: State, trial: Counts) -> Bools:
    """The two levels between which acceptance crosses the target, and their neighbours if not far off it."""
    levels = len(trial.attempts)
    crossing = np.clip(np.count_nonzero(excess(state, trial) > 0, axis=0), 1, max(levels - 1, 1))
    distance = np.abs(np.arange(levels)[:, None] + 0.5 - crossing)
    logits = np.log((trial.accepted + 0.5) / (trial.attempts - trial.accepted + 0.5))
    window: Bools = (distance < 1) | (distance < 2) & (np.abs(logits - state.aim) < 1.5)
    return window


def _estimate_slopes(state: State, steps: Ints, counts: Counts, belief: Belief, clearly: float = 0) -> None:
    """Keep an estimate that is usable, and at least `clearly` standard errors from the present slope."""
    possible = slope_faults(counts) == SlopeFault.NONE
    steps, counts = steps[possible], counts.columns(possible)
    belief = Belief(belief.mean[possible], belief.precision)
    slopes: Floats = fit_slopes(counts, belief)
    information = curvature(counts, fit_intercepts(counts, slopes, belief), slopes, belief).slope_information
    differs = (slopes - state.slope[steps]) ** 2 * information >= clearly**2
    kept = differs & (slopes >= _STEEPEST) & (slopes <= _FLATTEST)
    state.slope[steps[kept]], state.estimated[steps[kept]] = slopes[kept], True

"""What a trial says of a step: a line, a local line where that does not fit, or a way to search."""

import numpy as np
from scipy.special import expit

from sampler.arrays import Bools, Floats, Ints
from sampler.tuning.counts import Counts
from sampler.tuning.design import DOUBLING, LARGEST_STEP
from sampler.tuning.line import Belief, SlopeFault, curvature, fit_intercepts, fit_slopes, slope_faults
from sampler.tuning.search import excess, start_search
from sampler.tuning.state import CHECK, KEPT_CHECKS, TRIAL, State

_STEEPEST, _FLATTEST = -20.0, -0.05
_TRUSTED_BEYOND = 3 * DOUBLING  # A line that fits is checked rather than tried again, this far out.
_TRUSTED_ERROR = 0.25
_LOCAL_MISS = 0.15  # In logit. Less than this is not worth giving up the outer levels for.
_SLOPE_SPREAD = 0.7  # The sd of the log of a local slope, over targets and proposals.


def fit_trial(state: State, steps: Ints, trial: Counts, estimate: bool, own_priors: bool) -> None:
    """The paper's fit, for the columns of `trial`. Its slope is estimated if asked and possible."""
    state.record(steps, trial)
    state.set_slopes(steps, state.given_slope[steps], estimated=False)
    if own_priors:
        state.centre_priors(steps)
    if estimate:
        possible = slope_faults(trial) == SlopeFault.NONE
        slopes = fit_slopes(trial.columns(possible), state.belief(steps[possible]))
        usable = (slopes >= _STEEPEST) & (slopes <= _FLATTEST)
        state.set_slopes(steps[possible][usable], slopes[usable])
    state.refit(steps)


def review_trial(state: State, steps: Ints, trial: Counts) -> None:
    """Decide what follows the fit: a check, at a local fit's step if need be, or a search."""
    quality = state.quality(steps, trial)
    surplus = excess(state, trial)
    above = (surplus[-2:].sum(axis=0) > 0) & (trial.step_sizes[-1] < LARGEST_STEP)
    below = (surplus[:2].sum(axis=0) < 0) & (trial.step_sizes[0] > state.floor[steps])
    trusted = (np.abs(quality.beyond) <= _TRUSTED_BEYOND) & (quality.error <= _TRUSTED_ERROR)
    lost = (above | below) & (quality.lacks_fit | ~trusted | trial.one_outcome())

    curved = _contradicted(state, trial, quality.log_step) & ~lost
    if curved.any():
        local = steps[curved]
        state.used[:-KEPT_CHECKS, local] = _window(state, trial.columns(curved))
        use_local_slopes(state, local, with_checks=False)
        state.refit(local)
    state.phase[steps] = CHECK
    if lost.any():  # Another trial is coming, so an extrapolated step may as well be in it.
        state.phase[steps[above | below]] = TRIAL
    edges = np.where(above, trial.log_steps[-1], trial.log_steps[0])
    start_search(state, steps[lost], edges[lost], above[lost])


def use_local_slopes(state: State, steps: Ints, with_checks: bool) -> None:
    """Take the slope that the counts show around the target, where it differs clearly from ours.

    Such a slope does not hold at the outer levels, so they leave the fit.
    """
    if steps.size == 0:
        return
    table = np.concatenate([state.table[:, :-KEPT_CHECKS, steps], state.checks[:, :, steps]], axis=1)
    rows = np.full(table.shape[1:], with_checks)
    rows[:-KEPT_CHECKS] = _window(state, Counts(*table[:, :-KEPT_CHECKS]))
    near = Counts(*table).only(rows)
    possible = slope_faults(near) == SlopeFault.NONE
    steps, near = steps[possible], near.columns(possible)
    flat = Belief(np.zeros(steps.size), 0.0)
    slopes, ours = fit_slopes(near, flat), state.slope[steps]
    information = curvature(near, fit_intercepts(near, slopes, flat), slopes, flat).slope_information
    # A slope that is flat by chance would throw the step far off, so it needs more evidence than a steep
    # one, and a vague estimate counts for little.
    clear = np.abs(slopes - ours) * np.sqrt(information) >= np.where(slopes < ours, 1, 2)
    clear &= np.abs(slopes / ours - 1) > 0.2
    precision = slopes**2 * information
    shrunk = ours * (slopes / ours) ** (precision / (precision + _SLOPE_SPREAD**-2))
    state.set_slopes(steps[clear], np.clip(shrunk[clear], _STEEPEST, _FLATTEST))
    state.used[:-KEPT_CHECKS, steps[clear]] &= near.attempts[:-KEPT_CHECKS, clear] > 0


def _contradicted(state: State, trial: Counts, log_step: Floats) -> Bools:
    """Whether the levels on each side of the chosen step put it off target, whatever the curve's shape."""
    closeness = np.maximum(1 - np.abs(trial.log_steps - np.clip(log_step, *trial.span())) / DOUBLING, 0)
    closeness *= trial.attempts > 0
    shares = closeness / np.maximum(closeness.sum(axis=0), 1e-9)
    tries, target = np.maximum(trial.attempts, 1), expit(state.aim)
    miss = (shares * excess(state, trial) / tries).sum(axis=0) / (target * (1 - target))  # About in logit.
    error = np.sqrt((shares**2 / tries).sum(axis=0) / (target * (1 - target)))
    smallest, largest = trial.span()
    contradicted: Bools = np.abs(miss) > _LOCAL_MISS + 2 * error
    # Outside the levels, the nearest one is rightly off target in one direction.
    contradicted &= ~((log_step < smallest) & (miss < 0) | (log_step > largest) & (miss > 0))
    return contradicted


def _window(state: State, trial: Counts) -> Bools:
    """The two levels between which acceptance crosses the target, and their neighbours if not far off it."""
    levels = len(trial.attempts)
    crossing = np.clip(np.count_nonzero(excess(state, trial) > 0, axis=0), 1, max(levels - 1, 1))
    distance = np.abs(np.arange(levels)[:, None] + 0.5 - crossing)
    off = np.abs(trial.logits - state.aim)
    window: Bools = (distance < 1) | (distance < 2) & (off < 1.3) | (distance < 4) & (off < 0.8)
    return window

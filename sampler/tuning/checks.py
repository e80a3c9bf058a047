"""Check each step at its chosen size, and correct it by what the checks saw.

A step passes when its latest check agrees with the target, and its checks together put the true rate
within BAND of the target. Distances are on the logit scale.
"""

import numpy as np
from scipy.special import expit, ndtri

from sampler.arrays import Bools, Floats, Ints
from sampler.tuning.counts import Counts
from sampler.tuning.design import BAND, LARGEST_STEP, SMALLEST_STEP
from sampler.tuning.line import Belief, curvature, fit_intercepts
from sampler.tuning.state import CHECK, DONE, KEPT_CHECKS, TRIAL, State
from sampler.tuning.trials import use_local_slopes
from sampler.tuning.verdicts import FLAT, FLOOR, MISSED, SETTLED, STUCK, UNCERTAIN, UNCHECKED

MOST_ROUNDS = 7

_CLOSE = 0.15  # A step that the checks put this near the target is left as it is.
_AGREES = 0.25  # A check this near agrees, however precise it is.
_FAR = 1.5  # A check this far off means that the trial no longer holds.
_EARLY_ROUNDS = 2  # After these, checks that disagree are put down to a wandering chain, and averaged.
_SLOPE_DOUBT = 0.85  # How far off a slope may be, as a share of itself.
_RISK = 0.001  # That any step at all passes wrongly, if the counts are binomial.


def _z(state: State) -> float:
    return -float(ndtri(_RISK / state.step.size))


def _variance(state: State) -> float:
    """Of one attempt's outcome, on target."""
    return float(expit(state.aim) * expit(-state.aim))


def check_attempts(state: State, steps: Ints) -> Floats:
    """How many attempts each step's next check needs, over all chains."""
    enough = (_z(state) / (0.8 * BAND)) ** 2 / _variance(state)
    wanted: Floats = np.maximum(enough - state.checks[1, 1:][:, steps].sum(axis=0), enough / 2)
    return wanted


def review_check(state: State, check: Counts) -> None:
    """Take in one check of every step."""
    attempts, miss = check.attempts[0], check.logits[0] - state.aim
    z, tried, early = _z(state), attempts > 0, state.rounds < _EARLY_ROUNDS
    noise = z / np.sqrt(_variance(state) * np.maximum(attempts, 1))
    agrees = np.abs(miss) <= (np.clip(1.4 * noise, _AGREES, BAND) if early else BAND)
    # A step that passed is reopened only by clear evidence, or chance would always reopen some.
    passed = (state.phase == DONE) & (state.verdict == SETTLED)
    passed &= np.abs(miss) <= np.maximum(_CLOSE + noise, _AGREES)
    highest = (state.step == LARGEST_STEP) & (miss > 0)
    lowest = (state.step == state.floor) & (miss < 0)
    limited = (highest | lowest) & ~agrees & tried & ~passed
    limit = np.where(highest, FLAT, np.where(state.floor > SMALLEST_STEP, FLOOR, STUCK))
    open_ = tried & ~limited & ~passed
    state.verdict[limited] = limit[limited]
    state.verdict[~tried & (state.phase != DONE)] = UNCHECKED
    state.verdict[open_] = np.where(np.abs(miss) <= BAND, UNCERTAIN, MISSED)[open_]
    state.phase[:] = np.where(open_, CHECK, DONE)
    latest = np.array([check.step_sizes, check.attempts, check.accepted])
    state.checks = np.concatenate([state.checks[:, 1:], latest], axis=1)

    far = open_ & (np.abs(miss) > _FAR + noise / 2) & (early | (np.abs(miss) > 2 * _FAR))
    steps = np.flatnonzero(open_ & ~far)
    steps = steps[_correct(state, steps, agrees[steps], z) & agrees[steps]]
    state.verdict[steps], state.phase[steps] = SETTLED, DONE
    if early:
        # So far from the corrected step, a check says more about the slope than about the step.
        state.checks[1:, :, open_ & (np.abs(miss) > 2 * BAND)] = 0
    steps = np.flatnonzero(far)
    state.move(steps, np.log(state.step[steps]) + np.sign(miss[steps]) * _FAR)
    state.phase[steps] = TRIAL


def reopen(state: State) -> None:
    """Forget the checks, since the chains have moved on. Steps stay as they are, but must pass again."""
    state.checks[1:] = 0
    state.phase[state.phase == DONE] = CHECK


def _correct(state: State, steps: Ints, agrees: Bools, z: float) -> Bools:
    """Refit the steps that the checks put off target, and say which are then surely within the band.

    The trial stays in the fit for as long as the checks bear it out.
    """
    checked = np.log(state.step[steps])
    miss, margin, _ = _evidence(state, steps, z)
    allowed = np.where(margin < BAND, np.minimum(BAND - margin, _CLOSE), _CLOSE)
    wrong = (np.abs(miss) > allowed) | ~agrees
    use_local_slopes(state, steps[wrong], with_checks=True)
    _refit(state, steps[wrong])
    miss, margin, pivot = _evidence(state, steps, z)
    wrong &= np.abs(miss) > allowed
    state.used[:-KEPT_CHECKS, steps[wrong]] = False
    _refit(state, steps[wrong])
    # The slope may be wrong, so a step is less sure the further it is from where the checks were made.
    # A slope that is flat by chance would make a long last move look short, so the given one counts too.
    chosen, slope = np.log(state.step[steps]), state.slope[steps]
    last_move = (chosen - checked) * np.minimum(slope, state.given_slope[steps])
    carried = np.maximum(np.abs((chosen - pivot) * slope), np.abs(last_move))
    sure: Bools = np.hypot(margin, _SLOPE_DOUBT * carried) <= BAND
    return sure


def _evidence(state: State, steps: Ints, z: float) -> tuple[Floats, Floats, Floats]:
    """By the checks alone: how far off target each step is, give or take what, and their mean log step."""
    checks, slope = Counts(*state.checks[:, :, steps]), state.slope[steps]
    intercept = fit_intercepts(checks, slope, Belief(state.intercept[steps], 1e-2))
    local = curvature(checks, intercept, slope, Belief(intercept, 0.0))
    # Counts from a chain that wanders between regions scatter more than binomial ones.
    freedom = np.maximum(np.count_nonzero(checks.attempts, axis=0) - 1, 1)
    dispersion = (local.residuals**2 / (local.weights + 0.5)).sum(axis=0) / freedom
    margin = np.maximum(z, 2 * np.sqrt(dispersion)) / np.sqrt(local.information)
    return intercept - state.intercept[steps], margin, local.pivot


def _refit(state: State, steps: Ints) -> None:
    if steps.size:
        state.table[:, -KEPT_CHECKS:, steps] = state.checks[:, :, steps]
        state.used[-KEPT_CHECKS:, steps] = True
        state.centre_priors(steps)
        state.refit(steps)

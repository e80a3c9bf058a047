"""Check each step at its chosen size, and correct it by what the checks saw.

A step passes when its latest check agrees with the target, and its checks together put the true rate
within BAND of the target. Distances are on the logit scale.
"""

import numpy as np
from scipy.special import expit, ndtri

from sampler.arrays import Bools, Floats, Ints
from sampler.tuning.counts import Counts
from sampler.tuning.design import LARGEST_STEP, SMALLEST_STEP
from sampler.tuning.line import Belief, curvature, fit_intercepts
from sampler.tuning.state import CHECK, DONE, KEPT_CHECKS, TRIAL, State
from sampler.tuning.trials import use_local_slopes
from sampler.tuning.verdicts import FLAT, FLOOR, MISSED, SETTLED, STUCK, UNCERTAIN, UNCHECKED

BAND = 0.33  # 29.5% to 44.7% about 1/e.
MOST_ROUNDS = 7

_CLOSE = 0.15  # A step that the checks put this near the target is left as it is.
_AGREES = 0.2  # A check this near agrees, however precise it is.
_FAR = 1.0  # A check this far off means that the trial no longer holds.
_RETRIAL_ROUNDS = 3  # After these, far checks are put down to a wandering chain, and averaged.
_RISK = 0.01  # That any step at all passes wrongly, if the counts are binomial.


def _z(state: State) -> float:
    return -float(ndtri(_RISK / state.step.size))


def _variance(state: State) -> float:
    """Of one attempt's outcome, on target."""
    return float(expit(state.aim) * expit(-state.aim))


def check_attempts(state: State, steps: Ints) -> Floats:
    """How many attempts each step's next check needs, over all chains."""
    enough = (_z(state) / (0.8 * BAND)) ** 2 / _variance(state)
    wanted: Floats = np.maximum(enough - state.checks[1, 1:][:, steps].sum(axis=0), enough / 3)
    return wanted


def review_check(state: State, attempts: Floats, accepted: Floats, settled: bool) -> None:
    """Take in one check of every step. While the chains drift it can correct a step, but not pass one."""
    miss = np.log((accepted + 0.5) / (attempts - accepted + 0.5)) - state.aim
    error = 1 / np.sqrt(_variance(state) * np.maximum(attempts, 1))
    z, tried = _z(state), attempts > 0
    highest = (state.step == LARGEST_STEP) & (miss > BAND)
    lowest = (state.step == state.floor) & (miss < 0)
    agrees = np.abs(miss) <= np.clip(1.2 * z * error, _AGREES, BAND)
    # A step that passed is reopened only by clear evidence, or chance would always reopen some.
    passed = (state.phase == DONE) & (state.verdict == SETTLED) & (np.abs(miss) <= BAND + z * error / 2)
    limited = (highest | lowest & ~agrees) & tried & ~passed
    limit = np.where(highest, FLAT, np.where(state.floor > SMALLEST_STEP, FLOOR, STUCK))
    state.verdict[limited] = limit[limited]
    state.verdict[~tried & (state.phase != DONE)] = UNCHECKED
    state.phase[:] = DONE

    open_ = tried & ~limited & ~passed
    state.checks = np.concatenate([state.checks[:, 1:], [[state.step], [attempts], [accepted]]], axis=1)
    state.verdict[open_] = np.where(np.abs(miss) <= BAND, UNCERTAIN, MISSED)[open_]
    far = open_ & (np.abs(miss) > np.maximum(_FAR, z * error)) & (state.rounds < _RETRIAL_ROUNDS)
    steps = np.flatnonzero(open_ & ~far)
    sure = _correct(state, steps, agrees[steps], z)
    state.verdict[steps[sure & agrees[steps]]] = SETTLED
    state.phase[steps[~(sure & agrees[steps])]] = CHECK

    steps = np.flatnonzero(far)
    _fit_checks(state, steps, with_trial=False, latest=1)
    state.phase[steps] = TRIAL
    if not settled:
        reopen(state)


def reopen(state: State) -> None:
    """Forget the checks, since the chains have moved on. Steps stay as they are, but must pass again."""
    state.checks[1:] = 0
    state.phase[state.phase == DONE] = CHECK


def _correct(state: State, steps: Ints, agrees: Bools, z: float) -> Bools:
    """Refit the steps that the checks put off target, and say which are then surely within the band.

    The trial stays in the fit for as long as the checks bear it out.
    """
    use_local_slopes(state, steps[~agrees])
    checks, slope = Counts(*state.checks[:, :, steps]), state.slope[steps]
    vague = Belief(state.aim - slope * np.log(state.step[steps]), 1e-2)
    intercept = fit_intercepts(checks, slope, vague)
    local = curvature(checks, intercept, slope, vague)
    # Counts from a chain that wanders between regions scatter more than binomial ones.
    freedom = np.maximum(np.count_nonzero(checks.attempts, axis=0) - 1, 1)
    dispersion = (local.residuals**2 / (local.weights + 0.5)).sum(axis=0) / freedom
    margin = np.maximum(z, 2 * np.sqrt(dispersion)) / np.sqrt(local.information)
    allowed = np.minimum(BAND - margin, _CLOSE)

    def off() -> Bools:
        distance = np.abs(intercept + slope * np.log(state.step[steps]) - state.aim)
        return distance > np.where(allowed > 0, allowed, _CLOSE)

    _fit_checks(state, steps[off() | ~agrees], with_trial=True)
    _fit_checks(state, steps[off()], with_trial=False)
    return allowed > 0


def _fit_checks(state: State, steps: Ints, with_trial: bool, latest: int = KEPT_CHECKS) -> None:
    if steps.size == 0:
        return
    state.table[:, -KEPT_CHECKS:, steps] = state.checks[:, :, steps]
    state.used[:-KEPT_CHECKS, steps] &= with_trial
    state.used[-KEPT_CHECKS:, steps] = np.arange(KEPT_CHECKS)[:, None] >= KEPT_CHECKS - latest
    state.centre_priors(steps)
    state.refit(steps)

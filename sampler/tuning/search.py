"""Find a step that lies far outside its trial, with short stages of widely spaced levels.

Far from the answer nearly every move is accepted, or nearly none, so a few attempts tell the side.
"""

import numpy as np
from scipy.special import expit

from sampler.arrays import Bools, Floats, Ints
from sampler.tuning.counts import Counts
from sampler.tuning.design import DOUBLING, LARGEST_STEP
from sampler.tuning.state import CHECK, SEARCH, TRIAL, State

_FIRST_REACH = 56 * DOUBLING
_GROWTH = 4
_NARROW = 4.01 * DOUBLING  # A bracket that a trial can take over.
_RARER_OUTCOMES = 4  # Expected at a level that is on target.


def excess(state: State, counts: Counts) -> Floats:
    """Acceptances above what the target rate would give. Positive means that the step is too small."""
    surplus: Floats = counts.accepted - expit(state.aim) * counts.attempts
    return surplus


def start_search(state: State, steps: Ints, log_start: Floats, upwards: Bools) -> None:
    state.phase[steps], state.origin[steps], state.bracketed[steps] = SEARCH, log_start, False
    state.reach[steps] = np.where(upwards, _FIRST_REACH, -_FIRST_REACH)


def search_attempts(state: State) -> float:
    """How many attempts each level needs, over all chains."""
    return _RARER_OUTCOMES / float(expit(-abs(state.aim)))


def search_levels(state: State, steps: Ints, levels: int) -> Floats:
    shares = np.arange(1, levels + 1)[:, None] / (levels + 1)
    return state.limited(steps, state.origin[steps] + shares * state.reach[steps])


def review_search(state: State, steps: Ints, counts: Counts) -> None:
    levels, reach = len(counts.attempts), state.reach[steps]
    gap = reach / (levels + 1)
    # Counting levels, and not finding the first that crosses, keeps one unlucky level from ending a search.
    short = np.count_nonzero((excess(state, counts) * reach > 0) | (counts.attempts == 0), axis=0)
    bracketed = state.bracketed[steps] | (short < levels)
    found = bracketed & (np.abs(gap) <= _NARROW)
    state.origin[steps] += gap * short
    state.move(steps, state.origin[steps] + gap * found / 2)
    state.reach[steps], state.bracketed[steps] = np.where(bracketed, gap, _GROWTH * reach), bracketed
    at_limit = state.step[steps] == np.where(reach > 0, LARGEST_STEP, state.floor[steps])
    state.phase[steps] = np.select([found, at_limit], [TRIAL, CHECK], SEARCH)
    state.record(steps, counts)  # The old trial is far behind now.

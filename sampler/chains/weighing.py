"""Decide how often to attempt each move, from counted work, so that a seed always gives the same schedule."""

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.chains.engine import Engine
from sampler.moves.moves import Origin
from sampler.native.lanes import CYCLE

_SELDOM = 1  # Attempts in a cycle. Enough to report an acceptance rate, and to cover what was not learned.
_LEAST_WORK = 2500  # An iteration cheaper than this would cost more to store than to make.


def weigh(engine: Engine, sds: Floats, slowness: Floats) -> Ints:
    """Attempts in a cycle. `sds` is the conditional sd along each move, and `slowness` is each parameter's
    autocorrelation time when every move is made once an iteration."""
    moves, parameters = engine.moves, engine.parameters
    repeats = np.full(len(moves), CYCLE)
    own = sds[: len(parameters)]
    learned = np.flatnonzero(moves.origin == Origin.LEARNED)
    basis = learned[engine.directions.in_basis]
    # How many sweeps of own steps it would take to go as far as one such move.
    scaled = moves.shifts.multiply(1 / own[None]).tocsr()
    sweeps = sds**2 * np.asarray(scaled.multiply(scaled).sum(axis=1)).ravel()
    carries = np.array([kind == "carry" for kind in moves.kinds], dtype=bool)
    added = moves.origin > Origin.REQUESTED
    repeats[added & ~carries & (sweeps < 2)] = 0
    repeats[carries & (sweeps < 0.3)] = CYCLE // 4
    repeats[carries & (sweeps < 0.02)] = 0
    repeats[basis] = CYCLE
    if len(basis):
        repeats[engine.structure.wide] = _SELDOM
    repeats[list(engine.blueprint.untuned)] = CYCLE
    return repeats * int(np.clip(_LEAST_WORK / engine.iteration_work(repeats), 1, 8))

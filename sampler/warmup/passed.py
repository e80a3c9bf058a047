"""Modes that scouts only passed through.

In few dimensions a bold scout soon hops out of a mode with a hundredth of the probability. Such a mode hardly
moves a mean, but if it is far away it can double an sd.
"""

import numpy as np

from sampler.arrays import Floats
from sampler.engine.engine import Engine
from sampler.warmup.basins import SHALLOW, find_basins
from sampler.warmup.leaps import NEGLIGIBLE
from sampler.warmup.scouts import Scouts

STOPS = 16  # Kept from each scout's first climb. It rests in a minor mode for a few iterations.
_MOST_STOPS = 512  # Of all scouts, to look for valleys between.
_MOST_FOUND = 4  # A curved ridge passes for any number of modes, and each may cost a visit.


def passed_modes(engine: Engine, climbs: list[Scouts], known: Floats, height: float) -> Floats:
    """Places nearly as high as `height` that valleys part from the `known` ones and from each other."""
    points = np.hstack([climb.draws.reshape(len(known), -1) for climb in climbs])
    heights = np.concatenate([climb.log_density.ravel() for climb in climbs])
    high = np.flatnonzero(heights > height + NEGLIGIBLE)
    high = high[np.argsort(-heights[high], kind="stable")][:: -(-len(high) // _MOST_STOPS) or 1]
    points, first = np.hstack([known, points[:, high]]), known.shape[1]
    every = np.arange(points.shape[1])
    leaders = np.flatnonzero(find_basins(engine, points, every, SHALLOW, first + _MOST_FOUND) == every)
    return points[:, leaders[leaders >= first][:_MOST_FOUND]]

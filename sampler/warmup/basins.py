"""Tell modes apart by the valleys between them."""

import numpy as np

from sampler.arrays import Bools, Floats, Ints
from sampler.engine.engine import Engine
from sampler.engine.probes import log_density
from sampler.posterior.scales import Scale
from sampler.warmup.regions import Region

_MOST_BASINS = 32  # Past these, every point counts as a basin of its own.
_DIP = 4.0  # In log density. Chains cross a shallower valley unaided.
SHALLOW = 1.5  # They already cross one this deep only once in some tens of sweeps.
MOST_PARAMETERS = 50  # With more, a shallow valley hides in the noise of the log density.
_ON_THE_WAY = (0.13, 0.34, 0.53, 0.81)  # Uneven, or they would all fall on the peaks of a periodic density.
_NEIGHBOURS = 256  # Draws among which the nearest is sought.
_STRAYS = 0.04  # Of those. So few in another mode are one chain's excursion, and say nothing of its weight.


def find_basins(
    engine: Engine, points: Floats, order: Ints, dip: float = _DIP, most: int = _MOST_BASINS
) -> Ints:
    """For each point, the first in `order` that no valley parts it from.

    A curved ridge can pass for a valley, which only makes a rival that is later seen to be none.
    """
    basins, heights, left = np.full(points.shape[1], -1), log_density(engine, points), order
    for _ in range(most):
        if not len(left):
            break
        leader, others = left[0], left[1:]
        floor = _lowest_between(engine, points[:, leader, None], points[:, others])
        joined = floor >= np.minimum(heights[leader], heights[others]) - dip
        basins[np.append(leader, others[joined])], left = leader, others[~joined]
    basins[left] = left
    return basins


def are_parted(engine: Engine, ones: Floats, others: Floats) -> Bools:
    """For each pair of points, whether a valley lies between them."""
    lower_end = np.minimum(log_density(engine, ones), log_density(engine, others))
    return np.asarray(_lowest_between(engine, ones, others) < lower_end - _DIP)


def are_within(engine: Engine, region: Region, draws: Floats, heights: Floats) -> Bools:
    """For each chain of anchored draws, shaped (parameter, chain, draw), whether it is in the region.

    Heavy tails can stretch a region's range over another mode, so no valley may lie before its nearer draws.
    """
    within = region.holds(draws, heights)
    if within.any() and len(draws) <= MOST_PARAMETERS:
        points, sample = draws[:, within, -1], region.sample(_NEIGHBOURS)
        with np.errstate(all="ignore"):
            apart = (points[:, :, None] - region.draws[:, None, sample]) / region.sd[:, None, None]
            by_distance = np.nan_to_num(apart**2).sum(axis=0).argsort(axis=1, kind="stable")
        nearest = sample[by_distance[:, int(_STRAYS * len(sample))]]
        floor = _lowest_between(engine, region.draws[:, nearest], points)
        within[within] = floor >= np.minimum(region.log_density[nearest], heights[within, -1]) - SHALLOW
    return within


def _lowest_between(engine: Engine, one: Floats, others: Floats) -> Floats:
    """The least log density at a few places on the way to each of the others, from one point or one each."""
    scale = engine.parameters.scale[:, None]
    between = np.hstack([one + share * (others - one) for share in _ON_THE_WAY])
    between = np.where(scale == Scale.INTEGER, np.rint(between), between)
    # Categories have no halfway, so they are taken from whichever end suits better.
    ends = [np.tile(np.broadcast_to(end, others.shape), len(_ON_THE_WAY)) for end in (one, others)]
    ends = ends if np.any(scale == Scale.ENUMERATED) else ends[:1]
    heights = [log_density(engine, np.where(scale == Scale.ENUMERATED, end, between)) for end in ends]
    return np.asarray(np.max(heights, axis=0).reshape(len(_ON_THE_WAY), -1).min(axis=0))

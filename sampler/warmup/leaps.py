"""Fit a leap from one region to another, and use it to weigh them.

For a map T from A to B, let r(x) = log π(Tx) - log π(x) + log |det T|, and Δ = log(mass of B / mass of A).
Bennett's acceptance ratio estimates Δ from r on draws of both. Even where T lays the regions too poorly over
each other for that, Jensen's inequality bounds it: E_A[r] ≤ Δ ≤ E_B[r∘T⁻¹].
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sampler.algebra.lists import partition
from sampler.arrays import Bools, Floats, Ints
from sampler.engine.engine import Engine
from sampler.engine.probes import log_density
from sampler.moves.crossings import Leap
from sampler.moves.learned import reproducible_algebra
from sampler.posterior.parameters import Parameters
from sampler.posterior.scales import Scale
from sampler.warmup.regions import Region
from sampler.warmup.relabelling import Relabelling, relabellings

NEGLIGIBLE = math.log(1e-4)  # Of a mode's mass beside the heaviest. A default run would see it once or twice.
_MOST_DRAWS = 256  # From each region. Δ is then known to about 0.1 under a good leap.
_FEWEST_DRAWS = 32
_WORK = 2e7  # For one trial of one leap.
_LARGEST_BLOCK = 24  # Parameters that are mapped with their correlations. The work grows with the square.
_ESS_PER_MEMBER = 5  # Of a block. With less, its correlations are mostly noise.
_CLEAR = 3.5  # Standard errors. A smaller difference is left alone, since noise in a leap only costs it.
_LEAST_OVERLAP = 0.02  # With less, chains seldom cross and Δ rests on a few draws.
_NEARLY_AS_GOOD = 0.9  # Of the best overlap. Two leaps that fit equally well differ by less.
_FEWEST_IN_SLICE = 12  # Elements that are taken to change sign together.
_FAR = 1e4  # A log ratio beyond this is as good as infinite.


@dataclass(frozen=True, eq=False)
class Weighed:
    leap: Leap | None
    overlap: float  # From 0 to 1/2: about the leap's acceptance rate, were the regions equally heavy.
    least: float  # Bounds on Δ. They are equal where the leap crosses.
    most: float

    @property
    def middle(self) -> float:
        return (self.least + self.most) / 2

    @property
    def crosses(self) -> bool:
        return self.overlap >= _LEAST_OVERLAP


def weigh_regions(engine: Engine, home: Region, other: Region) -> Weighed:
    """By the best of several leaps."""
    count = int(np.clip(8 * _WORK / engine.density_work, _FEWEST_DRAWS, _MOST_DRAWS))
    found = [Weighed(None, 0, -np.inf, np.inf)]
    with reproducible_algebra():
        for leap in _candidates(engine, home, other):
            there = _log_ratios(engine, leap, home, other, count)
            back = -_log_ratios(engine, leap.inverse, other, home, count)
            found.append(_bennett(leap, there, back))
        if crossing := [weighed for weighed in found if weighed.crosses]:
            return _simplest_good(crossing)
        for relabelling in relabellings(engine.parameters, home, other):  # It weighs, but is no move.
            there = _log_ratios(engine, relabelling, home, other, count)
            found.append(_bennett(None, there, -_log_ratios(engine, relabelling.inverse, other, home, count)))
    return Weighed(None, 0, max(each.least for each in found), min(each.most for each in found))


def _simplest_good(leaps: list[Weighed]) -> Weighed:
    """The leaps come simplest first. What a later one does besides may be harmless here, and yet spoil it
    elsewhere: flipping an idle coefficient is fatal once its indicator is on."""
    most = max(weighed.overlap for weighed in leaps)
    return next(weighed for weighed in leaps if weighed.overlap >= _NEARLY_AS_GOOD * most)


def _log_ratios(
    engine: Engine, leap: Leap | Relabelling, region: Region, target: Region, count: int
) -> Floats:
    """A point that stays behind counts as rejected. Else a symmetry of each would weigh the two equally."""
    parameters, chosen = engine.parameters, region.sample(count)
    points = leap(region.draws[:, chosen])
    whole = ~parameters.continuous[:, None]
    outside = (whole & ((points < parameters.lower[:, None]) | (points > parameters.upper[:, None]))).any(
        axis=0
    )
    ratios = log_density(engine, points) - region.log_density[chosen] + leap.log_determinant
    stays = region.distance(points, target) < target.distance(points, region)
    return np.where(outside | stays | np.isnan(ratios), -np.inf, ratios)


def _bennett(leap: Leap | None, there: Floats, back: Floats) -> Weighed:
    """Δ makes the leap's flow equal both ways, under Barker's acceptance rule."""
    low, high = -_FAR, _FAR
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if expit(there - middle).mean() > expit(middle - back).mean() else (low, middle)
        )
    overlap = float(min(expit(there - low).mean(), expit(low - back).mean()))
    if overlap >= _LEAST_OVERLAP:
        return Weighed(leap, overlap, low, low)
    # A quartile stands in for the mean, which one impossible point would make infinite.
    return Weighed(leap, overlap, np.sort(there)[len(there) // 4], np.sort(back)[3 * len(back) // 4])


def _candidates(engine: Engine, home: Region, other: Region) -> Iterator[Leap]:
    parameters = engine.parameters
    continuous = parameters.continuous
    # A simplex's free numbers can all drift together, so they may be shifted but not scaled.
    scalable = continuous & (parameters.scale != Scale.SIMPLEX) & (home.sd > 0) & (other.sd > 0)
    ratio = np.where(scalable, other.sd / home.sd, 1)
    shifted = np.abs(other.mean - home.mean) > _CLEAR * np.sqrt(
        home.sd**2 / home.ess + other.sd**2 / other.ess
    )
    shifted &= continuous | (np.abs(other.mean - home.mean) > 0.5)
    scaled = np.abs(np.log(ratio)) > _CLEAR * np.sqrt(0.5 / home.ess + 0.5 / other.ess)
    start, end = (np.where(continuous, region.mean, 0) for region in (home, other))
    end = np.where(continuous, end, np.rint(other.mean - home.mean))
    factors = np.where(scaled, ratio, 1)

    def leap(
        moved: Bools, start: Floats, end: Floats, factors: Floats, block: Ints | None = None
    ) -> Iterator[Leap]:
        matrix = np.empty((0, 0))
        if block is not None:
            matrix, moved = _between(home, other, block), moved & ~np.isin(np.arange(len(moved)), block)
        rows = np.append(np.empty(0, dtype=np.int64) if block is None else block, np.flatnonzero(moved))
        if len(rows) and all(
            np.isfinite(part).all() for part in (matrix, start[rows], end[rows], factors[rows])
        ):
            yield Leap(rows, start[rows], end[rows], matrix, factors[moved])

    yield from leap(shifted | scaled, start, end, factors)
    wide = engine.structure.wide[scalable[engine.structure.wide]]
    block = np.flatnonzero(scalable) if scalable.sum() <= _LARGEST_BLOCK else wide
    if 1 < len(block) <= min(_LARGEST_BLOCK, min(home.ess, other.ess) / _ESS_PER_MEMBER):
        yield from leap(shifted | scaled, start, end, factors, block)
    if (flipped := _flipped(parameters, home, other) & scalable).any():
        zeros = np.zeros(len(parameters))
        yield from leap(flipped, zeros, zeros, zeros - 1)  # An exact mirror needs no estimate.
        yield from leap(shifted | scaled | flipped, start, end, np.where(flipped, -factors, factors))


def _between(home: Region, other: Region, block: Ints) -> Floats:
    """The matrix that takes one region's covariance to the other's."""
    try:
        before, after = (
            np.linalg.cholesky(np.corrcoef(region.draws[block])) * region.sd[block, None]
            for region in (home, other)
        )
        return np.asarray(after @ np.linalg.inv(before))
    except np.linalg.LinAlgError:
        return np.full((len(block), len(block)), np.nan)


def _flipped(parameters: Parameters, home: Region, other: Region) -> Bools:
    """The parameters that have the opposite sign in the other region.

    An effect near 0 cannot tell, so it goes with the rest of its variable, or of its row or column.
    """
    agreement = np.nan_to_num(home.mean * other.mean / (home.sd**2 + other.sd**2), posinf=0, neginf=0)
    flipped = agreement < 0
    for members in partition(parameters.group):
        shape = parameters.variables[parameters.group[members[0]]].shape
        indices = np.unravel_index(parameters.position[members], shape) if len(shape) > 1 else ()
        for index in [np.zeros(len(members), dtype=np.int64), *indices]:
            totals, sizes = np.bincount(index, agreement[members]), np.bincount(index)
            is_unanimous = np.abs(totals).sum() > 0.8 * np.abs(agreement[members]).sum()
            if is_unanimous and sizes[index].min() >= _FEWEST_IN_SLICE:
                flipped[members] = totals[index] < 0
                break
    return np.asarray(flipped & np.isin(parameters.scale, (Scale.LINEAR, Scale.LOGIT, Scale.CHOLESKY)))

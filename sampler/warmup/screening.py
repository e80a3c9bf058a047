"""Dismiss most rivals cheaply: with the learned moves they reach the explored mode, or settle far behind."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sampler.arrays import Bools, Floats
from sampler.engine.probes import log_density
from sampler.warmup.basins import MOST_PARAMETERS, are_parted, are_within
from sampler.warmup.exploration import Exploration
from sampler.warmup.leaps import NEGLIGIBLE, weigh_regions
from sampler.warmup.newton import follow_ridges
from sampler.warmup.regions import Region, anchored
from sampler.warmup.scouts import BOLD, Scouts, climb, mass_error, measure
from sampler.warmup.search import has_settled, stretch_length

SHAPE_ERROR = 20.0  # In log mass: what correlations can add to a volume that is measured along the axes.
_CLIMB_WORK = 4e8  # For the rivals' second climb, of five stretches.
_MARKERS = 4  # Scouts from the explored mode, so that its mass is measured as theirs is.
_FEWEST_CLIMBED = 16 - _MARKERS
_MOST_CLIMBED = 128 - _MARKERS
_MOST_LONG_SHOTS = 3  # Rivals that are far behind, but are still climbing.
_CHEAP_VISIT = 2e8  # In work. If exploring takes less, a visit is the simplest way to be sure.
_WIDER = math.log(100)  # A mode that a scout hops out of may be so much wider than the explored one.
_GLIMPSE_ESS = 4  # Of one scout's draws.


class Screened(NamedTuple):
    scouts: Scouts  # Those that deserve a visit, in order.
    gaps: Floats  # How far each is behind the explored mode, in log mass.
    is_heavy: Bools  # The rest are long shots.


def are_in(region: Region, scouts: Scouts, home: Exploration) -> Bools:
    draws = anchored(home.engine.parameters, scouts.draws)
    return are_within(home.engine, region, draws.swapaxes(1, 2), scouts.log_density.T)


def _none(scouts: Scouts) -> Screened:
    return Screened(scouts.take(np.arange(0)), np.empty(0), np.empty(0, dtype=bool))


def screen(home: Exploration, rivals: Floats) -> Generator[None, None, Screened]:
    engine, region, length = home.engine, home.region, stretch_length(home.engine)
    points = np.hstack([region.thinned(_MARKERS), rivals])
    scales = np.repeat(home.step_sizes[:, None], points.shape[1], axis=1)
    first = Scouts(points[:, None], log_density(engine, points)[None], scales)
    most = int(np.clip(8 * _CLIMB_WORK / (5 * length * engine.work.sum()), _FEWEST_CLIMBED, _MOST_CLIMBED))
    outside = _MARKERS + np.flatnonzero(~are_in(region, first, home)[_MARKERS:])[:most]
    if not len(outside):
        return _none(first)
    first = first.take(np.append(np.arange(_MARKERS), outside))
    scouts = yield from climb(engine, first, length, BOLD)
    is_cheap = home.iterations * engine.work.sum() < _CHEAP_VISIT
    if not is_cheap and are_in(region, scouts, home)[_MARKERS:].all():
        return _none(first)
    scouts = yield from follow_ridges(engine, scouts)
    scouts = yield from climb(engine, scouts, 2 * length, BOLD)
    scouts = yield from measure(engine, scouts, 2 * length, length // 2)
    if home.labels is not None:
        scouts = home.labels.align_scouts(scouts)
    masses, error = scouts.log_mass(engine.parameters.continuous), mass_error(len(engine.parameters))
    gaps, is_rival = np.median(masses[:_MARKERS]) - masses, np.arange(len(scouts)) >= _MARKERS
    has_arrived = are_in(region, scouts, home)
    is_elsewhere = is_rival & ~has_arrived & np.isfinite(masses)
    is_heavy = is_elsewhere & (gaps < error + SHAPE_ERROR)
    for number in np.flatnonzero(is_heavy & has_settled(scouts) & (not is_cheap)):
        draws = anchored(engine.parameters, scouts.draws[..., number])
        glimpse = Region(draws, scouts.log_density[:, number], _GLIMPSE_ESS)
        is_heavy[number] = weigh_regions(engine, region, glimpse).most >= NEGLIGIBLE
        yield
    order = np.argsort(gaps)
    long_shots = order[(is_elsewhere & ~is_heavy & (scouts.rise > 1) & is_cheap)[order]][:_MOST_LONG_SHOTS]
    chosen = np.append(order[is_heavy[order]], long_shots)
    found = Screened(scouts.take(chosen), gaps[chosen], is_heavy[chosen])
    if is_cheap and len(engine.parameters) <= MOST_PARAMETERS:
        has_hopped = has_arrived | are_parted(engine, first.points, scouts.points)
        return _with_hoppers(found, first.take(is_rival & has_hopped), region)
    return found


def _with_hoppers(found: Screened, hoppers: Scouts, region: Region) -> Screened:
    """In few dimensions a bold scout can hop out of a mode that matters, so where it began is visited too."""
    gaps = region.log_density.mean() - hoppers.log_density[-1]
    chosen = np.argsort(gaps)[: np.count_nonzero(gaps < _WIDER - NEGLIGIBLE)]
    last = Scouts(found.scouts.draws[:, -1:], found.scouts.log_density[-1:], found.scouts.scales)
    is_heavy = np.append(found.is_heavy, np.zeros(len(chosen), dtype=bool))
    scouts, gaps = Scouts.join([last, hoppers.take(chosen)]), np.append(found.gaps, gaps[chosen])
    order = np.argsort(gaps, kind="stable")
    return Screened(scouts.take(order), gaps[order], is_heavy[order])

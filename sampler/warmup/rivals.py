"""Weigh the places that the search set aside against the mode that the chains have explored.

Those that pass the screening are visited by all the chains, and weighed by a leap.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats
from sampler.moves.crossings import Leap
from sampler.moves.directions import Directions
from sampler.moves.evidence import Evidence
from sampler.moves.learned import reproducible_algebra
from sampler.posterior.scales import Scale
from sampler.warmup import schedule
from sampler.warmup.basins import MOST_PARAMETERS, are_within
from sampler.warmup.exploration import Exploration
from sampler.warmup.leaps import NEGLIGIBLE, Weighed, weigh_regions
from sampler.warmup.regions import Region, entropies
from sampler.warmup.scouts import Scouts, mass_error
from sampler.warmup.screening import SHAPE_ERROR, are_in, screen
from sampler.warmup.valleys import basins_of

_MINOR = math.log(1e-2)  # A mode that no leap reaches is left out if it surely has less.
_UNIT_SD = 0.24  # A whole number fills a unit interval, which has the volume of a normal with this sd.
_LEAST_ERROR = 2.0  # In a rough log mass, since no mode is quite normal.
_ERROR_PER_ROOT = 0.3  # Of the number of parameters: three sds of the noise in their steps and mean density.
_DISTRUST = np.array([0, 0.1, 0.5, 0.5])  # The share of each part of a `_Mass` that may be error.
_VISITS_WORK = 3e9  # Visits may take this, or twice what exploring the first mode took.
_MOST_VISITS = 16
_MOST_IN_VAIN = 4  # Visits in a row.
_MOST_LONG_SHOTS_IN_VAIN = 2
_LIGHTER = 3.0  # In log mass, as a scout measures it.
_DRAWS = 512
_FEWEST_LEFT = 24  # Of those draws, to fit a leap to a mode that the chains leak out of.


@dataclass(eq=False)
class Mode:
    region: Region
    exploration: Exploration
    weighed: Weighed = field(default=Weighed(None, 0, 0.0, 0.0))  # Beside the heaviest mode.

    @cached_property
    def core(self) -> tuple[Region, float]:
        """Its largest basin, and the log of that basin's share. A switch's leaps can have joined several."""
        region, engine = self.region, self.exploration.engine
        if not self.exploration.suspended.crossings.leaps:
            return region, 0.0
        core, share = basins_of(engine, region)[0]
        return core, math.log(share)

    @property
    def is_major(self) -> bool:
        return self.weighed.most >= _MINOR

    @property
    def is_negligible(self) -> bool:
        return self.weighed.most < (NEGLIGIBLE if self.weighed.crosses else _MINOR)


@dataclass(frozen=True, eq=False)
class Survey:
    modes: list[Mode]  # The heaviest first.
    spare: (
        Floats  # Places, shaped (parameter, point), that slowly mixing chains could not be weighed against.
    )
    unvisited: int = 0  # Rivals that may be heavy, for which there was no time.


def survey(home: Exploration, rivals: Floats) -> Generator[None, None, Survey]:
    """Leaves the engine with the heaviest mode's exploration."""
    engine, modes = home.engine, [Mode(home.region, home)]
    scouts, gaps, is_heavy = yield from screen(home, rivals)
    # Chains that have not covered their mode cannot tell another mode from the rest of their own.
    is_spare = (gaps > -mass_error(len(engine.parameters))) & (not home.has_converged)
    spare = scouts.points[:, is_spare & is_heavy & (gaps < mass_error(len(engine.parameters)))]
    scouts, gaps, is_heavy = scouts.take(~is_spare), gaps[~is_spare], is_heavy[~is_spare]
    if not len(scouts):
        return Survey(modes, spare)
    home.suspend()
    work, began, unvisited = engine.work.sum(), home.runner.iterations, 0
    is_major: list[bool] = []  # For each visit, whether it found a new mode that matters.
    for number in range(len(scouts)):
        scout = scouts.take(np.array([number]))
        if any(are_in(mode.region, scout, home) for mode in modes):
            continue
        if _is_not_worth_going_on(is_major, gaps[number], is_heavy=bool(is_heavy[number])):
            continue
        spent = (home.runner.iterations - began) * work
        if len(is_major) == _MOST_VISITS or spent > max(_VISITS_WORK, 2 * home.iterations * work):
            unvisited += int(is_heavy[number] and gaps[number] < mass_error(len(engine.parameters)))
            continue
        if (mode := (yield from _visit(home, scout, modes))) is not None:
            mode.weighed = _weigh(modes[0], mode)
            modes.append(mode)
        is_major.append(mode is not None and mode.is_major)
    modes = yield from _ranked(modes)
    modes[0].exploration.resume()
    return Survey(modes, spare if modes[0].exploration is home else spare[:, :0], unvisited)


def _is_not_worth_going_on(is_major: list[bool], gap: float, *, is_heavy: bool) -> bool:
    """Rivals come heaviest first. After several that came to little, a lighter one will too.

    A curved tail gives any number of rivals, each a piece of it.
    """
    patience = _MOST_IN_VAIN if is_heavy else _MOST_LONG_SHOTS_IN_VAIN
    return len(is_major) >= patience and not any(is_major[-patience:]) and (gap > _LIGHTER or not is_heavy)


def _visit(home: Exploration, scout: Scouts, known: list[Mode]) -> Generator[None, None, Mode | None]:
    """None if the chains go on to a mode that is known."""
    engine = home.engine
    engine.adopt(Directions.none(), Evidence.none(len(engine.parameters)), home.suspended.crossings)
    visit = Exploration(home.runner, home.labels)
    visit.step_sizes[: len(engine.blueprint.moves)] = home.step_sizes[: len(engine.blueprint.moves)]
    visit.begin_at(scout)
    left = None  # Once a few chains have leaked, the moves learned from them carry off the rest at once.
    while not visit.ended:
        yield from visit.round()
        assert visit.window is not None
        window = visit.window
        gone = np.any(
            [are_within(engine, mode.region, window.draws, window.log_density) for mode in known], axis=0
        )
        if gone.any():
            left = _what_is_left(visit, known) or left
            if gone.mean() >= 0.5:
                return left
            visit.suspects = np.flatnonzero(gone)
            visit.move_chains(visit.suspects, visit.suspects)
        if visit.rounds > 1 and _is_far_behind(visit, known[0].exploration):
            break
        if visit.iterations > max(4 * home.iterations, schedule.affordable_iterations(engine) / 8):
            break
    visit.suspend()
    return Mode(visit.region, visit)


def _what_is_left(visit: Exploration, known: list[Mode]) -> Mode | None:
    """Chains can leak out of a mode that matters. The draws that they made before leaving still weigh it."""
    engine, region = visit.engine, visit.region
    if len(engine.parameters) > MOST_PARAMETERS:
        return None
    chosen = region.sample(_DRAWS)
    for mode in known:
        alone = region.draws[:, chosen, None], region.log_density[chosen, None]
        chosen = chosen[~are_within(engine, mode.region, *alone)]
        if len(chosen) < _FEWEST_LEFT:
            return None
    visit.suspend()
    left = Mode(Region(region.draws[:, chosen], region.log_density[chosen], len(chosen) / 4), visit)
    return left if weigh_regions(engine, known[0].core[0], left.core[0]).crosses else None


class _Mass(NamedTuple):
    """A mode's log mass is the sum of these, but for a constant."""

    height: float  # The mean log density.
    along_axes: float  # The log volume by conditional sds.
    widening: float  # What the correlations of the wide parameters add to that.
    of_categories: float  # Their entropy, were they independent.


def _mass(exploration: Exploration) -> _Mass:
    """It is right for normal effects that are independent given the wide parameters."""
    region, parameters, wide = (
        exploration.region,
        exploration.engine.parameters,
        exploration.engine.structure.wide,
    )
    listed, sds = parameters.scale == Scale.ENUMERATED, exploration.own_sds
    sds = np.where(parameters.continuous, sds, np.hypot(np.minimum(region.sd, sds), _UNIT_SD))
    widening = 0.0
    if exploration.has_converged and len(wide):  # Otherwise the draws' spread is that of their starts.
        with reproducible_algebra():
            widening = np.linalg.slogdet(np.atleast_2d(np.cov(region.draws[wide] / sds[wide, None])))[1] / 2
    return _Mass(
        float(region.log_density.mean()),
        float(np.log(sds[~listed]).sum()),
        float(np.nan_to_num(widening, posinf=0, neginf=0)),
        float(entropies(region.draws[listed]).sum()),
    )


def _rough_bounds(home: Exploration, other: Exploration) -> tuple[float, float]:
    """On the log of the other's mass over home's. The more it rests on volume, the less it is trusted."""
    gaps = np.subtract(_mass(other), _mass(home))
    error = _LEAST_ERROR + _ERROR_PER_ROOT * math.sqrt(len(home.engine.parameters)) + np.abs(gaps) @ _DISTRUST
    error += SHAPE_ERROR / 2 * (not (home.has_converged and other.has_converged))
    return float(gaps.sum() - error), float(gaps.sum() + error)


def _is_far_behind(visit: Exploration, home: Exploration) -> bool:
    """And no longer climbing, so that its shape is not worth learning."""
    assert visit.window is not None
    return not visit.window.is_drifting and _rough_bounds(home, visit)[1] < NEGLIGIBLE


def _weigh(home: Mode, other: Mode) -> Weighed:
    (one, its_share), (another, other_share) = home.core, other.core
    weighed, shares = weigh_regions(home.exploration.engine, one, another), its_share - other_share
    weighed = replace(weighed, least=weighed.least + shares, most=weighed.most + shares)
    if weighed.crosses:
        return weighed
    least, most = _rough_bounds(home.exploration, other.exploration)
    # Jensen's bounds assume nothing about shape, so they have the last word.
    low, high = sorted([weighed.least, weighed.most])
    return replace(weighed, least=min(max(least, low), high), most=min(max(most, low), high))


def _ranked(modes: list[Mode]) -> Generator[None, None, list[Mode]]:
    """Each weighed against the heaviest, which comes first."""
    heaviest = modes[0]
    for turn in range(len(modes)):
        others = [mode for mode in modes if mode is not heaviest]
        for mode in others if turn else []:  # Each was weighed against the first when it was visited.
            mode.weighed = _weigh(heaviest, mode)
            yield
        others.sort(key=lambda mode: -mode.weighed.middle)
        if (
            not others or others[0].weighed.middle <= 1 or turn == len(modes) - 1
        ):  # Modes within a factor of e serve equally well.
            break
        heaviest = others[0]
    heaviest.weighed = Weighed(None, 0, 0.0, 0.0)
    return [heaviest, *others]


def spread_chains(found: Survey) -> None:
    """Put chains in every mode that matters, and add the leaps between them."""
    home, *others = modes = [mode for mode in found.modes if not mode.is_negligible]
    engine = home.exploration.engine
    own = engine.blueprint.settings.chains  # Spare lanes follow these.
    if count := min(found.spare.shape[1], own // 2):
        engine.free = np.hstack([found.spare[:, :count], engine.free[:, count:]])
    if not others:
        return
    # A mode that could not be weighed gets as many as the heaviest, so that R-hat shows what it changes.
    weights = np.exp([mode.weighed.most if mode.weighed.crosses else 0.0 for mode in modes])
    places = (np.arange(engine.chains) % own + 0.5) / own
    of_chain, free = np.searchsorted(np.cumsum(weights) / weights.sum(), places), engine.free
    for number, mode in enumerate(others, 1):
        chains = np.flatnonzero(of_chain == number)
        free[:, chains] = mode.region.thinned(engine.chains)[:, : len(chains)]
    engine.free = free
    leaps: list[Leap] = []
    for number, mode in enumerate(others, 2):
        if (leap := mode.weighed.leap) is not None:
            reason = f"It lays the posterior's first mode over its mode {number}, so that chains cross."
            leaps.append(replace(leap, name=f"leap(mode {number})", reason=reason))
    home.exploration.add_leaps(leaps)

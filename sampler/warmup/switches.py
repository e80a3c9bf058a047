"""Discrete nodes that cannot change alone.

A switch, such as a model's index or a predictor's indicator, decides what some continuous parameters mean.
Its other value fits only if they change with it, so it stays put whether or not it is certain. The cure is
to hold it at each value, see where those parameters go, and leap between the two. This works on a node that
is summed out too: the leap then moves the continuous parameters alone.

Nodes whose total is known can change only in pairs, so they are given swaps.
"""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sampler.algebra.lists import partition
from sampler.arrays import Bools, Floats, Ints
from sampler.engine.engine import Engine
from sampler.engine.probes import log_density
from sampler.moves.crossings import Crossings, Leap
from sampler.native.lanes import CYCLE
from sampler.native.vector import LANES
from sampler.posterior.scales import Scale
from sampler.warmup.exploration import Exploration
from sampler.warmup.leaps import NEGLIGIBLE, weigh_regions
from sampler.warmup.newton import follow_ridges, spread_along_ridges
from sampler.warmup.regions import Region, anchored
from sampler.warmup.scouts import BOLD, GENTLE, Scouts, climb, mass_error

_STREAM = 4  # Keeps these random numbers apart from the chains' own.
_STICKY = 0.03  # Changes for each draw. With fewer, a node's ESS is under a few hundredths of its draws.
_WATCHED = 32  # Iterations in which changes are counted.
_MOST_VALUES = 8  # Of a switch.
_MOST_CELLS = 5e7  # Evaluated by NumPy, to see which other values are possible at all.
_MOST_HELD = 256  # Values that are tried.
_MOST_WORK = 3e9
_SETTLING = 64  # Iterations.
_MOST_BOLD_CLIMBS = 4  # Each brings a scout about 10⁴ times nearer to a narrow spike.
_MEASURING = 256
_DRAWS = 32
_WORTH_A_LEAP = -12.0  # In log odds. Other switches may change them, so this is well below negligible.
_MOST_SWAPS = 4000
_SWAP_GAIN = 2  # Swaps are kept if they change nodes this many times as often as the nodes' own moves do.
_LEAST_SWAP_RATE = 0.002


@dataclass(eq=False)
class Switches:
    """What is known so far. It is plain, to be stored."""

    tried: list[list[int]] = field(default_factory=list)  # (parameter in full, the value that it was at)
    stuck: list[str] = field(default_factory=list)  # Whose other value was neither ruled out nor reached.


def _watch(exploration: Exploration, recorded: Ints) -> Generator[None, None, tuple[Floats, Floats]]:
    """Draws shaped (parameter, chain, draw), and each move's acceptance rate."""
    runner, repeats = exploration.runner, exploration.repeats
    stretch = yield from runner.run(exploration.step_sizes, repeats, _WATCHED, recorded, 1)
    return stretch.draws[:-1], stretch.accepted[0] / np.maximum(stretch.attempts[0], 1)


def add_swaps(exploration: Exploration, seed: int) -> Generator[None, None, None]:
    """Try swaps within each sticky variable, and keep those of the variables that they free."""
    engine, none = exploration.engine, np.empty(0, dtype=np.int64)
    parameters, generator = engine.parameters, np.random.default_rng([_STREAM, seed])
    listed = np.flatnonzero(parameters.scale == Scale.ENUMERATED)
    ranges = np.column_stack([parameters.group, parameters.lower, parameters.upper])[listed]
    sets = [listed[part] for part in partition(np.unique(ranges, axis=0, return_inverse=True)[1].ravel())]
    if not (sets := [members for members in sets if 2 <= len(members) <= _MOST_SWAPS / 2]):
        return
    own = (yield from _watch(exploration, none))[1]
    if not (sets := [members for members in sets if own[members].mean() < _STICKY]):
        return
    # Neighbours, which are often alike, and a random partner each, so that a value can travel far.
    pairs = [
        np.unique(np.sort(np.vstack([_ring(members), _ring(generator.permutation(members))]), axis=1), axis=0)
        for members in sets
    ]
    leaps = engine.crossings.leaps
    exploration.cross_by(Crossings(leaps, np.vstack(pairs)))
    rates = (yield from _watch(exploration, none))[1][np.array(engine.moves.kinds) == "swap"]
    by_set = np.split(rates, np.cumsum([len(each) for each in pairs]))
    kept = [
        each
        for each, members, rate in zip(pairs, sets, by_set, strict=False)
        if rate.mean() > max(_LEAST_SWAP_RATE, _SWAP_GAIN * own[members].mean())
    ]
    exploration.cross_by(Crossings(leaps, np.vstack([none.reshape(0, 2), *kept])))


def _ring(members: Ints) -> Ints:
    return np.column_stack([members, np.roll(members, 1)])


def add_switch_leaps(exploration: Exploration, known: Switches, seed: int) -> Generator[None, None, None]:
    """Try the other values of the sticky switches, unless that was done with all of them as they now are."""
    prober = _Prober(exploration, seed)
    if not len(prober.candidates):
        return
    draws = (yield from _watch(exploration, np.arange(len(exploration.engine.parameters))))[0]
    draws = exploration.engine.blueprint.in_full(draws, np.random.default_rng([_STREAM, seed]))
    values, base = draws[prober.candidates], draws[:, 0, -1]
    sticky = prober.candidates[np.mean(values[..., 1:] != values[..., :-1], axis=(1, 2)) < _STICKY]
    situation = [[node, int(base[node])] for node in sticky.tolist()]
    if all(each in known.tried for each in situation):
        return
    known.tried, known.stuck = situation, []
    leaps, work = [], 0.0
    for node, value in prober.possible_changes(base, sticky.tolist()):
        if work > _MOST_WORK:
            break
        repeats = prober.neighbours(node)
        if not repeats.any():
            continue
        work += 2 * (_SETTLING + _MEASURING) * prober.engine.iteration_work(repeats)
        here = yield from prober.hold(base, node, base[node], repeats)
        there = yield from prober.hold(base, node, value, repeats)
        weighed, name = weigh_regions(prober.engine, here, there), prober.full.names[node]
        is_occupied = np.any(draws[node] == value)  # Then some chain needs a way back, however light it is.
        if weighed.leap is not None and (weighed.most > _WORTH_A_LEAP or is_occupied):
            reason = f"{name} can hardly change alone, so the parameters that it governs change with it."
            leap = replace(weighed.leap, name=f"leap({name}: {base[node]:.0f}, {value:.0f})", reason=reason)
            leaps += prober.reduced(leap)
        elif weighed.leap is None and weighed.most > NEGLIGIBLE and name not in known.stuck:
            known.stuck.append(name)
    exploration.add_leaps(leaps)


def _is_still_climbing(scouts: Scouts, repeats: Ints) -> bool:
    """One scout that has not arrived would give the leap a width that is far too great."""
    return bool(np.any(scouts.rise > mass_error(int(np.count_nonzero(repeats)))))


class _Prober:
    """Works on the full parameters, which include those that are summed out."""

    def __init__(self, exploration: Exploration, seed: int) -> None:
        self._exploration = exploration
        self._blueprint = exploration.engine.blueprint
        self._seed = seed
        self._generator = np.random.default_rng([_STREAM, seed])
        self.full = full = self._blueprint.unsummed.parameters
        # Labels of observations outnumber the continuous parameters, and no one of them governs any.
        variable = np.unique([array.name for array in full.variables], return_inverse=True)[1][full.group]
        sizes = np.bincount(variable)[variable]
        is_switch = (full.scale == Scale.ENUMERATED) & (full.upper - full.lower < _MOST_VALUES)
        candidates = np.flatnonzero(is_switch & (sizes <= full.continuous.sum()))
        self.candidates = candidates[np.argsort(sizes[candidates], kind="stable")]

    @cached_property
    def engine(self) -> Engine:
        """Compiled only if some switch needs it."""
        return Engine(self._blueprint.with_nothing_summed(), self._seed, 1)

    def possible_changes(self, base: Floats, nodes: list[int]) -> list[tuple[int, float]]:
        """A value that the data forbid, as they forbid a captured animal's absence, needs no trial."""
        audit = self._blueprint.starter.audit
        changes = [
            (node, float(value))
            for node in nodes
            for value in np.arange(self.full.lower[node], self.full.upper[node] + 1)
            if value != base[node]
        ][: min(_MOST_HELD, max(_MOST_VALUES, int(_MOST_CELLS / audit.tape.size)))]
        if not changes:
            return []
        points = np.repeat(base[:, None], len(changes), axis=1)
        points[[node for node, _ in changes], np.arange(len(changes))] = [value for _, value in changes]
        return [
            change for change, ok in zip(changes, np.isfinite(audit.log_density(points)), strict=True) if ok
        ]

    def neighbours(self, node: int) -> Ints:
        """A schedule of the continuous parameters that share a term with the node."""
        touched = self.engine.plan.touched
        shared: Bools = np.isin(touched.items, touched[node])
        moving = np.bincount(touched.owners[shared], minlength=len(touched)) > 0
        return np.asarray(CYCLE * (moving & self.full.continuous))

    def hold(self, base: Floats, node: int, value: float, repeats: Ints) -> Generator[None, None, Region]:
        points, scales = np.repeat(base[:, None], LANES, axis=1), np.ones((len(base), LANES))
        points[node] = value
        scales[self._blueprint.kept] = self._exploration.step_sizes[: self._blueprint.kept.sum(), None]
        scouts = Scouts.at(points, scales)
        for _ in range(_MOST_BOLD_CLIMBS):
            scouts = yield from climb(self.engine, scouts, _SETTLING, BOLD, 2, repeats)
            if not _is_still_climbing(scouts, repeats):
                break
        scouts = yield from follow_ridges(self.engine, scouts, repeats > 0)
        scouts = yield from climb(self.engine, scouts, _SETTLING, GENTLE, repeats=repeats)
        scouts = yield from climb(self.engine, scouts, _MEASURING, GENTLE**0.25, _DRAWS, repeats)
        draws, sizes = anchored(self.full, scouts.draws).reshape(len(base), -1), scouts.scales[:, 0]
        draws = spread_along_ridges(self.engine, draws, sizes, repeats > 0, self._generator)
        return Region(draws, log_density(self.engine, draws), LANES * _DRAWS / 2)

    def reduced(self, leap: Leap) -> list[Leap]:
        """The leap on the parameters that the chains hold, if it moves any."""
        kept = self._blueprint.kept
        stays = kept[leap.moved]
        moved = (np.cumsum(kept) - 1)[leap.moved[stays]]
        factors = leap.factors[stays[len(leap.block) :]]
        reduced = replace(leap, moved=moved, start=leap.start[stays], end=leap.end[stays], factors=factors)
        return [reduced] if len(moved) else []

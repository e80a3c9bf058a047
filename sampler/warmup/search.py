"""Look for the modes before the chains settle in one.

Scouts climb from the chains' own starts, from the priors' whole range and from where the data point.
The chains begin where the heaviest of them ended. The rest are kept as rivals, to be weighed later.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Bools, Floats, Ints
from sampler.engine.engine import Engine
from sampler.engine.probes import log_density
from sampler.posterior.scales import Scale
from sampler.starts.scattered import scatter
from sampler.warmup.basins import find_basins
from sampler.warmup.blocks import recombine
from sampler.warmup.labels import Labels, find_labels
from sampler.warmup.newton import follow_ridges
from sampler.warmup.passed import STOPS, passed_modes
from sampler.warmup.scouts import BOLD, Scouts, climb, mass_error, measure

_STREAM = 3  # Keeps these random numbers apart from the chains' own.
_STRETCH_WORK = 2e7  # Of one stretch of a scout's climb. There are three.
_SHORTEST_STRETCH = 16  # Iterations: enough for a bold step to grow or shrink ten thousand times.
_LONGEST_STRETCH = 64
_FIRST_WORK = (
    3e7  # What every model spends on scattered scouts, if they are cheap: some hundredths of a second.
)
_FEWEST_SCATTERED = 8  # Two of each kind.
_MOST_AT_FIRST = 64
_MOST_WORK = 1e9  # Of a search that keeps finding new basins.
_FEW_PARAMETERS = 16  # In more dimensions, further scouts seldom find what the first did not,
_MOST_WORK_IN_MANY = 2e8  # so the search gets only this.
_MOST_SCOUTS = 1024
_MOST_SPARE = 24  # Rivals that share a basin with another. Many more would crowd out the rest.
_DRAWS = 8  # Kept from each scout, to average its log density.
_RETREATS = 3  # Times that an impossible start is drawn most of the way back to a possible one.


@dataclass(frozen=True, eq=False)
class Searched:
    chains: Scouts  # Where each chain should begin.
    rivals: Floats  # (parameter, point), the most promising first.
    labels: Labels | None
    left_inits: bool  # The given initial values led to a mode that is far lighter than another.
    is_thorough: bool  # Some scouts owed nothing to the given initial values.
    is_rugged: bool  # New basins as heavy as the best were still turning up when the search had to end.


def stretch_length(engine: Engine) -> int:
    affordable = np.clip(_STRETCH_WORK / engine.work.sum(), _SHORTEST_STRETCH, _LONGEST_STRETCH)
    return _DRAWS * int(affordable / _DRAWS)


def likely_work(engine: Engine) -> float:
    """Of a search that finds one mode: three stretches from the chains' starts, and three from elsewhere."""
    return 6 * stretch_length(engine) * float(engine.work.sum())


def search(engine: Engine, seed: int) -> Generator[None, None, Searched]:
    """From the engine's chains, which are at their starts."""
    blueprint, continuous = engine.blueprint, engine.parameters.continuous
    generator = np.random.default_rng([_STREAM, seed])
    templates, is_thorough = _templates(engine, seed)
    scouts, _ = yield from _settle(engine, engine.free[:, : engine.chains])
    climbs: list[Scouts] = []
    scout_work = 3 * stretch_length(engine) * engine.work.sum() / 8
    count = 8 * int(np.clip(_FIRST_WORK / scout_work, _FEWEST_SCATTERED, _MOST_AT_FIRST) / 8)
    labels, basins, is_new = None, np.zeros(len(scouts), dtype=np.int64), np.zeros(0, dtype=bool)
    most_work = _MOST_WORK if len(continuous) <= _FEW_PARAMETERS else _MOST_WORK_IN_MANY
    while True:
        bases = templates[:, np.arange(count) % templates.shape[1]]
        from_best = np.flatnonzero(np.arange(count) // 8 % 2)
        best = scouts.points[:, np.argmax(scouts.log_mass(continuous))]
        bases[:, from_best] = blueprint.placed_in(best, bases[:, from_best])
        known = len(scouts)
        more, first_climb = yield from _scout_from(engine, bases, generator)
        scouts = Scouts.join([scouts, more])
        climbs.append(first_climb)
        masses = scouts.log_mass(continuous)
        basins = find_basins(engine, scouts.points, _by_promise(masses, engine))
        if known == engine.chains:
            labels = find_labels(engine, scouts.points[:, np.argsort(-masses)], several=len(set(basins)) > 1)
        elif labels is not None and not labels.hold_at(engine, scouts.points[:, known:]):
            labels = None
        if labels is not None:
            scouts = labels.align_scouts(scouts)
            basins = find_basins(engine, scouts.points, _by_promise(masses, engine))
        is_new = ~np.isin(basins, basins[:known]) & has_settled(scouts) & np.isfinite(masses)
        count *= 2
        if not is_new.any() or len(scouts) + count > min(_MOST_SCOUTS, most_work / scout_work):
            break
        yield
    order, error = _by_promise(masses, engine), mass_error(len(continuous))
    is_heavy = masses >= masses[order[0]] - error
    chosen = _choose_chains(engine, is_heavy & (basins == order[0]), order[0], generator)
    # In many dimensions the valley between two modes can hide in the noise, so spare heavy scouts count too.
    others = order[~np.isin(order, chosen)]
    is_leader = basins[others] == others
    rivals = np.append(others[is_leader], others[~is_leader & is_heavy[others]][:_MOST_SPARE])
    own = np.arange(engine.chains)
    is_left = (basins[own] != order[0]) & ~is_heavy[own] & has_settled(scouts)[own]
    chains, in_one_block = recombine(
        engine, scouts.take(chosen), scouts.take(order[np.isfinite(masses[order])])
    )
    passed = in_one_block[:, :0]
    if len(continuous) <= _FEW_PARAMETERS and labels is None:
        leaders = order[(basins[order] == order) & np.isfinite(masses[order])][:_MOST_SPARE]
        height = scouts.log_density[:, order[0]].mean()
        passed = passed_modes(engine, climbs, scouts.points[:, leaders], height)
        passed = np.hstack([passed, scouts.points[:, order[:1]]])  # The chains may leave where they begin.
    return Searched(
        chains,
        np.hstack([in_one_block, passed, scouts.points[:, rivals[np.isfinite(masses[rivals])]]]),
        labels,
        left_inits=_has_inits(engine) and bool(is_left.all()),
        is_thorough=is_thorough,
        is_rugged=known > engine.chains and bool(np.any(is_new & is_heavy)),
    )


def _has_inits(engine: Engine) -> bool:
    return not np.isnan(engine.blueprint.given).all()


def _templates(engine: Engine, seed: int) -> tuple[Floats, bool]:
    """Possible full starts, and whether they could be found without the given initial values."""
    blueprint = engine.blueprint
    own = blueprint.full_starts(seed, engine.chains)
    if not _has_inits(engine):
        return own, True
    unaided = blueprint.starter.attempt(np.full((len(own), 8), np.nan), seed, first=engine.chains)
    possible = np.isfinite(log_density(engine, blueprint.reduced(unaided)))
    return (unaided[:, possible], True) if possible.any() else (own, False)


def _scout_from(
    engine: Engine, bases: Floats, generator: np.random.Generator
) -> Generator[None, None, tuple[Scouts, Scouts]]:
    blueprint = engine.blueprint
    scattered, held = scatter(blueprint.starter, bases, generator)
    points, bases = blueprint.reduced(scattered), blueprint.reduced(bases)
    impossible = np.arange(points.shape[1])
    for share in [0.3] * _RETREATS + [0.0]:
        impossible = impossible[np.isinf(log_density(engine, points[:, impossible]))]
        points[:, impossible] = bases[:, impossible] + share * (points - bases)[:, impossible]
    return (yield from _settle(engine, points, held[blueprint.kept]))


def _settle(
    engine: Engine, points: Floats, held: Bools | None = None
) -> Generator[None, None, tuple[Scouts, Scouts]]:
    """Climb boldly, first with some parameters held and then with all free. Then measure the place.

    Gives that, and the stops of the first climb.
    """
    lead, length = engine.moves.lead, stretch_length(engine)
    # Far from 0, a parameter on its own scale probably has far to go.
    far = np.isin(engine.parameters.scale, (Scale.LINEAR, Scale.INTEGER))[:, None]
    scales = np.where(far, np.maximum(1, np.abs(points) / 10), 1)[lead]
    scouts = Scouts.at(points, scales if held is None else scales * ~held[lead])
    first = yield from climb(engine, scouts, length, BOLD, STOPS if len(points) <= _FEW_PARAMETERS else 1)
    scouts = replace(first, scales=np.where(first.scales > 0, first.scales, scales))
    scouts = yield from follow_ridges(engine, scouts)
    scouts = yield from climb(engine, scouts, length, BOLD)
    return (yield from measure(engine, scouts, length, _DRAWS)), first


def has_settled(scouts: Scouts) -> Bools:
    """The log density of d parameters at rest has an sd of √(d/2). These rose by less than two of them."""
    return np.asarray(scouts.rise < 1 + np.sqrt(2 * len(scouts.points)))


def _by_promise(masses: Floats, engine: Engine) -> Ints:
    """The heaviest first, but a chain's own scout leads unless another is clearly heavier."""
    order, own = np.argsort(-masses, kind="stable"), int(np.argmax(masses[: engine.chains]))
    if masses[own] >= masses[order[0]] - mass_error(len(engine.parameters)):
        return np.append(own, order[order != own])
    return order


def _choose_chains(engine: Engine, suitable: Bools, leader: int, generator: np.random.Generator) -> Ints:
    """A scout for each chain: its own if that will do. Without initial values, half come from afar."""
    chosen = np.arange(engine.chains)
    from_afar = generator.permutation(engine.chains + np.flatnonzero(suitable[engine.chains :]))
    replaced = np.flatnonzero(~suitable[chosen])
    if not _has_inits(engine):
        spare = max(0, min(len(from_afar), engine.chains // 2) - len(replaced))
        replaced = np.append(replaced, np.flatnonzero(suitable[chosen])[::-1][:spare])
    sources = np.concatenate([from_afar, np.flatnonzero(suitable[chosen]), [leader]])
    chosen[replaced] = np.resize(sources, len(replaced))
    return chosen

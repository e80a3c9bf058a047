"""Starts far from the usual ones, for scouts that look for other modes.

Each scout changes the continuous parameters of a start that is known to be possible, in one of four ways.
It need not land anywhere sensible, since it then climbs.
"""

from typing import NamedTuple

import numpy as np

from sampler.arrays import Bools, Floats
from sampler.posterior.scales import Scale
from sampler.starts.finding import Starter
from sampler.starts.inits import to_free

_TAIL = 1e-3  # The prior's range is taken to end at this quantile.
_WIDEST_LOG = 16.0  # On a log or logit scale. A vague prior reaches far further, but only into overflow.
_GENERATIONS = 3  # Of priors that depend on other parameters.


class Scattered(NamedTuple):
    points: Floats  # (parameter, scout)
    held: Bools  # The parameters that should stay where they are while the rest begin to climb.


def scatter(starter: Starter, bases: Floats, generator: np.random.Generator) -> Scattered:
    """The result may be impossible."""
    parameters, count = starter.posterior.parameters, bases.shape[1]
    points, held = bases.copy(), np.zeros(bases.shape, dtype=bool)
    way = np.arange(count) % 4
    points[:, way < 2] = _from_priors(starter, bases[:, way < 2], generator)
    # One variable alone. Drawn all at once, the many parameters of a large model seldom lead anywhere.
    for scout in np.flatnonzero(way == 1):
        others = parameters.group != generator.choice(np.unique(parameters.group))
        points[others, scout] = bases[others, scout]
    values, replaced = np.full(bases.shape, np.nan), np.zeros(bases.shape, dtype=bool)
    for scout in np.flatnonzero(way == 2):
        values[:, scout], held[:, scout] = _from_data(starter, generator, common=scout % 8 == 2)
        replaced[:, scout] = True
    for scout in np.flatnonzero(way == 3):
        if scout % 8 == 3:
            points[:, scout] = _mirrored(starter, bases[:, scout], generator)
        else:
            values[:, scout], held[:, scout] = _from_data(starter, generator, common=False)
            replaced[:, scout] = held[:, scout]
    points[replaced] = to_free(starter.posterior, values)[replaced]
    return Scattered(np.where(parameters.continuous[:, None] & np.isfinite(points), points, bases), held)


def _from_priors(starter: Starter, bases: Floats, generator: np.random.Generator) -> Floats:
    """From the prior's whole range, and for unbounded parameters sometimes from well beyond it."""
    posterior, chooser = starter.posterior, starter.chooser
    parameters, free = posterior.parameters, bases
    levels = generator.uniform(_TAIL, 1 - _TAIL, (chooser.noise, bases.shape[1]))
    linear = (parameters.scale == Scale.LINEAR)[:, None]
    anywhere = generator.uniform(-1, 1, bases.shape)
    # A simplex or a matrix has no quantile, and neither has an improper prior.
    joint = np.isin(parameters.scale, (Scale.SIMPLEX, Scale.CHOLESKY))[:, None]
    otherwise = np.where(
        linear, np.sinh(anywhere * _WIDEST_LOG / 2), anywhere * np.where(joint, 3, _WIDEST_LOG)
    )
    for _ in range(_GENERATIONS):
        drawn = to_free(posterior, chooser.quantiles(free, levels))
        usable = np.where(linear, np.isfinite(drawn), np.abs(drawn) < _WIDEST_LOG)
        free = np.where(parameters.continuous[:, None], np.where(usable, drawn, otherwise), bases)
    unbounded = linear & (np.isinf(parameters.lower) & np.isinf(parameters.upper))[:, None]
    medians = chooser.quantiles(free, 0.5)
    stretch = np.maximum(1, 10 ** generator.uniform(-1, 1, bases.shape[1]))
    is_stretched = unbounded & np.isfinite(medians)
    centres = np.where(is_stretched, medians, 0)
    return np.where(is_stretched, centres + stretch * (free - centres), free)


def _from_data(starter: Starter, generator: np.random.Generator, *, common: bool) -> tuple[Floats, Bools]:
    """Locations at observed values, with the noise held small so that the data outweigh the priors.

    Nothing says whether a positive parameter is an sd or a precision, so each scout guesses.
    They are values, not free numbers, and NaN means no change.
    """
    parameters = starter.posterior.parameters
    if not starter.observations:
        return np.full(len(parameters), np.nan), np.zeros(len(parameters), dtype=bool)
    sizes = np.sqrt([len(values) for values in starter.observations])
    data = starter.observations[generator.choice(len(sizes), p=sizes / sizes.sum())]
    if data.min() > 0 and generator.random() < 0.2:
        data = np.log(data)  # For a log link.
    with np.errstate(over="ignore"):
        spread = np.float64(data.std() or np.abs(data).max() or 1.0)
        noise = (spread * 10 ** generator.uniform(-2, 0)) ** generator.choice([1, -2])
    locations = generator.choice(data, 1 if common else len(parameters))
    locations = locations + 0.1 * spread * generator.standard_normal(len(parameters))
    positive = (parameters.lower == 0) & ((parameters.scale == Scale.LOG) | (parameters.scale == Scale.LOGIT))
    held = positive & (generator.random(len(parameters)) < 0.85)  # The rest may be positive locations.
    values = np.where(held, np.minimum(noise, 0.9 * parameters.upper), locations)
    inside = (parameters.lower < values) & (values < parameters.upper)
    return np.where(inside, values, np.nan), held


def _mirrored(starter: Starter, base: Floats, generator: np.random.Generator) -> Floats:
    """The sign of most variables changed, since products and squares cannot tell signs apart."""
    parameters = starter.posterior.parameters
    flipped = generator.random(len(parameters.variables)) < 0.75
    return np.where(flipped[parameters.group] & (parameters.scale == Scale.LINEAR), -base, base)

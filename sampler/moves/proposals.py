"""Proposals stated in terms of parameters' values, whatever scale each one is held on."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from sampler.algebra.expr import Expr, exp
from sampler.algebra.lists import partition
from sampler.algebra.refs import Refs, known, to_cells
from sampler.arrays import Floats, Ints
from sampler.graph.parameters import Parameters
from sampler.graph.scales import TRANSFORMS, Scale
from sampler.moves.moves import STEP, Update, new, old, shift_matrix

# From the values of some rows' parameters to their proposed values, and log |d proposed / d value|.
Proposal = Callable[[Expr, Ints], tuple[Expr, Expr]]


def updates_of(parameters: Parameters, move: Ints, chosen: Ints, proposal: Proposal) -> list[Update]:
    """The chain rule: u → x → x′ → u′."""
    updates = []
    for rows in partition(parameters.scale[chosen]):
        part = chosen[rows]
        transform = TRANSFORMS[Scale(parameters.scale[part[0]])]
        bounds = new(known(parameters.lower[part])), new(known(parameters.upper[part]))
        before = old(to_cells(parameters.free[part]))
        proposed, log_slope = proposal(transform.constrain(before, *bounds), rows)
        after = transform.free(proposed, *bounds)
        log_jacobian = (
            log_slope + transform.log_jacobian(before, *bounds) - transform.log_jacobian(after, *bounds)
        )
        updates.append(Update(move[rows], part, after, log_jacobian))
    return updates


def shift(
    parameters: Parameters, move: Ints, chosen: Ints, weight: Floats, scale: Scale, moves: int
) -> tuple[csr_array, list[Update]]:
    """Add `weight · STEP` to each chosen parameter, or to its log or logit."""
    held_so = (parameters.scale[chosen] == scale) & ((scale != Scale.LOG) | (parameters.lower[chosen] == 0))
    matrix = shift_matrix(move[held_so], chosen[held_so], weight[held_so], moves, len(parameters))
    move, chosen, weight = move[~held_so], chosen[~held_so], weight[~held_so]
    transform = TRANSFORMS[scale]
    lower = parameters.lower[chosen] if scale == Scale.LOGIT else np.zeros(len(chosen))

    def proposal(x: Expr, rows: Ints) -> tuple[Expr, Expr]:
        bounds = new(known(lower[rows])), new(known(parameters.upper[chosen[rows]]))
        before = transform.free(x, *bounds)
        after = before + new(known(weight[rows])) * STEP
        log_slope = transform.log_jacobian(after, *bounds) - transform.log_jacobian(before, *bounds)
        return transform.constrain(after, *bounds), log_slope

    return matrix, updates_of(parameters, move, chosen, proposal)


def spread(parameters: Parameters, move: Ints, chosen: Ints, centre: Refs) -> list[Update]:
    """Multiply each chosen parameter's distance from a centre, which the move leaves alone, by exp(STEP)."""

    def proposal(x: Expr, rows: Ints) -> tuple[Expr, Expr]:
        return old(centre[rows]) + (x - old(centre[rows])) * exp(STEP), STEP

    return updates_of(parameters, move, chosen, proposal)


def carry(
    parameters: Parameters, move: Ints, chosen: Ints, location: Refs, size: Refs, log_size: Refs
) -> Update:
    """Keep (u - location) / size as it was, while the rest of the move changes the location and the size."""
    standardised = (old(to_cells(parameters.free[chosen])) - old(location)) / old(size)
    return Update(move, chosen, new(location) + standardised * new(size), new(log_size) - old(log_size))

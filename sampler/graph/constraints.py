"""Observations that restrict a parameter's range, or fix it given others."""

import numpy as np

from sampler.algebra.expr import leaf
from sampler.algebra.lowering import lower
from sampler.algebra.refs import Refs, cell_numbers, is_cell, known, numbers
from sampler.algebra.matrices import total
from sampler.algebra.tape import Tape
from sampler.arrays import Bools, Floats
from sampler.distributions.arrays import Law
from sampler.distributions.observable import Observable, Sum
from sampler.graph.faults import fault
from sampler.graph.nodes import Nodes
from sampler.language import unparse


def fixed_bounds(tape: Tape, groups: list[tuple[Nodes, Law]]) -> tuple[Floats, Floats]:
    """For each cell, the bounds on it that are known numbers."""
    least, most = np.full(tape.size, -np.inf), np.full(tape.size, np.inf)

    def tighten(refs: Refs, below: Refs, above: Refs) -> None:
        refs, below, above = np.broadcast_arrays(refs, below, above)
        varies = is_cell(refs) & (cell_numbers(refs) < len(least))
        np.maximum.at(least, cell_numbers(refs[varies]), np.fmax(numbers(below)[varies], -np.inf))
        np.minimum.at(most, cell_numbers(refs[varies]), np.fmin(numbers(above)[varies], np.inf))

    for nodes, law in groups:
        if isinstance(law, Observable):
            if (bounds := law.implied_bounds(nodes.values)) is not None:
                tighten(law.parameters[0], *bounds)
        elif is_cell(nodes.values).any():
            tighten(nodes.values, *(lower(tape, end) for end in law.support()))
            tighten(nodes.values, *(lower(tape, end) for end in law.untruncated_support()))
    return least, most


def eliminate_sums(tape: Tape, groups: list[tuple[Nodes, Law]], movable: Bools) -> None:
    """Where a sum is fixed, make one addend the total less the others, so that every move keeps the sum."""
    claimed = np.zeros(len(movable), dtype=bool)
    for nodes, law in groups:
        if isinstance(law, Sum):
            addends, totals = law.addends(), nodes.values
        elif law.geometry == "fixed_total":
            addends, totals = nodes.values, law.parameters[1]
        else:
            continue
        addends = np.broadcast_to(addends, np.broadcast_shapes(addends.shape, totals.shape))
        totals = np.broadcast_to(totals, addends.shape[1:]).ravel()
        addends = tape.resolve(addends.reshape(len(addends), -1))
        open_ = is_cell(addends).any(axis=0)
        addends, totals = addends[:, open_], totals[open_]
        if not open_.any():
            continue
        varies = is_cell(addends)
        cells = np.where(varies & (cell_numbers(addends) < len(movable)), cell_numbers(addends), 0)
        eligible = varies & movable[cells]
        shared = claimed[cells] | (np.bincount(cells[varies], minlength=1)[cells] > 1)
        # A whole number cannot take up the slack of a continuous one.
        eligible &= ~shared & (~tape.whole[cells] | tape.is_whole(addends).all(axis=0))
        if not eligible.any(axis=0).all():
            raise fault(
                nodes.statement,
                f"To keep {unparse(nodes.statement)} true, one of its addends must be an unobserved stochastic "
                "node that is in no other fixed sum, and that is continuous if any addend is.",
            )
        pivot = len(addends) - 1 - np.argmax(eligible[::-1], axis=0), np.arange(addends.shape[1])
        claimed[cells[varies]] = True
        dependent, addends[pivot] = addends[pivot], known(0.0)
        tape.bind(dependent, lower(tape, leaf(totals) - leaf(total(tape, leaf(addends)))))
        movable[cell_numbers(dependent)] = False

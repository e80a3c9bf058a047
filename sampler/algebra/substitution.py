"""Record part of a tape again, with some cells replaced."""

import numpy as np

from sampler.algebra import matrices
from sampler.algebra.blocks import BLOCKS
from sampler.algebra.dag import levels, reach
from sampler.algebra.evaluator import subgraph
from sampler.algebra.expr import Expr, leaf
from sampler.algebra.linear import collect, expand, record_rows
from sampler.algebra.lists import partition
from sampler.algebra.lowering import lower
from sampler.algebra.refs import Refs, cell_numbers, is_cell, known, to_cells
from sampler.algebra.tape import Family, LinearFamily, Tape
from sampler.arrays import Floats, Ints


def substitute(tape: Tape, outputs: Refs, inputs: Ints, values: Refs) -> Refs:
    """The flat outputs, shaped (case, output), for each row of `values` in place of the `inputs` cells."""
    cells, place, parents = subgraph(tape, outputs, inputs)
    given = place[inputs] >= 0
    changed = reach(parents.inverted(len(cells)), place[inputs[given]])
    changed[place[inputs[given]]] = False
    replaced = np.tile(to_cells(cells), (len(values), 1))
    replaced[:, place[inputs[given]]] = values[:, given]

    def current(refs: Refs) -> Refs:
        varies = is_cell(refs)
        return np.where(varies, replaced[:, place[cell_numbers(refs) * varies]], refs)

    waiting = np.flatnonzero(changed)
    for part in partition(levels(parents)[waiting] * len(tape.families) + tape.family_of[cells[waiting]]):
        places = waiting[part]
        family = tape.families[tape.family_of[cells[places[0]]]]
        instances, result = np.divmod(cells[places] - family.first, family.width)
        if family.op == "input":
            replaced[:, places] = current(tape.target[cells[places]])
        elif isinstance(family, LinearFamily):
            row, at = family.terms.positions(instances)
            terms = current(to_cells(family.terms.items[at]))
            replaced[:, places] = sums(tape, row, terms, family.coefficients[at], family.offsets[instances])
        else:
            replaced[:, places] = _again(tape, family, current(family.operands[instances]), result)
    return current(outputs)


def sums(tape: Tape, row: Ints, terms: Refs, coefficients: Floats, offsets: Floats) -> Refs:
    """For each case, the sums by `row` of `terms`, which is shaped (case, term)."""
    cases, count = len(terms), len(offsets)
    rows = np.append(row, np.arange(count)) + count * np.arange(cases)[:, None]
    refs = np.hstack([terms, np.tile(known(offsets), (cases, 1))])
    weights = np.tile(np.append(coefficients, np.ones(count)), cases)
    found = collect(tape, rows.ravel(), refs.ravel(), weights, cases * count)
    return record_rows(tape, expand(tape, found)).reshape(cases, count)


def _again(tape: Tape, family: Family, operands: Refs, result: Ints) -> Refs:
    if family.op in BLOCKS:
        results = [
            matrices.block(tape, family.op, case.T)[result, np.arange(len(result))] for case in operands
        ]
        return np.stack(results)
    # Case by case, since cases tend to simplify differently, and a family fuses best when it is all alike.
    return np.stack([lower(tape, Expr(family.op, tuple(map(leaf, case.T)))) for case in operands])

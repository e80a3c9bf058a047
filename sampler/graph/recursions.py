"""What a recursion needs once it is recorded: a check for cycles, and its constant parts computed."""

from collections.abc import Collection, Sequence

import numpy as np

from sampler.algebra.dag import find_cycle, levels, reach
from sampler.algebra.evaluator import Evaluator
from sampler.algebra.lists import Lists
from sampler.algebra.refs import cell_numbers, is_cell, known, to_cells
from sampler.algebra.tape import Tape
from sampler.errors import ModelError
from sampler.graph.faults import fault
from sampler.graph.relations import Relation
from sampler.graph.variables import Array
from sampler.language.syntax import Located

_MOST_NAMED = 8


def fold_constants(tape: Tape, arrays: Collection[Array]) -> None:
    """Evaluate the cells that rest on data alone, so that they can be indices and bounds."""
    cells = np.arange(tape.size)
    is_input = np.array([family.op == "input" for family in tape.families])[tape.family_of[cells]]
    targets = tape.target[cells]
    unbound = cells[is_input & (targets == to_cells(cells))]
    constant = cells[~reach(tape.parents().inverted(len(cells)), unbound)]
    if len(pending := constant[is_cell(targets[constant])]):
        values = Evaluator(tape, unbound[:0], to_cells(pending))(np.empty((0, 1)))
        tape.bind(to_cells(pending), known(values[:, 0]))
    for array in arrays if len(constant) else ():
        folded = is_cell(array.refs) & np.isin(cell_numbers(array.refs), constant)
        array.refs[folded] = tape.resolve(array.refs[folded])


def refuse_cycles(parents: Lists, arrays: Collection[Array], relations: Sequence[Relation]) -> None:
    level = levels(parents)
    if not np.any(level < 0):
        return
    cycle = find_cycle(parents, level)
    named: dict[int, tuple[Array, int]] = {}
    for array in arrays:
        on_cycle = np.flatnonzero(is_cell(array.refs) & np.isin(cell_numbers(array.refs), cycle))
        # Where several elements are one cell, the stochastic one is the original.
        for cell, position in zip(
            cell_numbers(array.refs[on_cycle]).tolist(), on_cycle.tolist(), strict=True
        ):
            if cell not in named or array.drawn_by[position] >= 0:
                named[cell] = array, position
    steps = [named[vertex] for vertex in cycle if vertex in named][: _MOST_NAMED + 1]
    array, position = steps[0]
    statement = relations[max(array.computed_by[position], array.drawn_by[position])].statement
    raise cycle_error(statement, [array.element(position) for array, position in steps])


def cycle_error(statement: Located, names: list[str]) -> ModelError:
    skipped = ["…"] if len(names) > _MOST_NAMED else []
    path = ", which depends on ".join([*names[1:_MOST_NAMED], *skipped, names[0]])
    return fault(
        statement, f"{names[0]} depends on {path if names[1:] else 'itself'}. A model cannot have a cycle."
    )

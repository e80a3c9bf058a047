"""Evaluate part of a tape with NumPy, for a batch of input values at once.

It finds starting values, explains errors, computes monitored nodes from the sampled parameters, and is
the oracle that native code is tested against.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from sampler.algebra.blocks import BLOCKS, compute_block
from sampler.algebra.dag import levels, reach
from sampler.algebra.lists import Lists, offsets, partition
from sampler.algebra.operations import compute
from sampler.algebra.refs import Refs, cell_numbers, cells_in, is_cell, known, numbers
from sampler.algebra.tape import Family, LinearFamily, Tape
from sampler.arrays import Floats, Ints

Step = Callable[[Floats], Floats]

# A batch stays in cache if it can, unless its steps would then be too short for NumPy.
_CACHED_VALUES, _VALUES_PER_STEP, _MOST_VALUES = 200_000, 8000, 4_000_000


def subgraph(tape: Tape, outputs: Refs, inputs: Ints) -> tuple[Ints, Ints, Lists]:
    """The cells that outputs need, up to the inputs; each cell's place among them; and their parents."""
    parents = tape.parents()
    live = reach(parents, cells_in(outputs), stops=inputs)
    cells = np.flatnonzero(live)
    place = np.where(live, np.cumsum(live) - 1, -1)
    computed = live.copy()
    computed[inputs] = False
    lengths = parents.lengths[cells] * computed[cells]
    return cells, place, Lists(offsets(lengths), place[parents.pairs(np.flatnonzero(computed))[1]])


class Evaluator:
    """Computes flat `outputs` from the values of the `inputs` cells. Any other unbound input is NaN."""

    def __init__(self, tape: Tape, inputs: Ints, outputs: Refs) -> None:
        cells, self._place, parents = subgraph(tape, outputs, inputs)
        self.used = np.flatnonzero(self._place[inputs] >= 0)  # The inputs that matter.
        self._given = self._place[inputs[self.used]]
        self._size = len(cells)
        self._outputs = self._reader(outputs)
        self._count = len(outputs)
        self._steps: list[tuple[Ints, Step]] = []
        order = levels(parents) * len(tape.families) + tape.family_of[cells]
        order[self._given] = -1
        for places in partition(order):
            if order[places[0]] >= 0:
                self._add_step(tape, tape.families[tape.family_of[cells[places[0]]]], cells[places])
        del self._place

    def __call__(self, values: Floats) -> Floats:
        """From (input, batch) to (output, batch)."""
        return self.from_used(values[self.used])

    def from_used(self, values: Floats) -> Floats:
        """The same, given only the inputs in `used`."""
        results = np.empty((self._count, values.shape[1]))
        batch = max(
            1, min(max(_CACHED_VALUES, _VALUES_PER_STEP * len(self._steps)), _MOST_VALUES) // (self._size + 1)
        )
        for start in range(0, values.shape[1], batch):
            part = values[:, start : start + batch]
            store = np.empty((self._size + 1, part.shape[1]))
            store[self._given] = part
            with np.errstate(all="ignore"):
                for places, step in self._steps:
                    store[places] = step(store)
            results[:, start : start + batch] = self._outputs(store)
        return results

    def _reader(self, refs: Refs) -> Step:
        varies, constants = is_cell(refs), numbers(refs)[..., None]
        if not varies.any():
            return lambda store: constants
        places = self._place[np.where(varies, cell_numbers(refs), 0)]
        if varies.all():
            return lambda store: store[places]
        return lambda store: np.where(varies[..., None], store[places], constants)

    def _add_step(self, tape: Tape, family: Family, cells: Ints) -> None:
        instances, result = np.divmod(cells - family.first, family.width)
        step: Step
        if isinstance(family, LinearFamily):
            step = self._linear(family, instances)
        elif family.op == "input":
            targets = tape.target[cells]
            unbound = is_cell(targets) & (cell_numbers(targets) == cells)
            step = self._reader(np.where(unbound, known(np.nan), targets))
        elif family.op in BLOCKS:
            if result[0] > 0:
                return  # The step of an instance's first result writes them all.
            cells = (cells[:, None] + np.arange(family.width)).ravel()
            step = self._block(family.op, family.operands[instances])
        elif family.op == "select":
            step = self._select(family.operands[instances])
        else:
            readers = [self._reader(column) for column in family.operands[instances].T]
            step = lambda store: compute(family.op, *(read(store) for read in readers))  # noqa: E731
        self._steps.append((self._place[cells], step))  # Place -1, the last row, takes unwanted results.

    def _linear(self, family: LinearFamily, instances: Ints) -> Step:
        entries = family.terms.positions(instances)[1]
        places, starts = self._place[family.terms.items[entries]], offsets(family.terms.lengths[instances])
        coefficients, constant = family.coefficients[entries], family.offsets[instances, None]
        if len(entries) == len(instances):
            return lambda store: coefficients[:, None] * store[places] + constant
        matrix = csr_array((coefficients, places, starts), shape=(len(instances), self._size + 1))
        return lambda store: matrix @ store + constant

    def _block(self, op: str, operands: Refs) -> Step:
        read = self._reader(operands)

        def step(store: Floats) -> Floats:
            results = compute_block(op, read(store).swapaxes(1, 2).reshape(-1, operands.shape[1]))
            return (
                results.reshape(len(operands), store.shape[1], -1).swapaxes(1, 2).reshape(-1, store.shape[1])
            )

        return step

    def _select(self, operands: Refs) -> Step:
        read_index, varies, constants = self._reader(operands[:, 0]), is_cell(operands), numbers(operands)
        places = self._place[np.where(varies, cell_numbers(operands), 0)]
        row = np.arange(len(operands))[:, None]

        def step(store: Floats) -> Floats:
            index = read_index(store)
            valid = (index >= 1) & (index < operands.shape[1]) & (index == np.floor(index))
            column = np.where(valid, index, 0).astype(np.int64)
            stored = store[places[row, column], np.arange(store.shape[1])]
            return np.where(valid, np.where(varies[row, column], stored, constants[row, column]), np.nan)

        return step

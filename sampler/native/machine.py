"""A program's store, and calls into the code that works on it."""

import threading
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.algebra.dag import reach
from sampler.algebra.evaluator import Evaluator
from sampler.algebra.lists import distinct
from sampler.algebra.refs import Refs, cells_in, known
from sampler.algebra.tape import Tape
from sampler.arrays import Floats, Ints, rows_at
from sampler.native.emit import runs_in_python
from sampler.native.memory import aligned_zeros
from sampler.native.plan import runs_of
from sampler.native.program import Program
from sampler.native.store import SLOT_BYTES, WORD
from sampler.native.sweep import entry_point
from sampler.native.vector import LANES
from sampler.native.walker import Argument

Words = dict[int, list[NDArray[Any] | int]]  # Consecutive arguments. An array stands for its address.

# NumPy gets through so many values in the two milliseconds that it takes to compile one family of cells.
_VALUES_PER_FAMILY = 500_000
_TILE = 128  # Points. Code reads down the columns of its input, which misses the cache if rows are long.


def packed(words: Words, size: int) -> Ints:
    arguments = np.zeros(size, dtype=np.int64)
    for first, values in words.items():
        for at, value in enumerate(values, first):
            arguments[at] = value.ctypes.data if isinstance(value, np.ndarray) else value
    return arguments


def in_whole_vectors(points: Floats) -> Floats:
    """Points along the last axis, with the last repeated to fill its vector."""
    spare = -points.shape[1] % LANES
    return np.ascontiguousarray(np.hstack([points, points[:, [-1] * spare]]) if spare else points)


class Machine:
    """For one thread at a time."""

    def __init__(self, program: Program) -> None:
        self.program, self._entry_point = program, cache(entry_point)
        self.store = aligned_zeros((program.slots + (program.working_space + 1) // 2, 2, LANES), np.float64)
        place, constants = program.constants
        self.store[place] = constants[:, None, None]
        tasks = program.order[program.order < program.tasks]
        self._records = program.record[tasks]
        self.runs = runs_of(tasks == program.root, program.kernel[tasks], self._records)[1]

    def call(self, name: str, words: Words) -> None:
        words[Argument.STORE] = [self.store, self.program.slots * SLOT_BYTES]
        words[Argument.ALL_RUNS] = [self.runs, self.runs.nbytes]
        arguments = packed(words, Argument.SIZE)
        self._entry_point(name)(arguments.ctypes.data)

    def calculate(self, values: Floats, slots: Ints) -> Floats:
        """From the parameters, shaped (parameter, batch), to (slot, batch). It overwrites the store."""
        batch, offsets = values.shape[1], slots * SLOT_BYTES
        values = in_whole_vectors(values)
        results = np.empty((len(slots), values.shape[1]))
        words: Words = {
            Argument.GIVEN: [values, len(values)],
            Argument.RECORDED: [offsets, offsets.nbytes],
            Argument.DRAWS: [results, values.shape[1] * WORD],
        }
        self.call("calculate", words)
        return results[:, :batch]


class Calculator:
    """Computes flat `outputs` from the `inputs` cells, as `Evaluator` does. They may need no other input."""

    def __init__(self, tape: Tape, inputs: Ints, outputs: Refs) -> None:
        outputs = tape.resolve(outputs)
        self.used = np.flatnonzero(reach(tape.parents(), cells_in(outputs))[inputs])  # Those that matter.
        self._program = Program(tape, known([0.0]), inputs[self.used], kept=outputs, whole=True)
        self._outputs = self._program.slots_of(outputs)
        self._own = threading.local()

    def __call__(self, values: Floats) -> Floats:
        """From (input, batch) to (output, batch)."""
        return self._in_tiles(values, self.used)

    def from_used(self, values: Floats) -> Floats:
        """The same, given only the inputs in `used`."""
        return self._in_tiles(values, np.arange(len(values)))

    def _in_tiles(self, values: Floats, rows: Ints) -> Floats:
        if not hasattr(self._own, "machine"):
            self._own.machine = Machine(self._program)
        machine: Machine = self._own.machine
        if values.shape[1] <= 2 * _TILE:
            return machine.calculate(rows_at(values, rows), self._outputs)
        results = np.empty((len(self._outputs), values.shape[1]))
        for start in range(0, values.shape[1], _TILE):
            tile = np.s_[:, start : start + _TILE]
            results[tile] = machine.calculate(rows_at(values[tile], rows), self._outputs)
        return results


def quickest(tape: Tape, inputs: Ints, outputs: Refs, points: int) -> Calculator | Evaluator:
    """Whichever will compute so many points sooner."""
    cells = np.flatnonzero(reach(tape.parents(), cells_in(outputs)))
    families = [tape.families[number] for number in distinct(tape.family_of[cells]).tolist()]
    # A term of a sum costs NumPy about a quarter of what a cell does.
    values = (len(cells) + tape.parents().lengths[cells].sum() / 4) * points
    if values < _VALUES_PER_FAMILY * len(families) or any(runs_in_python(each.op) for each in families):
        return Evaluator(tape, inputs, outputs)
    return Calculator(tape, inputs, outputs)

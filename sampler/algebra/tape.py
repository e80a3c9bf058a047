"""The tape: a computation recorded as families of cells, with no Python object per cell."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sampler.algebra.lists import Lists, offsets, partition
from sampler.algebra.refs import Refs, cell_numbers, cells_in, is_cell, numbers, to_cells
from sampler.arrays import Bools, Floats, Ints
from sampler.errors import LimitError

MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class Family:
    """Instances of one operation, whose results are consecutive cells, `width` to an instance."""

    op: str
    first: int
    operands: Refs  # A row for each instance.
    width: int = 1

    @property
    def cells(self) -> Ints:
        return np.arange(self.first, self.first + len(self.operands) * self.width)


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearFamily(Family):
    """Instance `i` is `offsets[i]` plus the cells `terms[i]`, each times its coefficient."""

    terms: Lists
    coefficients: Floats
    offsets: Floats


class Tape:
    """Cells and how each is computed.

    An `input` cell has no operands. It can be bound later to stand for something else, which is how
    a recursion refers to what is not yet recorded, and how a parameter becomes a transform of another.
    """

    def __init__(self) -> None:
        self.families: list[Family] = []
        self.size = 0
        self.family_of = np.empty(0, dtype=np.int64)
        self.target = np.empty(0, dtype=np.int64)  # What a cell stands for: itself, unless bound.
        self.whole = np.empty(0, dtype=bool)  # Sure to be a whole number.
        self.low = np.empty(0)
        self.high = np.empty(0)
        self.bounded = 0  # `low` and `high` are filled in, on demand, for this many families.
        self._recorded: dict[tuple[str, int, bytes], Family] = {}
        self._parents: Lists | None = None

    def copy(self) -> Tape:
        other = copy.copy(self)
        vars(other).update(
            {k: v.copy() for k, v in vars(self).items() if isinstance(v, list | dict | np.ndarray)}
        )
        return other

    def inputs(
        self, count: int, *, whole: bool = False, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> Refs:
        """New input cells, promised to lie between `low` and `high`."""
        family = Family("input", self.size, np.empty((count, 0), dtype=np.int64))
        cells = self.append(family, whole)
        self.low[cells], self.high[cells] = low, high
        return to_cells(cells)

    def record(self, op: str, operands: Refs, width: int = 1, whole: Bools | bool = False) -> Refs:
        """The results of an operation, shaped (instance, width). A repeated family is recorded once."""
        operands = np.ascontiguousarray(operands)
        key = (op, len(operands), hashlib.sha256(operands.data).digest())
        if key not in self._recorded:
            self._recorded[key] = Family(op, self.size, operands, width)
            self.append(self._recorded[key], whole)
        return to_cells(self._recorded[key].cells).reshape(-1, width)

    def append(self, family: Family, whole: Bools | bool) -> Ints:
        end = self.size + len(family.operands) * family.width
        check_size(end)
        if end > len(self.target):
            for name in ("family_of", "target", "whole", "low", "high"):
                old = getattr(self, name)
                grown = np.empty(end + end // 2 + 256, dtype=old.dtype)
                grown[: self.size] = old[: self.size]
                setattr(self, name, grown)
        cells, new = family.cells, slice(self.size, end)
        self.family_of[new], self.target[new], self.whole[new] = len(self.families), to_cells(cells), whole
        self.low[new], self.high[new] = -np.inf, np.inf
        self.families.append(family)
        self.size = end
        self._parents = None
        return cells

    def bind(self, inputs: Refs, values: Refs) -> None:
        self.target[cell_numbers(inputs)] = values
        self._parents = None

    def resolve(self, refs: Refs) -> Refs:
        """What the references stand for, after following bindings."""
        resolved = np.array(refs, order="C")
        flat = resolved.reshape(-1)
        moving = np.flatnonzero(is_cell(flat))
        for _ in range(self.size + 1):  # Ends even on a cycle of bindings, which the graph then reports.
            targets = self.target[cell_numbers(flat[moving])]
            moved = targets != flat[moving]
            if not moved.any():
                break
            flat[moving] = targets
            moving = moving[moved & is_cell(targets)]
        return resolved

    def is_whole(self, refs: Refs) -> Bools:
        values, varies = numbers(refs), is_cell(refs)
        whole = np.array(values == np.floor(values))
        whole[varies] = self.whole[cell_numbers(refs[varies])]
        return whole

    def by_family(self, refs: Refs) -> Iterator[tuple[Family, Ints, Ints]]:
        """Sort the cells among flat `refs` by family: (family, positions in `refs`, instances)."""
        positions = np.flatnonzero(is_cell(refs))
        cells = cell_numbers(refs[positions])
        for part in partition(self.family_of[cells]):
            family = self.families[self.family_of[cells[part[0]]]]
            yield family, positions[part], (cells[part] - family.first) // family.width

    def parents(self) -> Lists:
        """The cells that each cell reads. A bound input reads its target.

        An instance with several results lists its operands under the first, and the others read that one.
        """
        if self._parents is None:
            parts = [self._parents_in(family) for family in self.families] or [(np.empty(0, np.int64),) * 2]
            lengths, items = (np.concatenate(column) for column in zip(*parts, strict=True))
            self._parents = Lists(offsets(lengths), items)
        return self._parents

    def _parents_in(self, family: Family) -> tuple[Ints, Ints]:
        if isinstance(family, LinearFamily):
            return family.terms.lengths, family.terms.items
        if family.op == "input":
            targets = self.target[family.cells]
            reads = is_cell(targets) & (targets != to_cells(family.cells))
            return reads.astype(np.int64), cell_numbers(targets[reads])
        counts = is_cell(family.operands).sum(axis=1)
        if family.width == 1:
            return counts, cells_in(family.operands)
        lengths = np.ones((len(counts), family.width), dtype=np.int64)
        lengths[:, 0] = counts
        firsts = np.repeat(to_cells(family.cells[:: family.width, None]), family.width - 1, axis=1)
        return lengths.ravel(), cells_in(np.hstack([family.operands, firsts]))


def check_size(values: float) -> None:
    if values > MOST_CELLS:
        raise LimitError(
            f"The model needs over {MOST_CELLS:,} intermediate values, which is the limit. "
            "Compute large constant arrays beforehand, and move work that repeats out of its loop."
        )

"""Many short lists of integers in two flat arrays, and finding equal rows in a table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from sampler.arrays import Ints

_LONG = 10_000  # Items, from which SciPy's counting sort repays its overhead.


def offsets(lengths: Ints) -> Ints:
    """Where each of consecutive segments starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Every position in the given spans, as (which span, position)."""
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (starts - offsets(lengths)[:-1])[which]


def distinct(values: Ints) -> Ints:
    """Sorted, without repeats. Several times quicker than `np.unique`, which hashes."""
    ordered = np.sort(values, axis=None, kind="stable")  # It merges runs, and most keys come nearly sorted.
    return ordered[run_starts(ordered)]


def run_starts(*keys: Ints) -> Ints:
    """The positions where any key differs from the position before."""
    changes = np.zeros(len(keys[0]), dtype=bool)
    changes[:1] = True
    for key in keys:
        changes[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(changes)


def partition(keys: Ints) -> list[Ints]:
    """The positions of each key, by ascending key."""
    if not len(keys):
        return []
    if keys.min() == keys.max():
        return [np.arange(len(keys))]
    order = np.argsort(keys, kind="stable")
    return np.split(order, run_starts(keys[order])[1:])


def scramble(values: Ints) -> Ints:
    """A bijection of 64-bit words that spreads every bit, for hashing."""
    words = values.view(np.uint64).copy()
    shifted = np.empty_like(words)  # All is done in these two, since a new array costs more than its hashing.
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        words ^= np.right_shift(words, np.uint64(29), out=shifted)
        words *= np.uint64(multiplier)
    words ^= np.right_shift(words, np.uint64(32), out=shifted)
    return words.view(np.int64)


def classes(keys: Ints) -> tuple[Ints, Ints]:
    """Number equal keys alike, in order of appearance: (first position of each class, class of each key)."""
    if len(keys) <= 1:
        return np.arange(len(keys)), np.arange(len(keys))
    order = np.argsort(keys)
    starts = run_starts(keys[order])
    first_of = np.empty(len(keys), dtype=np.int64)
    first_of[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(keys)))
    is_first = first_of == np.arange(len(keys))
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first_of]


def equal_rows(table: Ints) -> tuple[Ints, Ints]:
    """`classes` of the rows of a table. Rows in one class are truly equal, whatever the hash does."""
    if len(table) <= 1:
        return np.arange(len(table)), np.arange(len(table))
    weights = scramble(np.arange(1, table.shape[1] + 1)) | 1
    first, which = classes(scramble(np.ascontiguousarray(table)) @ weights)
    if len(first) < len(table) and not np.array_equal(table[first][which], table):
        return np.arange(len(table)), np.arange(len(table))
    return first, which


@dataclass(frozen=True)
class Lists:
    """List `i` is `items[starts[i]:starts[i + 1]]`."""

    starts: Ints
    items: Ints

    @staticmethod
    def from_pairs(owners: Ints, items: Ints, count: int) -> Lists:
        """Each owner's items, sorted and without repeats. Both must be below 2³¹."""
        keys = distinct(owners << 32 | items)
        return Lists(offsets(np.bincount(keys >> 32, minlength=count)), keys & 0xFFFFFFFF)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Ints:
        return self.items[self.starts[index] : self.starts[index + 1]]

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.lengths)

    def positions(self, chosen: Ints) -> tuple[Ints, Ints]:
        """The entries of the chosen lists, as (index into `chosen`, index into `items`)."""
        return spans(self.starts[chosen], self.lengths[chosen])

    def pairs(self, chosen: Ints) -> tuple[Ints, Ints]:
        """The entries of the chosen lists, as (index into `chosen`, item)."""
        which, positions = self.positions(chosen)
        return which, self.items[positions]

    def take(self, chosen: Ints) -> Lists:
        return Lists(offsets(self.lengths[chosen]), self.pairs(chosen)[1])

    def inverted(self, count: int) -> Lists:
        """For each of `count` items, the lists that hold it."""
        if len(self.items) < _LONG:
            return Lists.from_pairs(self.items, self.owners, count)
        present = np.ones(len(self.items), dtype=bool)
        columns = csr_array((present, self.items, self.starts), shape=(len(self), count)).tocsc()
        columns.sum_duplicates()
        return Lists(columns.indptr.astype(np.int64), columns.indices.astype(np.int64))

    def sums(self, values: Ints) -> Ints:
        """The total over each list of `values`, which has an entry for each of `items`."""
        return np.diff(offsets(values)[self.starts])

    def hashes(self) -> Ints:
        """Equal for lists with the same items, and almost surely not otherwise."""
        return self.sums(scramble(self.items + 1))

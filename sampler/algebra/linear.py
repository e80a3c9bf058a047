"""Linear combinations of cells, kept as sparse rows.

Seeing a sum whole is what lets zero covariates drop out of the dependencies, terms cancel, and a
likelihood that is linear in its data collapse to sufficient statistics.
"""

from dataclasses import dataclass

import numpy as np

from sampler.algebra.lists import Lists, classes, offsets, run_starts, scramble
from sampler.algebra.operations import compute
from sampler.algebra.refs import Refs, cell_numbers, is_cell, known, numbers, to_cells
from sampler.algebra.tape import LinearFamily, Tape, check_size
from sampler.arrays import Floats, Ints

_ALWAYS_EXPANDED = 4  # A sum this short is copied into every sum that uses it.


@dataclass(frozen=True)
class Rows:
    """Row `i` is `offsets[i]` plus each `coefficient * cell` whose `row` is `i`. Sorted by row, then cell."""

    row: Ints
    cell: Ints
    coefficient: Floats
    offsets: Floats

    @property
    def terms(self) -> Lists:
        return Lists(offsets(np.bincount(self.row, minlength=len(self.offsets))), self.cell)


def collect(tape: Tape, row: Ints, refs: Refs, coefficient: Floats, count: int) -> Rows:
    """Sum `coefficient * refs` by row, folding known numbers and merging repeated cells."""
    refs = tape.resolve(refs)
    varies = is_cell(refs)
    constants = compute("times", coefficient[~varies], numbers(refs[~varies]))
    total = np.bincount(row[~varies], constants, count).astype(np.float64)
    varies &= coefficient != 0
    keys, coefficient = row[varies] << 32 | cell_numbers(refs[varies]), coefficient[varies]
    if not np.all(keys[1:] > keys[:-1]):
        order = np.argsort(keys, kind="stable")
        starts = run_starts(keys[order])
        keys, coefficient = keys[order[starts]], np.add.reduceat(coefficient[order], starts)
        keys, coefficient = keys[coefficient != 0], coefficient[coefficient != 0]
    return Rows(keys >> 32, keys & 0xFFFFFFFF, coefficient, total)


def expand(tape: Tape, rows: Rows) -> Rows:
    """Replace cells that are sums by their terms, unless that would copy a long sum into many rows."""
    keep = np.ones(len(rows.row), dtype=bool)
    parts = []
    for family, positions, instances in tape.by_family(to_cells(rows.cell)):
        if not isinstance(family, LinearFamily):
            continue
        cheap = (family.terms.lengths[instances] <= _ALWAYS_EXPANDED) | (
            np.bincount(instances)[instances] == 1
        )
        positions, instances = positions[cheap], instances[cheap]
        keep[positions] = False
        row, factor = rows.row[positions], rows.coefficient[positions]
        which, entries = family.terms.positions(instances)
        parts.append((row, known(family.offsets[instances]), factor))
        parts.append(
            (row[which], to_cells(family.terms.items[entries]), factor[which] * family.coefficients[entries])
        )
    if keep.all():
        return rows
    count = len(rows.offsets)
    parts.append((rows.row[keep], to_cells(rows.cell[keep]), rows.coefficient[keep]))
    parts.append((np.arange(count), known(rows.offsets), np.ones(count)))
    row, refs, coefficient = (np.concatenate(column) for column in zip(*parts, strict=True))
    return collect(tape, row, refs, coefficient, count)


def rows_of(tape: Tape, refs: Refs) -> Rows:
    """Flat references, each seen as a linear combination."""
    return expand(tape, collect(tape, np.arange(len(refs)), refs, np.ones(len(refs)), len(refs)))


def record_rows(tape: Tape, rows: Rows) -> Refs:
    """A reference to each row. Equal rows share a cell, and a trivial row needs none."""
    terms = rows.terms
    result = known(rows.offsets)
    bare = (terms.lengths == 1) & (rows.offsets == 0)
    bare[bare] = rows.coefficient[terms.starts[:-1][bare]] == 1
    result[bare] = to_cells(rows.cell[terms.starts[:-1][bare]])
    proper = np.flatnonzero((terms.lengths > 0) & ~bare)
    if not len(proper):
        return result
    first, which = _equal_rows(rows, terms, proper)
    chosen = proper[first]
    kept = terms.take(chosen)
    coefficients = rows.coefficient[terms.positions(chosen)[1]]
    fractional = kept.sums(~(tape.whole[kept.items] & (coefficients == np.floor(coefficients))))
    family = LinearFamily(
        "linear",
        tape.size,
        np.empty((len(chosen), 0), dtype=np.int64),
        terms=kept,
        coefficients=coefficients,
        offsets=rows.offsets[chosen],
    )
    whole = (fractional == 0) & (family.offsets == np.floor(family.offsets))
    result[proper] = to_cells(tape.append(family, whole))[which]
    return result


def _equal_rows(rows: Rows, terms: Lists, among: Ints) -> tuple[Ints, Ints]:
    bits, constant = rows.coefficient.view(np.int64), known(rows.offsets)
    hashes = terms.sums(scramble(scramble(rows.cell + 1) ^ bits)) + scramble(constant)
    first, which = classes(hashes[among])
    if len(first) == len(among):
        return first, which
    twins = among[first][which]
    own, theirs = terms.positions(among)[1], terms.positions(twins)[1]
    if (
        np.array_equal(terms.lengths[among], terms.lengths[twins])
        and np.array_equal(constant[among], constant[twins])
        and np.array_equal(rows.cell[own], rows.cell[theirs])
        and np.array_equal(bits[own], bits[theirs])
    ):
        return first, which
    return np.arange(len(among)), np.arange(len(among))


def weighted_sum(tape: Tape, refs: Refs, weights: Floats | float = 1.0) -> Refs:
    """The sum of `weights * refs` over the first axis."""
    shape = np.broadcast_shapes(refs.shape, np.shape(weights))
    check_size(np.prod(shape, dtype=float))
    count = int(np.prod(shape[1:]))
    flat_refs, flat_weights = (
        np.broadcast_to(a, shape).reshape(shape[0], count).T.ravel() for a in (refs, weights)
    )
    rows = collect(tape, np.repeat(np.arange(count), shape[0]), flat_refs, flat_weights, count)
    return record_rows(tape, expand(tape, rows)).reshape(shape[1:])

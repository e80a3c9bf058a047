"""Sufficient statistics for sums of squares.

A normal likelihood is `-tau/2 · Σ (rowᵢ · cells + offsetᵢ)²`. An orthogonal transform of the rows leaves
that sum unchanged, and turns any number of rows over k cells into k rows and a constant. The transform is
modified Gram-Schmidt: forming XᵀX instead would square the condition number of uncentred covariates.
"""

import numpy as np

from sampler.algebra.expr import leaf, square
from sampler.algebra.linear import Rows, collect, record_rows, rows_of
from sampler.algebra.lists import Lists, classes, equal_rows, partition, run_starts
from sampler.algebra.lowering import lower
from sampler.algebra.refs import Refs, known, to_cells
from sampler.algebra.tape import Tape
from sampler.arrays import Floats, Ints

_MOST_COLUMNS = 400
_MOST_WORK = 5e9  # Rows times columns squared: some seconds.


def compress_squares(tape: Tape, total: Rows) -> Rows:
    """The same one-row sum, with its negative multiples of `factor * square(linear)` merged where that
    pays.
    """
    refs, weights = to_cells(total.cell), total.coefficient
    for by_pattern in (True, False):
        refs, weights = _compress(tape, refs, weights, by_pattern)
    refs, weights = np.append(refs, known(total.offsets)), np.append(weights, 1.0)
    return collect(tape, np.zeros(len(refs), dtype=np.int64), refs, weights, 1)


def _find_squares(tape: Tape, refs: Refs, weights: Floats) -> tuple[Ints, Refs, Refs]:
    """The terms that are squares: their positions, their factors, and what is squared."""
    factor, inner = np.full(len(refs), known(1.0)), refs.copy()
    for family, positions, instances in tape.by_family(refs):
        if family.op == "mul":
            factor[positions], inner[positions] = family.operands[instances].T
    found = np.zeros(len(refs), dtype=bool)
    for family, positions, instances in tape.by_family(inner.copy()):
        if family.op == "square":
            found[positions], inner[positions] = True, family.operands[instances, 0]
    positions = np.flatnonzero(found & (weights < 0) & np.isfinite(weights))
    return positions, factor[positions], inner[positions]


def _compress(tape: Tape, refs: Refs, weights: Floats, by_pattern: bool) -> tuple[Refs, Floats]:
    """Merge the squares that share a factor and, if `by_pattern`, also read the very same cells."""
    positions, factor, inner = _find_squares(tape, refs, weights)
    if len(positions) < 3:
        return refs, weights
    rows = rows_of(tape, inner)
    terms = rows.terms
    first, group = equal_rows(np.column_stack([factor, terms.hashes()]) if by_pattern else factor[:, None])
    columns = Lists.from_pairs(group[rows.row], rows.cell, len(first))
    k, n = columns.lengths, np.bincount(group)
    entries = np.bincount(group, terms.lengths)
    # Rows that read the same cells always merge well. Others fill in a triangle, which must be much smaller.
    pays = n > k + (k > 1) if by_pattern else (n > 2 * k) & (entries > k * (k + 1))
    pays &= (k > 0) & (k <= _MOST_COLUMNS) & (n * k * k <= _MOST_WORK)
    pays &= np.isfinite(
        np.bincount(group, rows.offsets) + np.bincount(group[rows.row], rows.coefficient, len(k))
    )
    if not pays.any():
        return refs, weights
    keep = np.ones(len(refs), dtype=bool)
    keep[positions[pays[group]]] = False
    merged = np.flatnonzero(pays[group])
    merged = merged[np.argsort(group[merged], kind="stable")]
    keys = columns.owners << 32 | columns.items
    column_of = np.searchsorted(keys, group[rows.row] << 32 | rows.cell) - columns.starts[group[rows.row]]
    residuals, factors, remainders = [], [], []
    for part in partition(k[group[merged]]):
        chosen = merged[part]
        groups = group[chosen][classes(group[chosen])[0]]
        width = int(k[groups[0]])
        table = np.zeros((width + 1, len(chosen)))
        which, entry = terms.positions(chosen)
        table[column_of[entry], which], table[width] = rows.coefficient[entry], rows.offsets[chosen]
        triangles = _triangles(table * np.sqrt(-weights[positions[chosen]]), run_starts(group[chosen]))
        cells = to_cells(columns.pairs(groups)[1]).reshape(-1, 1, width)
        operands = np.concatenate([cells, np.full((len(groups), 1, 1), known(1.0))], axis=2)
        residuals.append((np.broadcast_to(operands, triangles[:, :width].shape), triangles[:, :width]))
        factors.append(factor[first[groups]])
        remainders.append(triangles[:, width, width] ** 2)
    squares = _record_squares(tape, residuals, factors)
    return (
        np.concatenate([refs[keep], squares, *factors]),
        np.concatenate([weights[keep], -np.ones(len(squares)), -np.concatenate(remainders)]),
    )


def _record_squares(tape: Tape, residuals: list[tuple[Refs, Floats]], factors: list[Refs]) -> Refs:
    """`factor * square(row)` for rows shaped (group, row, term), all as one family."""
    lengths = np.concatenate([np.full(refs.shape[0] * refs.shape[1], refs.shape[2]) for refs, _ in residuals])
    refs, coefficients = (
        np.concatenate([a.ravel() for a in column]) for column in zip(*residuals, strict=True)
    )
    rows = collect(tape, np.repeat(np.arange(len(lengths)), lengths), refs, coefficients, len(lengths))
    factor = np.concatenate(
        [np.repeat(f, refs.shape[1]) for f, (refs, _) in zip(factors, residuals, strict=True)]
    )
    return lower(tape, leaf(factor) * square(leaf(record_rows(tape, rows))))


def _triangles(table: Floats, starts: Ints) -> Floats:
    """The R factor, shaped (group, k, k), of each group of rows of a table stored as (column, row)."""
    k, lengths = len(table), np.diff(starts, append=table.shape[1])
    triangles = np.zeros((len(starts), k, k))
    original = np.sqrt(np.add.reduceat(table**2, starts, axis=1))

    def by_row(values: Floats) -> Floats:
        return values if len(starts) == 1 else np.repeat(values, lengths)

    for j in range(k):
        norm = np.sqrt(np.add.reduceat(table[j] ** 2, starts))
        independent = norm > (1e-14 * original[j] if j < k - 1 else 0)  # Else only rounding is left of it.
        unit = table[j] * by_row(np.divide(1, norm, out=np.zeros(len(norm)), where=independent))
        triangles[:, j, j] = norm * independent
        for later in range(j + 1, k):
            triangles[:, j, later] = np.add.reduceat(unit * table[later], starts)
            table[later] -= unit * by_row(triangles[:, j, later])
    return triangles

"""The lowest and highest draw of each block of a trace, which is all that a line plot shows of it.

Extremes are arrays shaped (..., block, chain, 4). The last axis holds LOW_AT, LOW, HIGH_AT and HIGH, where
a position is a draw's index in the whole trace. NaN draws are passed over unless a block has no others.
"""

import numpy as np

from sampler.arrays import Floats, Ints

LOW_AT, LOW, HIGH_AT, HIGH = range(4)
FIELDS = 4

# Draws are scanned twice, so a slab at a time that stays in the processor's cache.
CACHED_VALUES = 1 << 16


def block_extremes(values: Floats, start: int, block: int) -> Floats:
    """Of `values` (..., chain, draw), which begin at draw `start`. The last block may be short."""
    *outer, draws = values.shape
    lines = values.reshape(-1, draws)
    whole, rest = divmod(draws, block)
    found = np.empty((len(lines), whole + bool(rest), FIELDS))
    height = max(1, CACHED_VALUES // draws)
    for first in range(0, len(lines), height):
        slab, out = lines[first : first + height], found[first : first + height]
        if whole:
            out[:, :whole] = _extremes(slab[:, : whole * block].reshape(-1, block)).reshape(-1, whole, FIELDS)
        if rest:
            out[:, whole] = _extremes(slab[:, whole * block :])
    found[..., LOW_AT::2] += np.arange(start, start + draws, block)[:, np.newaxis]
    return found.reshape(*outer, -1, FIELDS).swapaxes(-2, -3)


def _extremes(blocks: Floats) -> Floats:
    """Of each row, with positions counted within it."""
    rows = np.arange(len(blocks))
    low_at, high_at = blocks.argmin(axis=1), blocks.argmax(axis=1)
    if np.isnan(blocks[rows, low_at]).any():
        low_at = np.where(np.isnan(blocks), np.inf, blocks).argmin(axis=1)
        high_at = np.where(np.isnan(blocks), -np.inf, blocks).argmax(axis=1)
    return np.column_stack([low_at, blocks[rows, low_at], high_at, blocks[rows, high_at]])


def merge(extremes: Floats, groups: Ints) -> Floats:
    """Join the neighbouring blocks (block, chain, 4) that have the same group number."""
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    merged = np.empty((len(firsts), *extremes.shape[1:]))
    for at, value, better in (LOW_AT, LOW, np.fmin), (HIGH_AT, HIGH, np.fmax):
        merged[..., value] = better.reduceat(extremes[..., value], firsts)
        best = np.repeat(merged[..., value], sizes, axis=0)
        is_best = (extremes[..., value] == best) | np.isnan(best)
        merged[..., at] = np.minimum.reduceat(np.where(is_best, extremes[..., at], np.inf), firsts)
    return merged

"""The lowest and highest draw of each block of a trace, which is all that a line plot shows of it.

Extremes are arrays shaped (..., block, chain, 4). The last axis holds LOW_AT, LOW, HIGH_AT and HIGH, where
a position is a draw's index in the whole trace. NaN draws are passed over unless a block has no others.
"""

import numpy as np

from sampler.arrays import Floats, Ints

LOW_AT, LOW, HIGH_AT, HIGH = range(4)
FIELDS = 4


def block_extremes(values: Floats, start: int, block: int) -> Floats:
    """Of `values` (..., chain, draw), which begin at draw `start`. The last block may be short."""
    *outer, draws = values.shape
    whole = draws - draws % block
    found = _extremes(values[..., :whole].reshape(*outer, whole // block, block), start)
    if whole < draws:
        found = np.concatenate([found, _extremes(values[..., np.newaxis, whole:], start + whole)], axis=-2)
    return found.swapaxes(-2, -3)


def _extremes(blocks: Floats, start: int) -> Floats:
    found = np.empty((*blocks.shape[:-1], FIELDS))
    firsts = start + blocks.shape[-1] * np.arange(blocks.shape[-2])
    for at, value, locate, worst in (LOW_AT, LOW, np.argmin, np.inf), (HIGH_AT, HIGH, np.argmax, -np.inf):
        index = locate(blocks, axis=-1, keepdims=True)
        if np.isnan(np.take_along_axis(blocks, index, axis=-1)).any():
            index = locate(np.where(np.isnan(blocks), worst, blocks), axis=-1, keepdims=True)
        found[..., at] = firsts + index[..., 0]
        found[..., value] = np.take_along_axis(blocks, index, axis=-1)[..., 0]
    return found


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

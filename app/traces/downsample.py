"""A few points of a long trace that draw the same line: the lowest and highest draw of each stretch."""

import math

import numpy as np

from app.traces.export import WINDOW_VALUES
from app.traces.extremes import HIGH, HIGH_AT, LOW, LOW_AT, block_extremes, merge
from app.traces.store import BLOCK, StoredTrace
from sampler.arrays import Floats, Ints


def downsample(trace: StoredTrace, scalar: int, draws: range, points: int) -> list[tuple[Ints, Floats]]:
    """For each chain, the positions and values of at most `points` of consecutive `draws`, in order."""
    if len(draws) <= points:
        positions = np.arange(draws.start, draws.stop)
        return [(positions, values) for values in trace.read([scalar], draws.start, draws.stop)[0]]
    length = math.ceil(len(draws) / (points // 2))

    def joined(extremes: Floats) -> Floats:
        # A stored block may lie across two stretches. It goes whole to one, so no extreme is lost.
        return merge(extremes, (extremes[:, 0, LOW_AT].astype(np.int64) - draws.start) // length)

    window = max(BLOCK, WINDOW_VALUES // trace.chains)
    if length < BLOCK:  # Stored blocks are too coarse.
        parts = [
            block_extremes(trace.read([scalar], start, stop)[0], start, length)
            for start, stop in _spans(draws, window - window % length)
        ]
    else:
        parts = [joined(trace.extremes(scalar, *span)) for span in _spans(draws, 8 * window)]
    return [_in_order(chain) for chain in joined(np.concatenate(parts)).swapaxes(0, 1)]


def _spans(draws: range, length: int) -> list[tuple[int, int]]:
    return [(start, min(start + length, draws.stop)) for start in draws[::length]]


def _in_order(extremes: Floats) -> tuple[Ints, Floats]:
    positions, first = np.unique(extremes[:, [LOW_AT, HIGH_AT]], return_index=True)
    return positions.astype(np.int64), extremes[:, [LOW, HIGH]].ravel()[first]

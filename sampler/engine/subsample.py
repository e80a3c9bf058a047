"""The draws that a run keeps for its assessment: every unobserved stochastic element, in a few draws.

Log likelihoods and replicates follow from these and the model. They are values of the model's own nodes, so
they mean the same to every version of the sampler, whatever it sums out or moves.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sampler.algebra.refs import Refs, is_cell
from sampler.arrays import Floats, Ints

if TYPE_CHECKING:  # Those who only read chunks need not load every distribution.
    from sampler.graph.nodes import Graph

_MOST_DRAWS = 4096  # Of all chains. Stan's default, and ample for Pareto smoothing.
_FEWEST_DRAWS = 1024  # However many observations there are. At least half as many are then kept.
_MOST_LIKELIHOODS = 1 << 23  # Observations times draws: under a second of work.
_MOST_VALUES = 1 << 25  # Elements times draws: 256 MiB. This limit comes before the others.


@dataclass(frozen=True, eq=False)
class Subsample:
    """Every `stride`-th draw of some stretch of a run. Kept draws that are not such multiples can go."""

    draws: Ints  # Counted from 0.
    values: Floats  # (element, chain, draw)
    stride: int

    def within(self, chains: Sequence[int], draws: range) -> Subsample:
        wanted = np.array([draw in draws for draw in self.draws.tolist()])
        return Subsample(self.draws[wanted], self.values[..., wanted][:, list(chains)], self.stride)

    @staticmethod
    def join(parts: Sequence[Subsample]) -> Subsample:
        """Consecutive parts as one, at the stride of the last."""
        stride = parts[-1].stride
        kept = [part._at_stride(stride) for part in parts]
        draws = np.concatenate([part.draws for part in kept])
        values = np.empty((*parts[0].values.shape[:2], len(draws)))
        return Subsample(draws, np.concatenate([part.values for part in kept], axis=2, out=values), stride)

    def _at_stride(self, stride: int) -> Subsample:
        wanted = self.draws % stride == 0
        return self if wanted.all() else Subsample(self.draws[wanted], self.values[..., wanted], stride)


def kept_elements(graph: Graph) -> Refs:
    """By variable's name, then by position. Stored subsamples are in this order, so it must not change."""
    arrays = (graph.arrays[name] for name in sorted(graph.arrays))
    return np.concatenate([array.refs[(array.drawn_by >= 0) & is_cell(array.refs)] for array in arrays])


def most_kept(graph: Graph, chains: int) -> int:
    """The most draws that are kept of each chain."""
    observed = sum(int(np.count_nonzero(~nodes.unobserved)) for nodes in graph.nodes)
    wanted = min(_MOST_DRAWS, max(_FEWEST_DRAWS, _MOST_LIKELIHOODS // max(1, observed)))
    return max(1, min(wanted, _MOST_VALUES // max(1, len(kept_elements(graph)))) // chains)


def stride_for(draws: int, most: int) -> int:
    """A power of two. So what a long run keeps is part of what it kept when it was shorter."""
    return 1 << (-(-draws // most) - 1).bit_length()

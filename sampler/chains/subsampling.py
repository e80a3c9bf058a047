"""Taking the subsample for an assessment, as the draws go by. It uses none of the chains' random numbers."""

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.engine.blueprint import Blueprint
from sampler.engine.monitors import Monitors
from sampler.engine.subsample import Subsample, kept_elements, most_kept, stride_for


class Subsampler:
    """It has no state: which draws are kept follows from their numbers alone."""

    def __init__(self, blueprint: Blueprint, seed: int) -> None:
        graph = blueprint.posterior.graph
        self._elements = kept_elements(graph)
        self._monitors = Monitors(blueprint.posterior, self._elements, seed)
        self._chains = blueprint.settings.chains
        self._most = most_kept(graph, self._chains)
        self.parameters = self._monitors.parameters  # Those that must be recorded.

    def empty(self, first: int, count: int) -> Subsample:
        """Room for what is kept of `count` draws from `first` on."""
        stride = stride_for(first + count, self._most)
        draws = np.arange(first + -first % stride, first + count, stride)
        return Subsample(draws, np.empty((len(self._elements), self._chains, len(draws))), stride)

    def fill(self, subsample: Subsample, recorded: Floats, parameters: Ints, chain: int, first: int) -> None:
        """From the `parameters` of some chains, shaped (parameter, draw, chain)."""
        if subsample.values.size:
            start, stride = int(subsample.draws[0]), subsample.stride
            wanted = recorded[np.searchsorted(parameters, self.parameters), start - first :: stride]
            theirs = subsample.values[:, chain : chain + recorded.shape[2]]
            self._monitors.values(wanted, chain, start, stride, out=theirs)

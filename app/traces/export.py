"""The draws to write out, read a window at a time so that memory does not grow with the trace."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from tempfile import SpooledTemporaryFile

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.chains.records import TuningReport
from sampler.chains.trace import Layout, TraceReader
from sampler.judging.assessment import Assessor
from sampler.release import release

WINDOW_VALUES = 1 << 21


@dataclass(frozen=True)
class Export:
    """Some chains and draws of a trace, both counted from 0, with what formats may record beside them."""

    trace: TraceReader
    layout: Layout
    chains: Sequence[int]
    draws: range
    thin: int = 1
    observed: Mapping[str, Floats] = field(default_factory=dict)
    tuning: TuningReport | None = None
    labels: Mapping[str, list[list[str] | None]] = field(default_factory=dict)  # Of the observed variables.
    assessor: Assessor | None = None
    release: str = field(default_factory=release)  # Of the steptune that made the draws.

    @property
    def cursor(self) -> int:
        """Where the draws that follow these begin."""
        return self.draws.start + len(self.draws) * self.draws.step

    def numbers(self, places: Ints) -> Ints:
        """The numbers, from 1, of the draws at these places in `draws`."""
        return self.draws.start + 1 + self.draws.step * places

    def windows(self, scalars: range, cells: int = 0) -> Iterator[Floats]:
        """All the draws of some scalars, as consecutive arrays (scalar, chain, draw).

        `cells` is the size that the caller will spread a draw to, if that is more than the scalars.
        """
        length = max(1, WINDOW_VALUES // (max(len(scalars), cells, 1) * self._stored_chains))
        for first in range(0, len(self.draws), length):
            draws = self.draws[first : first + length]
            yield self.trace.read(scalars, draws.start, draws[-1] + 1, draws.step)[:, self.chains]

    def batches(self) -> Iterator[range]:
        """All scalars, in runs that either fit in one window or are a single scalar."""
        size = max(1, WINDOW_VALUES // (max(len(self.draws), 1) * self._stored_chains))
        scalars = range(self.layout.size)
        return (scalars[first : first + size] for first in scalars[::size])

    def by_chain(self, windows: Iterable[Floats]) -> Iterator[Iterator[Floats]]:
        """For each chain in turn, its part (scalar, draw) of every window.

        Chains are stored side by side, so the windows go through a temporary file and are read only once.
        """
        with SpooledTemporaryFile(max_size=8 * WINDOW_VALUES) as file:
            places = []
            for window in windows:
                places.append((file.tell(), window[:, 0].shape))
                file.write(np.ascontiguousarray(window.swapaxes(0, 1)).data)

            def parts(chain: int) -> Iterator[Floats]:
                for offset, shape in places:
                    size = 8 * math.prod(shape)
                    file.seek(offset + chain * size)
                    yield np.frombuffer(file.read(size)).reshape(shape)

            yield from map(parts, range(len(self.chains)))

    @cached_property
    def _stored_chains(self) -> int:
        """A reader gives every chain, so they all count toward a window, not only those exported."""
        if not self.draws or not self.layout.size:
            return 1
        return int(self.trace.read([0], self.draws.start, self.draws.start + 1).shape[1])

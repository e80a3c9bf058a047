"""Sampling with frozen steps."""

from collections.abc import Iterator

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.chains.records import Chunk
from sampler.chains.subsampling import Subsampler
from sampler.engine.archive import Arrays
from sampler.engine.engine import Engine
from sampler.engine.monitors import Monitors, hashed_uniforms
from sampler.warmup.labels import Labels

_MOST_VALUES = 1_500_000  # In a chunk.
_STREAM = 5  # Keeps the labels' random numbers apart from all others.


class Sampling:
    """Between chunks the chains rest at a whole period, where they can be saved.

    To stop within a period, the chains run on and are then put back. Going on later repeats that part,
    so a run that is extended has the draws of one that was long from the start.
    """

    def __init__(
        self,
        engine: Engine,
        monitors: Monitors,
        step_sizes: Floats,
        repeats: Ints,
        labels: Labels | None = None,
        draws: int = 0,
        subsampler: Subsampler | None = None,
    ) -> None:
        """`draws` are already stored."""
        self.engine = engine
        self.monitors = monitors
        self._subsampler = subsampler
        self._labels, self._monitored = None, monitors.parameters
        if labels is not None and labels.shuffled and np.isin(labels.members, monitors.parameters).any():
            self._labels, self._monitored = labels, np.union1d(monitors.parameters, labels.members)
        self._recorded = self._monitored
        if subsampler is not None:
            self._recorded = np.union1d(self._monitored, subsampler.parameters)
        thin = engine.blueprint.settings.thin
        self.course = engine.course(step_sizes, repeats, self._recorded, thin=thin)
        self.draws = draws
        self._first = (
            draws * thin - draws * thin % self.course.period
        )  # This and the next two are iterations.
        self.rested = self.reached = self._first
        self._accepted = np.zeros((2, len(repeats)), dtype=np.int64)  # Up to each of those two.
        self.undefined = np.zeros(len(engine.blueprint.monitored), dtype=bool)  # In any draw, by scalar.

    def until(self, draws: int) -> Iterator[Chunk | None]:
        """The chunks have the traced scalars, and after them any that are only summarised."""
        engine, course = self.engine, self.course
        if draws <= self.draws:
            return
        values_per_draw = engine.chains * max(len(self.undefined), self.monitors.inputs, len(self._recorded))
        most, stop = _MOST_VALUES / values_per_draw * course.thin, draws * course.thin
        for start, end in engine.turns(course, self.rested, stop - stop % course.period, most):
            chunk = self._advance(start, end)
            self.rested, self._accepted[0] = end, self._accepted[1]
            yield chunk
        if self.rested < stop:
            free, generators = engine.free, engine.generators
            chunk = self._advance(self.rested, stop)
            engine.free, engine.generators = free, generators
            yield chunk

    def _advance(self, start: int, stop: int) -> Chunk | None:
        thin, first = self.course.thin, self.draws
        count = stop // thin - first
        values = np.empty((len(self.undefined), self.engine.chains, max(0, count)))
        subsampler = self._subsampler
        subsample = subsampler.empty(first, count) if subsampler and count > 0 else None

        def finish(chain: int, recorded: Floats) -> None:
            if count > 0:
                recorded = recorded[:, -count:]
                if subsampler and subsample:
                    subsampler.fill(subsample, recorded, self._recorded, chain, first)
                    recorded = recorded[np.searchsorted(self._recorded, self._monitored)]
                found = values[:, chain : chain + recorded.shape[2]]
                self.monitors.values(self._shuffled(recorded, chain, first), chain, first, out=found)
                self.undefined[np.flatnonzero(~np.isfinite(found).all(axis=(1, 2)))] = True

        accepted = self.engine.run(self.course, start, stop, finish)[1]
        self.reached, self._accepted[1] = stop, self._accepted[0] + accepted[0]
        self.draws += max(0, count)
        return Chunk(first, values, subsample) if count > 0 else None

    def _shuffled(self, recorded: Floats, first_chain: int, first_draw: int) -> Floats:
        """What the monitors need of the recorded (parameter, draw, chain), with labels in a random order."""
        if self._labels is None:
            return recorded
        (_, draws, chains), count = recorded.shape, self._labels.count
        streams = ([_STREAM, self.monitors.seed, first_chain + chain] for chain in range(chains))
        uniforms = [hashed_uniforms(stream, np.arange(count), count, first_draw, draws) for stream in streams]
        points = recorded.reshape(len(recorded), -1).copy()
        self._labels.shuffle(points, self._monitored, np.stack(uniforms, axis=2).reshape(count, -1))
        return points.reshape(recorded.shape)[np.isin(self._monitored, self.monitors.parameters)]

    def attempts(self) -> Ints:
        """At each move, on all chains."""
        return np.asarray(self.course.attempts(self._first, self.reached)[0] * self.engine.chains)

    def acceptance_rates(self) -> Floats:
        """NaN for a move that has not been attempted."""
        attempts = self.attempts()
        return np.where(attempts > 0, self._accepted[1] / np.maximum(attempts, 1), np.nan)

    def state(self) -> Arrays:
        return {
            "iterations": np.array([self._first, self.rested, self.reached]),
            "accepted": self._accepted,
            "undefined": np.flatnonzero(self.undefined),
        }

    def restore(self, state: Arrays) -> None:
        self._first, self.rested, self.reached = state["iterations"].tolist()
        self._accepted = state["accepted"]
        self.undefined[state["undefined"]] = True

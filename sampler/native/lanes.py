"""A group of chains that run in lockstep, one in each lane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampler.algebra.lists import offsets
from sampler.arrays import Floats, Ints
from sampler.native.machine import Machine, Words, in_whole_vectors
from sampler.native.program import Program
from sampler.native.random import seed_lanes
from sampler.native.store import FIRST_PARAMETER, SLOT_BYTES, WORD
from sampler.native.vector import LANES, VECTOR_BYTES
from sampler.native.walker import Argument

CYCLE = 8  # A schedule repeats after this many iterations.


@dataclass(frozen=True, eq=False)
class Course:
    """What the chains are to do, iteration after iteration."""

    headers: Ints  # Of a `Plan`, with the proposals filled in.
    step_sizes: Floats  # (level, move). Iteration i uses level i mod the number of levels.
    repeats: Ints  # The attempts at each move in one cycle.
    period: int  # Iterations between refreshes. A call starts with one.
    recorded: Ints  # Slots.
    thin: int
    phases: Ints | None = None  # For each move. Within an iteration, those of a lower phase come first.

    @cached_property
    def schedule(self) -> tuple[Ints, Ints]:
        """Each move's attempts spread evenly over a cycle: (moves in order, the iteration of each)."""
        move = np.repeat(np.arange(len(self.repeats)), self.repeats)
        attempt = np.arange(len(move)) - offsets(self.repeats)[move]
        time = (attempt + 0.5) / self.repeats[move] * CYCLE
        phase = np.zeros_like(move) if self.phases is None else self.phases[move]
        order = np.lexsort((time, phase, time.astype(np.int64)))
        return move[order], time[order].astype(np.int64)

    def attempts(self, start: int, stop: int) -> Ints:
        """On each chain, over these iterations, shaped (level, move)."""
        levels, (move, turn) = len(self.step_sizes), self.schedule
        by_turn = np.bincount(turn * len(self.repeats) + move, minlength=CYCLE * len(self.repeats)).reshape(
            CYCLE, -1
        )
        phase = np.arange(levels * CYCLE)
        times = np.zeros((levels, CYCLE), dtype=np.int64)
        np.add.at(
            times,
            (phase % levels, phase % CYCLE),
            (stop - 1 - phase) // len(phase) - (start - 1 - phase) // len(phase),
        )
        return times @ by_turn


@dataclass(frozen=True, eq=False)
class Adaptation:
    """Steps that each lane adjusts after every attempt. Such a chain explores, but is not exact."""

    scales: Floats  # (move, lane). They multiply the course's step sizes, and are changed in place.
    gains: Floats  # What a scale is multiplied by on accepting, and on rejecting.


class LaneGroup(Machine):
    """Chains `first` onward. Lanes past the last chain run too, and are ignored."""

    def __init__(self, program: Program, seed: int, first: int, chains: int) -> None:
        super().__init__(program)
        self.chains = chains
        self.generator = seed_lanes(seed, range(first, first + LANES))
        self.trajectory: Ints | int = 0  # Its words, when one of the moves is Hamiltonian.

    @property
    def free(self) -> Floats:
        """A view of the parameters, shaped (parameter, lane)."""
        return self.store[FIRST_PARAMETER : FIRST_PARAMETER + self.program.parameters, 0]

    def run(
        self, course: Course, start: int, stop: int, adaptation: Adaptation | None = None
    ) -> tuple[Floats, Ints]:
        """Iterations `start` to `stop`: what was recorded, as (slot, draw, lane), and the counts accepted."""
        moves, turns = course.schedule
        turn_starts = np.searchsorted(turns, np.arange(CYCLE + 1)) * WORD
        draws = np.empty((len(course.recorded), stop // course.thin - start // course.thin, LANES))
        accepted = np.zeros(course.step_sizes.shape, dtype=np.int64)
        recorded, step_sizes = course.recorded * SLOT_BYTES, np.ascontiguousarray(course.step_sizes)
        assert len(course.headers) == len(course.repeats) == step_sizes.shape[1]
        wants_root = self.program.output[self.program.root] in course.recorded[-1:]
        words: Words = {
            Argument.GENERATOR: [self.generator, (np.arange(LANES) < self.chains).astype(np.float64)],
            Argument.ROOT_RUNS: [self.runs[-1:], self.runs[-1:].nbytes * wants_root],
            Argument.HEADERS: [course.headers, len(course.headers)],
            Argument.SCHEDULE: [moves, turn_starts, CYCLE],
            Argument.STEP_SIZES: [step_sizes, accepted, len(step_sizes)],
            Argument.PERIOD: [course.period],
            Argument.RECORDED: [recorded, recorded.nbytes],
            Argument.DRAWS: [draws, draws.shape[1] * VECTOR_BYTES],
            Argument.THIN: [course.thin, stop - start],
            Argument.LEVEL: [start % len(step_sizes), start % CYCLE, start % course.thin],
            Argument.TRAJECTORY: [self.trajectory],
        }
        if adaptation is not None:
            assert adaptation.scales.shape == (len(course.headers), LANES)
            assert adaptation.scales.flags.c_contiguous
            words[Argument.SCALES] = [adaptation.scales, adaptation.gains]
        self.call("sweep", words)
        return draws, accepted

    def differences(self, headers: Ints, step_sizes: Floats, points: Floats | None = None) -> Floats:
        """The change in log density one step back and one step forward, shaped (move, side, point).

        At the chains, or at `points` shaped (parameter, point), which take their place.
        """
        assert len(headers) == len(step_sizes)
        count = LANES if points is None else points.shape[1]
        given = np.empty((0, LANES)) if points is None else in_whole_vectors(points)
        results = np.empty((len(headers), 2, given.shape[1]))
        words: Words = {
            Argument.GIVEN: [given, len(given)],
            Argument.HEADERS: [np.ascontiguousarray(headers), len(headers)],
            Argument.STEP_SIZES: [np.ascontiguousarray(step_sizes)],
            Argument.DRAWS: [results, given.shape[1] * WORD],
        }
        self.call("differences", words)
        return results[:, :, :count]

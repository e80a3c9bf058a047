"""A compiled model and its chains, with lane groups on threads."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sampler.algebra.refs import known
from sampler.arrays import Floats, Ints
from sampler.engine.blueprint import Blueprint
from sampler.engine.hamiltonian import Hamiltonian, Steering
from sampler.moves import cuts
from sampler.moves.crossings import Crossings
from sampler.moves.directions import Directions
from sampler.moves.evidence import Evidence
from sampler.moves.learned import Structure, find_structure
from sampler.moves.moves import Moves, Origin
from sampler.moves.surface_moves import off_surfaces
from sampler.native.lanes import CYCLE, Course, LaneGroup
from sampler.native.plan import Header, Plan, Proposal
from sampler.native.program import Program
from sampler.native.store import FIRST_PARAMETER
from sampler.native.vector import LANES
from sampler.posterior.scales import Scale

T = TypeVar("T")

# Work is counted in the units of `Operation.cost`, about a nanosecond each, for one group of lanes.
_TURN_SECONDS = 0.1  # Short enough for progress and cancelling to feel immediate.
_WORK_PER_SECOND = 1e9  # A first guess, until a turn has been timed.
_WORK_PER_PERIOD = 4e7  # A turn ends only at a period, so one must be well under a turn.
_LONGEST_PERIOD = 64  # Iterations. Running sums gather little rounding error in so few.
_WORTH_A_THREAD = 5e5  # Less work takes no longer than handing it to another thread.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Engine:
    """Nothing that it computes depends on the number of threads or on the clock."""

    def __init__(self, blueprint: Blueprint, seed: int, threads: int | None) -> None:
        self.blueprint = blueprint
        self.parameters = blueprint.parameters
        self.chains = blueprint.settings.chains
        self.program = Program(
            blueprint.posterior.tape,
            blueprint.posterior.log_density,
            self.parameters.free,
            blueprint.moves.updates,
        )
        self.plan = Plan(self.program, blueprint.static_moves)
        firsts = range(0, self.chains, LANES)
        self.groups = [
            LaneGroup(self.program, seed, first, min(LANES, self.chains - first)) for first in firsts
        ]
        self._threads = min(threads or cores(), len(self.groups))
        self._pool: ThreadPoolExecutor | None = None
        self._hamiltonians: dict[bool, Hamiltonian] = {}
        self.work_done = 0.0  # By each group, in this process. It serves only to tell the time left.
        self.work_per_second = _WORK_PER_SECOND
        self.adopt(Directions.none(), Evidence.none(len(self.parameters)), Crossings())

    def use_spare_lanes(self, used: bool) -> None:
        """Under eight chains leave lanes that run anyway. While these are used, they count as chains."""
        if (own := self.blueprint.settings.chains) < LANES:
            self.chains = self.groups[0].chains = LANES if used else own

    def adopt(
        self,
        directions: Directions,
        evidence: Evidence,
        crossings: Crossings | None = None,
        steering: Steering | None = None,
    ) -> None:
        """Replace what has been learned. The crossings stay unless others are given, and come last.

        With `steering`, the Hamiltonian move follows the directions.
        """
        posterior = self.blueprint.posterior
        self.directions = directions = cuts.by_stage(posterior, off_surfaces(posterior, directions))
        self.evidence, self.steering = evidence, steering
        if crossings is not None:
            self.crossings = crossings
        self.moves, self._plans = self.blueprint.static_moves, [self.plan]
        if self.blueprint.hierarchy is not None:
            learned = Moves.join(
                [
                    self.blueprint.hierarchy.moves(evidence),
                    directions.moves(self.parameters),
                    *([] if steering is None else [self.hamiltonian(steering.moved).moves(steering)]),
                    *self.crossings.moves(self.parameters),
                ]
            )
            if len(learned):
                self.moves = Moves.join([self.moves, learned])
                self._plans.append(Plan(self.program, learned))
        self.is_tunable = np.ones(len(self.moves), dtype=bool)
        self.is_tunable[list(self.untuned)] = False
        self._phases = cuts.phases(posterior, self.moves)
        self.work = np.concatenate([plan.work for plan in self._plans])
        parameters, asked = self.parameters, self.blueprint.settings.tuning.proposal
        bactrian = (
            self.moves.origin > Origin.REQUESTED
            if asked == "auto"
            else np.full(len(self.moves), asked == "bactrian")
        )
        self.proposals = np.where(bactrian, Proposal.BACTRIAN, Proposal.GAUSSIAN)
        self.proposals[parameters.scale[self.moves.lead] == Scale.INTEGER] = Proposal.INTEGER
        listed = np.flatnonzero(parameters.scale == Scale.ENUMERATED)
        self.proposals[listed] = Proposal.ENUMERATE
        if steering is not None:
            self.proposals[self.moves.origin == Origin.GRADIENT] = Proposal.HAMILTONIAN
            self.steer(steering)
        self.headers = np.concatenate([plan.headers for plan in self._plans])
        self.headers[:, Header.PROPOSAL] = self.proposals
        self.headers[listed, Header.LOWEST] = known(parameters.lower[listed])
        self.headers[listed, Header.VALUES] = parameters.upper[listed] - parameters.lower[listed] + 1
        self.work[listed] *= self.headers[listed, Header.VALUES] - 1

    @property
    def trajectory(self) -> int:
        """The number of the Hamiltonian move, if there is one."""
        return len(self.moves) - len(self.crossings) - 1

    def steer(self, steering: Steering) -> None:
        """Change the Hamiltonian move that has been adopted."""
        self.steering, hamiltonian = steering, self.hamiltonian(steering.moved)
        hamiltonian.steer(steering, self.evidence)
        self.work[self.trajectory] = hamiltonian.work(steering)
        self.moves.reasons[self.trajectory] = hamiltonian.reason(steering)

    def hamiltonian(self, moved: Ints) -> Hamiltonian:
        """For moving these parameters. It is compiled only for a model that tries the move."""
        with_counts = not self.parameters.continuous[moved].all()
        if with_counts not in self._hamiltonians:
            self._hamiltonians[with_counts] = Hamiltonian(
                self.blueprint, self.groups, with_counts=with_counts
            )
        return self._hamiltonians[with_counts]

    @property
    def untuned(self) -> dict[int, str]:
        """The moves that are not tuned, and why."""
        crossings = np.flatnonzero(self.moves.origin == Origin.CROSSING).tolist()
        return self.blueprint.untuned | {move: self.moves.reasons[move] for move in crossings}

    @property
    def density_work(self) -> float:
        """Of evaluating the whole density once."""
        return float(self.program.work.sum())

    @cached_property
    def structure(self) -> Structure:
        touched = self.plan.touched.take(np.arange(len(self.parameters)))
        share = touched.sums(self.program.work[touched.items]) / max(
            1, self.program.work[: self.program.root].sum()
        )
        return find_structure(self.parameters, self.blueprint.moves, share, touched, self.program.tasks)

    def iteration_work(self, repeats: Ints) -> float:
        return max(1.0, float(self.work @ repeats) / CYCLE)

    def course(
        self, step_sizes: Floats, repeats: Ints, recorded: Ints, *, thin: int = 1, log_density: bool = False
    ) -> Course:
        """`recorded` are parameters. The log density, if wanted, is recorded after them."""
        period = 2 ** int(
            np.log2(np.clip(_WORK_PER_PERIOD / self.iteration_work(repeats), 1, _LONGEST_PERIOD))
        )
        slots = np.append(
            FIRST_PARAMETER + recorded, self.program.output[self.program.root :][: int(log_density)]
        )
        return Course(self.headers, np.atleast_2d(step_sizes), repeats, period, slots, thin, self._phases)

    def turns(self, course: Course, start: int, stop: int, most: float = np.inf) -> Iterator[tuple[int, int]]:
        """Cut iterations into stretches that take a moment each, at whole periods from `start`."""
        work = self.iteration_work(course.repeats)
        while start < stop:
            periods = int(min(_TURN_SECONDS * self.work_per_second / work, most) / course.period)
            end = min(stop, start + max(1, periods) * course.period)
            yield start, end
            start = end

    def run(
        self, course: Course, start: int, stop: int, finish: Callable[[int, Floats], T]
    ) -> tuple[list[T], Ints]:
        """Run every group, passing its first chain and its (slot, draw, chain) to `finish` on its thread."""

        def task(number: int) -> tuple[T, Ints]:
            group = self.groups[number]
            recorded, accepted = group.run(course, start, stop)
            return finish(number * LANES, recorded[:, :, : group.chains]), accepted

        results = self.on_threads(
            task, len(self.groups), self.iteration_work(course.repeats) * (stop - start)
        )
        return [result for result, _ in results], np.sum([accepted for _, accepted in results], axis=0)

    def on_threads(self, task: Callable[[int], T], groups: int, work: float) -> list[T]:
        """Call `task` with the number of each of the first groups. `work` is that of one call."""
        began = time.perf_counter()
        self.work_done += work
        if min(self._threads, groups) > 1 and work > _WORTH_A_THREAD:
            self._pool = self._pool or ThreadPoolExecutor(self._threads, "lanes")
            results = list(self._pool.map(task, range(groups)))
        else:
            results = list(map(task, range(groups)))
        if work > 10 * _WORTH_A_THREAD:
            self.work_per_second = min(4 * self.work_per_second, work / (time.perf_counter() - began))
        return results

    @property
    def free(self) -> Floats:
        """A copy of the parameters, shaped (parameter, lane)."""
        return np.hstack([group.free for group in self.groups])

    @free.setter
    def free(self, values: Floats) -> None:
        """Lanes past those given take a copy of the first."""
        for number, group in enumerate(self.groups):
            lanes = np.arange(number * LANES, (number + 1) * LANES)
            group.free[:] = values[:, np.where(lanes < values.shape[1], lanes, 0)]

    @property
    def generators(self) -> NDArray[np.uint64]:
        return np.stack([group.generator for group in self.groups])

    @generators.setter
    def generators(self, states: NDArray[np.uint64]) -> None:
        for group, state in zip(self.groups, states, strict=True):
            group.generator[:] = state

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

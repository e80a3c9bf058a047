"""Bring the chains to agree on one mode, and learn the moves that suit it, in windows of growing length."""

from collections.abc import Generator, Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.engine.archive import Arrays, from_directions, from_json, section, to_directions, to_json
from sampler.engine.hamiltonian import Steering, from_steering, to_steering
from sampler.moves.crossings import Crossings
from sampler.moves.directions import Directions
from sampler.moves.evidence import Evidence
from sampler.moves.learned import learn, reproducible_algebra
from sampler.warmup import schedule
from sampler.warmup.contest import Contest
from sampler.warmup.curvature import curvature
from sampler.warmup.labels import Labels
from sampler.warmup.regions import Region, anchored
from sampler.warmup.repertoire import ATTEMPTS_FOR_NUDGE, NUDGES, NUDGES_FROM_AFAR, Repertoire
from sampler.warmup.runner import Runner
from sampler.warmup.stages import with_enough_sweeps
from sampler.warmup.steering import LEAST_CEILING, learn_steering, measure_ceiling
from sampler.warmup.stragglers import stragglers
from sampler.warmup.valleys import leaps_over_valleys
from sampler.warmup.weighing import covered, weigh
from sampler.warmup.window import Window

_MOST_VALUES = 4_000_000  # Kept from a window.
_MOST_DRAWS = 2048  # Over all chains: far more than the ESS that is waited for.
_FEWEST_DRAWS = 12  # On each chain, for an ESS to be computed.
_ROUNDS_FOR_VALLEYS = (3, 5, 7)  # Most posteriors with one mode have shown their shape by the third window.
_KEPT = 3 / 4  # Of a window.
_MOST_COMPARED = 32  # Chains. The mode that has most is sure to have one of them.
_MOST_SPLITS = 2  # Chains that keep parting again are left apart.
_STATE = ("step_sizes", "repeats", "suspects", "restarted", "apart", "left_behind")


class Suspended(NamedTuple):
    """What an exploration keeps in the engine."""

    free: Floats
    directions: Directions
    evidence: Evidence
    crossings: Crossings
    steering: Steering | None


class Exploration(Repertoire):
    """`suspend` and `resume` let several take turns with the engine."""

    def __init__(self, runner: Runner, labels: Labels | None = None) -> None:
        super().__init__(runner)
        engine = runner.engine
        self.labels = labels
        # After a cut, the density is no measure of where a chain should be.
        self._may_move_chains = self.options.automatic and not engine.blueprint.posterior.has_cut
        # The paper's line and its trial are for walks.
        self._may_steer = self.options.slope == "fixed" and self.options.cycles is None
        self.rounds = 0
        self.iterations = 0
        self.splits = 0
        self.contest = Contest.begin()
        self.suspects = np.empty(0, dtype=np.int64)  # Chains that lagged in the last window.
        self.restarted = np.empty(0, dtype=np.int64)
        self.apart = np.empty(
            0, dtype=np.int64
        )  # Parameters that the chains disagreed on in the last window.
        self.left_behind = np.empty((len(engine.parameters), 0))  # Where restarted chains had been.
        self.window: Window | None = None
        self.ended = False

    @property
    def has_converged(self) -> bool:
        return self.window is not None and schedule.has_converged(self.engine, self.window)

    @property
    def region(self) -> Region:
        assert self.window is not None
        chains = np.setdiff1d(np.arange(self.engine.chains), self.suspects)
        draws = self.window.draws[:, chains].reshape(len(self.window.draws), -1)
        ess = np.quantile(self.window.ess, 0.1)  # Nearly the least, which among thousands would be noise.
        return Region(draws, self.window.log_density[chains].ravel(), float(ess))

    def _window_length(self, later: int = 0) -> int:
        """Of the next window with the present kind of moves, or of a later or an earlier one."""
        return schedule.window_length(
            self.engine, self.contest.windows[self.engine.steering is not None] + later
        )

    def expected_iterations(self) -> int:
        """Of the windows still to come, if all goes well."""
        return sum(map(self._window_length, range(max(1, 3 - self.rounds))))

    def work_for(self, ess: float, chains: int) -> float:
        """Of each group, for so many chains to reach this ESS."""
        return ess * self.contest.likely_cost(self.engine) / chains

    def expected_work(self) -> float:
        """Of the windows still to come. They double, until the part that is kept of one is enough."""
        soonest = self.expected_iterations() * self.engine.iteration_work(covered(self.engine))
        return max(soonest, 2 / _KEPT * self.work_for(schedule.enough_ess(self.engine), self.engine.chains))

    def round(self) -> Iterator[None]:
        """One window, and what is learned from it."""
        engine, began = self.engine, self.runner.iterations
        yield from self._find_leapfrog_step()
        if not self._seldom_walks:
            yield from self.find_steps(NUDGES_FROM_AFAR if self.rounds == 0 else NUDGES)
        window = self.window = yield from self._observe()
        if (
            self._seldom_walks
        ):  # The window has not nudged them, and a mode's volume is measured by their steps.
            yield from self.find_steps()
        work = _KEPT * self._window_length() * engine.chains * engine.iteration_work(covered(engine))
        self.contest.note(engine, window, work)
        self.rounds += 1
        self.iterations += self.runner.iterations - began
        self.apart = schedule.disagreeing(engine, window)
        # The first window runs without learned moves, so it is never the last.
        ready, regrouped = self.rounds > 1 and schedule.has_shown_shape(engine, window), False
        if self.rounds > 2 and schedule.is_stuck_in_modes(engine, window):
            regrouped = self._gather(window)
            is_bridged = not regrouped and self._bridge_valleys()
            window = window.centred
            ready = not regrouped and not is_bridged and not window.is_drifting
        elif not ready:
            self._bridge_valleys()
        spent = self.iterations + self._window_length() > schedule.affordable_iterations(engine)
        if self.options.automatic:
            if self._may_move_chains and not regrouped:
                regrouped = self._restart((yield from stragglers(engine, window, self.sds)))
            ready = ready and not len(self.suspects)
            changes = self._may_steer and self.contest.wants_change(engine, would_end=ready)
            was_steered = engine.steering is not None
            yield from self._learn(window, steered=was_steered != changes)
            if was_steered != (engine.steering is not None):
                ready, spent, self.contest.stint = False, False, 0
        self.ended = ready or (spent and not regrouped)

    def _observe(self) -> Generator[None, None, Window]:
        """A window in quarters, nudging the steps after each. The first quarter is not kept."""
        engine = self.engine
        quarter, recorded = self._window_length() // 4, np.arange(len(engine.parameters))
        wanted = max(_FEWEST_DRAWS, min(_MOST_DRAWS, _MOST_VALUES // len(recorded)) // engine.chains)
        thin = min(quarter // 4, -(-3 * quarter // wanted))
        repeats = covered(engine)
        yield from self._nudge(repeats, quarter, recorded[:0], quarter)
        parts = []
        for _ in range(3):
            parts.append((yield from self._nudge(repeats, quarter, recorded, thin)))
        draws = np.concatenate(parts, axis=2)
        if self.labels is not None and not self.labels.hold_at(engine, draws[:-1].reshape(len(recorded), -1)):
            # The other orders are no copies after all, so they are weighed as any rival is.
            self.left_behind = np.hstack([self.left_behind, self.labels.mirrors(engine.free[:, :1])])
            self.labels = None
        if self.labels is not None:
            engine.free, draws[:-1] = self.labels.align(engine.free), self.labels.align(draws[:-1])
        return Window(anchored(engine.parameters, draws[:-1]), draws[-1])

    def _bridge_valleys(self) -> bool:
        """Whether any leap was added."""
        if self.rounds not in _ROUNDS_FOR_VALLEYS or not self._may_move_chains:
            return False
        self.add_leaps(leaps := leaps_over_valleys(self.engine, self.region))
        return bool(leaps)

    def _gather(self, window: Window) -> bool:
        """Bring every chain to the mode that has most. The other modes are weighed later."""
        if not self._may_move_chains or self.splits == _MOST_SPLITS:
            return False
        each = (
            Region(window.draws[:, chain], window.log_density[chain], 1)
            for chain in range(min(self.engine.chains, _MOST_COMPARED))
        )
        together = max((region.holds(window.draws, window.log_density) for region in each), key=np.sum)
        if together.all():
            return False
        self.splits += 1
        self.suspects = np.flatnonzero(~together)
        self.move_chains(self.suspects, self.suspects)
        return True

    def _restart(self, lagging: Ints) -> bool:
        """A chain that lags twice running takes another's place."""
        stuck, self.suspects = np.intersect1d(lagging, self.suspects), lagging
        if not len(stuck) or len(self.restarted) > self.engine.chains:
            return False
        self.move_chains(stuck, lagging)
        self.restarted = np.append(self.restarted, stuck)
        return True

    def move_chains(self, moved: Ints, unfit: Ints) -> None:
        """To the places of chains that are not `unfit`. Each goes on with its own random numbers."""
        free = self.engine.free
        self.left_behind = np.hstack([self.left_behind, free[:, moved]])
        free[:, moved] = free[:, np.resize(np.setdiff1d(np.arange(self.engine.chains), unfit), len(moved))]
        self.engine.free = free

    def _learn(self, window: Window, *, steered: bool) -> Iterator[None]:
        engine, hierarchy = self.engine, self.engine.blueprint.hierarchy
        assert hierarchy is not None
        chains = np.setdiff1d(np.arange(engine.chains), self.suspects)
        draws = window.draws[:, chains].reshape(len(engine.parameters), -1)
        with reproducible_algebra():
            try:
                evidence = hierarchy.evidence(draws, engine.structure.wide)
            except np.linalg.LinAlgError:
                evidence = engine.evidence
        steering = learn_steering(engine, draws, evidence, self.step_sizes) if steered else None
        if steering is not None and steering.stands_alone:
            self._steer(Directions.none(), evidence, steering)
            return
        # Directions from an earlier run get two windows to show that they still serve.
        if engine.blueprint.earlier and len(engine.directions) and self.rounds <= 2:
            engine.adopt(engine.directions, evidence)
            return
        directions = yield from self._learn_directions(window, draws, chains)
        if steering is not None:
            self._steer(directions, evidence, steering)
            if (yield from measure_ceiling(self.runner, self.step_sizes)) >= LEAST_CEILING:
                return
        if steered:
            self.contest.note_failure()
        self.adopt(directions, evidence)

    def _learn_directions(
        self, window: Window, draws: Floats, chains: Ints
    ) -> Generator[None, None, Directions]:
        engine, wide = self.engine, self.engine.structure.wide
        units, ess = self.sds[: len(draws)], np.clip(window.ess, engine.chains, draws.shape[1])
        stiffness = yield from curvature(engine, wide, units[wide], chains)
        with reproducible_algebra():
            try:
                return learn(engine.parameters, engine.structure, draws, ess, units, stiffness)
            except np.linalg.LinAlgError:  # Chains that ran off toward overflow show no shape.
                return Directions.none()

    def weigh_moves(self) -> Iterator[None]:
        yield from self._find_leapfrog_step()
        if not self._seldom_walks:
            yield from self.find_steps(NUDGES, 2 * ATTEMPTS_FOR_NUDGE)
        engine, window = self.engine, self.window
        assert window is not None
        iterations = self._window_length(-1) * engine.chains
        repeats = weigh(engine, self.sds, _KEPT * iterations / schedule.least_ess(engine, window))
        self.repeats = with_enough_sweeps(engine, repeats, iterations / window.ess)

    def suspend(self) -> None:
        engine = self.engine
        self.suspended = Suspended(
            engine.free, engine.directions, engine.evidence, engine.crossings, engine.steering
        )

    def resume(self) -> None:
        self.engine.free = self.suspended.free
        self.engine.adopt(*self.suspended[1:])

    def state(self) -> Arrays:
        return {
            "counters": np.array([self.rounds, self.iterations, self.splits]),
            **{name: getattr(self, name) for name in _STATE},
            "evidence": np.stack([self.engine.evidence.precision, self.engine.evidence.pull]),
            "contest": to_json(asdict(self.contest)),
            **from_directions(self.engine.directions),
            **{f"steering.{name}": array for name, array in from_steering(self.engine.steering).items()},
        }

    def restore(self, state: Arrays, crossings: Crossings) -> None:
        steering = to_steering(section(state, "steering."))
        self.engine.adopt(to_directions(state), Evidence(*state["evidence"]), crossings, steering)
        self.contest = Contest(**from_json(state["contest"]))
        self.rounds, self.iterations, self.splits = state["counters"].tolist()
        for name in _STATE:
            setattr(self, name, state[name])

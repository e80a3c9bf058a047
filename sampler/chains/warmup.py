"""The warm-up: find the posterior, learn and weigh moves, then run the paper's trials and check them.

It goes in stages, and its state between stages is all that a checkpoint needs.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.chains import steps
from sampler.chains.archive import Arrays, from_directions, section, to_directions
from sampler.chains.engine import Engine
from sampler.chains.weighing import weigh
from sampler.chains.window import Window, is_drifting
from sampler.moves.evidence import Evidence
from sampler.moves.learned import learn, reproducible_algebra
from sampler.native.lanes import CYCLE
from sampler.native.plan import Proposal
from sampler.tuning import BACTRIAN_SLOPE, SLOPE, Tuner

# The first window is as long as this much work buys. They double until the chains agree, or a limit is met.
_FIRST_WORK, _SHORTEST, _LONGEST_FIRST = 1e7, 32, 256
_MOST_WORK, _LEAST_ITERATIONS, _MOST_ITERATIONS = 2e10, 500, 30_000
_ATTEMPTS_FOR_NUDGE = 128
_MOST_VALUES, _MOST_DRAWS, _FEWEST_DRAWS = 6_000_000, 2048, 12  # Kept from a window.
_ESS_PER_CHAIN, _ESS_PER_WIDE, _LEAST_ESS = 8, 8, 150


class Warmup:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.blueprint, self.options = engine, engine.blueprint, engine.blueprint.settings.tuning
        self.step_sizes = np.nan_to_num(self.blueprint.guesses, nan=1.0)
        if self.blueprint.earlier and self.options.automatic:
            directions, step_sizes = self.blueprint.earlier.directions_for(engine.parameters)
            engine.adopt(directions, engine.evidence)
            self.step_sizes = np.append(self.step_sizes, step_sizes)
        self.repeats = np.full(len(engine.moves), CYCLE)
        self.iterations = self.rounds = self.cycles = 0
        self.converged = True
        self.suspects = self.restarted = np.empty(0, dtype=np.int64)
        self.tuner: Tuner | None = None
        if not len(engine.moves) or (self.options.cycles is not None and not self.options.automatic):
            self._start_tuner()

    @property
    def finished(self) -> bool:
        return self.tuner is not None and self.tuner.finished

    @property
    def tuned(self) -> Ints:
        """The moves that the tuner looks after."""
        return np.setdiff1d(np.flatnonzero(self.repeats), list(self.blueprint.untuned))

    def expected_iterations(self) -> int:
        """From the start of the stage in progress to the end, if all goes well."""
        trial = self.options.levels * self.options.attempts
        if self.tuner is None:
            return self._window_length() + trial * (self.options.cycles or 1) + 2 * self.options.attempts
        if self.options.cycles is not None:
            return trial * (self.options.cycles - self.cycles)
        return (
            0
            if self.finished
            else self.tuner.stage.iterations + 2 * self.options.attempts * (self.cycles == 0)
        )

    def stage(self) -> Iterator[None]:
        """Run the next stage, pausing after each moment's work."""
        if self.tuner is None:
            yield from self._explore()
            return
        stage, tuned = self.tuner.stage, self.tuned
        sizes = np.tile(self.step_sizes, (len(stage.step_sizes), 1))
        sizes[:, tuned] = stage.step_sizes
        thin = max(1, stage.iterations // 64)
        recorded, attempts, accepted = yield from self._run(sizes, stage.iterations, tuned[:0], thin)
        self.tuner.update(attempts[:, tuned], accepted[:, tuned], settled=not is_drifting(recorded[-1]))
        self.step_sizes[tuned] = self.tuner.step_sizes
        self.cycles += stage.kind == "trial"

    def _run(
        self, sizes: Floats, iterations: int, recorded: Ints, thin: int
    ) -> Generator[None, None, tuple[Floats, Ints, Ints]]:
        """The parameters and log density as (row, chain, draw), and the pooled attempts and acceptances."""
        course = self.engine.course(sizes, CYCLE * (self.repeats > 0), recorded, thin=thin, log_density=True)
        parts, accepted = [], np.zeros(course.step_sizes.shape, dtype=np.int64)
        for start, stop in self.engine.turns(course, 0, iterations):
            by_group, counts = self.engine.run(course, start, stop, lambda _, draws: draws.swapaxes(1, 2))
            parts.append(np.concatenate(by_group, axis=1))
            accepted += counts
            self.iterations += stop - start
            yield
        return np.concatenate(parts, axis=2), course.attempts(0, iterations) * self.engine.chains, accepted

    def _nudge(self, iterations: int, recorded: Ints, thin: int = 1) -> Generator[None, None, Floats]:
        draws, attempts, accepted = yield from self._run(self.step_sizes, iterations, recorded, thin)
        tuned = self.tuned
        counts = attempts[0, tuned], accepted[0, tuned]
        self.step_sizes[tuned] = steps.nudged(
            self.step_sizes[tuned], self.engine.proposals[tuned], *counts, self.options.target
        )
        return draws

    def _window_length(self) -> int:
        work = self.engine.plan.work.sum()
        first = np.clip(_FIRST_WORK / work, _SHORTEST, _LONGEST_FIRST) * math.sqrt(
            max(1, 16 / self.engine.chains)
        )
        return _SHORTEST * round(first / _SHORTEST) * 2 ** max(0, self.rounds - 1)

    def _find_steps(self, most_tries: int) -> Iterator[None]:
        """Nudge in quick succession, until no step changes by much."""
        iterations = max(4, _ATTEMPTS_FOR_NUDGE // self.engine.chains)
        for _ in range(most_tries):
            before = self.step_sizes.copy()
            yield from self._nudge(iterations, self.tuned[:0], iterations)
            if np.all(np.abs(np.log(self.step_sizes / before)) < math.log(3)):
                return

    def _observe(self) -> Generator[None, None, Window]:
        """A window in quarters, nudging the steps after each. The first quarter is not kept."""
        parameters, chains, quarter = self.engine.parameters, self.engine.chains, self._window_length() // 4
        recorded = np.arange(len(parameters))
        wanted = max(_FEWEST_DRAWS, min(_MOST_DRAWS, _MOST_VALUES // len(recorded)) // chains)
        thin = min(quarter // 4, -(-3 * quarter // wanted))
        yield from self._nudge(quarter, recorded[:0], quarter)
        parts = []
        for _ in range(3):
            parts.append((yield from self._nudge(quarter, recorded, thin)))
        draws = np.concatenate(parts, axis=2)
        index = parameters.index_by_cell(parameters.element, self.blueprint.posterior.tape.size)
        for cells in self.blueprint.posterior.simplexes:  # Their common level wanders, and means nothing.
            draws[index[cells]] -= draws[index[cells]].max(axis=0)
        return Window(draws[:-1], draws[-1], 3 * quarter)

    def _explore(self) -> Iterator[None]:
        engine = self.engine
        yield from self._find_steps(40 if self.rounds == 0 else 4)
        window = yield from self._observe()
        self.rounds += 1
        walking = engine.proposals[: len(engine.parameters)] != Proposal.ENUMERATE
        # Among thousands of parameters, the lowest few estimates are only noise.
        local = window.ess[engine.structure.local]
        walking[engine.structure.local] = local >= np.quantile(np.append(local, np.inf), 0.02, method="lower")
        ess = window.ess[walking].min(initial=np.inf)
        enough = max(_LEAST_ESS, _ESS_PER_CHAIN * engine.chains)
        self.converged = ess >= 2 * engine.chains and not is_drifting(window.log_density)
        spent = self.iterations + self._window_length()
        affordable = max(_LEAST_ITERATIONS, min(_MOST_ITERATIONS, _MOST_WORK / engine.work.sum()))
        if self.options.automatic:
            enough = max(enough, _ESS_PER_WIDE * len(engine.structure.wide))
        last = spent > affordable or (self.converged and ess >= enough and self.rounds > 1)
        if self.options.automatic:
            last &= not self._restart_stragglers(window)
            self._learn(window)
            if last:
                yield from self._weigh(window)
        if last:
            self._start_tuner()

    def _restart_stragglers(self, window: Window) -> bool:
        """A chain that lags twice running takes another's place. It goes on with its own random numbers."""
        lagging = window.stragglers()
        stuck, self.suspects = np.intersect1d(lagging, self.suspects), lagging
        if not len(stuck) or len(self.restarted) > self.engine.chains:
            return False
        free = self.engine.free
        free[:, stuck] = free[:, np.resize(np.setdiff1d(np.arange(self.engine.chains), lagging), len(stuck))]
        self.engine.free, self.restarted = free, np.append(self.restarted, stuck)
        return True

    def _sds(self) -> Floats:
        return self.step_sizes / steps.ratios(self.options.target, self.engine.proposals)

    def _learn(self, window: Window) -> None:
        engine, base, hierarchy = self.engine, len(self.blueprint.moves), self.blueprint.hierarchy
        assert hierarchy is not None
        chains = np.setdiff1d(np.arange(engine.chains), self.suspects)
        draws = window.draws[:, chains].reshape(len(engine.parameters), -1)
        ess = np.clip(window.ess, engine.chains, draws.shape[1])
        # Directions from an earlier run get two windows to show that they still serve.
        inherited = self.blueprint.earlier is not None and len(engine.directions) and self.rounds <= 2
        with reproducible_algebra():
            evidence = hierarchy.evidence(draws, engine.structure.wide)
            units = self._sds()[: len(draws)]
            directions = (
                engine.directions
                if inherited
                else learn(engine.parameters, engine.structure, draws, units, ess)
            )
        engine.adopt(directions, evidence)
        if not inherited:
            self.step_sizes = np.append(
                self.step_sizes[:base], steps.ratios(self.options.target, engine.proposals[base:])
            )
        self.repeats = np.full(len(engine.moves), CYCLE)

    def _weigh(self, window: Window) -> Iterator[None]:
        yield from self._find_steps(4)
        yield from self._nudge(max(16, 512 // self.engine.chains), self.tuned[:0])
        self.repeats = weigh(self.engine, self._sds(), window.iterations * self.engine.chains / window.ess)

    def _start_tuner(self) -> None:
        options, tuned, guesses = self.options, self.tuned, self.blueprint.guesses
        if options.cycles is not None:  # A stated number of trials begins at the stated guesses.
            given = np.flatnonzero(~np.isnan(guesses))
            self.step_sizes[given] = guesses[given]
        proposals = self.engine.proposals[tuned]
        self.tuner = Tuner(
            self.step_sizes[tuned],
            options.levels,
            options.attempts,
            options.target,
            np.where(proposals == Proposal.BACTRIAN, BACTRIAN_SLOPE, SLOPE)
            if options.slope == "fixed"
            else options.slope,
            options.cycles,
            floor=steps.SMALLEST_INTEGER_STEP * (proposals == Proposal.INTEGER),
        )

    def state(self) -> Arrays:
        tuner = {} if self.tuner is None else self.tuner.state()
        return {
            "counters": np.array([self.iterations, self.rounds, self.cycles, self.converged]),
            **{name: getattr(self, name) for name in ("step_sizes", "repeats", "suspects", "restarted")},
            "evidence": np.stack([self.engine.evidence.precision, self.engine.evidence.pull]),
            **from_directions(self.engine.directions),
            **{f"tuner.{name}": array for name, array in tuner.items()},
        }

    def restore(self, state: Arrays) -> None:
        self.engine.adopt(to_directions(state), Evidence(*state["evidence"]))
        self.iterations, self.rounds, self.cycles, converged = state["counters"].tolist()
        self.converged = bool(converged)
        self.step_sizes, self.repeats = state["step_sizes"], state["repeats"]
        self.suspects, self.restarted = state["suspects"], state["restarted"]
        self.tuner = Tuner.restore(tuner) if (tuner := section(state, "tuner.")) else None

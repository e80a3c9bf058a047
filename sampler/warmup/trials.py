"""The last part of the warm-up: the tuner's trials, on every move at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.engine.archive import Arrays, section
from sampler.engine.settings import Tuning
from sampler.native.lanes import CYCLE
from sampler.native.plan import Proposal
from sampler.tuning import BACTRIAN_SLOPE, SLOPE, Tuner
from sampler.tuning.design import ATTEMPTS, LEVELS
from sampler.tuning.verdicts import FINAL, VERDICTS
from sampler.warmup import steps
from sampler.warmup.runner import Runner
from sampler.warmup.steering import at_step
from sampler.warmup.window import is_drifting

_DONE = [VERDICTS[code] for code in FINAL]
# A trajectory's efficiency hardly changes within this of its target, so it needs a quarter of the attempts.
_TRAJECTORY_TOLERANCE = 0.1
_TRAJECTORIES = CYCLE // 4
_DRAWS_FOR_DRIFT = 64  # Of the log density in a stage: enough to see it climb.
_OFF_BY = 1.4  # The windows have found each step to about this factor.
_LIKELY_ITERATIONS = 100  # Of the default design, on 16 chains.

# A step's rate depends on parameters that may move slowly, as a group's scale does. Attempts within an
# iteration or two do not average over those, so where iterations are cheap a check has more of them.
_CHECK_WORK = 1e8
_LONGEST_CHEAP_CHECK = 400


def papers_design(options: Tuning) -> dict[str, Any]:
    """Empty unless the job asks for the paper's trial."""
    if options.cycles is None and options.levels is None and options.attempts is None:
        return {}
    return {
        "levels": options.levels or LEVELS,
        "attempts": options.attempts or ATTEMPTS,
        "cycles": options.cycles,
    }


def likely_iterations(options: Tuning) -> int:
    """Of all the trials, before they have begun."""
    if not (design := papers_design(options)):
        return _LIKELY_ITERATIONS
    trial: int = design["levels"] * design["attempts"]
    return trial * options.cycles if options.cycles else trial + _LIKELY_ITERATIONS


def _curves(options: Tuning, proposals: Ints, dimension: int) -> dict[str, Any]:
    """The paper's algorithm fits lines. Otherwise each move has its proposal's own curve."""
    is_bactrian = proposals == Proposal.BACTRIAN
    if options.slope != "fixed":
        return {"slope": options.slope}
    if options.cycles is not None:
        return {"slope": np.where(is_bactrian, BACTRIAN_SLOPE, SLOPE)}
    is_trajectory = proposals == Proposal.HAMILTONIAN
    kinds = np.where(is_trajectory, "hmc", np.where(is_bactrian, "bactrian", "walk"))
    return {"kind": kinds, "dimension": np.where(is_trajectory, dimension, 1)}


class Trials:
    """Tunes the moves `tuned`. It starts from `step_sizes`, of every move, and writes to it."""

    def __init__(self, runner: Runner, step_sizes: Floats, repeats: Ints, tuned: Ints) -> None:
        self._runner = runner
        options = runner.engine.blueprint.settings.tuning
        self._step_sizes = step_sizes
        is_trajectory = runner.engine.proposals == Proposal.HAMILTONIAN
        self._repeats = np.where(is_trajectory, _TRAJECTORIES, CYCLE * (repeats > 0))
        self._once_tuned = np.minimum(repeats, self._repeats)
        self._tuned = tuned
        self.cycles = 0
        proposals = runner.engine.proposals[tuned]
        affordable = int(
            _CHECK_WORK / max(runner.engine.plan.work.sum() + runner.engine.work[is_trajectory].sum(), 1)
        )
        targets = np.full(len(repeats), options.target)
        if runner.engine.steering is not None:
            targets[is_trajectory] = runner.engine.steering.target
        self.tuner = Tuner(
            step_sizes[tuned],
            target=targets[tuned],
            tolerance=np.where(is_trajectory[tuned], _TRAJECTORY_TOLERANCE, np.nan),
            off_by=_OFF_BY,
            chains=runner.engine.chains,
            shortest_check=max(1, min(affordable, _LONGEST_CHEAP_CHECK)),
            floor=steps.SMALLEST_INTEGER_STEP * (proposals == Proposal.INTEGER),
            **papers_design(options),
            **_curves(options, proposals, max(1, len(runner.engine.parameters))),
        )

    @property
    def finished(self) -> bool:
        return self.tuner.finished

    def expected_iterations(self) -> int:
        """From the start of the stage in progress to the end, if all goes well."""
        return self.tuner.iterations_left

    def expected_work(self) -> float:
        return self.expected_iterations() * self._runner.engine.iteration_work(self._repeats)

    def stage(self) -> Iterator[None]:
        stage, tuned = self.tuner.stage, self._tuned
        sizes = np.tile(self._step_sizes, (len(stage.step_sizes), 1))
        sizes[:, tuned] = stage.step_sizes
        thin = max(1, stage.iterations // _DRAWS_FOR_DRIFT)
        # A few steps among thousands always need another check. The rest then go on only as in sampling.
        repeats, done = self._repeats.copy(), tuned[np.isin(self.tuner.verdicts, _DONE)]
        repeats[done] = self._once_tuned[done]
        draws, *counts = yield from self._runner.run(sizes, repeats, stage.iterations, tuned[:0], thin)
        attempts, accepted = np.multiply(counts, repeats == self._repeats)
        self.tuner.update(attempts[:, tuned], accepted[:, tuned], settled=not is_drifting(draws[-1]))
        self._step_sizes[tuned] = self.tuner.step_sizes
        engine = self._runner.engine
        if (
            engine.steering is not None and not self.finished
        ):  # The path keeps its length as the step changes.
            engine.steer(at_step(engine, engine.steering, self._step_sizes[engine.trajectory]))
        self.cycles += stage.kind == "trial"

    def state(self) -> Arrays:
        tuner = {f"tuner.{name}": array for name, array in self.tuner.state().items()}
        return {"cycles": np.array(self.cycles), **tuner}

    def restore(self, state: Arrays) -> None:
        self.cycles = int(state["cycles"])
        self.tuner = Tuner.restore(section(state, "tuner."))

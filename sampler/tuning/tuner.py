"""The tuner: it says which step sizes to try, is told the counts, and chooses the steps.

    tuner = Tuner(guesses)
    while not tuner.finished:
        stage = tuner.stage
        ...  # Make stage.attempts moves with each row of stage.step_sizes, taking the rows in turn.
        tuner.update(attempts, accepted)
    tuner.step_sizes

It has no clock and no randomness, so the same counts give the same steps.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sampler.arrays import Floats, Ints
from sampler.errors import DataError, SettingsError
from sampler.tuning import checks, design, search, trials
from sampler.tuning.counts import checked_counts
from sampler.tuning.design import LARGEST_STEP, SMALLEST_STEP
from sampler.tuning.fit import UNNAMED
from sampler.tuning.state import CHECK, DONE, KEPT_CHECKS, SEARCH, TRIAL, State
from sampler.tuning.verdicts import (
    DRIFTING,
    FAILURES,
    FLAT,
    MISSED,
    STUCK,
    UNCERTAIN,
    UNCHECKED,
    VERDICTS,
    StepResult,
    Verdict,
)

_MOST_STAGES = 24
_MOST_LEVELS = 201
_LONGEST_FOR_PRECISION = 5000  # Iterations. A step that is seldom attempted must not hold up the rest.
_NOT_ESTIMATED = "The slope could not be estimated from these counts, so the fixed slope was used."


@dataclass(frozen=True)
class Stage:
    """What to run next. `step_sizes` is shaped (levels, steps), with one level in a check."""

    kind: Literal["trial", "check"]
    step_sizes: Floats
    attempts: int  # At each level, on each chain.

    @property
    def iterations(self) -> int:
        return len(self.step_sizes) * self.attempts


class Tuner:
    """Tunes many steps at once, from acceptance counts alone.

    With `cycles` it runs the paper's trial that many times, each around the last result. Without, it
    goes on until a check at each chosen step agrees with the target. `slope` is one number, one for each
    step, or "estimate". `floor` is the smallest useful size of each step, as for an integer walk.
    """

    def __init__(
        self,
        guesses: ArrayLike,
        levels: int = design.LEVELS,
        attempts: int = design.ATTEMPTS,
        target: float = design.TARGET,
        slope: ArrayLike | Literal["estimate"] = design.SLOPE,
        cycles: int | None = None,
        floor: ArrayLike | None = None,
    ) -> None:
        design.require_count("levels", levels, _MOST_LEVELS)
        design.require_count("attempts", attempts)
        if cycles is not None:
            design.require_count("cycles", cycles)
        design.require_target(target)
        self._levels, self._attempts, self._cycles = levels, attempts, cycles
        self._estimate = isinstance(slope, str) and slope == "estimate"
        steps = np.atleast_1d(np.asarray(guesses, dtype=np.float64))
        if steps.ndim != 1 or not np.all((steps > 0) & (steps < np.inf)):
            raise SettingsError("The guesses must be a flat list of positive, finite step sizes.")
        size = steps.size
        slopes = _each("slope", design.require_slope(design.SLOPE if self._estimate else slope), size)
        floors = _each("floor", 0.0 if floor is None else floor, size)
        if not np.all((floors >= 0) & (floors < LARGEST_STEP)):
            raise SettingsError(f"A floor must be at least 0 and below {LARGEST_STEP:g}.")
        floors = np.maximum(floors, SMALLEST_STEP)
        steps, aim = np.clip(steps, floors, LARGEST_STEP), design.logit(target)
        self._state = State(
            aim=aim,
            floor=floors,
            given_slope=slopes,
            step=steps,
            intercept=aim - slopes * np.log(steps),
            slope=slopes.copy(),
            estimated=np.zeros(size, dtype=np.bool_),
            prior_mean=np.full(size, design.PRIOR.mean),
            phase=np.full(size, TRIAL),
            verdict=np.full(size, UNCHECKED),
            table=_no_counts(levels + KEPT_CHECKS, size),
            used=np.zeros((levels + KEPT_CHECKS, size), dtype=np.bool_),
            checks=_no_counts(KEPT_CHECKS, size),
            origin=np.zeros(size),
            reach=np.zeros(size),
            bracketed=np.zeros(size, dtype=np.bool_),
            pooling=np.ones(size),
        )
        self._stage: Stage | None = None

    @property
    def finished(self) -> bool:
        state = self._state
        if self._cycles is not None and state.step.size:
            return state.stages >= self._cycles
        spent = state.stages >= _MOST_STAGES or state.rounds >= checks.MOST_ROUNDS
        return spent or bool(np.all(state.phase == DONE))

    @property
    def stage(self) -> Stage:
        if self.finished:
            raise SettingsError("Tuning has finished, so there is no next stage.")
        if self._stage is None:
            self._stage = self._plan()
        return self._stage

    @property
    def step_sizes(self) -> Floats:
        """The best steps so far, and the chosen ones once tuning has finished."""
        return self._state.step.copy()

    @property
    def verdicts(self) -> list[Verdict]:
        state, codes = self._state, self._state.verdict
        if self._cycles is None:  # The stages can run out before a step's check.
            codes = np.where((state.phase == DONE) | (codes == MISSED), codes, UNCERTAIN)
        if state.drifting:
            codes = np.where(np.isin(state.verdict, (FLAT, STUCK)), state.verdict, DRIFTING)
        return [VERDICTS[code] for code in codes.tolist()]

    def update(self, attempts: ArrayLike, accepted: ArrayLike, settled: bool = True) -> None:
        """Take the stage's counts, summed over chains and shaped like its step sizes.

        Pass `settled=False` if the chains were still drifting. The stage then cannot be the last, unless
        the number of cycles is fixed or the stages run out.
        """
        stage, state = self.stage, self._state
        if np.shape(accepted) != stage.step_sizes.shape:
            raise DataError(
                f"The accepted counts have shape {np.shape(accepted)}, "
                f"but the stage's step sizes have shape {stage.step_sizes.shape}."
            )
        counts = checked_counts(stage.step_sizes, attempts, accepted)
        phase, steps = self._served()
        totals = counts.attempts.sum(axis=0)
        state.pooling = totals / stage.iterations
        self._stage = None
        if phase == SEARCH:
            search.review_search(state, steps, counts.columns(steps))
            return
        state.stages += 1
        state.drifting = not settled and self._cycles is None
        if phase == CHECK:
            checks.review_check(state, counts)
            if settled:
                state.rounds += 1
            else:
                checks.reopen(state)
            return
        untried, steps = steps[totals[steps] == 0], steps[totals[steps] > 0]
        trial = counts.columns(steps)
        if self._cycles is not None:
            trials.fit_trial(state, steps, trial, self._estimate, own_priors=False)
            return
        trials.fit_trial(state, steps, trial, self._estimate, own_priors=True)
        trials.review_trial(state, steps, trial)
        state.phase[untried] = CHECK
        checks.reopen(state)
        if not settled:
            state.phase[steps] = np.minimum(state.phase[steps], TRIAL)

    def results(self, names: Sequence[str] | None = None) -> list[StepResult]:
        """Each step's last fit and verdict."""
        state, steps = self._state, np.arange(self._state.step.size)
        if names is None:
            names = [f"{UNNAMED}[{step + 1}]" for step in steps]
        counts = state.counts(steps)
        quality = state.quality(steps, counts)
        verdicts, warnings = self.verdicts, quality.warnings()
        for step, verdict in enumerate(verdicts):
            # A check outranks any doubt about the line that led to it.
            if verdict != "unchecked":
                warnings[step] = [FAILURES[verdict]] if verdict in FAILURES else []
            if self._estimate and not state.estimated[step]:
                warnings[step].append(_NOT_ESTIMATED)
        lines = state.intercept.tolist(), state.slope.tolist(), state.step.tolist()
        parts = zip(names, counts.trials(), *lines, quality.intervals(), warnings, verdicts, strict=True)
        return [StepResult(*part) for part in parts]

    def state(self) -> dict[str, NDArray[Any]]:
        """A copy of all that `restore` needs, as plain arrays that `numpy.savez` can hold."""
        saved = {field.name: np.array(getattr(self._state, field.name)) for field in fields(State)}
        return {
            "options": np.array([self._levels, self._attempts, self._cycles or 0, self._estimate]),
            **saved,
        }

    @classmethod
    def restore(cls, state: Mapping[str, NDArray[Any]]) -> "Tuner":
        """A tuner that goes on, bit for bit, as the one that gave `state` would."""
        levels, attempts, cycles, estimate = state["options"].tolist()
        tuner = cls(
            [], levels, attempts, slope="estimate" if estimate else design.SLOPE, cycles=cycles or None
        )
        arrays = {field.name: np.array(state[field.name]) for field in fields(State)}
        values: dict[str, Any] = {name: part if part.ndim else part.item() for name, part in arrays.items()}
        tuner._state = State(**values)
        return tuner

    def _served(self) -> tuple[int, Ints]:
        phase = int(self._state.phase.min())
        return phase, np.flatnonzero(self._state.phase == phase)

    def _plan(self) -> Stage:
        state = self._state
        phase, steps = self._served()
        if phase == CHECK:
            # Each check that fails to settle matters is longer, to average over a wandering chain.
            least = self._attempts * (self._levels if state.drifting else 2 ** max(state.rounds, 1))
            length = max(least, self._per_chain(steps, checks.check_attempts(state, steps)))
            return Stage("check", self.step_sizes[None], length)
        sizes = np.tile(state.step, (self._levels, 1))
        if phase == SEARCH:
            sizes[:, steps] = search.search_levels(state, steps, self._levels)
            return Stage("trial", sizes, self._per_chain(steps, search.search_attempts(state)))
        sizes[:, steps] = design.trial_steps(state.step[steps], self._levels)
        return Stage("trial", np.clip(sizes, state.floor, LARGEST_STEP), self._attempts)

    def _per_chain(self, steps: Ints, wanted: Floats | float) -> int:
        pooling = self._state.pooling[steps]
        lengths = np.divide(wanted, pooling, out=np.ones(steps.size), where=pooling > 0)
        return math.ceil(min(lengths.max(), _LONGEST_FOR_PRECISION))


def _each(name: str, values: ArrayLike, size: int) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    if array.shape not in ((), (size,)):
        raise SettingsError(
            f"`{name}` has shape {array.shape}. Give one number, or one for each of {size} steps."
        )
    return np.full(size, array)


def _no_counts(rows: int, size: int) -> Floats:
    table = np.zeros((3, rows, size))
    table[0] = 1
    return table

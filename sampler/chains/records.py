"""What a run tells its caller."""

from dataclasses import dataclass, field
from typing import Literal

from sampler.arrays import Floats
from sampler.engine.subsample import Subsample
from sampler.notices import Notice as Notice
from sampler.release import FIRST_RELEASE
from sampler.tuning import Trial as Trial

Phase = Literal["compiling", "tuning", "sampling", "summarising", "done"]


@dataclass(frozen=True)
class Progress:
    phase: Phase
    iteration: int  # Done in this phase.
    iterations: int | None  # Expected in this phase, as far as is known now.
    draws: int  # Stored on each chain.
    seconds_left: float | None
    sampler: int = 1  # Its version. The first, of release 0.1, did not record it.
    release: str = FIRST_RELEASE  # Of steptune.


@dataclass(frozen=True)
class Chunk:
    """Consecutive draws of every chain, shaped (scalar, chain, draw)."""

    start: int
    values: Floats
    subsample: Subsample | None = None  # With `assess`.


@dataclass(frozen=True)
class TunedStep:
    name: str
    move: str  # Such as linear, log, logit, simplex, integer, shift, spread or direction.
    reason: str  # Why the move is there.
    proposal: str
    trials: list[Trial]  # Those that the last fit used, pooled over chains.
    intercept: float
    slope: float
    step_size: float
    interval: tuple[float, float]
    verdict: str
    warnings: list[str]
    attempts_per_iteration: float
    acceptance_rate: float | None  # While sampling.
    earlier_trials: list[Trial] = field(default_factory=list)  # Those that the last fit set aside.
    target: float | None = None  # A report stored by release 0.1 has only its own, for all steps.


@dataclass(frozen=True)
class UntunedStep:
    name: str
    move: str
    reason: str
    step_size: float | None
    acceptance_rate: float | None


@dataclass(frozen=True)
class TuningReport:
    target: float  # Of random walks.
    cycles: int
    iterations: int  # Of the whole warm-up.
    steps: list[TunedStep]
    untuned: list[UntunedStep]

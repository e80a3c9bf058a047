"""Tune your own updates and proposals, over any Python log density.

A proposal supplies a move and its Hastings ratio. An update is anything with named step sizes that says
which of its moves were accepted. Both are tuned by the same `Tuner` as the compiled models.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from sampler.arrays import Floats
from sampler.errors import SettingsError
from sampler.tuning.tuner import Tuner
from sampler.tuning.verdicts import StepResult

# From a position, a step size and a generator, to a candidate and log q(position | candidate) -
# log q(candidate | position). The position is a copy, which may be changed and returned.
Proposal = Callable[[Floats, float, np.random.Generator], tuple[ArrayLike, float]]


class Chain:
    """A position, its log density, and the generator that moves it."""

    def __init__(
        self, log_density: Callable[[Floats], float], start: ArrayLike, seed: int | np.random.Generator | None
    ) -> None:
        self._evaluate = log_density
        self.rng = np.random.default_rng(seed)
        self.move_to(np.atleast_1d(start))

    def move_to(self, position: ArrayLike) -> None:
        """Move without a test, as a Gibbs update does."""
        point = _frozen(position)
        log_density = float(self._evaluate(point))
        if not math.isfinite(log_density):
            raise SettingsError(
                f"The log density is {log_density} at {point}. Give a point where it is finite."
            )
        self.position, self.log_density = point, log_density

    def propose(self, candidate: ArrayLike, log_ratio: float = 0.0) -> bool:
        """The Metropolis–Hastings test. A candidate whose density is zero, infinite or NaN is rejected."""
        point = _frozen(candidate)
        if point.shape != self.position.shape:
            raise SettingsError(
                f"A candidate has shape {point.shape}, not the chain's {self.position.shape}."
            )
        if not (log_ratio > -math.inf and np.isfinite(point).all()):
            return False
        try:
            log_density = float(self._evaluate(point))
        except OverflowError:  # Trials try wild steps, and Python's own floats raise where NumPy's give inf.
            return False
        gain = log_density - self.log_density + log_ratio
        if not (math.isfinite(log_density) and gain > -self.rng.standard_exponential()):
            return False
        self.position, self.log_density = point, log_density
        return True


def _frozen(position: ArrayLike) -> Floats:
    """Read-only, since a change in place would leave the stored log density stale."""
    point = np.array(position, dtype=np.float64)
    point.flags.writeable = False
    return point


class Update(Protocol):
    """Moves a chain, leaving its density invariant. One without step sizes has no names."""

    @property
    def names(self) -> Sequence[str]:
        """One for each step size."""

    def __call__(self, chain: Chain, step_sizes: Floats, /) -> Sequence[bool]:
        """Attempt one move with each step size, and say which were accepted."""


class Metropolis:
    """The update that tests one proposal."""

    def __init__(self, name: str, proposal: Proposal) -> None:
        self.names, self.proposal = [name], proposal

    def __call__(self, chain: Chain, step_sizes: Floats, /) -> Sequence[bool]:
        return [chain.propose(*self.proposal(chain.position.copy(), float(step_sizes[0]), chain.rng))]


def walk(where: int | slice | Sequence[int], scale: Literal["linear", "log", "logit"] = "linear") -> Proposal:
    """Add one common step · Z to these coordinates, on a scale. The logit scale is for (0, 1)."""
    if scale not in ("linear", "log", "logit"):
        raise SettingsError(f"The scale is {scale!r}. Give linear, log or logit.")
    index = where if isinstance(where, slice) else np.atleast_1d(where)

    def propose(position: Floats, step_size: float, rng: np.random.Generator) -> tuple[Floats, float]:
        # The Hastings ratio of a symmetric move in u is dx/du at the candidate over dx/du at the start.
        jump, old = step_size * rng.standard_normal(), position[index]
        if scale == "linear":
            position[index] = old + jump
            return position, 0.0
        if scale == "log":
            position[index] = new = old * np.exp(jump)
            return position, jump * old.size if (new > 0).all() else -math.inf
        u = logit(old)
        position[index] = new = expit(u + jump)
        ratio = log_expit(u + jump) + log_expit(-u - jump) - log_expit(u) - log_expit(-u)
        return position, float(ratio.sum()) if ((new > 0) & (new < 1)).all() else -math.inf

    return propose


@dataclass(frozen=True)
class Tuned:
    """A chain with its steps frozen."""

    chain: Chain
    updates: Sequence[Update]
    steps: list[StepResult]
    iterations: int  # Spent on tuning.

    def sample(self, draws: int) -> Floats:
        """The next draws, on the first axis."""
        step_sizes = np.array([step.step_size for step in self.steps])
        iterate, trace = _iteration(self.updates), np.empty((draws, *self.chain.position.shape))
        for draw in range(draws):
            iterate(self.chain, step_sizes)
            trace[draw] = self.chain.position
        return trace


def tune(
    log_density: Callable[[Floats], float],
    start: ArrayLike,
    updates: Sequence[Update],
    guesses: ArrayLike = 1.0,
    seed: int | np.random.Generator | None = None,
    **options: Any,
) -> Tuned:
    """Run one chain through the updates in turn until their steps are tuned. `options` are the `Tuner`'s."""
    names = [name for update in updates for name in update.names]
    if np.shape(guesses) not in ((), (len(names),)):
        raise SettingsError(f"Give one guess, or one for each of the {len(names)} steps.")
    chain, tuner = Chain(log_density, start, seed), Tuner(np.full(len(names), guesses), **options)
    iterate, iterations = _iteration(updates), 0
    while not tuner.finished:
        stage = tuner.stage
        accepted, heights = np.zeros(stage.step_sizes.shape), np.empty(stage.iterations)
        for iteration in range(stage.iterations):
            level = iteration % len(accepted)  # In turn, so that drift in the chain hits all levels alike.
            accepted[level] += iterate(chain, stage.step_sizes[level])
            heights[iteration] = chain.log_density
        tuner.update(stage.attempts, accepted, settled=not _climbing(heights))
        iterations += stage.iterations
    return Tuned(chain, updates, tuner.results(names), iterations)


def _iteration(updates: Sequence[Update]) -> Callable[[Chain, Floats], list[bool]]:
    ends = np.cumsum([0, *(len(update.names) for update in updates)]).tolist()
    parts = list(zip(updates, pairwise(ends), strict=True))

    def iterate(chain: Chain, step_sizes: Floats) -> list[bool]:
        accepted: list[bool] = []
        with np.errstate(all="ignore"):
            for update, (first, end) in parts:
                accepted.extend(update(chain, step_sizes[first:end]))
                if len(accepted) != end:
                    raise SettingsError(
                        f"The update of {list(update.names)} must give one outcome for each name."
                    )
        return accepted

    return iterate


def _climbing(heights: Floats) -> bool:
    """Whether the log density rose, from a stage's first third to its last, by far more than it varies."""
    third = max(len(heights) // 3, 1)
    low, middle, high = np.percentile(heights[-third:], [25, 50, 75])
    return bool(middle - np.median(heights[:third]) > 2 * (high - low) + 2)

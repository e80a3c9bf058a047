"""Compare tuners at equal numbers of density evaluations: python -m benchmarks.tuners

Each run tunes one step on one chain, which starts at a draw from the target. The guess is the best step
times 2^k, for even k from -20 to 20. A run is judged by the exact acceptance rate of the step that it
holds when its evaluations are spent.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.targets import TARGETS, Target, print_table
from sampler.tuning import TARGET, Tuner, normal_acceptance

BUDGETS = (300, 650, 1000, 2000, 4000)
POWERS = np.arange(-20, 21, 2)
BANDS = ((0.25, 0.45), (0.15, 0.5))

# Makes one move with a step size. Gives whether it was accepted, and the chance that it had.
Move = Callable[[float], tuple[bool, float]]
# Gives the evaluations spent and the step held, each time that the step changes.
Method = Callable[[Move, float], Iterator[tuple[int, float]]]


def new_chain(target: Target, rng: np.random.Generator) -> Move:
    x = target.draw(rng)
    height = target.log_density(x)

    def move(step: float) -> tuple[bool, float]:
        nonlocal x, height
        candidate = x + step * rng.standard_normal()
        candidate_height = target.log_density(candidate)
        chance = math.exp(min(candidate_height - height, 0))
        if accepted := rng.random() < chance:
            x, height = candidate, candidate_height
        return accepted, chance

    return move


def steptune(move: Move, guess: float, **options: int) -> Iterator[tuple[int, float]]:
    tuner, spent = Tuner([guess], **options), 0
    while not tuner.finished:
        stage = tuner.stage
        steps = stage.step_sizes[:, 0].tolist()
        accepted = np.sum([[move(step)[0] for step in steps] for _ in range(stage.attempts)], axis=0)
        tuner.update(stage.attempts, accepted[:, None])
        spent += stage.iterations
        yield spent, tuner.step_sizes[0]


def robbins_monro(move: Move, step: float) -> Iterator[tuple[int, float]]:
    """The usual rule: move the log step by (chance - target) · t^-0.6."""
    for spent in range(1, BUDGETS[-1] + 1):
        step *= math.exp((move(step)[1] - TARGET) * spent**-0.6)
        yield spent, step


def kesten(move: Move, step: float) -> Iterator[tuple[int, float]]:
    """Robbins–Monro whose gain falls only when the error changes sign, at the best rate for these targets."""
    changes, last = 0, 0.0
    for spent in range(1, BUDGETS[-1] + 1):
        error = move(step)[1] - TARGET
        changes, last = changes + (error * last < 0), error
        step *= math.exp(error * 2 / (2 + changes))
        yield spent, step


def pymc(move: Move, step: float) -> Iterator[tuple[int, float]]:
    """The rule of PyMC's Metropolis: every 100 moves, a factor chosen by the rate. It aims at 20-50%."""
    for spent in range(100, BUDGETS[-1] + 1, 100):
        rate = sum(move(step)[0] for _ in range(100)) / 100
        shrink = [factor for below, factor in ((0.001, 0.1), (0.05, 0.5), (0.2, 0.9)) if rate < below]
        grow = [factor for above, factor in ((0.95, 10), (0.75, 2), (0.5, 1.1)) if rate > above]
        step *= [*shrink, *grow, 1][0]
        yield spent, step


METHODS: dict[str, Method] = {
    "steptune": steptune,
    "steptune, 10 attempts": partial(steptune, attempts=10),
    "the paper, one trial": partial(steptune, cycles=1),
    "Robbins–Monro": robbins_monro,
    "Robbins–Monro, Kesten": kesten,
    "PyMC": pymc,
}


def run(method: Method, move: Move, guess: float) -> list[float]:
    """The step held at each budget, and then the evaluations spent in all."""
    spent, steps = np.array([(0, guess), *method(move, guess)]).T
    return [*steps[np.searchsorted(spent, BUDGETS, side="right") - 1], spent[-1]]


def measure(method: Method, runs: int) -> tuple[np.ndarray, np.ndarray]:
    """Successes shaped (target, band, guess, run, budget), and evaluations shaped (target, guess, run)."""
    successes, spent = [], []
    for target in TARGETS:
        rng, guesses = np.random.default_rng(1), target.step_for(TARGET) * 2.0**POWERS
        results = np.array(
            [[run(method, new_chain(target, rng), guess) for _ in range(runs)] for guess in guesses.tolist()]
        )
        steps = results[..., :-1]
        successes.append(
            [(target.step_for(high) <= steps) & (steps <= target.step_for(low)) for low, high in BANDS]
        )
        spent.append(results[..., -1])
    return np.array(successes), np.array(spent)


def by_method(title: str, columns: list[str], rows: dict[str, np.ndarray], form: str = ".1%") -> None:
    cells: list[list[object]] = [
        [name, *(format(value, form) for value in row)] for name, row in rows.items()
    ]
    print_table(title, " | ".join(["method", *columns]), cells)


def many_steps(runs: int = 50) -> None:
    """The tuner alone, on binomial counts from 2,000 normal targets with sds from 1e-6 to 1e6."""
    sds, rng = np.geomspace(1e-6, 1e6, 2000), np.random.default_rng(1)
    rows: list[list[object]] = []
    for chains in 16, 1:
        for label, guess in ("right", 3 * sds), ("1e-9", 1e-9), ("1e9", 1e9):
            iterations, rates = np.zeros(runs), []
            for number in range(runs):
                tuner = Tuner(np.full(sds.size, guess))
                while not tuner.finished:
                    stage, tries = tuner.stage, tuner.stage.attempts * chains
                    tuner.update(tries, rng.binomial(tries, normal_acceptance(stage.step_sizes / sds)))
                    iterations[number] += stage.iterations
                rates.append(normal_acceptance(tuner.step_sizes / sds))
            extremes = f"{np.min(rates):.1%} to {np.max(rates):.1%}"
            rows.append(
                [chains, label, f"{np.median(iterations):,.0f}", f"{iterations.max():,.0f}", extremes]
            )
    print_table("2,000 steps at once", "chains | guess | median iterations | most | every step accepts", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="for each method, target and guess")
    runs = parser.parse_args().runs
    results = {name: measure(method, runs) for name, method in METHODS.items()}
    budgets, sizes = [f"{budget:,}" for budget in BUDGETS], np.abs(POWERS)
    groups = {"up to 2^4": sizes <= 4, "2^6 to 2^12": (sizes > 4) & (sizes <= 12), "2^14 to 2^20": sizes > 12}

    for band, (low, high) in enumerate(BANDS):
        rows = {name: hits[:, band].mean(axis=(0, 1, 2)) for name, (hits, _) in results.items()}
        by_method(f"Runs that accept {low:.0%} to {high:.0%}, by evaluations", budgets, rows)
    for number, target in enumerate(TARGETS):
        rows = {name: hits[number, 0].mean(axis=(0, 1)) for name, (hits, _) in results.items()}
        by_method(f"25% to 45%, on the {target.name} target", budgets, rows)
    for label, group in groups.items():
        rows = {name: hits[:, 0, group].mean(axis=(0, 1, 2)) for name, (hits, _) in results.items()}
        by_method(f"25% to 45%, with the guess off by {label}", budgets, rows)
    rows = {
        name: np.array([spent[:, group].mean() for group in groups.values()])
        for name, (_, spent) in results.items()
        if name.startswith("steptune")
    }
    by_method(
        "Mean evaluations until the tuner stops, by how far off the guess is", list(groups), rows, ",.0f"
    )
    many_steps()


if __name__ == "__main__":
    main()

"""Reproduce Graves's figures and simulation beside his printed values: python -m benchmarks.paper

The paper is "Automatic Step Size Selection in Random Walk Metropolis Algorithms" (LA-UR 11-01936). Its
examples are run on our own simulated data.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit, logit

import sampler
from benchmarks.targets import TARGETS, print_table
from sampler.tuning import SLOPE, TARGET, Planner, best_step_ratio, fit_steps, trial_steps

EXAMPLES = Path(__file__).parents[1] / "examples"
PAPERS_ALGORITHM = {"automatic": False, "cycles": 1}
# In the posterior, so that the ESS measures mixing and not the way there.
STARTS = {"anova": {"theta": 5, "mu": [5, 5, 5]}}
BLOCK_MOVE = {"kind": "shift", "name": "block", "groups": [["mu", "theta"]]}

# The guess over the best step, as a power of two, and the levels and attempts that the paper finds enough.
ADVISED = [(0, 3, 40), (1, 9, 20), (1, 11, 20), (1, 7, 30), (1, 5, 40), (2, 11, 20), (3, 11, 20)]
ADVISED += [(4, 13, 20), (5, 15, 20), (6, 15, 30), (-1, 3, 40), (-2, 3, 40)]
ADVISED += [(-3, 9, 20), (-4, 11, 20), (-5, 7, 40)]  # For these the paper gives totals: 180, 220 and 280.


def the_line(out: Path) -> None:
    steps = np.geomspace(0.01, 100, 401)
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    rows: list[list[object]] = []
    for target, printed in zip(TARGETS, ("-1.12", "about -1.08", "about -1.08"), strict=True):
        logits = logit([target.acceptance(step) for step in steps])
        slope, intercept = np.polyfit(np.log(steps), logits, 1)
        axes.plot(np.log(steps), logits, label=target.name)
        if target.name == "normal":
            rows.append(["intercept, normal", "0.76", f"{intercept:.3f}"])
        rows.append([f"slope, {target.name}", printed, f"{slope:.3f}"])
    axes.plot(np.log(steps), 0.76 - 1.12 * np.log(steps), "k--", linewidth=1, label="0.76 − 1.12 log s")
    axes.set(xlabel="log step size", ylabel="logit acceptance rate")
    axes.legend(frameon=False)
    figure.savefig(out / "line.png")
    for rate, printed in (0.44, "2.4"), (TARGET, "3.1"), (0.23, "5.3"):
        rows.append([f"step / sd that accepts {rate:.3f}", printed, f"{best_step_ratio(rate):.3f}"])
    (none,) = fit_steps(trial_steps(1.28, 3), 10, [0, 0, 0])
    rows.append(["step from 0.64, 1.28, 2.56 with none of 30 accepted", "0.011", f"{none.step_size:.4f}"])
    print_table("The line", "quantity | the paper | steptune", rows)


def simulated_chance(guess: float, levels: int, attempts: int, runs: int = 10_000) -> float:
    def rate(steps: np.ndarray) -> np.ndarray:
        return expit(-5.7 + SLOPE * np.log(steps))

    steps = np.tile(trial_steps(guess, levels), runs)
    accepted = np.random.default_rng(1).binomial(attempts, rate(steps))
    fits = fit_steps(steps, attempts, accepted, np.repeat(np.arange(runs), levels).astype(str).tolist())
    rates = rate(np.array([fit.step_size for fit in fits]))
    return float(np.mean((rates >= 0.25) & (rates <= 0.45)))


def the_simulation() -> None:
    printed = [(4, 9, 10 * tens, f"{wins}%") for tens, wins in enumerate((73, 88, 84, 92, 91), 1)]
    printed += [(*design, "at least 95%") for design in ADVISED]
    printed += [(7, 3, 10, "about 92%"), (0, 13, 50, "no failures seen")]
    rows: list[list[object]] = []
    for power, levels, attempts, claim in printed:
        guess = 0.01 * 2.0**power
        exact = Planner(guess=guess).evaluate(levels, attempts).chance
        simulated = simulated_chance(guess, levels, attempts)
        rows.append([f"2^{power}", levels, attempts, claim, f"{exact:.2%}", f"{simulated:.1%}"])
    columns = "guess / best | levels | attempts | the paper, 100 runs | exact | 10,000 runs"
    print_table("The chance that the chosen step accepts 25% to 45%", columns, rows)

    rows = []
    for power in range(-7, 8):
        planner = Planner(guess=0.01 * 2.0**power)
        designs = [planner.evaluate(levels, n) for levels in range(3, 16, 2) for n in range(10, 51, 10)]
        enough = sorted((d for d in designs if d.chance >= 0.95), key=lambda design: design.total_attempts)
        ours = f"{enough[0].levels} × {enough[0].attempts}" if enough else "none"
        theirs = ", ".join(f"{levels} × {n}" for at, levels, n in ADVISED if at == power)
        rows.append([f"2^{power}", theirs or "-", ours])
    title = "The cheapest of the paper's designs (levels × attempts) with a chance of 95%"
    print_table(title, "guess / best | the paper | exact", rows)


def run_example(name: str, tuning: dict[str, object]) -> sampler.Result:
    text, data = ((EXAMPLES / name / file).read_text() for file in ("model.bug", "data.json"))
    return sampler.sample(text, data, STARTS.get(name), seed=1, draws=5000, tuning=tuning)


def the_examples(out: Path) -> None:
    runs = {
        "one at a time": run_example("anova", {"automatic": False}),
        "with the block move": run_example("anova", {"automatic": False, "moves": [BLOCK_MOVE]}),
        "steptune's default": run_example("anova", {}),
    }
    names = ["mu[1]", "theta", "sigma", "delta"]
    figure = Figure(figsize=(9, 6), layout="constrained")
    grid = figure.subplots(len(names), 2, sharex=True, sharey="row")
    for column, (label, result) in zip(grid.T, runs.items(), strict=False):
        column[0].set_title(label)
        column[-1].set_xlabel("iteration")
        for axes, name in zip(column, names, strict=True):
            trace, logged = result.values[result.layout.scalar_names.index(name), 0], name in names[2:]
            axes.plot(np.log(trace) if logged else trace, linewidth=0.4)
            axes.set_ylabel(f"log {name}" if logged else name)
    figure.savefig(out / "anova.png")

    rows: list[list[object]] = []
    for label, result in runs.items():
        ess = {scalar.name: scalar.ess_bulk for scalar in result.summary}
        worst = max(scalar.r_hat for scalar in result.summary)
        rows.append([label, *(f"{ess[name]:,.0f}" for name in names), f"{worst:.3f}"])
    print_table(
        "The ANOVA's bulk ESS, 16 chains of 5,000", f"moves | {' | '.join(names)} | worst R-hat", rows
    )

    rows = [
        [name, step.name, step.move, f"{step.step_size:.3g}", f"{step.acceptance_rate:.1%}"]
        for name, moves in (("normal", []), ("anova", [BLOCK_MOVE]))
        for step in run_example(name, PAPERS_ALGORITHM | {"moves": moves}).tuning.steps
    ]
    print_table("The paper's algorithm on its examples", "example | step | move | size | accepted", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/paper"), help="where the figures go")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    the_line(out)
    the_simulation()
    the_examples(out)
    print(f"\nThe figures are in {out}.")


if __name__ == "__main__":
    main()

"""How time and memory grow with the data and the draws: `python -m benchmarks.scaling [PART...]`.

Each row is measured in a fresh process that has compiled the shared runtime. `growth` gives medians of five.
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.special import expit

import sampler
from benchmarks.speed_tables import heading, row
from sampler.chains.records import Chunk
from sampler.native import jit

LIKELIHOODS = {"normal": "dnorm(eta[i], tau)", "logistic": "dbern(ilogit(eta[i]))"}


class DiskTrace:
    """Draws in a file for each scalar, so that the memory measured is the sampler's own."""

    def __init__(self, folder: str, chains: int) -> None:
        self.folder, self.chains = Path(folder), chains

    def append(self, chunk: Chunk) -> None:
        for scalar, values in enumerate(chunk.values):
            with (self.folder / str(scalar)).open("ab") as file:
                file.write(values.T.tobytes())

    def read(self, scalars: Sequence[int], start: int, stop: int, stride: int = 1) -> np.ndarray:
        def block(scalar: int, first: int) -> np.ndarray:
            count, offset = min(64 * stride, stop - first) * self.chains, first * self.chains * 8
            values = np.fromfile(self.folder / str(scalar), count=count, offset=offset)
            return values.reshape(-1, self.chains)[::stride].T.copy()

        return np.array(
            [np.hstack([block(s, at) for at in range(start, stop, 64 * stride)]) for s in scalars]
        )


def in_fresh_process(function: Callable, *arguments: object) -> tuple:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """From Linux's own record. `getrusage` would count the parent's peak too."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def hierarchy(likelihood: str, observations: int, groups: int) -> tuple[str, dict]:
    rng = np.random.default_rng(1)
    group, x = np.arange(observations) % groups, rng.normal(size=observations)
    eta = rng.normal(0.3, 0.8, groups)[group] + 0.5 * x
    y = rng.normal(eta, 1) if likelihood == "normal" else rng.binomial(1, expit(eta))
    model = f"""model {{
      for (i in 1:N) {{ eta[i] <- a[g[i]] + b * x[i]  y[i] ~ {LIKELIHOODS[likelihood]} }}
      for (j in 1:J) {{ a[j] ~ dnorm(mu, pow(omega, -2)) }}
      mu ~ dnorm(0, 0.01)  b ~ dnorm(0, 0.01)  omega ~ dunif(0, 10)  tau ~ dgamma(1, 1)
    }}"""
    return model, {"N": observations, "J": groups, "g": group + 1, "x": x, "y": y}


def start(text: str, data: dict, trace: DiskTrace | None, draws: int) -> sampler.Run:
    settings = sampler.Settings(seed=1, monitor=["mu", "b", "omega"], draws=draws)
    return sampler.Run(sampler.Model(text, data), settings, trace=trace)


def whole_run(likelihood: str, observations: int, groups: int, draws: int) -> tuple[float, ...]:
    """Milliseconds an iteration, megabytes added to the idle process, and the code's ms and kilobytes."""

    def timed_object_code(module: object) -> bytes:
        began = time.perf_counter()
        code = object_code(module)
        generated.append((1000 * (time.perf_counter() - began), len(code) / 1024))
        return code

    sampler.warm_up_compiler()
    idle, generated, object_code = peak_megabytes(), [], jit.object_code
    jit.object_code = timed_object_code
    with tempfile.TemporaryDirectory() as folder:
        trace = DiskTrace(folder, sampler.Settings().chains)
        run = start(*hierarchy(likelihood, observations, groups), trace, draws)
        for chunk in run:
            if chunk is not None:
                trace.append(chunk)
    return (
        1000 * run.timings["sampling"] / draws,
        peak_megabytes() - idle,
        *np.sum(generated, axis=0).tolist(),
    )


def until_first_trial(likelihood: str) -> tuple[float, float, float]:
    """Seconds from the model's text to the first turn's end and to the trial stage, and peak megabytes."""
    sampler.warm_up_compiler()
    text, data = hierarchy(likelihood, 100_000, 10_000)
    began, turns = time.perf_counter(), []
    run = start(text, data, None, 1)
    for _ in run:
        turns.append(time.perf_counter() - began)
        if run._warmup.tuner is not None:
            break
    return turns[0], turns[-1], peak_megabytes()


def growth() -> None:
    titles = "ms an iteration", "MB added", "code generation (ms)", "code (kB)"
    print(heading("likelihood", "observations", "groups", *titles))
    for likelihood in LIKELIHOODS:
        base = None
        for observations, groups in (1000, 50), (10_000, 50), (10_000, 500):
            runs = [in_fresh_process(whole_run, likelihood, observations, groups, 2000) for _ in range(5)]
            figures = np.median(runs, axis=0).tolist()
            base = base or figures
            cells = (f"{x:.3g} ({x / first:.1f}×)" for x, first in zip(figures, base, strict=True))
            print(row(likelihood, f"{observations:,}", groups, *cells), flush=True)


def large() -> None:
    print(
        heading("100,000 observations, 10,000 groups", "first iterations (s)", "trial stage (s)", "peak MB")
    )
    for likelihood in LIKELIHOODS:
        print(row(likelihood, *in_fresh_process(until_first_trial, likelihood)), flush=True)


def draws() -> None:
    print(heading("draws on each of 16 chains", "MB added"))
    for count in 10_000, 100_000, 1_000_000, 4_000_000:
        print(row(f"{count:,}", in_fresh_process(whole_run, "normal", 40, 8, count)[1]), flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (growth, large, draws)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=parts, help=f"of {', '.join(parts)}")
    for name in parser.parse_args().parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()

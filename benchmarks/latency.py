"""How soon a small model is answered: `python -m benchmarks.latency`."""

import argparse
import statistics
import time

import sampler
from benchmarks.scaling import in_fresh_process
from benchmarks.speed_cases import CASES
from benchmarks.speed_samplers import TARGET_ESS, timed_job, warm_service
from benchmarks.speed_tables import heading, row
from sampler.chains.trace import MemoryTrace

SMALL = ["regression", "glmm", "funnel", "growth"]


def compile_glmm() -> tuple[float, float]:
    """Seconds for the code that all models share, then from this model's text to a run that can start."""
    warm_up, case = sampler.warm_up_compiler, CASES["glmm"]  # Naming it does the imports.
    began = time.perf_counter()
    warm_up()
    shared = time.perf_counter()
    sampler.Run(sampler.Model(case.model, case.data), sampler.Settings(seed=1), trace=MemoryTrace())
    return shared - began, time.perf_counter() - shared


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=SMALL, help=f"of {', '.join(CASES)}")
    parser.add_argument("--repeats", type=int, default=5, help="runs behind each median")
    options = parser.parse_args()
    print(heading("case", "POST to ESS 1,000, new (s)", "compiled before, median (s)", "slowest (s)"))
    for name in options.cases:
        with warm_service() as client:  # One each, so that no case finds another's kernels.
            new, *again = (
                timed_job(client, CASES[name], target_ess=TARGET_ESS, seed=seed).seconds
                for seed in range(1 + options.repeats)
            )
        print(row(name, new, statistics.median(again), max(again)), flush=True)
    runs = [in_fresh_process(compile_glmm) for _ in range(options.repeats)]
    shared, own = map(statistics.median, zip(*runs, strict=True))
    print(f"\nIn a fresh process: {shared:.2f} s for the shared runtime, then {own:.2f} s for the GLMM.")


if __name__ == "__main__":
    main()

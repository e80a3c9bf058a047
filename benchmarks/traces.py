"""Reading a trace of 16 chains by a million draws over HTTP: `python -m benchmarks.traces`.

Exits 1 if 1,000 points of it take over 200 ms in the median, or miss its extremes.
"""

import contextlib
import io
import statistics
import tempfile
import time

import httpx
import numpy as np

from app.traces.formats import FORMATS
from tests.support.api import run_job
from tests.support.postgres import Postgres, find_programs
from tests.support.processes import Service

DRAWS = 1_000_000
MOST_SECONDS = 0.2
PLOT = "variable=mu&points=1000"
# Each query, and how often it is timed.
QUERIES = {
    "1,000 points of all draws": (PLOT, 20),
    "1,000 points of 120,000 draws": (f"{PLOT}&after=400000&until=520000", 20),
    "the last 100 draws": (f"variable=mu&after={DRAWS - 100}", 20),
    **{f"100,000 draws as {name}": (f"variable=mu&until=100000&format={name}", 1) for name in FORMATS},
}


def seconds_to_read(client: httpx.Client, url: str) -> float:
    start = time.perf_counter()
    with client.stream("GET", url) as response:
        for _ in response.raise_for_status().iter_raw():
            pass
    return time.perf_counter() - start


def extremes_survive(client: httpx.Client, job: str) -> bool:
    (plot,) = client.get(f"{job}/trace?{PLOT}").json()["variables"]
    with np.load(io.BytesIO(client.get(f"{job}/trace?variable=mu&format=npz").content)) as arrays:
        chains = zip(plot["values"], arrays["mu"], strict=True)
        return all((min(points), max(points)) == (draws.min(), draws.max()) for points, draws in chains)


def measure(name: str, database: str) -> bool:
    with contextlib.redirect_stdout(io.StringIO()), Service(database) as service:  # It prints its log.
        job = run_job(service.client, chains=16, draws=DRAWS, seed=1)
        medians = {
            label: statistics.median(
                seconds_to_read(service.client, f"{job}/trace?{query}") for _ in range(times)
            )
            for label, (query, times) in QUERIES.items()
        }
        right = extremes_survive(service.client, job)
    print(f"{name}: the extremes {'survive' if right else 'ARE LOST'}")
    for label, seconds in medians.items():
        print(f"  {label:<32}{1000 * seconds:>8,.0f} ms")
    return right and next(iter(medians.values())) < MOST_SECONDS


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        passed = measure("SQLite", f"sqlite:///{folder}/steptune.db")
    if find_programs():
        with Postgres() as server:
            passed &= measure("PostgreSQL", server.new_database())
    return 0 if passed else 1


if __name__ == "__main__":
    raise SystemExit(main())

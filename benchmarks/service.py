"""What the service adds to the sampler's work: `python -m benchmarks.service [--postgres]`."""

import argparse
import asyncio
import contextlib
import json
import re
import statistics
import tempfile
import time
from urllib.parse import urlsplit

import httpx
import numpy as np

from tests.support.api import run_job, submit
from tests.support.faults import ENDLESS, cancel, more_draws
from tests.support.postgres import Postgres
from tests.support.processes import Service, wait_until

SECONDS = 5
ACCEPTED = [50, 49, 49, 48, 46, 42, 35, 25, 15, 8, 4, 2, 1]
TABLE = {
    "trials": [{"step_size": 2.0 ** (k - 6), "attempts": 50, "accepted": x} for k, x in enumerate(ACCEPTED)]
}
TEN_SCALARS = {
    "model": "model { for (i in 1:10) { x[i] ~ dnorm(0, 1)\n y[i] ~ dnorm(x[i], 1) } }",
    "data": {"y": [1] * 10},
}


async def load(url: str, method: str, body: bytes, clients: int, pause: float) -> list[float]:
    """Each request's seconds. The clients are bare sockets, since they share the cores with the service."""
    address = urlsplit(url)
    request = (
        f"{method} {address.path} HTTP/1.1\r\nHost: {address.netloc}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
    ).encode() + body
    end, times = time.perf_counter() + SECONDS, []

    async def client(number: int) -> None:
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        await asyncio.sleep(pause * number / clients)
        while (began := time.perf_counter()) < end:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 20"), head
            await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
            times.append(time.perf_counter() - began)
            await asyncio.sleep(pause)
        writer.close()

    await asyncio.gather(*map(client, range(clients)))
    return times


def time_job(client: httpx.Client, **fields: object) -> tuple[float, float]:
    """Seconds from POST to `succeeded`, and how many of them the sampler did not use."""
    began = time.perf_counter()
    path = run_job(client, **fields)
    seconds = time.perf_counter() - began
    timings = client.get(path).json()["timings"]
    client.delete(path)
    return seconds, seconds - sum(
        timings.get(name, 0) for name in ("compiling", "tuning", "sampling", "summarising")
    )


def seconds_to_stop(service: Service, path: str) -> float:
    began = time.perf_counter()
    job = cancel(service.client, path)
    wait_until(lambda: f'no longer this worker\'s job_id="{job["id"]}"' in service.log, interval=0.005)
    return time.perf_counter() - began


def measure(service: Service) -> None:
    client = service.client
    for label, fields, repeats in (
        ("small job", {}, 21),
        ("2 million draws of 10 scalars", TEN_SCALARS | {"draws": 125_000}, 5),
    ):
        runs = []
        for _ in range(repeats):
            runs.append(time_job(client, **fields))
            time.sleep(runs[-1][0])
        total, overhead = map(statistics.median, zip(*runs, strict=True))
        print(f"{label}: {total:.3f} s from POST to succeeded, {overhead:.3f} s of it the service's")

    fits = asyncio.run(load(f"{service.url}/v1/fits", "POST", json.dumps(TABLE).encode(), clients=4, pause=0))
    print(f"fits: {len(fits) / SECONDS:.0f} a second, from 4 clients")

    path = submit(client, **ENDLESS)
    more_draws(client, path)
    for pause in 0.25, 0.05, 0:
        times = asyncio.run(load(service.url + path, "GET", b"", clients=50, pause=pause))
        median, p99 = 1000 * np.percentile(times, [50, 99])
        print(
            f"50 pollers, pausing {pause} s, while a job samples: {len(times) / SECONDS:.0f} a second, "
            f"median {median:.1f} ms, p99 {p99:.1f} ms"
        )
    assert client.get(path).json()["status"] == "running"
    print(f"cancel: the sampler stops after {seconds_to_stop(service, path):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="on a throw-away PostgreSQL, not SQLite")
    with contextlib.ExitStack() as stack:
        if parser.parse_args().postgres:
            database = stack.enter_context(Postgres()).new_database()
        else:
            database = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/steptune.db"
        measure(stack.enter_context(Service(database, max_requests_per_second=10**6)))


if __name__ == "__main__":
    main()

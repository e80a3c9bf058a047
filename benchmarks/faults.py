"""Jobs on three workers with PostgreSQL, under random kills and pauses: `python -m benchmarks.faults`.

Each job is first run in the library. Exits 1 if any is then lost or doubled, or differs from that by a bit.
"""

import argparse
import contextlib
import random
import signal
import time
from collections import Counter

import httpx

from tests.support.api import submit
from tests.support.faults import Worker, fingerprint, kill_children, settings_lasting, undisturbed_fingerprint
from tests.support.postgres import Postgres
from tests.support.processes import Service

TAKEOVER_SECONDS = 4
JOBS_PER_FAULT = 4
MOST_SECONDS = 1800


def unfinished(client: httpx.Client) -> int:
    return sum(
        client.get("/v1/jobs", params={"status": s, "limit": 1}).json()["total"]
        for s in ("queued", "running")
    )


def disturb(client: httpx.Client, workers: list[Worker], chance: random.Random) -> Counter[str]:
    """Until every job has ended. Faults keep pace with the jobs, so a slow machine gets as many."""
    faults: Counter[str] = Counter()
    wake_at: dict[Worker, float] = {}
    starts = dict.fromkeys(workers, 1)
    deadline = time.monotonic() + MOST_SECONDS
    at_first = unfinished(client)
    while (left := unfinished(client)) and time.monotonic() < deadline:
        time.sleep(chance.uniform(0.1, 0.7))
        for worker in [worker for worker, moment in wake_at.items() if moment < time.monotonic()]:
            worker.signal_all(signal.SIGCONT)
            del wake_at[worker]
        worker = chance.choice(workers)
        is_due = faults.total() * JOBS_PER_FAULT <= at_first - left
        if not is_due or worker in wake_at or worker.log.count("Worker started") < starts[worker]:
            continue
        fault = chance.choice(
            ["children killed", "worker killed", "all killed", "worker paused", "all paused"]
        )
        faults[fault] += 1
        if fault == "children killed":
            kill_children(worker)
            continue
        send = worker.signal_all if fault.startswith("all") else worker.popen.send_signal
        if fault.endswith("paused"):
            send(signal.SIGSTOP)
            wake_at[worker] = time.monotonic() + chance.uniform(0, 2.5 * TAKEOVER_SECONDS)
        else:
            send(signal.SIGKILL)
            worker.popen.wait()
            worker.start()
            starts[worker] += 1
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    settings = settings_lasting(0.25)
    requests = [settings | {"seed": seed} for seed in range(arguments.jobs)]
    expected = [undisturbed_fingerprint(**request) for request in requests]
    with contextlib.ExitStack() as stack:
        database = stack.enter_context(Postgres()).new_database()
        client = stack.enter_context(Service(database, no_worker=True)).client
        workers = [stack.enter_context(Worker(database, takeover_seconds=TAKEOVER_SECONDS)) for _ in range(3)]
        for worker in workers:
            worker.wait_until_ready()

        began = time.monotonic()
        paths = [submit(client, **request) for request in requests]
        faults = disturb(client, workers, random.Random(arguments.seed))
        seconds = time.monotonic() - began

        jobs = [client.get(path).json() for path in paths]
        log = "".join(worker.log for worker in workers)
        harms = {
            "lost": sum(job["status"] != "succeeded" for job in jobs),
            "doubled": sum(
                job["draws"] > settings["draws"] or log.count(f'Job succeeded job_id="{job["id"]}"') > 1
                for job in jobs
            ),
            "different": sum(
                fingerprint(client, path) != each for path, each in zip(paths, expected, strict=True)
            ),
        }
    print(f"{len(jobs)} jobs in {seconds:.0f} s under {faults.total()} faults: {dict(faults)}")
    print(f"attempts cut short: {log.count('Job will resume')}; fenced out: {log.count('no longer this')}")
    print(", ".join(f"{count} {harm}" for harm, count in harms.items()))
    return int(any(harms.values()))


if __name__ == "__main__":
    raise SystemExit(main())

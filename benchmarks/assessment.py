"""What `assess` adds to a run: `python -m benchmarks.assessment FOLDER... [--by WAY...]`.

Each folder has `model.bug`, `data.json` and `monitor.txt`, and is run to an ESS of 1,000. The ways are:

- `library`: CPU seconds on one thread, without starting Python. One run gives both figures, since its draws
  are the same without: the time spent in keeping the subsample is counted apart.
- `command`: CPU seconds of `steptune run`, with and without `--assess`.
- `service`: seconds on the clock from POST until the summary, and the assessment if any, have been fetched.

Each figure is the median of several runs with one seed. The two kinds of run take turns.
"""

import argparse
import contextlib
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest import mock

import httpx

import sampler
from benchmarks.speed_tables import heading, row
from sampler.chains.assessing import assessor_of
from sampler.chains.subsampling import Subsampler
from sampler.chains.trace import MemoryTrace
from tests.support.api import submit
from tests.support.processes import Service

WAYS = ("library", "command", "service")
_POLL_SECONDS = 0.05


def settings_of(folder: Path) -> dict:
    return {"monitor": (folder / "monitor.txt").read_text().strip().split(","), "target_ess": 1000, "seed": 1}


def in_this_process(folder: Path) -> tuple[float, float]:
    sampler.warm_up_compiler()
    keeping = []

    def timed(method):
        def call(*arguments):
            began = time.process_time()
            result = method(*arguments)
            keeping.append(time.process_time() - began)
            return result

        return call

    began, trace = time.process_time(), MemoryTrace()
    model = sampler.Model(folder / "model.bug", folder / "data.json")
    settings = sampler.Settings(**settings_of(folder), assess=True)
    methods = {name: timed(getattr(Subsampler, name)) for name in ("__init__", "empty", "fill")}
    with mock.patch.multiple(Subsampler, **methods):
        for chunk in sampler.Run(model, settings, trace=trace, threads=1):
            if chunk is not None:
                trace.append(chunk)
    alone = time.process_time() - began - sum(keeping)
    assert assessor_of(model, trace.subsample, True, 1).assessment.observations
    return alone, time.process_time() - began


def by_library(folder: Path) -> tuple[float, float]:
    """In a new process, so that no kernel is compiled already."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(in_this_process, (folder,))


def by_command(folder: Path) -> tuple[float, float]:
    def seconds(*flags: str) -> float:
        command = [Path(sys.executable).with_name("steptune"), "run", folder / "model.bug", "--json"]
        command += ["-d", folder / "data.json", "--options", json.dumps(settings_of(folder)), *flags]
        began = sum(os.times()[2:4])
        subprocess.run(command, check=True, capture_output=True)
        return sum(os.times()[2:4]) - began

    return seconds(), seconds("--assess")


def by_service(client: httpx.Client, folder: Path) -> tuple[float, float]:
    inputs = {
        "model": (folder / "model.bug").read_text(),
        "data": json.loads((folder / "data.json").read_text()),
    }

    def seconds(*parts: str) -> float:
        began = time.perf_counter()
        path = submit(client, **inputs, **settings_of(folder), assess="assessment" in parts)
        while client.get(path).json()["status"] in ("queued", "running"):
            time.sleep(_POLL_SECONDS)
        for part in parts:
            client.get(f"{path}/{part}").raise_for_status()
        ended = time.perf_counter()
        client.delete(path)
        return ended - began

    return seconds("summary"), seconds("summary", "assessment")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--by", nargs="+", choices=WAYS, default=WAYS)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with contextlib.ExitStack() as stack:
        ways = {"library": by_library, "command": by_command}
        if "service" in arguments.by:
            database = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/steptune.db"
            ways["service"] = partial(by_service, stack.enter_context(Service(database)).client)
        print(heading("model", *(f"{way}, s" for way in arguments.by)))
        for folder in arguments.folders:
            cells = []
            for way in arguments.by:
                pairs = [ways[way](folder) for _ in range(arguments.repeats)]
                alone = statistics.median(without for without, _ in pairs)
                share = statistics.median(whole / without - 1 for without, whole in pairs)
                cells.append(f"{alone:.1f} + {share:.0%}")
            print(row(folder.name, *cells), flush=True)


if __name__ == "__main__":
    main()

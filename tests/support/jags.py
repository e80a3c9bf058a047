"""Run the `jags` program, the oracle for what a model means. It prints six significant digits."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest


class JagsError(Exception):
    """JAGS refused the model or failed while sampling."""


def run_jags(model, data=None, *, monitor, draws=1, burn_in=0, chains=1, inits=None, seed=1, modules=()):
    """The draws of each monitored variable, shaped (chain, draw, ...), with NaN in undefined cells.

    `data` and `inits` map names to numbers or arrays, where NaN is missing. Without JAGS the test is
    skipped, except in CI.
    """
    if shutil.which("jags") is None:
        if os.environ.get("CI"):
            pytest.fail("CI must install the jags program")
        pytest.skip("the jags program is not installed")
    script = [f"load {module}" for module in modules]
    script += ["model in model.bug", *(["data in data.R"] if data else []), f"compile, nchains({chains})"]
    files = {"model.bug": model, "data.R": _dump(data or {})}
    for chain in range(1, chains + 1):
        generator = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {1000 * seed + chain}\n'
        files[f"inits{chain}.R"] = _dump(inits or {}) + generator
        script.append(f"parameters in inits{chain}.R, chain({chain})")
    script += ["initialize", *([f"update {burn_in}"] if burn_in else [])]
    script += [*(f"monitor {name}" for name in monitor), f"update {draws}", "coda *", "exit\n"]
    files["script"] = "\n".join(script)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text)
        done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True, timeout=600)
        values = _read_coda(folder, chains, draws) if (folder / "CODAindex.txt").exists() else {}
    if done.returncode or not values:
        raise JagsError(done.stderr or done.stdout)
    return values


def _dump(values):
    lines = []
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        numbers = ", ".join(_number(number) for number in array.ravel(order="F").tolist())
        vector = f"c({numbers})"
        if array.ndim > 1:
            vector = f"structure({vector}, .Dim = c({', '.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {vector}\n')
    return "".join(lines)


def _number(value):
    return repr(value).replace("nan", "NA").replace("inf", "1e+999")


def _read_coda(folder, chains, draws):
    columns = [(folder / f"CODAchain{chain + 1}.txt").read_text().split()[1::2] for chain in range(chains)]
    table = np.array([[np.nan if word == "NA" else float(word) for word in words] for words in columns])
    cells = {}
    for line in (folder / "CODAindex.txt").read_text().splitlines():
        label, first, last = line.split()
        name, *index = re.findall(r"[^\[\],]+", label)
        cells.setdefault(name, {})[tuple(int(i) - 1 for i in index)] = table[:, int(first) - 1 : int(last)]
    values = {}
    for name, by_index in cells.items():
        shape = tuple(max(axis) + 1 for axis in zip(*by_index, strict=True))
        values[name] = np.full((chains, draws, *shape), np.nan)
        for index, trace in by_index.items():
            values[name][(..., *index)] = trace
    return values

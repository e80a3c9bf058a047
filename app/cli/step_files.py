"""Step sizes written to a file, by `fit` and by `run`."""

from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal

from app.cli.inputs import check_writable
from app.client.files import replacing
from sampler.errors import SettingsError
from sampler.tuning.files import write_steps


def check_step_file(path: Path, inputs: Iterable[str]) -> None:
    if path.suffix.lower() not in (".csv", ".tun"):
        raise SettingsError(
            f"The name {path.name} does not say which format to write. End it in .csv or .tun."
        )
    check_writable(path, inputs)


def save_steps(path: Path, steps: list[dict[str, Any]]) -> None:
    format: Literal["csv", "tun"] = "csv" if path.suffix.lower() == ".csv" else "tun"
    with replacing(path) as file:
        file.write(write_steps([SimpleNamespace(**step) for step in steps], format).encode())

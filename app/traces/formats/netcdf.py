"""NetCDF 4 in ArviZ's layout: the groups `posterior` and `observed_data`, and our own `tuning`.

Every coordinate counts from 1, so ArviZ's `beta[2]` is the model's `beta[2]`.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from importlib.metadata import version
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from app.traces.export import WINDOW_VALUES, Export
from app.traces.formats.text import unclaimed
from sampler.arrays import Floats
from sampler.chains.records import TuningReport

SAMPLE_DIMENSIONS = ("chain", "draw")
SENT_BYTES = 1 << 20


def write_netcdf(export: Export) -> Iterator[bytes]:
    import h5netcdf  # Slow to import, and most processes never write this format.

    # HDF5 goes back to fill in addresses, so the file is finished before any of it is sent.
    with TemporaryFile() as file:
        with h5netcdf.File(file, "w") as root:
            _write_posterior(root.create_group("posterior"), export)
            if export.observed:
                _write_observed(root.create_group("observed_data"), export.observed)
            if export.tuning and export.tuning.steps:
                _write_tuning(root.create_group("tuning"), export.tuning)
        file.seek(0)
        while piece := file.read(SENT_BYTES):
            yield piece


def _write_posterior(group: Any, export: Export) -> None:
    group.attrs.update(
        inference_library="steptune", inference_library_version=version("steptune"), thin=export.thin
    )
    _add_axis(group, "chain", len(export.chains))[:] = np.add(export.chains, 1)
    numbers = _add_axis(group, "draw", len(export.draws))
    for first in range(0, len(export.draws), WINDOW_VALUES):
        end = min(first + WINDOW_VALUES, len(export.draws))
        numbers[first:end] = export.numbers(np.arange(first, end))
    for variable in export.layout.variables:
        array = _add_array(group, variable.name, variable.shape, SAMPLE_DIMENSIONS, export.layout.rows)
        first = 0
        for window in export.windows(export.layout.rows[variable.name], cells=math.prod(variable.shape)):
            array[:, first : first + window.shape[2]] = variable.unflatten(window)
            first += window.shape[2]


def _write_observed(group: Any, observed: Mapping[str, Floats]) -> None:
    for name, values in observed.items():
        _add_array(group, name, values.shape, (), observed)[...] = values


def _write_tuning(group: Any, tuning: TuningReport) -> None:
    from h5py import string_dtype

    group.attrs.update(target=tuning.target, cycles=tuning.cycles, iterations=tuning.iterations)
    group.dimensions["step"] = len(tuning.steps)
    for name, field in ("step", "name"), ("move", "move"), ("verdict", "verdict"):
        texts = np.array([getattr(step, field) for step in tuning.steps], dtype=object)
        group.create_variable(name, ("step",), string_dtype())[:] = texts
    for name in "step_size", "intercept", "slope", "acceptance_rate":
        values = np.array([getattr(step, name) for step in tuning.steps], dtype=float)
        group.create_variable(name, ("step",), float)[:] = values


def _add_axis(group: Any, name: str, size: int) -> Any:
    group.dimensions[name] = size
    return group.create_variable(name, (name,), np.int64)


def _add_array(
    group: Any, name: str, shape: tuple[int, ...], leading: tuple[str, ...], names: Collection[str]
) -> Any:
    """Add a variable and its own axes. Axes share one namespace with `names`, the group's variables."""
    if name in leading:
        name = unclaimed(name, names)
    axes = [unclaimed(f"{name}_dim_{axis}", names) for axis in range(len(shape))]
    for axis, size in zip(axes, shape, strict=True):
        _add_axis(group, axis, size)[:] = np.arange(1, size + 1)
    return group.create_variable(name, (*leading, *axes), float)

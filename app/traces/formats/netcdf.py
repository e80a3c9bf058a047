"""NetCDF 4 in ArviZ's layout: the groups `posterior` and `observed_data`, and our own `tuning`.

With `assess` there are also `log_likelihood` and `posterior_predictive`, for the subsample, and `prior`.
A coordinate is a group's label where the data have those. Any other counts from 1, so ArviZ's `beta[2]` is
the model's `beta[2]`.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from app.traces.export import WINDOW_VALUES, Export
from app.traces.formats.text import unclaimed
from sampler.chains.records import TuningReport
from sampler.engine.layout import Monitored
from sampler.judging.assessment import Assessor
from sampler.judging.assessment.priors import PRIOR_DRAWS

SAMPLE_DIMENSIONS = ("chain", "draw")
SENT_BYTES = 1 << 20


def write_netcdf(export: Export) -> Iterator[bytes]:
    import h5netcdf  # Slow to import, and most processes never write this format.

    # HDF5 goes back to fill in addresses, so the file is finished before any of it is sent.
    with TemporaryFile() as file:
        with h5netcdf.File(file, "w") as root:
            _write_posterior(root.create_group("posterior"), export)
            if export.observed:
                _write_observed(root.create_group("observed_data"), export)
            if assessor := export.assessor:
                _write_log_likelihood(root.create_group("log_likelihood"), export, assessor)
                if assessor.replicated:
                    _write_replicates(root.create_group("posterior_predictive"), export, assessor)
                _write_prior(root.create_group("prior"), export, assessor)
            if export.tuning and export.tuning.steps:
                _write_tuning(root.create_group("tuning"), export.tuning)
        file.seek(0)
        while piece := file.read(SENT_BYTES):
            yield piece


def _write_posterior(group: Any, export: Export) -> None:
    group.attrs.update(
        inference_library="steptune", inference_library_version=export.release, thin=export.thin
    )
    _add_axis(group, "chain", len(export.chains))[:] = np.add(export.chains, 1)
    numbers = _add_axis(group, "draw", len(export.draws))
    for first in range(0, len(export.draws), WINDOW_VALUES):
        end = min(first + WINDOW_VALUES, len(export.draws))
        numbers[first:end] = export.numbers(np.arange(first, end))
    for variable in export.layout.variables:
        array = _add_array(group, variable, SAMPLE_DIMENSIONS, export.layout.rows)
        first = 0
        for window in export.windows(export.layout.rows[variable.name], cells=math.prod(variable.shape)):
            array[:, first : first + window.shape[2]] = variable.unflatten(window)
            first += window.shape[2]


def _write_observed(group: Any, export: Export) -> None:
    for name, values in export.observed.items():
        _add_array(group, _observed(export, name), (), export.observed)[...] = values


def _observed(export: Export, name: str, elements: Sequence[int] = ()) -> Monitored:
    return Monitored(name, export.observed[name].shape, list(elements), export.labels.get(name))


def _add_subsample_axes(group: Any, export: Export, assessor: Assessor) -> None:
    _add_axis(group, "chain", len(export.chains))[:] = np.add(export.chains, 1)
    _add_axis(group, "draw", len(assessor.subsample.draws))[:] = assessor.subsample.draws + 1


def _write_log_likelihood(group: Any, export: Export, assessor: Assessor) -> None:
    """One array with no gaps, which is what `az.loo` takes without being told more.

    It has the shape of the observed variable if each of its elements is an observation, and is otherwise a
    list of named observations.
    """
    _add_subsample_axes(group, export, assessor)
    observations = assessor.observations
    group.attrs.update(observation=observations.describe())
    name = observations.variables[0] if len(observations.variables) == 1 else "observations"
    if name in export.observed and export.observed[name].size == len(observations):
        variable = _observed(export, name)
    else:
        variable = Monitored(name, (len(observations),), [], [observations.names])
    array = _add_array(group, variable, SAMPLE_DIMENSIONS, [name])
    if not variable.shape:
        array[...] = assessor.log_likelihood()[..., 0]
        return
    first, inner = 0, variable.shape[1:]
    for block in assessor.log_likelihoods(multiple_of=math.prod(inner)):
        rows = np.moveaxis(block, 0, -1).reshape(*block.shape[1:], -1, *inner)
        array[:, :, first : first + rows.shape[2]] = rows
        first += rows.shape[2]


def _write_replicates(group: Any, export: Export, assessor: Assessor) -> None:
    _add_subsample_axes(group, export, assessor)
    draws = len(assessor.subsample.draws)
    for name, (positions, _, _) in assessor.replicated.items():
        variable = _observed(export, name, positions.tolist())
        array = _add_array(group, variable, SAMPLE_DIMENSIONS, export.observed)
        step = max(1, WINDOW_VALUES // math.prod(variable.shape))
        chains = [range(first, first + draws) for first in range(0, assessor.draws, draws)]
        runs = [chain[first : first + step] for chain in chains for first in range(0, draws, step)]
        for run, values in zip(runs, assessor.replicates(name, runs), strict=True):
            chain, first = divmod(run.start, draws)
            array[chain, first : first + len(run)] = variable.unflatten(values[:, None])[0]


def _write_prior(group: Any, export: Export, assessor: Assessor) -> None:
    _add_axis(group, "chain", 1)[:] = 1
    _add_axis(group, "draw", PRIOR_DRAWS)[:] = np.arange(1, PRIOR_DRAWS + 1)
    for variable in export.layout.variables:
        if source := assessor.graph.arrays.get(variable.name):
            array = _add_array(group, variable, SAMPLE_DIMENSIONS, export.layout.rows)
            first = 0
            for values in assessor.prior.windows(source.refs[variable.elements], math.prod(variable.shape)):
                array[:, first : first + values.shape[1]] = variable.unflatten(values[:, None])
                first += values.shape[1]


def _write_tuning(group: Any, tuning: TuningReport) -> None:
    from h5py import string_dtype

    group.attrs.update(target=tuning.target, cycles=tuning.cycles, iterations=tuning.iterations)
    group.dimensions["step"] = len(tuning.steps)
    for name, field in ("step", "name"), ("move", "move"), ("verdict", "verdict"):
        texts = np.array([getattr(step, field) for step in tuning.steps], dtype=object)
        group.create_variable(name, ("step",), string_dtype())[:] = texts
    for name in "step_size", "intercept", "slope", "acceptance_rate", "target":
        values = np.array([getattr(step, name) for step in tuning.steps], dtype=float)
        group.create_variable(name, ("step",), float)[:] = values


def _add_axis(group: Any, name: str, size: int) -> Any:
    group.dimensions[name] = size
    return group.create_variable(name, (name,), np.int64)


def _add_array(group: Any, variable: Monitored, leading: tuple[str, ...], names: Collection[str]) -> Any:
    """Add a variable and its own axes. Axes share one namespace with `names`, the group's variables."""
    from h5py import string_dtype

    name, shape = variable.name, variable.shape
    if name in leading:
        name = unclaimed(name, names)
    axes = [unclaimed(f"{name}_dim_{axis}", names) for axis in range(len(shape))]
    for axis, size, labels in zip(axes, shape, variable.labels or [None] * len(shape), strict=True):
        if labels:
            group.dimensions[axis] = size
            texts = np.array([label.replace("\0", "") for label in labels], dtype=object)  # HDF5 refuses NUL.
            group.create_variable(axis, (axis,), string_dtype())[:] = texts
        else:
            _add_axis(group, axis, size)[:] = np.arange(1, size + 1)
    return group.create_variable(name, (*leading, *axes), float)

"""A local run as ArviZ's groups, laid out as in a service's NetCDF file."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import xarray

import sampler
from sampler.arrays import Floats
from sampler.engine.layout import Monitored
from sampler.judging.assessment import Assessor
from sampler.release import release

Labels = Mapping[str, Sequence[Sequence[str] | None]]

_SAMPLE_AXES = ("chain", "draw")
_STEP_FIELDS = ("move", "verdict", "step_size", "intercept", "slope", "acceptance_rate", "target")


def as_tree(run: sampler.Result, model: sampler.Model, draws: Mapping[str, Floats]) -> xarray.DataTree:
    """`draws` are those of the run's that are wanted."""
    library = {"inference_library": "steptune", "inference_library_version": release()}
    groups = {"posterior": _dataset(draws, model.labels).assign_attrs(library)}
    if model.observed:
        groups["observed_data"] = _dataset(model.observed, model.labels, leading=())
    if assessor := run.assessor:
        numbers = assessor.subsample.draws + 1
        groups["log_likelihood"] = _log_likelihood(assessor, model).assign_coords(draw=numbers)
        if replicates := _replicates(assessor, model):
            groups["posterior_predictive"] = _dataset(replicates, model.labels).assign_coords(draw=numbers)
        wanted = [variable for variable in run.layout.variables if variable.name in draws]
        groups["prior"] = _dataset(_prior(assessor, wanted), model.labels)
    if steps := run.tuning.steps:
        columns = {field: ("step", [getattr(step, field) for step in steps]) for field in _STEP_FIELDS}
        groups["tuning"] = xarray.Dataset(columns, {"step": [step.name for step in steps]})
    return xarray.DataTree.from_dict(groups)


def _log_likelihood(assessor: Assessor, model: sampler.Model) -> xarray.Dataset:
    """In the shape of the observed variable if each of its elements is an observation, and else a list."""
    values, variables = assessor.log_likelihood(), assessor.observations.variables
    name = variables[0] if len(variables) == 1 else "observations"
    if (data := model.observed.get(name)) is not None and data.size == values.shape[2]:
        return _dataset({name: values.reshape(*values.shape[:2], *data.shape)}, model.labels)
    return _dataset({name: values}, {name: [assessor.names]})


def _replicates(assessor: Assessor, model: sampler.Model) -> dict[str, Floats]:
    length = len(assessor.subsample.draws)
    chains = [range(first, first + length) for first in range(0, assessor.draws, length)]
    arrays = {}
    for name, (positions, _, _) in assessor.replicated.items():
        variable = Monitored(name, model.observed[name].shape, positions.tolist())
        arrays[name] = variable.unflatten(np.stack(list(assessor.replicates(name, chains)), axis=1))
    return arrays


def _prior(assessor: Assessor, variables: Sequence[Monitored]) -> dict[str, Floats]:
    arrays = {}
    for variable in variables:
        if source := assessor.graph.arrays.get(variable.name):
            windows = assessor.prior.windows(source.refs[variable.elements], int(np.prod(variable.shape)))
            arrays[variable.name] = variable.unflatten(np.concatenate(list(windows), axis=1)[:, None])
    return arrays


def _dataset(
    arrays: Mapping[str, Floats], labels: Labels, leading: tuple[str, ...] = _SAMPLE_AXES
) -> xarray.Dataset:
    """Coordinates are the groups' labels, or count from 1, so that ArviZ's `b[2]` is the model's."""
    variables = {}
    for name, values in arrays.items():
        shown = _unclaimed(name, arrays) if name in leading else name
        own = [_unclaimed(f"{shown}_dim_{axis}", arrays) for axis in range(values.ndim - len(leading))]
        axes = [*leading, *own]
        counts = {axis: np.arange(1, size + 1) for axis, size in zip(axes, values.shape, strict=True)}
        named = {axis: list(names) for axis, names in zip(own, labels.get(name, ()), strict=False) if names}
        variables[shown] = xarray.DataArray(values, counts | named, axes)
    return xarray.Dataset(variables)


def _unclaimed(name: str, taken: Collection[str]) -> str:
    return _unclaimed(f"{name}_", taken) if name in taken else name

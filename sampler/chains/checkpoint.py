"""A run's checkpoint, in two parts.

The portable part says what any later sampler needs: the seed, how many draws are stored, and where each
chain is, by variable and position. The rest is private to one version of the sampler and one choice of
moves. A run that cannot use it warms up again from the portable part, and goes on.
"""

from dataclasses import dataclass

import numpy as np

from sampler.algebra.expr import leaf
from sampler.algebra.lists import partition
from sampler.algebra.operations import evaluate
from sampler.arrays import Floats, Ints
from sampler.engine.archive import Arrays, from_json, pack, to_json, unpack
from sampler.engine.blueprint import Blueprint
from sampler.errors import SettingsError
from sampler.posterior.parameters import Parameters
from sampler.posterior.scales import TRANSFORMS, Scale
from sampler.starts.inits import to_free

# Raise it with any change to what the private part holds, or to what a move or a free number means.
SAMPLER_VERSION = 3

_FOREIGN = "The checkpoint is damaged, or is of another model or other settings."


def describe(blueprint: Blueprint) -> Arrays:
    """The part of every checkpoint that never changes during a run."""
    parameters = blueprint.parameters
    meaning: Arrays = {
        "variables": to_json([array.name for array in parameters.variables]),
        "scale_names": to_json({int(scale): scale.name for scale in Scale}),
        **{name: _smallest(getattr(parameters, name)) for name in ("group", "position", "scale")},
        # Most parameters share their bounds with their neighbours, and this compresses to nearly nothing.
        "bounds": np.stack([parameters.lower, parameters.upper]),
    }
    return {
        "sampler": np.array(SAMPLER_VERSION),
        "identity": np.array(blueprint.identity),
        "signature": np.array(blueprint.signature),
        "parameters": np.frombuffer(pack(meaning, compressed=True), dtype=np.uint8),
    }


def _smallest(whole: Ints) -> Ints:
    return whole.astype(np.min_scalar_type(int(whole.max(initial=0))))


@dataclass(frozen=True, eq=False)
class Saved:
    arrays: Arrays
    is_ours: bool  # Written by this sampler, with these moves, so the run can go on bit for bit.

    @property
    def seed(self) -> int:
        return int(self.arrays["seed"])

    @property
    def draws(self) -> int:
        if "draws" in self.arrays:
            return int(self.arrays["draws"])
        return int(self.arrays["progress"][2]) if "progress" in self.arrays else 0  # Format 1.

    def places(self, blueprint: Blueprint) -> Floats:
        """The chains as initial values, shaped (full parameter, chain). NaN where the checkpoint cannot say.

        Format 1 does not say what its numbers mean, so such a run begins from its own initial values.
        """
        full, chains = blueprint.unsummed.parameters, blueprint.settings.chains
        places = np.full((len(full), chains), np.nan)
        if "parameters" not in self.arrays:
            return places
        meaning = unpack(self.arrays["parameters"].tobytes(), "checkpoint")
        free, names = self.arrays["free"][:, :chains], from_json(meaning["scale_names"])
        row, values = _rows(full, meaning), places.copy()
        for part in partition(meaning["scale"].astype(np.int64)):
            scale, part = Scale.__members__.get(names[str(meaning["scale"][part[0]])]), part[row[part] >= 0]
            if scale is not None and scale in TRANSFORMS:
                operands = free[part], *meaning["bounds"][:, part, None]
                values[row[part]] = evaluate(TRANSFORMS[scale].constrain(*map(leaf, operands)))
            else:
                part = part[full.scale[row[part]] == scale]
                places[row[part]] = free[part]
        places = np.where(np.isnan(places), to_free(blueprint.unsummed, values), places)
        return np.where(np.isfinite(places), places, np.nan)


def _rows(parameters: Parameters, meaning: Arrays) -> Ints:
    """For each stored parameter, its number among today's, or -1."""
    names, stored = [array.name for array in parameters.variables], from_json(meaning["variables"])
    keys = zip(parameters.group.tolist(), parameters.position.tolist(), strict=True)
    index = {(names[group], position): row for row, (group, position) in enumerate(keys)}
    keys = zip(meaning["group"].tolist(), meaning["position"].tolist(), strict=True)
    return np.array([index.get((stored[group], position), -1) for group, position in keys], dtype=np.int64)


def read_checkpoint(raw: bytes, blueprint: Blueprint) -> Saved:
    arrays = unpack(raw, "checkpoint")
    if not {"seed", "free", "signature"} <= set(arrays):
        raise SettingsError(_FOREIGN)
    if "identity" not in arrays:  # Format 1, which tells only its number of lane groups.
        if len(arrays["generators"]) != -(-blueprint.settings.chains // arrays["generators"].shape[-1]):
            raise SettingsError(_FOREIGN)
        return Saved(arrays, is_ours=False)
    if str(arrays["identity"]) != blueprint.identity:
        raise SettingsError(_FOREIGN)
    is_ours = int(arrays["sampler"]) == SAMPLER_VERSION and str(arrays["signature"]) == blueprint.signature
    return Saved(arrays, is_ours)

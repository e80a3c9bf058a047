"""The stored forms of a run's state: NumPy arrays in a zip file, with a version and no pickles."""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from sampler.arrays import Bools, Floats, Ints
from sampler.errors import SettingsError
from sampler.graph.parameters import Parameters
from sampler.moves.learned import Learned, described

VERSION = 1

Arrays = dict[str, NDArray[Any]]


def pack(arrays: Mapping[str, ArrayLike]) -> bytes:
    buffer = io.BytesIO()
    named: dict[str, Any] = {"version": VERSION, **arrays}
    np.savez(buffer, allow_pickle=False, **named)
    return buffer.getvalue()


def unpack(raw: bytes, what: str) -> Arrays:
    try:
        with np.load(io.BytesIO(raw), allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays["version"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise SettingsError(f"The {what} is damaged, or was not written by steptune.") from None
    if version > VERSION:
        raise SettingsError(
            f"The {what} was written by a newer steptune (format {version}). Upgrade to use it."
        )
    return arrays


def from_json(array: NDArray[Any]) -> Any:
    return json.loads(array.tobytes())


def to_json(value: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)


def section(arrays: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


@dataclass(frozen=True, eq=False)
class Directions:
    """Learned moves, as stored."""

    shifts: csr_array
    leads: Ints
    in_basis: Bools

    @staticmethod
    def of(learned: Learned) -> Directions:
        return Directions(learned.moves.shifts, learned.moves.lead, learned.in_basis)

    def arrays(self) -> Arrays:
        parts = {"weights": self.shifts.data, "moved": self.shifts.indices, "starts": self.shifts.indptr}
        return {
            f"learned.{name}": a
            for name, a in {**parts, "leads": self.leads, "in_basis": self.in_basis}.items()
        }

    @staticmethod
    def from_arrays(arrays: Arrays, parameters: int) -> Directions:
        a = section(arrays, "learned.")
        shifts = csr_array((a["weights"], a["moved"], a["starts"]), shape=(len(a["leads"]), parameters))
        return Directions(shifts, a["leads"], a["in_basis"])

    def learned(self, parameters: Parameters) -> Learned:
        return described(parameters, self.shifts, self.leads, self.in_basis)


@dataclass(frozen=True, eq=False)
class Tuned:
    """A run's steps and learned moves by name, for another run to start from."""

    parameters: list[str]
    names: list[str]
    step_sizes: Floats  # The learned moves' come last.
    directions: Directions

    def to_bytes(self) -> bytes:
        names = to_json({"parameters": self.parameters, "steps": self.names})
        return pack({"names": names, "step_sizes": self.step_sizes, **self.directions.arrays()})

    @staticmethod
    def from_bytes(raw: bytes) -> Tuned:
        arrays = unpack(raw, "tuning to start from")
        if "names" not in arrays:
            raise SettingsError("start_from must be what Run.tuned() gave.")
        names = from_json(arrays["names"])
        directions = Directions.from_arrays(arrays, len(names["parameters"]))
        return Tuned(names["parameters"], names["steps"], arrays["step_sizes"], directions)

    def steps_for(self, names: list[str]) -> list[float]:
        by_name = dict(zip(self.names, self.step_sizes.tolist(), strict=True))
        return [by_name.get(name, np.nan) for name in names]

    def learned_for(self, parameters: Parameters) -> tuple[Learned, Floats] | None:
        """The learned moves and their steps, if this model has every continuous parameter that they move."""
        index = {name: p for p, name in enumerate(parameters.names) if parameters.continuous[p]}
        place, old = (
            np.array([index.get(name, -1) for name in self.parameters], dtype=np.int64),
            self.directions,
        )
        if not len(old.leads) or np.any(place[old.shifts.indices] < 0):
            return None
        parts = old.shifts.data, place[old.shifts.indices], old.shifts.indptr
        shifts = csr_array(parts, shape=(len(old.leads), len(parameters)))
        return described(parameters, shifts, place[old.leads], old.in_basis), self.step_sizes[
            -len(old.leads) :
        ]

"""Data and initial values as the database holds them, whatever format they came in."""

import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sampler.arrays import Floats

Values = dict[str, Floats]


def pack(sets: Sequence[Mapping[str, Floats]]) -> bytes:
    """A line of JSON with the names, then each array in NumPy's `.npy` format."""
    packed = io.BytesIO()
    packed.write(json.dumps([list(values) for values in sets]).encode() + b"\n")
    for values in sets:
        for array in values.values():
            np.save(packed, array, allow_pickle=False)
    return packed.getvalue()


def unpack(packed: bytes) -> list[Values]:
    stream = io.BytesIO(packed)
    return [{name: np.load(stream) for name in names} for names in json.loads(stream.readline())]


def as_json(values: Values) -> dict[str, Any]:
    """Nested lists, where NaN will be written as null."""
    return {name: array.tolist() for name, array in values.items()}

"""What the formats share in writing numbers and names."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from pydantic_core import to_json

from sampler.arrays import Floats, Ints

# Numbers pass through Python objects on their way to text, at about ten times their size in an array.
PIECE_VALUES = 1 << 16


def pieces(rows: Floats) -> Iterator[Floats]:
    """An array cut along its first axis into pieces small enough to turn into text."""
    length = max(1, PIECE_VALUES // max(1, math.prod(rows.shape[1:])))
    return (rows[first : first + length] for first in range(0, len(rows), length))


def lines(labels: Sequence[int | Ints], rows: Floats, separator: str) -> bytes:
    """A line for each row, after its labels. Each number is the shortest text that reads back exactly."""
    cells = np.empty((len(rows), len(labels) + rows.shape[1]), dtype=object)
    for column, label in enumerate(labels):
        cells[:, column] = label
    cells[:, len(labels) :] = rows
    # A JSON encoder is several times faster than repr. R and pandas both read its NaN and Infinity.
    text = np.frombuffer(to_json(cells.ravel().tolist(), inf_nan_mode="constants"), np.uint8)[1:].copy()
    commas = np.flatnonzero(text == ord(","))
    text[commas] = ord(separator)
    text[commas[cells.shape[1] - 1 :: cells.shape[1]]] = text[-1] = ord("\n")
    return text.tobytes()


def unclaimed(name: str, claimed: Collection[str]) -> str:
    """`name`, with underscores added until it is free: a model may well have a node called `chain`."""
    while name in claimed:
        name += "_"
    return name

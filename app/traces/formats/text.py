"""What the formats share in writing numbers and names."""

import math
from collections.abc import Collection, Iterator, Sequence

from pydantic_core import to_json

from sampler.arrays import Floats

# Numbers pass through Python objects on their way to text, at about ten times their size in an array.
PIECE_VALUES = 1 << 16


def pieces(rows: Floats) -> Iterator[Floats]:
    """An array cut along its first axis into pieces small enough to turn into text."""
    length = max(1, PIECE_VALUES // max(1, math.prod(rows.shape[1:])))
    return (rows[first : first + length] for first in range(0, len(rows), length))


def lines(rows: Sequence[Sequence[float]]) -> bytes:
    """A line of comma-separated numbers for each row, each the shortest text that reads back exactly."""
    # A JSON encoder does this several times faster than repr. R and pandas both read NaN and Infinity.
    return to_json(rows, inf_nan_mode="constants")[2:-2].replace(b"],[", b"\n") + b"\n"


def unclaimed(name: str, claimed: Collection[str]) -> str:
    """`name`, with underscores added until it is free: a model may well have a node called `chain`."""
    while name in claimed:
        name += "_"
    return name

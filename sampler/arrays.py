"""The arrays that the library passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_KEPT_BYTES = 30 << 20  # Just under the largest block that glibc adjusts itself to.


def keep_freed_memory() -> None:
    """Spare each large temporary array a round of page faults.

    glibc hands a freed block back to the system unless it has seen a larger one freed (see `man mallopt`).
    This block is never touched, so it costs nothing.
    """
    np.empty(_KEPT_BYTES, dtype=np.uint8)


def rows_at(values: Floats, rising: Ints) -> Floats:
    """`values[rising]`, without a copy if the rows are consecutive."""
    if len(rising) and rising[-1] - rising[0] == len(rising) - 1:
        return values[rising[0] : rising[-1] + 1]
    return values[rising]

"""References: arrays whose entries are each a known number or a cell of a tape.

An entry is 64 bits: those of the double itself, or those of a NaN whose payload is the cell's number.
One NumPy array can therefore hold a partly observed variable, and be sliced, broadcast and compared.
"""

import numpy as np
from numpy.typing import ArrayLike

from sampler.arrays import Bools, Floats, Ints

Refs = Ints

_CELL = 0x7FFC
_PAYLOAD = (1 << 48) - 1
UNDEFINED = 0x7FFD << 48


def known(values: ArrayLike) -> Refs:
    doubles = np.asarray(values, dtype=np.float64)
    # One NaN and one zero, so that equal numbers have equal bits and no data can pose as a cell.
    return np.where(np.isnan(doubles), np.nan, doubles + 0.0).view(np.int64)


def to_cells(cells: ArrayLike) -> Refs:
    return np.asarray(cells, dtype=np.int64) | (_CELL << 48)


def is_cell(refs: Refs) -> Bools:
    return np.asarray(refs >> 48 == _CELL)


def cell_numbers(refs: Refs) -> Ints:
    """Meaningful only where `is_cell`."""
    return refs & _PAYLOAD


def cells_in(refs: Refs) -> Ints:
    return cell_numbers(refs[is_cell(refs)])


def numbers(refs: Refs) -> Floats:
    """The known numbers, and NaN for cells."""
    return np.asarray(refs).view(np.float64)

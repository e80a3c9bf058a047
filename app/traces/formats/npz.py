"""NumPy's npz: an array (chain, draw, ...) for each variable, NaN where a cell is not stored."""

import io
import math
from collections.abc import Iterator

import numpy as np

from app.traces.export import Export
from app.traces.formats.archive import write_zip
from sampler.chains.trace import Monitored


def write_npz(export: Export) -> Iterator[bytes]:
    members = ((f"{variable.name}.npy", _array(export, variable)) for variable in export.layout.variables)
    return write_zip(members, compress=False)


def _array(export: Export, variable: Monitored) -> Iterator[bytes]:
    header = io.BytesIO()
    shape = (len(export.chains), len(export.draws), *variable.shape)
    np.lib.format.write_array_header_1_0(
        header, {"descr": np.dtype(float).str, "fortran_order": False, "shape": shape}
    )
    yield header.getvalue()
    windows = export.windows(export.layout.rows[variable.name], cells=math.prod(variable.shape))
    for parts in export.by_chain(windows):
        for part in parts:
            yield variable.unflatten(part[:, np.newaxis]).tobytes()

"""CSV: a row for each draw, one chain after another, and a column for each scalar."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from app.traces.export import Export
from app.traces.formats.text import lines, pieces, unclaimed


def write_csv(export: Export) -> Iterator[bytes]:
    names = export.layout.scalar_names
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(
        [unclaimed("chain", names), unclaimed("draw", names), *names]
    )
    yield header.getvalue().encode()
    chains = export.by_chain(export.windows(range(len(names))))
    for chain, parts in zip(export.chains, chains, strict=True):
        done = 0
        for part in parts:
            for rows in pieces(part.T):
                yield lines([chain + 1, export.numbers(done + np.arange(len(rows)))], rows, ",")
                done += len(rows)

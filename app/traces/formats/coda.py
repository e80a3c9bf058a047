"""CODA, zipped: CODAindex.txt gives the lines of each scalar in CODAchain1.txt, CODAchain2.txt and so on."""

import itertools
from collections.abc import Iterator

import numpy as np

from app.traces.export import Export
from app.traces.formats.archive import write_zip
from app.traces.formats.text import lines, pieces
from sampler.arrays import Floats


def write_coda(export: Export) -> Iterator[bytes]:
    return write_zip(_members(export), compress=True)


def _members(export: Export) -> Iterator[tuple[str, Iterator[bytes]]]:
    yield "CODAindex.txt", _index(export)
    windows = itertools.chain.from_iterable(map(export.windows, export.batches()))
    for chain, parts in zip(export.chains, export.by_chain(windows), strict=True):
        yield f"CODAchain{chain + 1}.txt", _chain(export, parts)


def _index(export: Export) -> Iterator[bytes]:
    count = len(export.draws)
    for row, name in enumerate(export.layout.scalar_names):
        yield f"{name} {row * count + 1} {(row + 1) * count}\n".encode()


def _chain(export: Export, parts: Iterator[Floats]) -> Iterator[bytes]:
    """Lines of iteration and value. Iterations count from the end of warm-up, so coda sees the thinning."""
    done = 0
    for part in parts:
        for values in pieces(part.reshape(-1, 1)):
            numbers = export.numbers((done + np.arange(len(values))) % len(export.draws))
            yield lines([numbers * export.thin], values, " ")
            done += len(values)

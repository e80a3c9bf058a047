"""JSON: for each scalar, a list of draws for each chain. `Trace` in app.traces.schemas describes it."""

from collections.abc import Iterable, Iterator
from typing import Any

from pydantic_core import to_json

from app.traces.export import Export
from app.traces.formats.text import PIECE_VALUES, pieces
from sampler.arrays import Floats


def write_json(export: Export) -> Iterator[bytes]:
    return document(export, _variables(export))


def document(export: Export, variables: Iterable[Iterable[bytes]]) -> Iterator[bytes]:
    """The whole answer, given the text of each entry of `variables`."""
    head = {
        "chains": [chain + 1 for chain in export.chains],
        "first": export.draws.start + 1,
        "every": export.draws.step,
        "cursor": export.cursor,
    }
    yield encode(head)[:-1] + b',"variables":'
    yield from _list(variables)
    yield b"}"


def encode(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null")


def _variables(export: Export) -> Iterator[Iterable[bytes]]:
    names = export.layout.scalar_names
    if not 0 < len(export.chains) * len(export.draws) <= PIECE_VALUES:
        yield from (_long_variable(export, scalar) for scalar in range(len(names)))
        return
    for batch in export.batches():
        for window in export.windows(batch):
            for scalar, values in zip(batch, window, strict=True):
                yield [encode({"name": names[scalar], "values": values.tolist()})]


def _long_variable(export: Export, scalar: int) -> Iterator[bytes]:
    yield encode({"name": export.layout.scalar_names[scalar]})[:-1] + b',"values":'
    yield from _list(map(_chain, export.by_chain(export.windows(range(scalar, scalar + 1)))))
    yield b"}"


def _chain(parts: Iterator[Floats]) -> Iterator[bytes]:
    return _list([encode(values.tolist())[1:-1]] for part in parts for values in pieces(part[0]))


def _list(items: Iterable[Iterable[bytes]]) -> Iterator[bytes]:
    yield b"["
    for position, item in enumerate(items):
        if position:
            yield b","
        yield from item
    yield b"]"

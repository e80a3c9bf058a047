"""Results on standard output; warnings and progress on standard error."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def printable(text: str, keep: str = "") -> str:
    """A name from a file must not steer the terminal."""
    return "".join(c if c.isprintable() or c in keep else c.encode("unicode_escape").decode() for c in text)


def plain(result: object) -> Any:
    """Dataclasses and models as the service would send them: what is not finite is null."""
    import pydantic_core

    return pydantic_core.from_json(pydantic_core.to_json(result, inf_nan_mode="null"))


def print_json(document: object) -> None:
    import json

    print(json.dumps(document, allow_nan=False))


def tell(kind: str, messages: Iterable[str]) -> None:
    sys.stdout.flush()
    for message in messages:
        print(f"{kind}: {printable(message, keep=chr(10))}", file=sys.stderr)


def figure(value: float | None, spec: str = ".4g") -> str:
    return "-" if value is None or math.isnan(value) else format(value, spec)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: int = 1) -> None:
    """The first `left` columns are text, and the rest are numbers. Nothing is cut to fit."""
    from rich.cells import cell_len

    table = [header, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [row[i] + gap if i < left else gap + row[i] for i, gap in enumerate(gaps)]
        print("  ".join(cells).rstrip())

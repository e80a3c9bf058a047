"""Helpers for writing errors to someone who has the model in front of them."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sampler.errors import LimitError, ModelError
from sampler.language.syntax import Located

MOST_NODES = 20_000_000


def fault(where: Located, message: str) -> ModelError:
    return ModelError(message, *where.position)


@contextmanager
def located(where: Located) -> Iterator[None]:
    """Give a line to a limit that was met far below, where no line is known."""
    try:
        yield
    except LimitError as error:
        if error.line is not None:
            raise
        raise LimitError(error.message, *where.position) from None


def check_count(count: float, where: Located, what: str) -> None:
    """Refuse, before anything is allocated, what would pass the limit on nodes."""
    if count > MOST_NODES:
        size = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        message = f"{what} comes to {size} elements, and the limit is {MOST_NODES:,} nodes."
        raise LimitError(message, *where.position)


def suggestion(name: str, names: Iterable[str]) -> str:
    """A sentence that offers the nearest name, with a space before it, or nothing."""
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.65)
    return f" Did you mean {by_lower_case[nearest[0]]}?" if nearest else ""


def describe_shape(shape: tuple[int, ...]) -> str:
    if not shape:
        return "a single number"
    if len(shape) == 1:
        return f"a vector of length {shape[0]}"
    return f"a {' × '.join(map(str, shape))} {'matrix' if len(shape) == 2 else 'array'}"


def number(value: float) -> str:
    """Short, but never so short that a fraction looks whole."""
    if math.isnan(value):
        return "NaN"
    if value.is_integer() and abs(value) < 1e15:
        return f"{value:.0f}"
    short = f"{value:.6g}"
    return repr(float(value)) if float(short).is_integer() and not value.is_integer() else short

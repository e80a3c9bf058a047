"""Split a statement's instances into pieces, within each of which every range has one length."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from sampler.algebra.lists import equal_rows, partition
from sampler.algebra.refs import known
from sampler.algebra.tape import check_size
from sampler.arrays import Floats, Ints
from sampler.errors import LimitError
from sampler.graph.variables import Scope

T = TypeVar("T")

MOST_PIECES = 20_000


class Ragged(Exception):
    """The instances cannot all be recorded at once. Those with equal `keys`, counted from 0, can."""

    def __init__(self, keys: Ints) -> None:
        self.keys = keys


def uniform_lengths(lengths: Floats) -> Floats:
    """The one column that all instances share."""
    if np.any(lengths != lengths[:, :1]):
        check_size(lengths.sum())
        raise Ragged(equal_rows(known(lengths.T))[1])
    return lengths[:, 0]


def in_pieces(scope: Scope, compute: Callable[[Scope], T]) -> Iterator[tuple[Ints, T]]:
    """Each piece's instances and its result, in order. A piece is computed only after the last was used."""
    waiting, pieces = [np.arange(scope.size)], 1
    while waiting:
        instances = waiting.pop()
        try:
            result = compute(scope if len(instances) == scope.size else scope.take(instances))
        except Ragged as ragged:
            pieces += int(ragged.keys.max())
            if pieces > MOST_PIECES:
                raise LimitError(
                    f"The ranges in this relation have over {MOST_PIECES:,} different lengths, or come from "
                    "that many steps of its own recursion, which is the limit. Write a running sum as "
                    "s[i] <- s[i - 1] + x[i], and compute the ends of ranges beforehand."
                ) from None
            waiting.extend(instances[part] for part in reversed(partition(ragged.keys)))
        else:
            yield instances, result

"""Unroll a relation's loops, and find the elements that each instance defines."""

from collections.abc import Callable

import numpy as np

from sampler.algebra.lists import spans
from sampler.algebra.refs import is_cell, numbers
from sampler.arrays import Floats, Ints
from sampler.graph.expressions import Expressions, Variables, indexed_shape, positions_of
from sampler.graph.faults import check_count, describe_shape, fault
from sampler.graph.ragged import in_pieces
from sampler.graph.relations import Relation
from sampler.graph.variables import Scope, squeezed
from sampler.language import unparse
from sampler.language.syntax import Call, Expression, Loop, Variable


def enter_loop(variables: Variables, loop: Loop, outer: Scope) -> Scope:
    what = f"The loop over {loop.counter}, with those around it,"

    def unroll(scope: Scope) -> tuple[Ints, Floats]:
        expressions = Expressions(variables, scope)
        if isinstance(loop.values, Call) and loop.values.function == ":":
            first, lengths = (np.broadcast_to(end, scope.size) for end in expressions.range_ends(loop.values))
            check_count(lengths.sum(), loop, what)
            instances, steps = spans(np.zeros(scope.size, dtype=np.int64), lengths.astype(np.int64))
            return instances, first[instances] + steps
        values = expressions.whole_numbers(loop.values, "Each value of a loop")
        values = values.reshape(-1, values.shape[-1])
        check_count(len(values) * scope.size, loop, what)
        return np.repeat(np.arange(scope.size), len(values)), np.broadcast_to(
            values, (len(values), scope.size)
        ).T.ravel()

    if not outer.size:
        return outer
    pieces = [(part[instances], values) for part, (instances, values) in in_pieces(outer, unroll)]
    instances, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    check_count(len(values), loop, what)
    inner = outer.take(instances)
    return Scope(inner.size, {**inner.counters, loop.counter: values})


def count_instances(variables: Variables, loop: Loop, outer: Scope) -> float:
    """A lower bound on the size of a loop's scope, without unrolling it."""
    if not outer.size or not (isinstance(loop.values, Call) and loop.values.function == ":"):
        return 0
    ends = loop.values
    pieces = in_pieces(outer, lambda part: Expressions(variables, part).range_ends(ends)[1])
    return sum(np.broadcast_to(lengths, len(part)).sum() for part, lengths in pieces)


def _fixed_index(expressions: Expressions, target: Variable, index: Expression) -> Floats:
    refs = expressions.index(index)
    if is_cell(refs).any():
        message = f"An index on the left of a relation must be fixed by the data, but in {unparse(target)}, "
        raise fault(index, message + f"{unparse(index)} depends on an unobserved node.")
    return numbers(refs)


def infer_shape(
    variables: Variables,
    relations: list[tuple[Relation, Scope]],
    value_shape: Callable[[Relation, Scope], tuple[int, ...]],
) -> tuple[int, ...]:
    """The shape of an array that has no data and no declaration: the largest of its indices."""
    indexed = [(r, scope) for r, scope in relations if r.statement.target.indices is not None]
    if not indexed:
        return next(in_pieces(relations[0][1], lambda part: value_shape(relations[0][0], part)))[1]
    first = indexed[0][0].statement.target
    extents = [0] * len(first.indices or ())
    for relation, scope in indexed:
        target = relation.statement.target
        if len(target.indices or ()) != len(extents):
            message = f"{unparse(target)} has a different number of indices from {unparse(first)}"
            raise fault(target, f"{message} on line {first.position.line}.")
        for axis, index in enumerate(target.indices or ()):
            if index is not None:
                extents[axis] = max(extents[axis], _largest(variables, target, index, scope))
    # An index that is always left empty takes its length from the right-hand side.
    if 0 in extents and any(index is None for index in first.indices or ()):
        relation, scope = indexed[0][0], indexed[0][1].take(np.arange(1))
        expressions = Expressions(variables, scope)
        long_axes = [
            a for a, i in enumerate(first.indices or ()) if i is None or len(expressions.index(i)) != 1
        ]
        shape = value_shape(relation, scope) or (1,) * len(long_axes)
        if len(shape) != len(long_axes):
            message = (
                f"{unparse(first)} cannot hold {describe_shape(shape)}. Write its ranges out, as in 1:N."
            )
            raise fault(first, message)
        for axis, length in zip(long_axes, shape, strict=True):
            extents[axis] = extents[axis] or length
    check_count(np.prod(extents, dtype=float), first, f"{first.name}, at its largest indices,")
    return tuple(extents)


def _largest(variables: Variables, target: Variable, index: Expression, scope: Scope) -> int:
    pieces = in_pieces(scope, lambda part: _fixed_index(Expressions(variables, part), target, index))
    return max(int(values.max(initial=0)) for _, values in pieces)


def find_targets(
    variables: Variables, target: Variable, shape: tuple[int, ...], scope: Scope
) -> list[tuple[Scope, Ints]]:
    def positions(part: Scope) -> tuple[Scope, Ints]:
        expressions = Expressions(variables, part)
        indices = expressions.indices(target, shape)
        for index, refs in zip(target.indices or (), indices, strict=False):
            if index is not None and is_cell(refs).any():
                _fixed_index(expressions, target, index)
        block = positions_of([numbers(refs) for refs in indices], indexed_shape(target, shape))
        block = block.reshape(*squeezed(block.shape[:-1]), block.shape[-1])
        return part, np.broadcast_to(block, (*block.shape[:-1], part.size))

    return [piece for _, piece in in_pieces(scope, positions) if piece[1].size]

"""Look for values of the unobserved nodes that send an index outside its array.

The sampler rejects such values, which silently changes the prior. So an index that is plainly one bounded
count is refused, as JAGS refuses it, and any other gets a warning.
"""

from collections.abc import Iterator

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.linear import rows_of
from sampler.algebra.refs import Refs, cells_in, is_cell
from sampler.algebra.tape import Tape
from sampler.arrays import Bools, Floats, Ints
from sampler.distributions.observable import Observable
from sampler.graph.constraints import fixed_bounds
from sampler.graph.faults import fault, number
from sampler.graph.nodes import Graph
from sampler.graph.variables import StochasticIndex
from sampler.language import unparse
from sampler.notices import Notice

_TRIES = 32
_MOST_INSTANCES = 1000  # Of each index, evenly spaced.


def check_indices(graph: Graph) -> Iterator[Notice]:
    if not graph.stochastic_indices:
        return
    tape = graph.tape.copy()
    laws = [(nodes, nodes.law(tape)) for nodes in graph.nodes]
    least, most = fixed_bounds(tape, laws)
    inputs = [np.empty(0, dtype=np.int64)]
    for nodes, law in laws:
        if isinstance(law, Observable):
            unknown = is_cell(nodes.values)
            tape.bind(nodes.values[unknown], np.broadcast_to(law.value(), unknown.shape)[unknown])
        else:
            inputs.append(cells_in(nodes.values))
    sampled = [_spaced(index) for index in graph.stochastic_indices]
    outputs = np.concatenate([refs for refs, _ in sampled])
    evaluator = Evaluator(tape, cells := np.concatenate(inputs), outputs)
    cells = cells[evaluator.used]
    values = evaluator.from_used(_try_values(least[cells], most[cells], tape.whole[cells]))
    plain = _is_one_of(tape, outputs, cells[tape.whole[cells] & np.isfinite(most[cells] - least[cells])])
    start, warned = 0, set()
    for index, (_, instances) in zip(graph.stochastic_indices, sampled, strict=True):
        part, start = slice(start, start + len(instances)), start + len(instances)
        if (found := _first_fault(index, instances, values[part])) and index.variable.position not in warned:
            row, problem = found
            warned.add(index.variable.position)
            if plain[part][row]:
                raise fault(index.variable, f"{problem} Match the array to the index, which counts from 1.")
            yield Notice(
                "index_range",
                f"line {index.variable.position.line}: {problem} Such values are never sampled, which "
                "narrows the prior, and a prediction that needs one is undefined.",
            )


def _spaced(index: StochasticIndex) -> tuple[Refs, Ints]:
    """Some entries of an index, and their instances."""
    count = max(index.refs.shape[1], index.defined.shape[1])
    instances = np.unique(np.linspace(0, count - 1, min(count, _MOST_INSTANCES)).astype(np.int64))
    refs = np.broadcast_to(index.refs, (len(index.refs), count))[:, instances]
    return refs.ravel(), np.tile(instances, len(refs))


def _try_values(least: Floats, most: Floats, whole: Bools) -> Floats:
    """Values all over each support, shaped (cell, try). The first two tries are near the ends."""
    levels = np.random.default_rng(0).random((len(least), _TRIES))
    levels[:, :2] = 1e-9, 1 - 1e-9
    least, most = least[:, None], most[:, None]
    low = np.where(np.isfinite(least), least, np.minimum(most, 0) - 1e4)
    high = np.where(np.isfinite(most), most, np.maximum(least, 0) + 1e4)
    values = low * (1 - levels) + high * levels
    return np.where(whole[:, None], np.rint(values), values)


def _is_one_of(tape: Tape, refs: Refs, cells: Ints) -> Bools:
    """Whether each reference is a linear function of just one of the cells."""
    terms = rows_of(tape, refs).terms
    return np.asarray((terms.lengths == 1) & (terms.sums(np.isin(terms.items, cells).astype(np.int64)) == 1))


def _first_fault(index: StochasticIndex, instances: Ints, values: Floats) -> tuple[int, str] | None:
    length = len(index.defined)
    inside = (values >= 1) & (values <= length) & (values == np.floor(values))
    columns = np.minimum(instances, index.defined.shape[1] - 1)[:, None]
    wrong = np.isfinite(values) & ~(
        inside & index.defined[np.where(inside, values - 1, 0).astype(int), columns]
    )
    if not wrong.any():
        return None
    row, attempt = np.unravel_index(
        np.argmin(np.where(wrong, np.abs(values - length / 2), np.inf)), wrong.shape
    )
    variable, value = index.variable, values[row, attempt]
    if inside[row, attempt]:
        reason = f"{variable.name} is not defined there"
    else:
        reason = f"it must be a whole number from 1 to {length}"
    text = (variable.indices or ())[index.axis]
    assert text is not None
    where = f"In {unparse(variable)}, {unparse(text)} can be {number(value)}{index.scope.at(instances[row])}"
    return int(row), f"{where}, but {reason}."

"""Summing discrete latent states out of the likelihood.

Given its state, an observation says little: an empty site is certain to give no detections. Worse, draws made
with the observation never visit a state that it rules out, so no reweighting of them can leave it out. The
likelihood is therefore summed over the states, and the nodes that share a state become one observation.
This rule belongs to the assessment. It does not depend on what the sampler sums out.
"""

from dataclasses import dataclass

import numpy as np

from sampler.algebra import matrices
from sampler.algebra.dag import components, reach
from sampler.algebra.evaluator import subgraph
from sampler.algebra.expr import exp, leaf, log, where
from sampler.algebra.lists import Lists, partition
from sampler.algebra.lowering import lower
from sampler.algebra.matrices import fold
from sampler.algebra.refs import Refs, cell_numbers, cells_in, is_cell, known, to_cells
from sampler.algebra.substitution import substitute, sums
from sampler.algebra.tape import Tape
from sampler.arrays import Ints
from sampler.distributions.categorical import Categorical
from sampler.distributions.scalar_law import ScalarLaw
from sampler.graph.nodes import Nodes
from sampler.judging.assessment.observed import log_densities

_MOST_CASES = 64  # Joint values of the states that are linked. Each costs one evaluation of their nodes.
# Of the observed nodes. A state that more of them share, such as a model index, is a plain parameter.
_LARGEST_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Summed:
    unit: Ints  # For each observed node, the first node of its observation.
    log_likelihood: Refs  # For each node, that of its observation.
    variables: list[str]  # Whose states were summed out.


def nothing_summed(log_likelihood: Refs) -> Summed:
    return Summed(np.arange(len(log_likelihood)), log_likelihood, [])


def sum_states(tape: Tape, log_likelihood: Refs, latent: list[Nodes], left_out: Refs) -> Summed:
    """`left_out` are the log likelihoods of observed nodes that do not count. Their states stay as drawn."""
    states = [nodes for nodes in latent if _is_listable(nodes, tape)]
    if not states:
        return nothing_summed(log_likelihood)
    others = [log_densities(tape, nodes) for nodes in latent if nodes not in states]
    cells = np.concatenate([cell_numbers(nodes.values) for nodes in states])
    least, most = np.hstack(
        [np.broadcast_arrays(*nodes.law(tape).known_support(), nodes.values)[:2] for nodes in states]
    )
    least, sizes = np.ceil(least), np.floor(most) - np.ceil(least) + 1
    count = len(log_likelihood)
    terms = np.concatenate([log_likelihood, *(log_densities(tape, nodes) for nodes in states)])
    group = _linked(tape, np.concatenate([terms, left_out, *others]), cells, count)
    of_state, size = group[count : len(terms)], int(group.max()) + 1
    with np.errstate(over="ignore"):
        cases = np.round(np.exp(np.bincount(of_state, np.log(np.maximum(sizes, 1)), size)))
    members = np.bincount(group[:count], minlength=size)
    is_summed = (cases > 1) & (cases <= _MOST_CASES) & (members > 0)
    is_summed &= members <= max(1, _LARGEST_SHARE * count)
    is_summed[group[len(terms) :]] = False
    group, chosen = group[: len(terms)], np.flatnonzero(is_summed)
    total = np.full(size, known(np.nan))
    for part in partition(cases[chosen].astype(np.int64)) if len(chosen) else []:
        wanted = chosen[part]
        own, rows = np.isin(of_state, wanted), np.isin(group, wanted)
        values = least[own] + _joint_values(of_state[own], sizes[own].astype(np.int64), int(cases[wanted[0]]))
        found = substitute(tape, terms[rows], cells[own], known(values))
        row = np.searchsorted(wanted, group[rows])
        logs = sums(tape, row, found, np.ones(len(row)), np.zeros(len(wanted)))
        total[wanted] = _log_totals(tape, logs)
    first = np.full(size, count)
    np.minimum.at(first, group[:count], np.arange(count))
    of_node, names = group[:count], np.repeat([n.array.name for n in states], [len(n) for n in states])
    return Summed(
        np.where(is_summed[of_node], first[of_node], np.arange(count)),
        np.where(is_summed[of_node], total[of_node], log_likelihood),
        list(dict.fromkeys(names[is_summed[of_state]].tolist())),
    )


def _log_totals(tape: Tape, logs: Refs) -> Refs:
    """Over the first axis. A case whose weight is undefined or infinite counts as impossible."""
    possible = lower(tape, where(leaf(logs) < np.inf, leaf(logs), -np.inf))
    largest = leaf(fold(tape, "max", possible))
    return lower(tape, largest + log(leaf(matrices.total(tape, exp(leaf(possible) - largest)))))


def _is_listable(nodes: Nodes, tape: Tape) -> bool:
    law = nodes.law(tape)
    return isinstance(law, ScalarLaw | Categorical) and law.discrete and nodes.values.ndim == 1


def _linked(tape: Tape, terms: Refs, states: Ints, first_own: int) -> Ints:
    """A label for each term, shared by those that a state joins. The states' own terms start at `first_own`.

    Equal terms share a cell, but only cells below a state link anything.
    """
    cells, place, parents = subgraph(tape, np.append(terms, to_cells(states)), states)
    is_below = reach(parents.inverted(len(cells)), place[states])
    links = is_below[parents.items]
    readers = np.flatnonzero(is_cell(terms))
    read = place[cells_in(terms)]
    own = first_own + np.arange(len(states))
    one = np.concatenate([parents.owners[links], len(cells) + readers[is_below[read]], len(cells) + own])
    other = np.concatenate([parents.items[links], read[is_below[read]], place[states]])
    return components(Lists.from_pairs(one, other, len(cells) + len(terms)))[len(cells) :]


def _joint_values(group: Ints, sizes: Ints, cases: int) -> Ints:
    """Shaped (case, state): the digits of each case's number, in the bases of its group's states."""
    order = np.argsort(group, kind="stable")
    before = np.cumsum(np.log(sizes[order])) - np.log(sizes[order])
    place_value = np.empty(len(group), dtype=np.int64)
    place_value[order] = np.round(np.exp(before - before[np.searchsorted(group[order], group[order])]))
    return np.asarray(np.arange(cases)[:, None] // place_value % sizes)

"""Which unobserved nodes are the model's parameters, and so have their prior shown beside the posterior."""

import numpy as np

from sampler.algebra.refs import Refs, is_cell, numbers
from sampler.algebra.tape import Tape
from sampler.graph.nodes import Nodes

_MOST_ELEMENTS = 200  # In all. Each gets a plot.
_MOST_PINS = 2  # Different values. A parameter's elements are pinned at 0 or 1, and data take many values.
_FEWEST_EFFECTS = 5  # Fewer nodes with one scale may well be coefficients, each of interest.


def top_level(tape: Tape, latent: list[Nodes]) -> list[Nodes]:
    """Those whose priors the model states outright, smallest variables first."""
    found, room = [], _MOST_ELEMENTS
    for nodes in sorted(latent, key=lambda nodes: nodes.values.size):
        is_stated = not any(is_cell(refs).any() for refs in nodes.parameters)
        if nodes.values.size > room or not is_stated:
            continue
        if not is_missing_data(nodes) and not _are_standardised_effects(tape, nodes.values.ravel()):
            found.append(nodes)
            room -= nodes.values.size
    return found


def is_missing_data(nodes: Nodes) -> bool:
    """The gaps in a variable of data, such as the distances of animals that were never seen."""
    refs = nodes.array.refs[nodes.array.drawn_by >= 0]
    return len(np.unique(numbers(refs[~is_cell(refs)]))) > _MOST_PINS


def _are_standardised_effects(tape: Tape, refs: Refs) -> bool:
    """All are multiplied by one parameter, as in `sigma * z[j]`. Their real prior is that hierarchy."""
    if len(refs) < _FEWEST_EFFECTS:
        return False
    products = [family.operands for family in tape.families if family.op in ("times", "mul", "div")]
    pairs = tape.resolve(np.concatenate([np.empty((0, 2), dtype=np.int64), *products]))
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    pairs = np.unique(pairs[np.isin(pairs[:, 0], refs) & is_cell(pairs[:, 1])], axis=0)
    return bool(np.unique(pairs[:, 1], return_counts=True)[1].max(initial=0) == len(refs))

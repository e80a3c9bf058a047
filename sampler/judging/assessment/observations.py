"""What counts as one observation: the unit that LOO leaves out."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from sampler.algebra.evaluator import subgraph
from sampler.algebra.lists import scramble
from sampler.algebra.refs import cells_in, is_cell, known
from sampler.arrays import Bools, Ints
from sampler.errors import SettingsError
from sampler.graph.nodes import Graph, Nodes
from sampler.graph.selection import select
from sampler.judging.assessment.observed import Observed, Roles, find_roles
from sampler.judging.assessment.states import nothing_summed, sum_states
from sampler.notices import some
from sampler.posterior.cuts import records_a_cut

States = Literal["summed", "given"]


class NothingObservedError(SettingsError):
    """The model has no likelihood."""


class Observations:
    """In order of their variable's name and their position in it, whatever order the model states them in.

    `counted` names the nodes that count, such as `y` or `y[1:10]`. By default all observed nodes do.
    """

    def __init__(self, graph: Graph, counted: Sequence[str] = (), states: States = "summed") -> None:
        self.tape = graph.tape.copy()
        self.has_cut = records_a_cut(graph)
        self.roles = find_roles(graph, self.tape)
        if not self.roles.observed:
            raise NothingObservedError("The model has no observed node, so there is nothing to assess.")
        masks = _chosen(graph, self.roles.observed, counted) if counted else _usual(self.roles)
        pairs = list(zip(self.roles.observed, masks, strict=True))
        self.parts = [_take(part, np.flatnonzero(mask)) for part, mask in pairs if mask.any()]
        self.variables = sorted({part.nodes.array.name for part in self.parts})
        # These have an entry for each node.
        self._part = np.repeat(np.arange(len(self.parts)), [len(part.nodes) for part in self.parts])
        variable = np.array([self.variables.index(part.nodes.array.name) for part in self.parts])[self._part]
        position = np.concatenate([_first_positions(part.nodes) for part in self.parts])
        self._order = np.lexsort((position, variable))
        of_nodes = np.concatenate([part.log_likelihood for part in self.parts])[self._order]
        left_out = np.concatenate([part.log_likelihood[~mask] for part, mask in pairs])
        summed = nothing_summed(of_nodes)
        if states == "summed":
            summed = sum_states(self.tape, of_nodes, self.roles.latent, left_out)
        first, self._unit = np.unique(summed.unit, return_inverse=True)
        self._first = self._order[first]
        self.summed = summed.variables
        # These have an entry for each observation.
        self.log_likelihood = summed.log_likelihood[first]
        self.sizes = np.bincount(self._unit)  # In nodes.
        self.variable, self.position = variable[self._first], position[self._first]
        self.discrete = np.array([part.discrete for part in self.parts])[self._part[self._first]]

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def names(self) -> list[str]:
        """Such as `y[3]`, `Y[2,1:4]`, or `y[5,1] and 2 more` for nodes that share a state."""
        of_nodes = [name for part in self.parts for name in _names(part.nodes)]
        pairs = zip(self._first.tolist(), self.sizes.tolist(), strict=True)
        return [of_nodes[node] + f" and {size - 1} more" * (size > 1) for node, size in pairs]

    @cached_property
    def fingerprint(self) -> str:
        """Of the data in each observation. Names play no part, so that two models may differ in them."""
        of_nodes = [
            scramble(scramble(known(part.data)) + np.arange(len(part.data))[:, None]).sum(axis=0)
            for part in self.parts
        ]
        hashes = np.zeros(len(self), dtype=np.int64)
        np.add.at(hashes, self._unit, np.concatenate(of_nodes)[self._order])
        return hashlib.sha256(hashes.astype("<i8").tobytes()).hexdigest()[:32]

    @cached_property
    def given_states(self) -> list[str]:
        """The discrete latent variables whose drawn values the likelihood still reads."""
        discrete = [nodes for nodes in self.roles.latent if nodes.law(self.tape).discrete]
        if not discrete:
            return []
        place = subgraph(self.tape, self.log_likelihood, np.empty(0, dtype=np.int64))[1]
        return list(dict.fromkeys(n.array.name for n in discrete if (place[cells_in(n.values)] >= 0).any()))

    @cached_property
    def selected(self) -> set[str]:
        """Variables with missing elements that other data depend on. Those data may say which are missing.

        Only animals that were seen have a recorded distance, say. Such values need not resemble replicates.
        """
        return {nodes.array.name for nodes in self.roles.latent} & set(self.variables)

    def of_kind(self, kind: str) -> list[str]:
        return sorted({part.nodes.array.name for part in self.parts if part.kind == kind})

    @cached_property
    def tricks(self) -> list[str]:
        """Variables that only carry a likelihood written by hand: zeros under dpois, or ones under dbern."""
        fillers = {"dpois": 0, "dbern": 1}

        def is_filler(part: Observed) -> bool:
            name = part.nodes.statement.distribution.function
            return name == "dloglik" or (name in fillers and bool(np.all(part.data == fillers[name])))

        real = {part.nodes.array.name for part in self.roles.observed if not is_filler(part)}
        return [name for name in self.variables if name not in real]

    def describe(self) -> str:
        vectors = sorted({part.nodes.array.name for part in self.parts if part.nodes.values.ndim > 1})
        sentences = [f"An observation is one node of {some(self.variables, most=10)}."]
        if vectors:
            sentences.append(f"A node of {some(vectors)} is a whole vector or matrix.")
        if censored := self.of_kind("censored"):
            sentences.append(
                f"A censored node of {some(censored)} counts by the probability of its interval."
            )
        if self.summed:
            shared = ", and the nodes that share one are a single observation" * bool(self.sizes.max() > 1)
            sentences.append(f"The states {some(self.summed)} are summed out where they can be{shared}.")
        if self.given_states:
            sentences.append(f"The likelihood is given the drawn values of {some(self.given_states)}.")
        return " ".join(sentences)


def _first_positions(nodes: Nodes) -> Ints:
    return np.asarray(nodes.positions.reshape(-1, len(nodes)).min(axis=0))


def _names(nodes: Nodes) -> list[str]:
    if nodes.positions.ndim == 1:
        return nodes.array.elements(nodes.positions)
    return [nodes.name(instance) for instance in range(len(nodes))]


def _take(part: Observed, chosen: Ints) -> Observed:
    nodes = part.nodes.take(chosen)
    return Observed(nodes, part.kind, part.log_likelihood[chosen], part.data[:, chosen], part.discrete)


def _usual(roles: Roles) -> list[Bools]:
    """All but the elements of a parameter that the data pin, such as a first loading of 1."""
    latent = {nodes.array.name for nodes in roles.latent}
    masks = [is_cell(part.log_likelihood) | (part.nodes.array.name not in latent) for part in roles.observed]
    return masks if any(mask.any() for mask in masks) else [~mask for mask in masks]


def _chosen(graph: Graph, parts: list[Observed], counted: Sequence[str]) -> list[Bools]:
    masks = [np.zeros(len(part.nodes), dtype=bool) for part in parts]
    for text in counted:
        array, positions = select(graph, text, "assess")
        named = [
            np.isin(part.nodes.positions, positions).reshape(-1, len(part.nodes)).any(axis=0)
            & (part.nodes.array is array)
            for part in parts
        ]
        if not any(mask.any() for mask in named):
            observed = some(sorted({part.nodes.array.name for part in parts}), most=10)
            raise SettingsError(f"assess names {text}, which is not an observation. Choose from {observed}.")
        masks = [mask | more for mask, more in zip(masks, named, strict=True)]
    return masks

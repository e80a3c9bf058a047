"""Moves that carry random effects along with their mean and spread.

When the data say little about each effect, a hyperparameter cannot move far while its effects stand
still. So it gets a second step, in which each effect keeps its standardised distance from its prior mean:
the non-centred parameterisation, interwoven with the one that the model was written in. For a mean this
is the paper's common shift, and for an sd it scales the effects about their mean. It passes down through
nested levels and along autoregressions.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sampler.algebra import matrices
from sampler.algebra.dag import components, inherit, levels, reach
from sampler.algebra.evaluator import subgraph
from sampler.algebra.expr import Expr, exp, formula, leaf, log
from sampler.algebra.lists import Lists, distinct, partition
from sampler.algebra.lowering import lower
from sampler.algebra.refs import Refs, cell_numbers, is_cell, known, to_cells
from sampler.algebra.tape import Tape
from sampler.arrays import Bools, Ints
from sampler.distributions.multivariate import MultivariateNormal
from sampler.graph.nodes import Nodes
from sampler.graph.posterior import Posterior
from sampler.graph.scales import Scale
from sampler.moves import proposals
from sampler.moves.moves import Moves, Origin, shift_matrix
from sampler.notices import some

_LARGEST_CONDITIONED = 8


def _by_precision(mu: Expr, tau: Expr, *others: Expr) -> tuple[Expr, Expr]:
    return mu, -0.5 * log(tau)


def _by_rate(mu: Expr, tau: Expr) -> tuple[Expr, Expr]:
    return mu, -log(tau)


def _log_gamma_variance(shape: Expr) -> Expr:
    return (1 + 1 / shape) / shape  # The trigamma function's two limits, added.


# The location and log size of the free number under each prior. Rough ones only cost efficiency.
_STANDARD: dict[str, tuple[Scale, Callable[..., tuple[Expr, Expr]]]] = {
    "dnorm": (Scale.LINEAR, _by_precision),
    "dt": (Scale.LINEAR, _by_precision),
    "dlogis": (Scale.LINEAR, _by_rate),
    "ddexp": (Scale.LINEAR, _by_rate),
    "dlnorm": (Scale.LOG, _by_precision),
    "dexp": (Scale.LOG, lambda rate: (-log(rate), formula(0))),
    "dgamma": (
        Scale.LOG,
        lambda shape, rate: (log(shape) - log(rate), 0.5 * log(_log_gamma_variance(shape))),
    ),
    "dbeta": (
        Scale.LOGIT,
        lambda a, b: (log(a) - log(b), 0.5 * log(_log_gamma_variance(a) + _log_gamma_variance(b))),
    ),
}


def _standardisation(tape: Tape, nodes: Nodes) -> tuple[Scale, Expr, Expr] | None:
    if (name := nodes.statement.distribution.function) in _STANDARD:
        scale, standard = _STANDARD[name]
        return scale, *standard(*map(leaf, nodes.parameters))
    law = nodes.law(tape)
    if not isinstance(law, MultivariateNormal):
        return None
    mean, n = leaf(nodes.parameters[0]), law.shape[0]
    if law.covariance is not None or n > _LARGEST_CONDITIONED or not is_cell(law.factor).any():
        return Scale.LINEAR, mean, formula(0)
    # With Ω = LLᵀ, an element given the later ones has sd 1/Lₖₖ and mean μₖ - Σⱼ Lⱼₖ(xⱼ - μⱼ)/Lₖₖ.
    diagonal = leaf(matrices.diagonal(law.factor))
    later = np.where(np.eye(n, dtype=bool)[:, :, None], known(0.0), law.factor)
    residual = lower(tape, leaf(nodes.values) - mean)
    pull = matrices.product(tape, later.swapaxes(0, 1), residual[:, None])[:, 0]
    return Scale.LINEAR, mean - leaf(pull) / diagonal, -log(diagonal)


class Hierarchy:
    """The parameters whose prior location or size depends on other parameters."""

    def __init__(self, posterior: Posterior) -> None:
        self.tape, self.parameters = posterior.tape, posterior.parameters
        parameters = self.parameters
        index = parameters.index_by_cell(parameters.element, self.tape.size)
        self.location, self.log_size = np.full((2, len(parameters)), known(0.0))
        for nodes in posterior.groups:
            unknown = is_cell(nodes.values)
            if not unknown.any() or not any(is_cell(refs).any() for refs in nodes.parameters):
                continue
            nodes = nodes.take(np.flatnonzero(unknown.reshape(-1, len(nodes)).any(axis=0)))
            if (found := _standardisation(self.tape, nodes)) is not None:
                own = np.where(
                    is_cell(nodes.values), index[cell_numbers(nodes.values) * is_cell(nodes.values)], -1
                )
                fits = (own >= 0) & (parameters.scale[own] == found[0])
                for column, expr in zip((self.location, self.log_size), found[1:], strict=True):
                    column[own[fits]] = self.tape.resolve(
                        np.broadcast_to(lower(self.tape, expr), fits.shape)[fits]
                    )
        # A variable that is summed out has no value while the chains move.
        if len(posterior.uniforms):
            unset = reach(self.tape.parents().inverted(self.tape.size), posterior.uniforms)
            columns = np.stack([self.location, self.log_size])
            lost = (is_cell(columns) & unset[cell_numbers(columns) * is_cell(columns)]).any(axis=0)
            self.location[lost] = self.log_size[lost] = known(0.0)
        self.effects = np.flatnonzero(is_cell(self.location) | is_cell(self.log_size))
        self._parents, self._place = self._dependencies()
        self.direct = self._sources(np.arange(len(parameters)), through_effects=False)

    def _dependencies(self) -> tuple[tuple[Lists, Lists], Ints]:
        """The cells behind locations and sizes, then a vertex for each effect: apart from its free cell, and as its parent."""
        free, effects = self.parameters.free, self.effects
        columns = np.concatenate([self.location[effects], self.log_size[effects]])
        cells, place, parents = subgraph(self.tape, np.concatenate([columns, to_cells(free)]), free)
        vertices, varies = len(cells) + np.arange(len(effects)), is_cell(columns)
        children = np.concatenate([parents.owners, np.tile(vertices, 2)[varies]])
        sources = np.concatenate([parents.items, place[cell_numbers(columns[varies])]])
        count = len(cells) + len(effects)
        joined = np.concatenate([children, place[free[effects]]]), np.concatenate([sources, vertices])
        return (Lists.from_pairs(children, sources, count), Lists.from_pairs(*joined, count)), place[free]

    def _sources(self, among: Ints, *, through_effects: bool) -> Lists:
        """For each effect, which of `among` its location and size depend on."""
        parents = self._parents[through_effects]
        level = levels(parents)
        if np.any(level < 0):  # A fixed sum can tie an effect's prior to the effect itself.
            among, level = among[:0], np.zeros_like(level)
        labels = Lists.from_pairs(self._place[among], np.arange(len(among)), len(parents))
        return inherit(parents, level, labels, np.arange(len(parents) - len(self.effects), len(parents)))

    def _hyperparameters(self) -> Ints:
        """Not the members of a series, each of which would have to carry all that follow it."""
        group = self.parameters.group
        child, parent = self.effects[self.direct.owners], self.direct.items
        apart = (group[child] != group[parent]) | (
            self.parameters.node[child] != self.parameters.node[parent]
        )
        links = Lists.from_pairs(group[child[apart]], group[parent[apart]], len(self.parameters.variables))
        cycle = components(links, strong=True)
        in_series: Bools = np.isin(cycle, cycle[links.owners][cycle[links.owners] == cycle[links.items]])
        candidates = distinct(parent[group[child] != group[parent]])
        return candidates[~in_series[group[candidates]] & self.parameters.continuous[candidates]]

    def moves(self) -> Moves:
        parameters, leads = self.parameters, self._hyperparameters()
        carried = self._sources(leads, through_effects=True)
        move, effect = carried.items, self.effects[carried.owners]
        size = lower(self.tape, exp(leaf(self.log_size[effect])))
        update = proposals.carry(parameters, move, effect, self.location[effect], size, self.log_size[effect])
        each = np.arange(len(leads))
        shifts = shift_matrix(each, leads, np.ones(len(leads)), len(leads), len(parameters))
        names = [f"carry({parameters.names[lead]})" for lead in leads]
        reasons = [""] * len(leads)
        for rows in partition(move):
            reasons[move[rows[0]]] = (
                f"{parameters.names[leads[move[rows[0]]]]} sets the prior of {some(parameters.variable_names(effect[rows]))}, "
                "which it shifts or scales along with itself."
            )
        moves = Moves.of(names, "carry", "", Origin.STRUCTURAL, leads, shifts)
        return replace(moves, reasons=reasons, updates=[update] if len(move) else [])

    def series(self) -> list[Ints]:
        """The parameters of each latent series, in order: each one's prior depends on others of its variable."""
        parameters = self.parameters
        child, parent = self.effects[self.direct.owners], self.direct.items
        variable = np.array([id(array) for array in parameters.variables], dtype=np.int64)[parameters.group]
        other_node = (parameters.group[child] != parameters.group[parent]) | (
            parameters.node[child] != parameters.node[parent]
        )
        linked = (
            (variable[child] == variable[parent]) & other_node & (parameters.scale[parent] <= Scale.LOGIT)
        )
        members = distinct(np.concatenate([child[linked], parent[linked]]))
        if not len(members):
            return []
        members = members[np.argsort(parameters.position[members], kind="stable")]
        label = components(Lists.from_pairs(child[linked], parent[linked], len(parameters)))
        return [members[part] for part in partition(label[members])]

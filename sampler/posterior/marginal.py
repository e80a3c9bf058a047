"""Sum discrete latent variables out of the density.

A mixture's labels, a site's occupancy or an animal's history of states can be summed over exactly when,
given the other parameters, they are independent or linked only in a chain, a tree or a small cluster. The
chains then walk on a smooth posterior with far fewer dimensions, and units with the same data share one
term. Each summed variable is drawn from its conditional distribution when a draw is stored. On a chain this
is the forward algorithm with backward sampling.
"""

import copy

import numpy as np

from sampler.algebra.expr import Expr, leaf
from sampler.algebra.linear import Rows, rows_of
from sampler.algebra.lists import Lists, offsets
from sampler.algebra.refs import Refs, cell_numbers, known, to_cells
from sampler.algebra.substitution import dependence
from sampler.algebra.tape import Tape
from sampler.arrays import Bools, Ints
from sampler.posterior.choices import choose
from sampler.posterior.clusters import FEWEST_CLUSTERS, list_clusters
from sampler.posterior.messages import LogMessages, Messages, ScaledMessages
from sampler.posterior.posterior import Posterior, sum_terms
from sampler.posterior.scales import Scale
from sampler.posterior.tables import Tables, Variables, tabulate
from sampler.posterior.worth import clusters_pay, worth_scaling, worth_summing


def sum_out(posterior: Posterior) -> tuple[Posterior, Bools]:
    """Sum out trees. Gives the marginal posterior, and which of the parameters it still has."""
    parameters, listed = posterior.parameters, _listed(posterior)
    everything = posterior, np.ones(len(parameters), dtype=bool)
    if not len(listed):
        return everything
    tape, variables = posterior.tape.copy(), Variables.of(parameters.take(listed))
    density = rows_of(tape, posterior.log_density)
    reads = dependence(tape, to_cells(density.cell), variables.free)
    others = parameters.take(np.delete(np.arange(len(parameters)), listed))
    is_summed = worth_summing(tape, density.cell, reads, variables.counts, others)
    if not is_summed.any():
        return everything
    listed, variables = listed[is_summed], variables.take(np.flatnonzero(is_summed))
    theirs, reads, rest = _part(density, reads, is_summed)
    if (tables := tabulate(tape, theirs, reads, variables)) is None:
        return everything  # The search for starting values will say what is impossible.
    terms, messages = _record(tape, tables, worth_scaling(posterior, tape, tables, listed))
    uniforms = tape.inputs(len(listed), low=0, high=1)
    draws = _draw(tape, tables, variables, messages, uniforms)
    return _marginal(posterior, tape, [*rest, *map(leaf, terms)], listed, draws, uniforms)


def sum_out_clusters(posterior: Posterior) -> tuple[Posterior, Bools]:
    """The same for many small clusters that are not trees, each taken as one variable."""
    parameters, listed = posterior.parameters, _listed(posterior)
    everything = posterior, np.ones(len(parameters), dtype=bool)
    if len(listed) < FEWEST_CLUSTERS:
        return everything
    tape, variables = posterior.tape.copy(), Variables.of(parameters.take(listed))
    density = rows_of(tape, posterior.log_density)
    reads = dependence(tape, to_cells(density.cell), variables.free)
    if (clusters := list_clusters(tape, density, reads, variables)) is None:
        return everything
    is_summed, tables = clusters.of_variable >= 0, clusters.tables
    theirs, reads, rest = _part(density, reads, is_summed)
    terms, messages = _record(tape, tables, np.ones(len(tables.counts), dtype=bool))
    if not clusters_pay(tape, np.concatenate(terms), theirs.cell, reads, variables.counts[is_summed]):
        return everything
    uniforms = tape.inputs(len(tables.counts), low=0, high=1)
    numbered = Variables(uniforms[:0], np.ones(len(tables.counts)), tables.counts)
    draws = clusters.values_in(tape, _draw(tape, tables, numbered, messages, uniforms))
    return _marginal(posterior, tape, [*rest, *map(leaf, terms)], listed[is_summed], draws, uniforms)


def _listed(posterior: Posterior) -> Ints:
    parameters = posterior.parameters
    listed = np.flatnonzero(parameters.scale == Scale.ENUMERATED)
    if posterior.cuts is not None:  # A sum over what a cut reads would take in the terms below the cut.
        listed = listed[~posterior.cuts.feeds[parameters.element[listed]]]
    return listed


def _part(density: Rows, reads: Lists, is_summed: Bools) -> tuple[Rows, Lists, list[Expr]]:
    """The terms of the summed variables; which of those variables each reads; and the other terms."""
    involved = reads.sums(is_summed[reads.items].astype(np.int64)) > 0
    reads = reads.take(np.flatnonzero(involved))
    theirs = Rows(density.row[involved], density.cell[involved], density.coefficient[involved], np.zeros(1))
    rest = leaf(known(density.coefficient[~involved])) * leaf(to_cells(density.cell[~involved]))
    renumbered = Lists(reads.starts, (np.cumsum(is_summed) - 1)[reads.items])
    return theirs, renumbered, [rest, leaf(known(density.offsets))]


def _record(tape: Tape, tables: Tables, is_scaled: Bools) -> tuple[list[Refs], list[Messages]]:
    """Terms that add up to the log of the sum, and the messages that they came from."""
    forms = (LogMessages, ~is_scaled), (ScaledMessages, is_scaled)
    recorded: list[Messages] = [
        form(tape, tables, np.flatnonzero(chosen)) for form, chosen in forms if chosen.any()
    ]
    for messages in recorded:
        messages.record()
    return [tables.common, *(term for messages in recorded for term in messages.terms)], recorded


def _marginal(
    posterior: Posterior, tape: Tape, terms: list[Expr], summed: Ints, draws: Refs, uniforms: Refs
) -> tuple[Posterior, Bools]:
    parameters, marginal = posterior.parameters, copy.copy(posterior)
    kept = np.ones(len(parameters), dtype=bool)
    kept[summed] = False
    marginal.tape = tape
    marginal.log_density = sum_terms(tape, [(term, 1) for term in terms])
    tape.bind(to_cells(parameters.free[summed]), draws)
    marginal.uniforms = np.append(posterior.uniforms, cell_numbers(uniforms))
    marginal.summed = np.append(posterior.summed, parameters.free[summed])
    marginal.parameters = parameters.take(np.flatnonzero(kept))
    return marginal, kept


def _draw(tape: Tape, tables: Tables, variables: Variables, recorded: list[Messages], uniforms: Refs) -> Refs:
    """Each variable given its parent."""
    weights = np.empty(len(tables.variable), dtype=np.int64)
    for messages in recorded:
        weights[np.isin(tables.variable, messages.chosen)] = messages.given_parents(variables)
    values = variables.lowest[tables.variable] + tables.value
    return choose(tape, offsets(tables.counts), weights, values, uniforms)

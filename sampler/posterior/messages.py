"""Sum trees of discrete variables from their leaves to their roots. On a chain this is the forward algorithm.

A variable's message to a state of its parent is the total weight of all that hangs below, given that state.
Messages are logs, which cannot underflow, or scaled probabilities, which cost far less with many states.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from sampler.algebra.expr import exp, leaf
from sampler.algebra.lists import Lists, offsets, partition, run_starts
from sampler.algebra.lowering import apply, lower
from sampler.algebra.matrices import fold_stretches
from sampler.algebra.refs import Refs, known, to_cells
from sampler.algebra.substitution import sums
from sampler.algebra.tape import Tape
from sampler.arrays import Ints
from sampler.posterior.tables import Tables, Variables

# Variables that are recorded round by round share their work wherever their data have so far been alike.
_MOST_ROUNDS = 24  # Few histories are still alike after so many, so the rest are recorded at once.
_NARROW = 2  # A round of so few variables is the two ends of one chain, with nothing to share.
_IN_ONE_FORMULA = range(9, 21)  # As linear rows, sums of these lengths would be loops with stored results.


def relative_weights(tape: Tape, logs: Refs, lengths: Ints) -> tuple[Refs, Refs]:
    """exp(logs) over the largest in each stretch, and the log of that. An undefined weight counts as none."""
    logs = _without_undefined(tape, logs)
    largest = fold_stretches(tape, "max", logs, lengths)
    return apply(tape, "exp", [apply(tape, "sub", [logs, np.repeat(largest, lengths)])]), largest


def _without_undefined(tape: Tape, logs: Refs) -> Refs:
    return apply(tape, "fmax", [logs, known(-np.inf)])


class Messages(ABC):
    """Records the sum over whole trees, whose variables are `chosen`."""

    _TIMES: ClassVar[str]  # The operation that multiplies weights, in the form that they are held.
    _IMPOSSIBLE: ClassVar[float]  # A weight of none.

    def __init__(self, tape: Tape, tables: Tables, chosen: Ints) -> None:
        self.tape = tape
        self.tables = tables
        self.chosen = chosen
        self.terms: list[Refs] = []  # They add up to the log of the sum.
        self._weights = tables.own.copy()  # Of each state, with all that hangs below it.
        self._of_steps = tables.pair.copy()
        self._states = Lists(offsets(tables.counts), np.arange(len(tables.variable)))
        child = tables.variable[tables.source]
        order = np.lexsort((tables.source, tables.target, child))
        starts = run_starts(child[order], tables.target[order])
        self._steps = Lists(np.append(starts, len(order)), order)  # Of each message.
        self._sender = child[order[starts]]
        each = np.arange(len(starts))
        self._sent = Lists.from_pairs(self._sender, each, len(tables.counts))
        self._received = Lists.from_pairs(tables.target[order[starts]], each, len(tables.variable))
        self._messages = np.empty(len(starts), dtype=np.int64)

    def record(self) -> None:
        is_root = self.tables.forest.parent[self.chosen] < 0
        senders = self.chosen[~is_root]
        rounds = [senders[part] for part in partition(self.tables.forest.height[senders])]
        done = 0
        while done < min(len(rounds), _MOST_ROUNDS) and (not done or len(rounds[done]) > _NARROW):
            self._receive(self._states.take(rounds[done]).items)
            self._messages[self._sent.take(rounds[done]).items] = self._send(rounds[done])
            done += 1
        if done < len(rounds):  # A recursion: each message is read before it is recorded.
            rest = np.concatenate(rounds[done:])
            sent = self._sent.take(rest).items
            self._messages[sent] = self.tape.inputs(len(sent))
            for some in np.split(rest, [len(rounds[done])]):  # Apart, since a family fuses only if all alike.
                self._receive(self._states.take(some).items)
            self.tape.bind(self._messages[sent], self._send(rest))
        states = self._states.take(self.chosen[is_root])
        self._receive(states.items)
        self.terms.append(self._log_totals(self._weights[states.items], states.lengths))

    def _send(self, variables: Ints) -> Refs:
        steps = self._steps.take(self._sent.take(variables).items)
        return self._over_steps(self._weights[self.tables.source[steps.items]], steps)

    def given_parents(self, variables: Variables) -> Refs:
        """The weight of each chosen variable's states, given its parent's value and all that hangs below."""
        tape, tables, states = self.tape, self.tables, self._states.take(self.chosen)
        weights, parent = self._weights.copy(), tables.forest.parent[tables.variable]
        own = self._steps.take(self._sent.take(self.chosen).items).items
        for part in partition(variables.counts[parent[tables.source[own]]]):
            steps = own[part]
            sources, column = np.unique(tables.source[steps], return_inverse=True)
            above = variables.take(parent[sources])
            choices = np.full((above.counts[0], len(sources)), known(self._IMPOSSIBLE))
            choices[tables.value[tables.target[steps]], column] = self._of_steps[steps]
            index = lower(tape, leaf(to_cells(above.free)) + leaf(known(1 - above.lowest)))
            weights[sources] = apply(
                tape, self._TIMES, [weights[sources], apply(tape, "select", [index, *choices])]
            )
        is_open = np.repeat(states.lengths > 1, states.lengths)
        found = np.full(len(is_open), known(1.0))
        found[is_open] = self._as_weights(weights[states.items[is_open]], states.lengths[states.lengths > 1])
        return found

    @abstractmethod
    def _as_weights(self, weights: Refs, lengths: Ints) -> Refs:
        """Numbers in proportion to the weights in each stretch."""

    @abstractmethod
    def _receive(self, states: Ints) -> None:
        """Take the children's messages into the weights of these states."""

    @abstractmethod
    def _over_steps(self, weights: Refs, steps: Lists) -> Refs:
        """Messages, from the steps of each and the weights of their sources."""

    @abstractmethod
    def _log_totals(self, weights: Refs, lengths: Ints) -> Refs:
        """Of consecutive stretches."""


class LogMessages(Messages):
    _TIMES = "add"
    _IMPOSSIBLE = -np.inf

    def _as_weights(self, weights: Refs, lengths: Ints) -> Refs:
        return relative_weights(self.tape, weights, lengths)[0]

    def _receive(self, states: Ints) -> None:
        states = states[self._received.lengths[states] > 0]
        row, received = self._received.pairs(states)
        row = np.append(row, np.arange(len(states)))
        terms = np.append(self._messages[received], self._weights[states])
        self._weights[states] = sums(self.tape, row, terms[None], np.ones(len(row)), np.zeros(len(states)))[0]

    def _over_steps(self, weights: Refs, steps: Lists) -> Refs:
        logs = lower(self.tape, leaf(weights) + leaf(self._of_steps[steps.items]))
        return self._log_totals(logs, steps.lengths)

    def _log_totals(self, weights: Refs, lengths: Ints) -> Refs:
        return fold_stretches(self.tape, "logaddexp", weights, lengths)


class ScaledMessages(Messages):
    """For chains in which every state can follow every other, with a probability that the model holds.

    Each variable's own weights are divided by their largest, and each message by the total of the weights
    that it came from. A state then receives at least the least probability p, so what underflows is under
    1e-308 / p² of the result. That is below rounding unless p is under 1e-146, and never adds to the density.
    """

    _TIMES = "mul"
    _IMPOSSIBLE = 0.0

    def record(self) -> None:
        tape, tables = self.tape, self.tables
        states = self._states.take(self.chosen)
        self._weights[states.items], largest = relative_weights(
            tape, tables.own[states.items], states.lengths
        )
        self.terms.append(largest)
        steps = self._steps.take(self._sent.take(self.chosen).items).items
        self._of_steps[steps] = _antilog(tape, tables.pair[steps])
        super().record()

    def _as_weights(self, weights: Refs, lengths: Ints) -> Refs:
        return weights

    def _receive(self, states: Ints) -> None:
        received = self._received.take(states)
        factors = np.insert(self._messages[received.items], received.starts[:-1], self._weights[states])
        self._weights[states] = fold_stretches(self.tape, "mul", factors, received.lengths + 1)

    def _over_steps(self, weights: Refs, steps: Lists) -> Refs:
        return self._totals(
            lower(self.tape, leaf(weights) * leaf(self._of_steps[steps.items])), steps.lengths
        )

    def _send(self, variables: Ints) -> Refs:
        messages, states = super()._send(variables), self._states.take(variables)
        if not self.tables.forest.height[variables].any():
            return messages  # A leaf's largest weight is 1 already.
        totals = self._totals(self._weights[states.items], states.lengths)
        self.terms.append(apply(self.tape, "log", [totals]))
        return apply(self.tape, "div", [messages, np.repeat(totals, self._sent.lengths[variables])])

    def _log_totals(self, weights: Refs, lengths: Ints) -> Refs:
        return apply(self.tape, "log", [self._totals(weights, lengths)])

    def _totals(self, terms: Refs, lengths: Ints) -> Refs:
        if lengths.min() == lengths.max() and lengths[0] in _IN_ONE_FORMULA:
            return fold_stretches(self.tape, "add", terms, lengths)
        row = np.repeat(np.arange(len(lengths)), lengths)
        return np.asarray(sums(self.tape, row, terms[None], np.ones(len(row)), np.zeros(len(lengths)))[0])


def _antilog(tape: Tape, logs: Refs) -> Refs:
    """exp(logs), or 0 where that is undefined. A probability whose log was taken is used as it is."""
    logs, which = np.unique(logs, return_inverse=True)
    chances, left = logs.copy(), np.ones(len(logs), dtype=bool)
    for family, at, instances in tape.by_family(logs):
        if family.op in ("log", "log1m"):
            inner = family.operands[instances, 0]
            chance = inner if family.op == "log" else apply(tape, "sub", [known(1.0), inner])
            chances[at], left[at] = apply(tape, "fmax", [chance, known(0.0)]), False
    chances[left] = lower(tape, exp(leaf(_without_undefined(tape, logs[left]))))
    return chances[which]

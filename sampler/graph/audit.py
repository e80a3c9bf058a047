"""Find the nodes whose density is not finite, and say why in the model's own terms."""

import re
from functools import cached_property

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.expr import Operand, leaf
from sampler.algebra.lists import offsets
from sampler.algebra.lowering import lower
from sampler.algebra.refs import Refs, known
from sampler.algebra.tape import Tape
from sampler.arrays import Bools, Floats
from sampler.distributions.arrays import require
from sampler.distributions.scalar import Rule
from sampler.errors import ModelError
from sampler.graph.densities import all_hold, by_node, node_totals, support_rules, truth
from sampler.graph.faults import fault, number
from sampler.graph.nodes import Nodes
from sampler.graph.posterior import Posterior
from sampler.language.syntax import Call, Expression, Number
from sampler.language import unparse
from sampler.notices import some

_CHECK_DATA = "Check the data and the model."


class Audit:
    """Evaluates a posterior with NumPy, at free values shaped (parameter, chain)."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.tape = posterior.tape.copy()
        self._node_starts = offsets(np.array([len(nodes) for nodes in posterior.groups], dtype=np.int64))
        self._audited = [
            all_hold(self.tape, nodes.law(self.tape).audits(nodes.values)) for nodes in posterior.groups
        ]

    def evaluator(self, outputs: Refs) -> Evaluator:
        return Evaluator(self.tape, self.posterior.parameters.free, outputs)

    @cached_property
    def _overall(self) -> Evaluator:
        return self.evaluator(np.concatenate([self.posterior.log_density, *self._audited]))

    def log_density(self, free: Floats) -> Floats:
        """For each chain; NaN where an audit fails."""
        values = self._overall(free)
        return np.where(np.all(values[1:] == 1, axis=0), values[0], np.nan)

    @cached_property
    def node_densities(self) -> Refs:
        """The log density of every node of every group, in turn."""
        posterior = self.posterior
        parts = zip(posterior.groups, posterior.terms, self._audited, strict=True)
        from_audits = (
            node_totals(self.tape, [*terms, require(leaf(audited))], len(nodes))
            for nodes, terms, audited in parts
        )
        return np.concatenate(list(from_audits))

    @cached_property
    def _by_node(self) -> Evaluator:
        return self.evaluator(self.node_densities)

    def impossible(self, free: Floats) -> Bools:
        """Shaped (node, chain)."""
        return ~np.isfinite(self._by_node(free))

    def refuse_hopeless(self) -> None:
        """Raise for a node that is impossible whatever the parameters are."""
        anywhere = np.full(len(self.posterior.parameters), np.nan)
        posterior = self.posterior
        for nodes in posterior.groups + posterior.forward:
            law = nodes.law(self.tape)
            rules = law.rules() + law.audits(nodes.values)
            if nodes in posterior.groups:
                rules += support_rules(law, nodes.values)
            for rule in rules:
                broken = np.broadcast_to(known_false(self.tape, rule), len(nodes))
                if broken.any():
                    raise self.explain_in(nodes, broken, anywhere, _CHECK_DATA)

    def explain(self, impossible: Bools, free: Floats, cure: str) -> ModelError:
        """The error for the first impossible node of one chain. A node with a fault of its own comes first."""
        groups = np.split(impossible, self._node_starts[1:-1])
        faulty = [
            (nodes, broken)
            for nodes, broken in zip(self.posterior.groups, groups, strict=True)
            if broken.any()
        ]
        nodes, broken = min(faulty, key=lambda pair: not pair[0].unobserved[np.argmax(pair[1])])
        return self.explain_in(nodes, broken, free, cure)

    def explain_in(self, nodes: Nodes, broken: Bools, free: Floats, cure: str) -> ModelError:
        instances = np.flatnonzero(broken)
        node = nodes.take(instances[:1])
        law = node.law(self.tape)

        def value(what: Operand | Refs) -> Floats:
            refs = np.asarray(what) if isinstance(what, np.ndarray) else lower(self.tape, what)
            return self.evaluator(refs.ravel())(free[:, None])[:, 0]

        call, x = node.statement.distribution, value(node.values)
        arguments = [_instantiate(argument, node) for argument in call.arguments]
        subject = node.name(0) + ("" if np.isnan(x).all() else f" = {_show(x)}")
        under = f"{call.function}({', '.join(arguments)})"
        values = [value(refs) for refs in node.parameters]
        facts = [
            f"{text} = {_show(numbers_)}"
            for text, numbers_, argument in zip(arguments, values, call.arguments, strict=True)
            if not _is_literal(argument) and not (np.isnan(numbers_).all() and np.isnan(free).all())
        ]
        given = f" Here {some(facts, most=len(facts))}." if facts else ""
        partly_known = np.isnan(free).all()
        unmet = [
            rule.text
            for rule in law.rules() + law.audits(node.values)
            if np.any(known_false(self.tape, rule) if partly_known else value(rule.holds) == 0)
        ]
        least, most = (np.broadcast_to(value(end), x.shape) for end in law.support())
        if unmet:
            problem = f"{subject} cannot follow {under}, which needs {unmet[0]}."
        elif np.any(x < least) or np.any(x > most):
            at = int(np.argmax((x < least) | (x > most)))
            end = f"below {number(least[at])}" if x[at] < least[at] else f"above {number(most[at])}"
            bounded = " with its bounds" if node.bounds else ""
            problem = f"{subject} is impossible under {under}{bounded}, which gives no value {end}."
        elif law.discrete and np.any(x - np.floor(x) > 0):
            problem = f"{subject} is impossible under {under}, which gives only whole numbers."
        else:
            problem = f"{subject} has a density that is zero, infinite or undefined under {under}."
        others = [nodes.name(instance) for instance in instances[1:4]]
        also = (
            f" {some(others, len(instances) - 1)} also fail{'s' if len(others) == 1 else ''}."
            if others
            else ""
        )
        return fault(nodes.statement, f"{problem}{given}{also} {cure}")


def known_false(tape: Tape, rule: Rule) -> Bools:
    """For each node, whether the data alone break a rule."""
    return np.asarray((by_node(truth(tape, rule.holds)) == known(0.0)).any(axis=0))


def _is_literal(node: Expression) -> bool:
    return isinstance(node, Number) or (
        isinstance(node, Call) and node.function == "-" and all(isinstance(a, Number) for a in node.arguments)
    )


def _instantiate(expression: Expression, node: Nodes) -> str:
    """An argument's text, with the values of the node's loop counters in place of their names."""
    text = unparse(expression)
    for name, values in node.scope.counters.items():
        text = re.sub(rf"(?<![\w.]){re.escape(name)}(?![\w.(])", number(values[0]), text)
    return text


def _show(values: Floats) -> str:
    shown = ", ".join(number(value) for value in values[:8].tolist())
    return shown if len(values) == 1 else f"({shown}{', …' if len(values) > 8 else ''})"

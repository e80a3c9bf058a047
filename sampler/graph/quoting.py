"""Quote one instance of a statement, with the values of what it reads."""

import re
from collections.abc import Callable, Iterable

from sampler.algebra.refs import Refs
from sampler.arrays import Floats
from sampler.graph.expressions import Expressions
from sampler.graph.faults import number
from sampler.graph.relations import walk
from sampler.graph.variables import Scope
from sampler.language import unparse
from sampler.language.syntax import Call, Expression, Number, Variable
from sampler.notices import some

_MOST_VALUES = 8


def quote(expression: Expression, scope: Scope) -> str:
    """The text, with the first instance's counters in place of their names."""
    text = unparse(expression)
    for name, values in scope.counters.items():
        text = re.sub(rf"(?<![\w.]){re.escape(name)}(?![\w.(])", number(values[0]), text)
    return text


def show(values: Floats) -> str:
    shown = ", ".join(number(value) for value in values[:_MOST_VALUES].tolist())
    return shown if len(values) == 1 else f"({shown}{', …' if len(values) > _MOST_VALUES else ''})"


def values_read(
    expressions: Expressions, nodes: Iterable[Expression], value: Callable[[Refs], Floats | None]
) -> str:
    """A sentence with the values of some expressions and of the variables in them, where `value` has one."""
    nodes, scope = list(nodes), expressions.scope
    parts = nodes + [part for node in nodes for part in walk(node) if isinstance(part, Variable)]
    facts: dict[str, str] = {}
    for part in parts:
        text = quote(part, scope)
        wanted = len(facts) < _MOST_VALUES and text not in facts and not _is_plain(part, scope)
        if wanted and (found := value(expressions.refs(part))) is not None:
            facts[text] = f"{text} = {show(found)}"
    return f" Here {some(list(facts.values()), most=len(facts))}." if facts else ""


def _is_plain(node: Expression, scope: Scope) -> bool:
    """Whether its quoted text already shows its value."""
    if isinstance(node, Call):
        return node.function in ("-", "c") and all(isinstance(each, Number) for each in node.arguments)
    return isinstance(node, Number) or node.name in scope.counters

"""Elementwise formulas, written once and then evaluated by NumPy or compiled to machine code.

Every value is a double. A comparison gives 1 or 0, and anything but 0 is true.
"""

from __future__ import annotations

from typing import Any


class Expr:
    """An operation from `operations.OPERATIONS` applied to `args`, or a leaf that holds `value`.

    The leaf `const` holds a float. The leaf `input` holds whatever its evaluator looks up.
    Formulas compare by identity, so a subformula bound to a Python name is computed once.
    """

    __slots__ = ("args", "op", "value")
    __array_ufunc__ = None  # Makes `np.float64(2) * expr` come here.

    def __init__(self, op: str, args: tuple[Expr, ...] = (), value: Any = None) -> None:
        self.op = op
        self.args = args
        self.value = value

    def __repr__(self) -> str:
        if self.args:
            return f"{self.op}({', '.join(map(repr, self.args))})"
        return repr(self.value) if self.op == "const" else f"<{self.value!r}>"

    def __bool__(self) -> bool:
        raise TypeError("a formula has no truth value yet: use where(), & and |")

    def __add__(self, other: Operand) -> Expr:
        return call("add", self, other)

    def __radd__(self, other: Operand) -> Expr:
        return call("add", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return call("sub", self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return call("sub", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return call("mul", self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return call("mul", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return call("div", self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return call("div", other, self)

    def __pow__(self, other: Operand) -> Expr:
        return call("pow", self, other)

    def __rpow__(self, other: Operand) -> Expr:
        return call("pow", other, self)

    def __neg__(self) -> Expr:
        return call("neg", self)

    def __abs__(self) -> Expr:
        return call("abs", self)

    def __lt__(self, other: Operand) -> Expr:
        return call("lt", self, other)

    def __le__(self, other: Operand) -> Expr:
        return call("le", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return call("lt", other, self)

    def __ge__(self, other: Operand) -> Expr:
        return call("le", other, self)

    def __and__(self, other: Operand) -> Expr:
        return call("and", self, other)

    def __or__(self, other: Operand) -> Expr:
        return call("or", self, other)

    def __invert__(self) -> Expr:
        return call("not", self)


Operand = Expr | float


def formula(operand: Operand) -> Expr:
    return operand if isinstance(operand, Expr) else Expr("const", value=float(operand))


def leaf(value: Any) -> Expr:
    return Expr("input", value=value)


def call(op: str, *args: Operand) -> Expr:
    return Expr(op, tuple(formula(arg) for arg in args))


def exp(x: Operand) -> Expr:
    return call("exp", x)


def expm1(x: Operand) -> Expr:
    return call("expm1", x)


def log(x: Operand) -> Expr:
    return call("log", x)


def log1p(x: Operand) -> Expr:
    return call("log1p", x)


def log1m(x: Operand) -> Expr:
    """log(1 - x). Under a link function it simplifies, and stays exact where x rounds to 1."""
    return call("log1m", x)


def lgamma(x: Operand) -> Expr:
    return call("lgamma", x)


def sqrt(x: Operand) -> Expr:
    return call("sqrt", x)


def square(x: Operand) -> Expr:
    return call("square", x)


def floor(x: Operand) -> Expr:
    return call("floor", x)


def ilogit(x: Operand) -> Expr:
    return call("ilogit", x)


def softplus(x: Operand) -> Expr:
    """log(1 + exp(x))"""
    return call("softplus", x)


def times(a: Operand, b: Operand) -> Expr:
    """a * b, but 0 when either is 0, even if the other is infinite or NaN."""
    return call("times", a, b)


def equals(a: Operand, b: Operand) -> Expr:
    return call("eq", a, b)


def minimum(a: Operand, b: Operand) -> Expr:
    return call("min", a, b)


def maximum(a: Operand, b: Operand) -> Expr:
    return call("max", a, b)


def where(condition: Operand, if_true: Operand, if_false: Operand) -> Expr:
    return call("where", condition, if_true, if_false)

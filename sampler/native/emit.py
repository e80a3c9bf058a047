"""From formulas to vector code."""

import math
import operator
from collections.abc import Callable
from typing import Any

from sampler.algebra.expr import Expr
from sampler.algebra.operations import OPERATIONS
from sampler.native import elementary, special
from sampler.native.foreign import call_out, has_c_function
from sampler.native.function import Function, Module
from sampler.native.jit import Code, once
from sampler.native.series import SERIES
from sampler.native.vector import Mask, Vec, fma, select

_Key = tuple[Expr, bool]  # A formula, and whether each of its steps must be rounded as NumPy rounds it.
Memo = dict[_Key, Vec | Mask]


_INLINE: dict[str, Callable[..., Vec | Mask]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "times": lambda a, b: select(a.equals(0) | b.equals(0), 0.0, a * b),
    "div": operator.truediv,
    "neg": operator.neg,
    "cut": lambda x: x,
    "abs": abs,
    "square": lambda x: x * x,
    "sqrt": Vec.sqrt,
    "floor": Vec.floor,
    "trunc": Vec.trunc,
    "round": Vec.rint,
    "min": lambda a, b: select(b.is_nan(), b, a.at_most(b)),
    "max": lambda a, b: select(b.is_nan(), b, a.at_least(b)),
    "fmax": lambda a, b: select(b.is_nan(), a, b.at_least(a)),
    "lt": operator.lt,
    "le": operator.le,
    "eq": Vec.equals,
    "exp": elementary.exp,
    "log": elementary.log,
    "softplus": elementary.softplus,
    "logaddexp": elementary.logaddexp,
    "ilogit": elementary.ilogit,
}
_LOGICAL: dict[str, Callable[..., Mask]] = {"and": operator.and_, "or": operator.or_, "not": operator.invert}
# Long enough that a call costs little beside them, so they are compiled once and not with every model.
_SHARED: dict[str, Callable[..., Vec]] = {
    "expm1": elementary.expm1,
    "log1p": elementary.log1p,
    "log1m": lambda x: elementary.log1p(-x),
    "pow": elementary.power,
    "lgamma": special.lgamma,
    "ndtr": special.ndtr,
    "log_ndtr": special.log_ndtr,
}

# A fused 0.3 * 10 - 3 is -1e-16 where every other program has 0, and these would turn that into a jump.
_DISCONTINUOUS = {"lt", "le", "eq", "floor", "trunc", "round"}
_ARITHMETIC = {"add", "sub", "mul", "div", "neg"}
_LARGEST_UNROLLED_POWER = 8


@once
def _shared(op: str, cpu: str) -> Code:
    module = Module(cpu)
    f = module.function(op)
    f.returns((_SHARED | SERIES)[op](*(f.argument(Vec) for _ in range(OPERATIONS[op].arity))))
    return Code(module)


def compile_shared_operations() -> None:
    """Do now what would otherwise be done when a model first uses each common operation."""
    for op in _SHARED:
        _shared(op, Module().cpu)


def runs_in_python(op: str) -> bool:
    """Then native code calls back for each vector, which is far slower than NumPy on whole arrays."""
    is_ours = op == "where" or any(op in table for table in (_LOGICAL, _INLINE, _SHARED, SERIES))
    return op in OPERATIONS and not is_ours and not has_c_function(op)


def apply(op: str, *args: Vec | Mask) -> Vec | Mask:
    """One operation of `OPERATIONS`."""
    if op in _LOGICAL:
        return _LOGICAL[op](*map(_truth, args))
    if op == "where":
        return select(_truth(args[0]), _number(args[1]), _number(args[2]))
    numbers = [_number(arg) for arg in args]
    if op in _INLINE:
        return _INLINE[op](*numbers)
    if op in _SHARED or op in SERIES:
        f = Function.of(args[0])
        return f.call(_shared(op, f.module.cpu).address(op), *numbers, returns=Vec)
    return call_out(op, *numbers)


def emit(function: Function, expr: Expr, inputs: Callable[[Any], Vec], memo: Memo | None = None) -> Vec:
    """The value of a formula, with `inputs` giving that of each input leaf.

    Formulas that are passed one memo share their common nodes. Like any value, what is added to a memo
    inside a loop or a branch cannot be used after it: pass a copy there.
    """
    return _number(_Emitter(function, inputs, {} if memo is None else memo).value(expr))


def emit_mask(function: Function, expr: Expr, inputs: Callable[[Any], Vec], memo: Memo | None = None) -> Mask:
    """The lanes in which a formula is true, as for `emit`."""
    return _truth(_Emitter(function, inputs, {} if memo is None else memo).value(expr))


def _number(value: Vec | Mask) -> Vec:
    return value.to_vec() if isinstance(value, Mask) else value


def _truth(value: Vec | Mask) -> Mask:
    return value if isinstance(value, Mask) else value.differs(0)


def _operands(key: _Key) -> list[_Key]:
    node, stepwise = key
    stepwise = stepwise or node.op in _DISCONTINUOUS
    return [(arg, stepwise and arg.op in _ARITHMETIC) for arg in node.args]


def _constant_power(x: Vec, exponent: float) -> Vec | None:
    """x^exponent by multiplication or a square root, if it is one of the powers that allow it."""
    if abs(exponent) == 0.5:
        root = select(x.equals(-math.inf), math.inf, x + 0.0).sqrt()  # Adding 0 turns -0 into 0.
        return root if exponent > 0 else 1 / root
    if not (exponent.is_integer() and 1 <= abs(exponent) <= _LARGEST_UNROLLED_POWER):
        return None
    result = base = x if exponent > 0 else 1 / x
    for digit in f"{int(abs(exponent)):b}"[1:]:
        result = result * result * base if digit == "1" else result * result
    return result


class _Emitter:
    def __init__(self, function: Function, inputs: Callable[[Any], Vec], memo: Memo) -> None:
        self._function = function
        self._inputs = inputs
        self._memo = memo

    def value(self, expr: Expr) -> Vec | Mask:
        # No recursion: a long sum is as deep as it is long.
        pending = [(expr, False)]
        while pending:
            key = pending.pop()
            if key in self._memo:
                continue
            if missing := [operand for operand in _operands(key) if operand not in self._memo]:
                pending += [key, *reversed(missing)]
            else:
                self._memo[key] = self._compute(key)
        return self._memo[expr, False]

    def _compute(self, key: _Key) -> Vec | Mask:
        node, stepwise = key
        if not node.args:
            return self._function.vec(node.value) if node.op == "const" else self._inputs(node.value)
        args = [self._memo[operand] for operand in _operands(key)]
        shortcut = None
        if node.op in ("add", "sub") and not stepwise:
            shortcut = self._fused(node, _number(args[0]), _number(args[1]))
        elif node.op == "pow" and node.args[1].op == "const":
            shortcut = _constant_power(_number(args[0]), float(node.args[1].value))
        return apply(node.op, *args) if shortcut is None else shortcut

    def _fused(self, node: Expr, left: Vec, right: Vec) -> Vec | None:
        """A sum or difference with a product on one side. LLVM drops the product if nothing else uses it."""
        on_left, on_right = map(self._factors, node.args)
        if node.op == "add":
            if on_right:
                return fma(*on_right, left)
            return fma(*on_left, right) if on_left else None
        if on_left and on_right:
            return None  # With only one side rounded, a * a - b * b could be negative at a = b.
        if on_right:
            return fma(-on_right[0], on_right[1], left)
        return fma(*on_left, -right) if on_left else None

    def _factors(self, node: Expr) -> tuple[Vec, Vec] | None:
        if node.op not in ("mul", "square"):
            return None
        return _number(self._memo[node.args[0], False]), _number(self._memo[node.args[-1], False])

"""Operations that have no vector code: a C function called for each lane, or else NumPy itself."""

import ctypes
import math
from typing import Any

import numpy as np
from scipy import special
from scipy.special import cython_special

from sampler.algebra.operations import OPERATIONS, compute
from sampler.native.function import Function
from sampler.native.jit import c_function, once
from sampler.native.vector import LANES, VECTOR_BYTES, Int32, Real, Vec

_LIBM = {
    np.sin: "sin", np.cos: "cos", np.tan: "tan",
    np.arcsin: "asin", np.arccos: "acos", np.arctan: "atan",
    np.sinh: "sinh", np.cosh: "cosh", np.tanh: "tanh",
    np.arcsinh: "asinh", np.arccosh: "acosh", np.arctanh: "atanh",
}  # fmt: skip

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def call_out(op: str, *args: Vec) -> Vec:
    """Apply any operation. A C function is used only if it is the very one that defines the operation."""
    if address := _libm_address(op):
        return _each_lane(address, args)
    if address := _scipy_address(op):
        # Cython's last argument only matters to methods.
        return _each_lane(address, args, Int32.of(Function.of(args[0]), 0))
    return _through_numpy(op, args)


def has_c_function(op: str) -> bool:
    return bool(_libm_address(op) or _scipy_address(op))


def _libm_address(op: str) -> int | None:
    definition = OPERATIONS[op].compute
    return c_function(_LIBM[definition]) if isinstance(definition, np.ufunc) and definition in _LIBM else None


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@once
def _scipy_address(op: str) -> int | None:
    """The all-double version that scipy.special.cython_special exports, if it has one."""
    definition = OPERATIONS[op].compute
    if (
        not isinstance(definition, np.ufunc)
        or getattr(special, name := definition.__name__, None) is not definition
    ):
        return None
    signature = f"double ({'double, ' * definition.nin}int __pyx_skip_dispatch)".encode()
    for exported, capsule in vars(cython_special)["__pyx_capi__"].items():
        # The versions of a function that takes several types are named like __pyx_fuse_1_0hyp2f1.
        plain = exported.removeprefix("__pyx_fuse_").lstrip("0123456789_")
        if plain == name and _capsule_name(capsule) == signature:
            return int(_capsule_pointer(capsule, signature))
    return None


def _each_lane(address: int, args: tuple[Vec, ...], *extra: Int32) -> Vec:
    f = Function.of(args[0])
    result = f.variable(args[0])
    with f.loop(0, LANES) as lane:
        value = f.call(address, *(arg.lane(lane) for arg in args), *extra, returns=Real)
        result.value = result.value.with_lane(lane, value)
    return result.value


def _through_numpy(op: str, args: tuple[Vec, ...]) -> Vec:
    f = Function.of(args[0])
    buffer = f.stack((1 + len(args)) * VECTOR_BYTES)
    # The result comes first. It stays NaN if the definition raises, which ctypes reports and swallows.
    for place, value in enumerate([f.vec(math.nan), *args]):
        (buffer + place * VECTOR_BYTES).store(value, aligned=True)
    f.call(_address(_callback(op)), buffer)
    return buffer.load_vec(aligned=True)


@once
def _callback(op: str) -> Any:
    rows = 1 + OPERATIONS[op].arity

    def apply(address: int) -> None:
        memory = (ctypes.c_double * (rows * LANES)).from_address(address)
        buffer = np.frombuffer(memoryview(memory)).reshape(rows, LANES)
        buffer[0] = compute(op, *buffer[1:])

    return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(apply)

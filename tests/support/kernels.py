"""Run formulas as compiled code over NumPy arrays."""

import numpy as np

from sampler.algebra.expr import leaf
from sampler.native.emit import emit
from sampler.native.function import Module
from sampler.native.jit import Code
from sampler.native.memory import Pointer
from sampler.native.vector import LANES, VECTOR_BYTES, Int

CPUS = ["host", "generic"]


def formula_module(build, arity, cpu):
    """A module whose function `map(size, result, *inputs)` applies `build(*leaves)` along arrays."""
    module = Module(cpu)
    f = module.function("map")
    size, result = f.argument(Int), f.argument(Pointer)
    expr = build(*(leaf(f.argument(Pointer)) for _ in range(arity)))
    with f.loop(0, size, VECTOR_BYTES) as offset:
        (result + offset).store(emit(f, expr, lambda array: (array + offset).load_vec()))
    return module


def run_formula(build, *inputs, cpu="host"):
    size = len(inputs[0])
    padded = [np.resize(np.asarray(x, dtype=float), -(-size // LANES) * LANES) for x in inputs]
    result = np.empty_like(padded[0])
    run = Code(formula_module(build, len(inputs), cpu)).callable("map")
    run(result.nbytes, result.ctypes.data, *(x.ctypes.data for x in padded))
    return result[:size]

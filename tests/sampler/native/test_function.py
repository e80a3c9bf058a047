import ctypes

import numpy as np
import pytest

from sampler.native.function import Module
from sampler.native.jit import Code
from sampler.native.memory import Pointer
from sampler.native.vector import Int, Vec


@pytest.fixture
def f():
    return Module().function("f")


def compiled(f):
    return Code(f.module).callable("f")


def test_loops_follow_range(f):
    start, stop, step = (f.argument(Int) for _ in range(3))
    total = f.variable(f.integer(7))
    with f.loop(start, stop, step) as i:
        total.value = 3 * total.value + i
    f.returns(total.value)
    run = compiled(f)
    for bounds in [(0, 5, 1), (3, 3, 1), (4, -2, 1), (-5, 6, 3), (0, 1, 9)]:
        expected = 7
        for i in range(*bounds):
            expected = 3 * expected + i
        assert run(*bounds) == expected


def test_variables_pass_through_nested_loops_and_branches(f):
    n = f.argument(Int)
    a, b = f.variable(f.integer(0)), f.variable(f.integer(1))
    with f.loop(0, n) as i:
        a.value, b.value = b.value, a.value
        inner = f.variable(i)
        with f.loop(0, i) as j, f.either((j & 1).equals(0) | (j > 4)) as (then, otherwise):
            with then:
                inner.value += a.value
            with otherwise, f.when(j >= 3):
                b.value -= j
        a.value ^= inner.value
    f.returns(a.value * 1000 + b.value)

    def expected(n):
        a, b = 0, 1
        for i in range(n):
            a, b, inner = b, a, i
            for j in range(i):
                if j % 2 == 0 or j > 4:
                    inner += a
                elif j >= 3:
                    b -= j
            a ^= inner
        return a * 1000 + b

    run = compiled(f)
    assert [run(n) for n in range(12)] == [expected(n) for n in range(12)]


def test_calls_by_name_by_pointer_and_by_address(f):
    double = f.module.function("double")
    double.returns(2 * double.argument(Vec))
    seen = []
    record = ctypes.CFUNCTYPE(None, ctypes.c_int64)(seen.append)

    table, values = f.argument(Pointer), f.argument(Pointer)
    twice = f.call(double, values.load_vec(), returns=Vec)
    values.store(f.call(table.load_pointer(), twice, returns=Vec))
    f.call(ctypes.cast(record, ctypes.c_void_p).value, f.integer(-3))

    code = Code(f.module)
    addresses, x = np.array([code.address("double")]), np.arange(8.0)
    code.callable("f")(addresses.ctypes.data, x.ctypes.data)
    assert x.tolist() == list(range(0, 32, 4))
    assert seen == [-3]


def test_a_value_used_after_its_block_is_refused(f):
    with f.loop(0, f.argument(Int)) as i:
        square = i * i
    f.returns(square)
    with pytest.raises(RuntimeError, match="does not dominate"):
        compiled(f)


def test_mistakes_of_type_are_refused_where_they_are_made(f):
    with pytest.raises(TypeError, match="expected Vec, got Int"):
        f.vec(1) + f.integer(1)
    with pytest.raises(TypeError, match="not known until"):
        bool(f.vec(1) < 2)


@pytest.mark.parametrize("name", ["f", "a b", "β", "x()"])
def test_function_names_are_new_and_plain(f, name):
    with pytest.raises(ValueError, match="plain function name"):
        f.module.function(name)

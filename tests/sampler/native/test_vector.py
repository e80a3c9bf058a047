import itertools

import numpy as np
import pytest

from sampler.native.function import Module
from sampler.native.jit import Code
from sampler.native.memory import Pointer
from sampler.native.vector import LANES, Int
from tests.support.kernels import CPUS


@pytest.mark.parametrize("cpu", CPUS)
def test_any_and_popcount_of_every_mask(cpu):
    f = Module(cpu).function("f")
    x = f.argument(Pointer).load_vec()
    mask = ~(x <= 0) & (x < 2)
    f.returns(mask.any().choose(mask.popcount(), -1))
    run = Code(f.module).callable("f")
    for lanes in map(np.array, itertools.product([0.0, 1.0], repeat=LANES)):
        assert run(lanes.ctypes.data) == (lanes.sum() or -1)


def test_bounds_keep_nan():
    f = Module().function("f")
    place = f.argument(Pointer)
    place.store(place.load_vec().at_least(-1.0).at_most(2.0))
    x = np.array([-np.inf, -3, -1, 0, 2, 5, np.inf, np.nan])
    expected = np.clip(x, -1, 2)
    Code(f.module).callable("f")(x.ctypes.data)
    np.testing.assert_array_equal(x, expected)


def test_bit_length():
    f = Module().function("f")
    f.returns(f.argument(Int).bit_length())
    run = Code(f.module).callable("f")
    numbers = [0, 1, 2, 7, 8, 2**62]
    assert [run(n) for n in numbers] == [n.bit_length() for n in numbers]

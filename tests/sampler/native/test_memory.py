import numpy as np
import pytest

from sampler.native.function import Module
from sampler.native.jit import Code
from sampler.native.memory import Pointer, aligned_zeros, own_lane
from sampler.native.vector import LANES, VECTOR_BYTES
from tests.support.kernels import CPUS


def run(build, *arrays, cpu="host"):
    f = Module(cpu).function("f")
    build(*(f.argument(Pointer) for _ in arrays))
    Code(f.module).callable("f")(*(array.ctypes.data for array in arrays))


def test_aligned_arrays_are_aligned():
    arrays = [aligned_zeros((n, 3), np.int32) for n in range(1, 20)]
    assert {array.ctypes.data % VECTOR_BYTES for array in arrays} == {0}
    assert arrays[4].tolist() == [[0, 0, 0]] * 5


def test_scalars_are_loaded_and_stored():
    def build(narrow, wide, real, out):
        n = (narrow + 4).load_i32()
        narrow.store_i32(n - wide.load_i64())
        wide.store(n >> 1)
        out.store((real + 8).load_double() * n.to_vec(), aligned=True)

    narrow, wide = np.array([0, -6, 9], dtype=np.int32), np.array([10])
    out = aligned_zeros((LANES,), np.float64)
    run(build, narrow, wide, np.array([0.0, 0.5]), out)
    assert (narrow.tolist(), wide.tolist(), out.tolist()) == ([-16, -6, 9], [-3], [-3.0] * LANES)


@pytest.mark.parametrize("cpu", CPUS)
def test_each_lane_gathers_and_scatters_at_its_own_index(cpu):
    def build(index, rows, words, out):
        row = index.load_vec().to_bits()
        offsets = own_lane(row * VECTOR_BYTES)
        out.scatter(offsets, rows.gather(offsets) + words.gather_bits(row << 3).to_vec())

    index, lanes = np.array([2, 0, 1, 1, 4, 3, 0, 4]), np.arange(LANES)
    rows, words = np.arange(5.0 * LANES).reshape(5, LANES), np.arange(5) * 1000
    out, expected = np.zeros_like(rows), np.zeros_like(rows)
    run(build, index.astype(float), rows, words, out, cpu=cpu)
    expected[index, lanes] = rows[index, lanes] + words[index]
    np.testing.assert_array_equal(out, expected)

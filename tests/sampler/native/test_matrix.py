import ctypes

import numpy as np
import pytest
from scipy import linalg

from sampler.native.matrix import routine_address
from sampler.native.vector import LANES
from tests.support.kernels import CPUS

pytestmark = pytest.mark.parametrize("cpu", CPUS)

ROUTINE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 3)
UNTOUCHED = 777.0


def run(name, n, inputs, cpu):
    """Lanes come first in `inputs` and in the result."""
    shape = (n, n) if name in ("cholesky", "inverse") else (n,)
    size = int(np.prod(shape))
    inputs = np.ascontiguousarray(inputs.reshape(LANES, -1).T, dtype=float)
    original = inputs.copy()
    outputs, scratch = np.full((size + 1, LANES), UNTOUCHED), np.full((2 * size + 1, LANES), UNTOUCHED)
    ROUTINE(routine_address(name, cpu))(n, inputs.ctypes.data, outputs.ctypes.data, scratch.ctypes.data)
    np.testing.assert_array_equal(inputs, original)
    np.testing.assert_array_equal([outputs[-1], scratch[-1]], UNTOUCHED)
    return outputs[:-1].T.reshape(LANES, *shape)


def positive_definite(n):
    a = np.random.default_rng(n).normal(size=(LANES, n, n + 2))
    return a @ a.mT


@pytest.mark.parametrize("n", [1, 2, 3, 10])
def test_cholesky_reads_the_lower_triangle(n, cpu):
    a = positive_definite(n)
    lower_only = np.where(np.tri(n, dtype=bool), a, np.nan)
    np.testing.assert_allclose(run("cholesky", n, lower_only, cpu), np.linalg.cholesky(a), atol=1e-13)


def test_cholesky_voids_only_the_lanes_that_are_not_positive_definite(cpu):
    a = positive_definite(3)
    a[0, 2, 2], a[1], a[2, 1, 0], a[3, 2, 2] = -1, 1, np.nan, np.inf
    result = run("cholesky", 3, a, cpu)
    assert np.isnan(result[:4]).all()
    np.testing.assert_array_equal(result[4:], run("cholesky", 3, positive_definite(3), cpu)[4:])


@pytest.mark.parametrize("n", [1, 2, 9])
def test_solve_lower(n, cpu):
    lower, b = np.linalg.cholesky(positive_definite(n)), np.random.default_rng(0).normal(size=(LANES, n))
    result = run("solve_lower", n, np.hstack([lower.reshape(LANES, -1), b]), cpu)
    expected = [linalg.solve_triangular(*system, lower=True) for system in zip(lower, b, strict=True)]
    np.testing.assert_allclose(result, expected, rtol=1e-11)


@pytest.mark.parametrize("n", [1, 2, 3, 12])
def test_inverse_pivots_in_each_lane(n, cpu):
    rng = np.random.default_rng(n)
    a = rng.normal(size=(LANES, n, n))
    a[0], a[1] = np.eye(n)[::-1], np.eye(n)[rng.permutation(n)] + 1e-20
    np.testing.assert_allclose(run("inverse", n, a, cpu), np.linalg.inv(a), rtol=1e-10, atol=1e-13)


def test_inverse_voids_only_the_singular_lanes(cpu):
    a = positive_definite(3)
    a[0], a[1, :, 1], a[2, 2], a[3, 1, 2] = 0, 0, a[2, 0], np.nan
    a[4] = [[1, 2, 3], [2, 4, 6], [0, 1, 5]]
    result = run("inverse", 3, a, cpu)
    assert np.isnan(result[:5]).all()
    np.testing.assert_array_equal(result[5:], run("inverse", 3, positive_definite(3), cpu)[5:])


def test_sort_order_and_rank_are_stable(cpu):
    rng = np.random.default_rng(0)
    for n in [*range(20), 33, 100, 257]:
        x = rng.normal(size=(LANES, n))
        x[:4] = rng.choice([-np.inf, -1, 0, 2, np.inf, np.nan], (4, n))
        order = np.argsort(x, kind="stable")
        np.testing.assert_array_equal(run("sort", n, x, cpu), np.sort(x))
        np.testing.assert_array_equal(run("order", n, x, cpu), order + 1)
        np.testing.assert_array_equal(run("rank", n, x, cpu), np.argsort(order) + 1)

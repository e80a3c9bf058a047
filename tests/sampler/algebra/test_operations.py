import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from sampler.algebra.expr import exp, leaf, where
from sampler.algebra.operations import OPERATIONS, compute, evaluate

AWKWARD = np.array([np.nan, -np.inf, -1e300, -2, -0.5, 0, 1e-300, 0.3, 1, 2, 7, 1e300, np.inf])


@pytest.mark.filterwarnings("ignore:.*_hyp0f1_asy")  # A fault in SciPy, which log_hyp0f1 steers clear of.
@pytest.mark.parametrize("op", OPERATIONS)
def test_any_numbers_give_an_answer_that_does_not_depend_on_their_neighbours(op):
    """Native code passes whole vectors, with the lanes of rejected proposals among them."""
    arguments = np.random.default_rng(3).choice(AWKWARD, (OPERATIONS[op].arity, 400))
    together = compute(op, *arguments)
    alone = [compute(op, *map(np.asarray, column)) for column in arguments.T[:10]]
    assert together.shape == (400,)
    assert_allclose(together[:10], alone, rtol=1e-12)


@pytest.mark.parametrize("op", OPERATIONS)
def test_arguments_broadcast_and_may_be_empty(op):
    others = [np.ones(3)] * (OPERATIONS[op].arity - 1)
    assert compute(op, np.ones((2, 1)), *others).shape == (2, 3 if others else 1)
    assert compute(op, np.ones((0, 1)), *others).size == 0


def test_an_operation_under_a_scipy_name_is_that_function():
    """Native code relies on this to call SciPy directly."""
    shared = [op for op in OPERATIONS if isinstance(getattr(special, op, None), np.ufunc)]
    assert "gammainc" in shared
    for op in shared:
        arguments = np.random.default_rng(4).random((OPERATIONS[op].arity, 10))
        assert_allclose(compute(op, *arguments), getattr(special, op)(*arguments), rtol=1e-14)


def test_zero_times_anything_is_zero():
    assert_array_equal(compute("times", np.zeros(1), AWKWARD), 0)
    assert_array_equal(compute("times", AWKWARD, np.zeros(1)), 0)


def test_a_formula_looks_up_its_inputs():
    x = leaf("x")
    assert_allclose(evaluate(where(x > 0, exp(x), 1 - x), {"x": [-2, 1]}), [3, np.e])

import math
from decimal import Decimal, localcontext
from functools import partial

import numpy as np
import pytest
from scipy import special

from sampler.algebra.expr import call
from tests.support.kernels import CPUS, run_formula

pytestmark = pytest.mark.parametrize("cpu", CPUS)

EDGES = [0, 5e-324, 2.0**-1022, 2.0**-54, 0.5**0.5, 2**0.5 - 1, 0.5, 1, 1.5, 2, 2.5, 6.5, 40, 2.0**53]
EDGES += [708.3964185322641, 709.782712893384, 745.1332191019411, 1e308, np.finfo(float).max, np.inf]


@pytest.fixture(scope="module")
def everywhere():
    rng = np.random.default_rng(1)
    with np.errstate(over="ignore"):
        edges = np.concatenate([EDGES, np.nextafter(EDGES, np.inf), np.nextafter(EDGES, 0)])
    n = 20_000
    positive = [
        edges,
        np.exp(rng.uniform(-745, 709.7, n)),
        *(rng.uniform(0, top, n) for top in (3, 40, 760)),
        1 + rng.normal(size=n) * np.exp(rng.uniform(-36, -2, n)),
    ]
    return np.concatenate([*positive, -np.concatenate(positive), [np.nan]])


def native(op, *inputs, cpu):
    return run_formula(partial(call, op), *inputs, cpu=cpu)


def assert_within_ulp(actual, expected, ulp):
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(actual[~finite], expected[~finite])
    unit = 2 * np.spacing(np.abs(expected[finite]) / 2).clip(2.5e-324)
    assert (
        np.abs(actual[finite] - expected[finite]) / unit / np.broadcast_to(ulp, finite.shape)[finite]
    ).max() <= 1


@pytest.mark.parametrize(
    ("op", "reference", "ulp"),
    [
        ("exp", np.exp, 2),
        ("expm1", np.expm1, 3),
        ("log", np.log, 2),
        ("log1p", np.log1p, 2),
        ("ilogit", lambda x: np.where(x < -40, np.exp(x), special.expit(x)), 5),
        ("softplus", lambda x: np.logaddexp(0, x), 7),
    ],
)
def test_over_the_whole_range(op, reference, ulp, everywhere, cpu):
    with np.errstate(all="ignore"):
        expected = reference(everywhere)
    assert_within_ulp(native(op, everywhere, cpu=cpu), expected, ulp)


def test_lgamma_over_the_whole_range(everywhere, cpu):
    expected = special.gammaln(everywhere)
    # SciPy overflows on subnormals, where Γ(x) is 1 / x, and is right only absolutely near 1 and 2.
    subnormal = (everywhere > 0) & (everywhere < 2.0**-1022)
    expected[subnormal] = -np.log(everywhere[subnormal])
    np.testing.assert_allclose(native("lgamma", everywhere, cpu=cpu), expected, rtol=3e-15, atol=5e-16)


def test_lgamma_keeps_its_digits_at_its_zeros(cpu):
    t = np.outer([-1, 1], 2.0 ** -np.arange(4, 52)).ravel()
    near_one = -np.euler_gamma * t + sum(special.zeta(k) * (-t) ** k / k for k in range(2, 20))
    assert_within_ulp(native("lgamma", 1 + t, cpu=cpu), near_one, 8)
    assert_within_ulp(native("lgamma", 2 + t, cpu=cpu), near_one + np.log1p(t), 8)


@pytest.mark.parametrize("op", ["ndtr", "log_ndtr"])
def test_the_normal_distribution_over_the_whole_range(op, everywhere, cpu):
    actual, expected = native(op, everywhere, cpu=cpu), getattr(special, op)(everywhere)
    # SciPy rounds x / √2, which costs it about x² ulp in a tail, and it gives up just before the subnormals.
    tiny = np.abs(expected) < 1e-307
    assert np.abs(actual[tiny]).max() < 2e-307
    assert_within_ulp(actual[~tiny], expected[~tiny], 16 + 4 * np.fmin(np.abs(everywhere[~tiny]), 40) ** 2)


def test_the_far_normal_tail_against_its_continued_fraction(cpu):
    def tail(a):
        with localcontext(prec=40):
            a = fraction = Decimal(a)
            for k in range(200, 0, -1):
                fraction = a + k / fraction
            return float((-a * a / 2).exp() / fraction / Decimal(2 * math.pi).sqrt())

    a = np.random.default_rng(2).uniform(4, 39, 200)
    assert_within_ulp(native("ndtr", -a, cpu=cpu), np.array([tail(x) for x in a]), 8)


def test_pow_over_the_whole_range(everywhere, cpu):
    rng = np.random.default_rng(3)
    with np.errstate(all="ignore"):
        y = rng.uniform(-760, 760, everywhere.size) / np.log(np.abs(everywhere))
        y[::2] = np.round(y[::2])
        expected = np.power(everywhere, y)
    assert_within_ulp(native("pow", everywhere, y, cpu=cpu), expected, 100)


def test_pow_is_exact_where_a_model_would_notice(cpu):
    """A power may be compared, rounded or used as an index."""
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(-12.0, 13), np.arange(0.0, 13)))
    np.testing.assert_array_equal(native("pow", x, y, cpu=cpu), x**y)

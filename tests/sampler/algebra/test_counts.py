import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from sampler.algebra.operations import compute

SIZE = 3000


def spread(random, least, greatest):
    return np.exp(random.uniform(np.log(least), np.log(greatest), SIZE))


def poisson(random):
    mean = spread(random, 1e-6, 1e9)
    return (mean,), stats.poisson(mean)


def binomial(random):
    p, n = random.beta(0.3, 0.3, SIZE), np.floor(spread(random, 1, 1e7))
    return (p, n), stats.binom(n, p)


def negative_binomial(random):
    p, size = spread(random, 1e-5, 1), spread(random, 1e-3, 1e4)
    return (p, size), stats.nbinom(size, p)


@pytest.mark.parametrize("family", [poisson, binomial, negative_binomial])
def test_a_quantile_is_the_least_count_that_reaches_p(family):
    random = np.random.default_rng(5)
    parameters, expected = family(random)
    p = np.where(random.random(SIZE) < 0.5, random.random(SIZE), spread(random, 1e-100, 1))
    upper = random.random(SIZE) < 0.5
    k = compute(f"{family.__name__}_quantile", p, upper, *parameters)
    assert np.all(np.where(upper, expected.sf(k) <= p, expected.cdf(k) >= p))
    assert np.all(np.where(upper, expected.sf(k - 1) > p, expected.cdf(k - 1) < p))


def test_small_counts_in_several_blocks():
    random = np.random.default_rng(7)
    p, mean = random.random((2, 20_000)), random.gamma(0.5, 40, 20_000)
    k = compute("poisson_quantile", p, 0, mean)
    assert np.all((special.gammaincc(k, mean) < p) & (p <= special.gammaincc(k + 1, mean)))


def test_the_quantile_of_a_cdf_value_is_its_count():
    k = np.arange(20.0)
    assert_array_equal(compute("poisson_quantile", stats.poisson.cdf(k, 6.5), 0, 6.5), k)
    assert_array_equal(compute("binomial_quantile", stats.binom.cdf(k, 30, 0.5), 0, 0.5, 30), k)
    assert_array_equal(compute("beta_binomial_quantile", (k + 1) / 20, 0, 1, 1, 19), k)


def test_counts_too_large_to_be_exact_are_still_close():
    assert_allclose(
        compute("poisson_quantile", 0.9, 0, np.array([1e15, 1e20, 1e300])), [1e15, 1e20, 1e300], 1e-7
    )
    k = compute("negative_binomial_quantile", 0.9, 0, 1e-20, 0.5)
    assert_allclose(k, stats.gamma.ppf(0.9, 0.5) * 1e20)


def test_tables_of_many_widths_are_read_together():
    random = np.random.default_rng(6)
    a, b, n = (
        spread(random, 0.1, 50)[:200],
        spread(random, 0.1, 50)[:200],
        np.floor(spread(random, 1, 5e3))[:200],
    )
    p, expected = random.random(200), stats.betabinom(n, a, b)
    k = compute("beta_binomial_quantile", p, 0, a, b, n)
    assert np.all((expected.cdf(k - 1) < p) & (p <= expected.cdf(k)))
    assert_allclose(np.exp(compute("beta_binomial_log_tail", k, 0, a, b, n)), expected.cdf(k), rtol=1e-8)


def test_a_table_too_wide_for_memory_gives_nan():
    assert np.isnan(compute("beta_binomial_quantile", 0.5, 0, 1, 1, 1e12))


def test_a_table_gives_the_same_bits_whatever_its_neighbours():
    random = np.random.default_rng(8)
    n = random.integers(1, 300, 100).astype(float)
    arguments = np.array([n * random.random(100), np.arange(100) % 2, *random.gamma(2, size=(2, 100)), n])
    alone = [compute("beta_binomial_log_tail", *column) for column in arguments.T]
    assert_array_equal(compute("beta_binomial_log_tail", *arguments), alone)

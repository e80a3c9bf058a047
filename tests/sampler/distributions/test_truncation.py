import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from sampler.algebra.expr import leaf
from sampler.algebra.operations import evaluate
from sampler.distributions.truncation import log_mass, truncated_quantile
from tests.support.distributions import at, each_case, ours, reference

LEVELS = np.array([0.0007, 0.23, 0.61, 0.9991])


def leaves(bounds):
    return [None if bound is None else leaf(bound) for bound in bounds]


def mass(distribution, *bounds):
    return evaluate(log_mass(distribution, *leaves(bounds)))


def quantile(distribution, p, *bounds):
    return evaluate(truncated_quantile(distribution, leaf(p), *leaves(bounds)))


@each_case
def test_against_scipy_on_each_side_of_the_median(name, parameters):
    distribution, expected = ours(name, *parameters), reference(name, *parameters)
    a, b, c, d = expected.ppf([0.02, 0.3, 0.8, 0.99])
    for lower, upper in [(None, None), (b, None), (None, c), (a, b), (b, c), (c, d)]:
        start = 0 if lower is None else expected.cdf(lower - distribution.discrete)
        end = 1 if upper is None else expected.cdf(upper)
        assert_allclose(mass(distribution, lower, upper), np.log(end - start), atol=1e-8)
        wanted = expected.ppf(start + LEVELS * (end - start))
        assert_allclose(quantile(distribution, LEVELS, lower, upper), wanted, rtol=1e-6)


@pytest.mark.parametrize("bounds", [(40, None), (None, -300), (40, 40.01), (-55, -50), (-1e3, 1e3), (-50, 0)])
def test_the_normal_far_out(bounds):
    lower, upper = -np.inf if bounds[0] is None else bounds[0], np.inf if bounds[1] is None else bounds[1]
    normal, expected = ours("dnorm", 0, 1), stats.truncnorm(lower, upper)
    x = expected.ppf(LEVELS)
    assert_allclose(quantile(normal, LEVELS, *bounds), x, rtol=1e-10)
    assert_allclose(at(normal.log_density, x) - mass(normal, *bounds), expected.logpdf(x), atol=1e-8)


@pytest.mark.parametrize(("name", "parameters"), [("dexp", (2,)), ("ddexp", (0, 2)), ("dlogis", (0, 2))])
def test_an_exponential_tail_has_no_memory(name, parameters):
    excess = quantile(ours(name, *parameters), LEVELS, 5000, None) - 5000
    assert_allclose(excess, stats.expon.ppf(LEVELS, scale=0.5), rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "parameters", "lower", "upper"),
    [
        ("dgamma", (2.5, 3), 400, 410),
        ("dgamma", (1e5, 1), 1.13e5, 1.14e5),
        ("dgamma", (1e5, 1), 0.87e5, 0.88e5),
        ("dgamma", (300, 1), 1, 2),
        ("dchisqr", (3,), 3000, 3001),
        ("dgen.gamma", (2, 3, 1.5), 50, 51),
        ("dbeta", (400, 30), 0.01, 0.02),
        ("dbeta", (5e4, 7e4), 0.48, 0.481),
        ("df", (600, 900), 0.001, 0.002),
        ("df", (600, 900), 50, 60),
        ("dt", (0, 1, 2000), 60, 61),
        ("dlnorm", (0, 100), 100, 101),
        ("dweib", (2, 3), 30, 30.5),
        ("dpar", (500, 1), 10, 11),
    ],
)
def test_a_mass_too_small_for_a_double_is_the_integral_of_the_density(name, parameters, lower, upper):
    distribution = ours(name, *parameters)
    x = np.linspace(lower, upper, 2**15 + 1)
    log_density = at(distribution.log_density, x)
    peak = log_density.max()
    expected = peak + np.log(integrate.romb(np.exp(log_density - peak), (upper - lower) / 2**15))
    assert expected < -710
    assert_allclose(mass(distribution, lower, upper), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "parameters", "lower", "upper"),
    [
        ("dpois", (2,), 300, None),
        ("dpois", (1e-200,), 1, None),
        ("dpois", (5000,), None, 100),
        ("dbin", (0.01, 500), 400, None),
        ("dbin", (0.9, 2000), None, 800),
        ("dnegbin", (0.6, 2.5), 1000, None),
        ("dnegbin", (0.1, 900), None, 3),
        ("dbetabin", (900, 900, 3000), 2950, None),
    ],
)
def test_a_tiny_mass_of_counts_is_the_sum_of_their_probabilities(name, parameters, lower, upper):
    k = np.arange(lower or 0, (upper or lower + 300) + 1)
    expected = special.logsumexp(reference(name, *parameters).logpmf(k))
    assert_allclose(mass(ours(name, *parameters), lower, upper), expected, rtol=0, atol=1e-7)


def test_a_draw_beyond_reach_is_nan_rather_than_wrong():
    assert np.isnan(quantile(ours("dgamma", 2, 1), 0.5, 1000, 2000))


def test_discrete_bounds_are_included_and_may_be_fractions():
    poisson = ours("dpois", 3)
    assert_allclose(mass(poisson, 2, 2), stats.poisson.logpmf(2, 3))
    assert_allclose(mass(poisson, 1.5, 4.5), np.log(stats.poisson.pmf([2, 3, 4], 3).sum()))
    assert_array_equal(quantile(poisson, [0, 1e-17, 1], 1.5, 4.5), [2, 2, 4])
    assert_array_equal(quantile(poisson, [0, 1e-17], 1, None), [1, 1])


@each_case
def test_bounds_outside_the_support_change_nothing(name, parameters):
    distribution = ours(name, *parameters)
    least, greatest = reference(name, *parameters).support()
    assert_allclose(mass(distribution, least - 1, greatest + 1), 0, atol=1e-12)
    assert_allclose(
        quantile(distribution, LEVELS, least - 1, greatest + 1), at(distribution.quantile, LEVELS)
    )


def test_bounds_that_enclose_nothing_have_no_finite_log_mass():
    assert not np.isfinite(mass(ours("dnorm", 0, 1), 2, 1))
    assert not np.isfinite(mass(ours("dbin", 0.5, 3), 4, None))


def test_flat_between_bounds_is_uniform_and_keeps_its_density():
    assert mass(ours("dflat"), 0, None) == 0
    assert_allclose(quantile(ours("dflat"), LEVELS, 2, 6), 2 + 4 * LEVELS)
    assert np.isnan(quantile(ours("dflat"), 0.5, 0, None))

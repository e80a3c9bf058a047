"""Each scalar distribution as SciPy has it, in JAGS's parameterisation, with parameters to try."""

import numpy as np
import pytest
from scipy import stats

from sampler.algebra.expr import leaf
from sampler.algebra.operations import evaluate
from sampler.distributions.registry import SCALAR_DISTRIBUTIONS

SCIPY = {
    "dbern": (stats.bernoulli, [(0.3,), (0.98,)]),
    "dbeta": (stats.beta, [(2.5, 4), (0.4, 0.7), (300, 1)]),
    "dbetabin": (lambda a, b, n: stats.betabinom(n, a, b), [(2, 3.5, 12), (0.3, 0.6, 150)]),
    "dbin": (lambda p, n: stats.binom(n, p), [(0.3, 11), (0.97, 400), (2e-5, 100_000)]),
    "dchisqr": (stats.chi2, [(1,), (7.5,)]),
    "ddexp": (lambda mu, tau: stats.laplace(mu, 1 / tau), [(-1, 2.5)]),
    "dexp": (lambda rate: stats.expon(scale=1 / rate), [(0.02,), (3,)]),
    "df": (stats.f, [(3, 8.5), (0.8, 1.5), (40, 200)]),
    "dgamma": (lambda shape, rate: stats.gamma(shape, scale=1 / rate), [(2.5, 3), (0.2, 0.01), (900, 2)]),
    "dgen.gamma": (lambda r, rate, b: stats.gengamma(r, b, scale=1 / rate), [(2, 3, 0.7), (0.6, 0.5, 2.5)]),
    "dhyper": (
        lambda n1, n2, m1, psi: stats.nchypergeom_fisher(n1 + n2, n1, m1, psi),
        [(9, 12, 8, 2.5), (60, 25, 50, 0.4)],
    ),
    "dlnorm": (lambda mu, tau: stats.lognorm(tau**-0.5, scale=np.exp(mu)), [(0.5, 4), (-3, 0.2)]),
    "dlogis": (lambda mu, tau: stats.logistic(mu, 1 / tau), [(2, 0.4)]),
    "dnchisqr": (stats.ncx2, [(2.5, 3), (0.8, 0.5), (30, 900)]),
    "dnegbin": (lambda p, size: stats.nbinom(size, p), [(0.4, 2.5), (0.01, 0.3), (0.9, 800)]),
    "dnorm": (lambda mu, tau: stats.norm(mu, tau**-0.5), [(1.5, 4), (-200, 1e-4)]),
    "dnt": (lambda mu, tau, k: stats.nct(k, mu * tau**0.5, scale=tau**-0.5), [(1.2, 3, 4), (-0.5, 0.5, 1.5)]),
    "dpar": (lambda alpha, c: stats.pareto(alpha, scale=c), [(2.5, 3), (0.5, 0.1)]),
    "dpois": (stats.poisson, [(3.5,), (0.05,), (2500,)]),
    "dscaled.gamma": (lambda s, df: stats.f(df, 1, scale=s**-2), [(3, 4), (0.2, 1.5)]),
    "dt": (lambda mu, tau, k: stats.t(k, mu, tau**-0.5), [(1, 4, 3), (0, 0.04, 1), (-2, 1, 250.5)]),
    "dunif": (lambda a, b: stats.uniform(a, b - a), [(-2, 5)]),
    "dweib": (lambda v, rate: stats.weibull_min(v, scale=rate ** (-1 / v)), [(2, 3), (0.6, 0.01)]),
}
CASES = [(name, parameters) for name, (_, tried) in SCIPY.items() for parameters in tried]
each_case = pytest.mark.parametrize(("name", "parameters"), CASES, ids=[f"{n}{p}" for n, p in CASES])


def ours(name, *parameters):
    return SCALAR_DISTRIBUTIONS[name](*map(leaf, parameters))


def reference(name, *parameters):
    return SCIPY[name][0](*parameters)


def at(function, *arguments):
    """A function of formulas, evaluated at numbers."""
    return evaluate(function(*map(leaf, arguments)))

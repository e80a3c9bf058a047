"""The scalar distributions under their BUGS names, and the functions that each one brings."""

import math
from collections.abc import Callable
from functools import reduce
from operator import and_

from sampler.algebra.expr import Expr, equals, exp, floor, where
from sampler.distributions import discrete, interval, positive, real
from sampler.distributions.functions import Function
from sampler.distributions.scalar import ScalarDistribution

SCALAR_DISTRIBUTIONS: dict[str, type[ScalarDistribution]] = {
    "dbern": discrete.Bernoulli,
    "dbeta": interval.Beta,
    "dbetabin": discrete.BetaBinomial,
    "dbin": discrete.Binomial,
    "dbinom": discrete.Binomial,
    "dchisq": positive.ChiSquare,
    "dchisqr": positive.ChiSquare,
    "ddexp": real.DoubleExponential,
    "dexp": positive.Exponential,
    "df": positive.F,
    "dflat": real.Flat,
    "dgamma": positive.Gamma,
    "dgen.gamma": positive.GeneralisedGamma,
    "dggamma": positive.GeneralisedGamma,
    "dhyper": discrete.Hypergeometric,
    "dlnorm": positive.LogNormal,
    "dlogis": real.Logistic,
    "dnbinom": discrete.NegativeBinomial,
    "dnchisq": positive.NoncentralChiSquare,
    "dnchisqr": positive.NoncentralChiSquare,
    "dnegbin": discrete.NegativeBinomial,
    "dnorm": real.Normal,
    "dnt": real.NoncentralT,
    "dpar": positive.Pareto,
    "dpois": discrete.Poisson,
    "dscaled.gamma": positive.ScaledGamma,
    "dt": real.StudentT,
    "dunif": interval.Uniform,
    "dweib": positive.Weibull,
    "dweibull": positive.Weibull,
    "gen.gamma": positive.GeneralisedGamma,  # WinBUGS's name
}


def _log_density_anywhere(distribution: ScalarDistribution, x: Expr) -> Expr:
    least, greatest = distribution.support()
    value = distribution.log_density(x)
    # At an end of the support, infinite terms may cancel to NaN where the density tends to 0.
    vanishes = ((x <= least) | (x >= greatest)) & ~equals(value, value)
    impossible = (x < least) | (x > greatest) | vanishes
    if distribution.discrete:
        impossible = impossible | (x > floor(x))
    return where(impossible, -math.inf, value)


_BY_PREFIX: dict[str, Callable[[ScalarDistribution, Expr], Expr]] = {
    "logdensity.": _log_density_anywhere,
    "d": lambda distribution, x: exp(_log_density_anywhere(distribution, x)),
    "p": lambda distribution, x: distribution.cdf(x),
    "q": lambda distribution, p: where((p >= 0) & (p <= 1), distribution.quantile(p), math.nan),
}


def _function(family: type[ScalarDistribution], prefix: str) -> Function:
    def apply(x: Expr, *parameters: Expr) -> Expr:
        distribution = family(*parameters)
        valid = reduce(and_, (rule.holds for rule in distribution.rules()), equals(x, x))
        return where(valid, _BY_PREFIX[prefix](distribution, x), math.nan)

    return Function(1 + len(family.parameter_names()), apply)


DISTRIBUTION_FUNCTIONS: dict[str, Function] = {
    prefix + name.removeprefix("d"): _function(family, prefix)
    for name, family in SCALAR_DISTRIBUTIONS.items()
    if family.proper and name.startswith("d")
    for prefix in _BY_PREFIX
}

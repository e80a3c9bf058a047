"""A scalar distribution held between bounds, as by `T(lower, upper)`.

A missing bound is None. Both bounds are included, which matters for a discrete distribution.
"""

import math

from sampler.algebra.expr import Expr, exp, floor, formula, log, log1m, maximum, minimum, where
from sampler.distributions.scalar import ScalarDistribution
from sampler.distributions.special import LOG_2, log1m_exp


def log_mass(distribution: ScalarDistribution, lower: Expr | None, upper: Expr | None) -> Expr:
    """log P(lower ≤ X ≤ upper), to be subtracted from the log density.

    Bounds that enclose nothing give -inf or NaN. An improper density has no constant to correct, so 0.
    """
    if not distribution.proper:
        return formula(0)
    if lower is None:
        return formula(0) if upper is None else distribution.log_cdf(upper)
    if upper is None:
        return distribution.log_survival(_just_below(distribution, lower))
    _, outer, inner = _smaller_tails(distribution, lower, upper)
    return outer + log1m_exp(inner - outer)


def truncated_quantile(
    distribution: ScalarDistribution, p: Expr, lower: Expr | None, upper: Expr | None
) -> Expr:
    """The quantile of the truncated distribution, which is NaN if that is improper."""
    x = _unclipped_quantile(distribution, p, lower, upper)
    # Rounding may carry it just outside.
    if lower is not None:
        x = maximum(x, -floor(-lower) if distribution.discrete else lower)
    if upper is not None:
        x = minimum(x, floor(upper) if distribution.discrete else upper)
    return x


def _unclipped_quantile(
    distribution: ScalarDistribution, p: Expr, lower: Expr | None, upper: Expr | None
) -> Expr:
    if lower is None:
        if upper is None:
            return distribution.quantile(p)
        return distribution.quantile_of_log(log(p) + distribution.log_cdf(upper))
    if upper is None:
        return distribution.upper_quantile_of_log(log1m(p) + log_mass(distribution, lower, None))
    if not distribution.proper:
        return lower + p * (upper - lower)
    high, outer, inner = _smaller_tails(distribution, lower, upper)
    ratio = exp(inner - outer)
    log_tail = outer + log(ratio + where(high, 1 - p, p) * (1 - ratio))
    # Both sides are evaluated, and a quantile of NaN returns at once.
    return where(
        high,
        distribution.upper_quantile_of_log(where(high, log_tail, math.nan)),
        distribution.quantile_of_log(where(high, math.nan, log_tail)),
    )


def _just_below(distribution: ScalarDistribution, lower: Expr) -> Expr:
    """The x for which X > x means X ≥ lower."""
    return -floor(-lower) - 1 if distribution.discrete else lower


def _smaller_tails(distribution: ScalarDistribution, lower: Expr, upper: Expr) -> tuple[Expr, Expr, Expr]:
    """Whether the interval lies above the median, and the logs of two tails whose difference is its mass.

    They are upper tails if it does, and lower tails if not, so that neither has rounded to 1.
    """
    below = _just_below(distribution, lower)
    log_below = distribution.log_cdf(below)
    high = log_below > -LOG_2
    outer = where(high, distribution.log_survival(below), distribution.log_cdf(upper))
    return high, outer, where(high, distribution.log_survival(upper), log_below)

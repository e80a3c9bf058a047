"""Distributions on the whole real line."""

import math
from abc import abstractmethod
from dataclasses import dataclass

from sampler.algebra.expr import (
    Expr,
    Operand,
    call,
    equals,
    exp,
    formula,
    ilogit,
    lgamma,
    log,
    log1m,
    log1p,
    minimum,
    softplus,
    sqrt,
    square,
    times,
    where,
)
from sampler.distributions.scalar import Rule, ScalarDistribution, probability
from sampler.distributions.special import (
    LOG_2,
    LOG_SQRT_2PI,
    far_log_betainc,
    log1m_exp,
    log_beta,
    log_of_tail,
)


class _OnTheLine(ScalarDistribution):
    def support(self) -> tuple[Operand, Operand]:
        return -math.inf, math.inf


class _Symmetric(_OnTheLine):
    """X = mu + Z / inverse scale, where Z is symmetric about 0, so that one tail of Z gives both of X."""

    mu: Expr
    precision: Expr

    def _inverse_scale(self) -> Expr:
        return self.precision

    @abstractmethod
    def _standard_log_cdf(self, z: Expr) -> Expr: ...

    @abstractmethod
    def _standard_quantile_of_log(self, log_p: Expr) -> Expr: ...

    def _standard_cdf(self, z: Expr) -> Expr:
        return exp(self._standard_log_cdf(z))

    def _standard_quantile(self, p: Expr) -> Expr:
        return self._standard_quantile_of_log(log(p))

    def _standardised(self, x: Expr) -> Expr:
        # With `times`, the mass of a half-normal or half-t folds to a constant whatever its scale.
        return times(x - self.mu, self._inverse_scale())

    def rules(self) -> list[Rule]:
        return self._positive("precision")

    def cdf(self, x: Expr) -> Expr:
        return self._standard_cdf(self._standardised(x))

    def survival(self, x: Expr) -> Expr:
        return self._standard_cdf(-self._standardised(x))

    def log_cdf(self, x: Expr) -> Expr:
        return self._standard_log_cdf(self._standardised(x))

    def log_survival(self, x: Expr) -> Expr:
        return self._standard_log_cdf(-self._standardised(x))

    def quantile(self, p: Expr) -> Expr:
        return self.mu + self._standard_quantile(p) / self._inverse_scale()

    def upper_quantile(self, p: Expr) -> Expr:
        return self.mu - self._standard_quantile(p) / self._inverse_scale()

    def quantile_of_log(self, log_p: Expr) -> Expr:
        return self.mu + self._standard_quantile_of_log(log_p) / self._inverse_scale()

    def upper_quantile_of_log(self, log_p: Expr) -> Expr:
        return self.mu - self._standard_quantile_of_log(log_p) / self._inverse_scale()


@dataclass(frozen=True)
class Normal(_Symmetric):
    mu: Expr
    precision: Expr

    def log_density(self, x: Expr) -> Expr:
        return 0.5 * log(self.precision) - 0.5 * (self.precision * square(x - self.mu)) - LOG_SQRT_2PI

    def _inverse_scale(self) -> Expr:
        return sqrt(self.precision)

    def _standard_cdf(self, z: Expr) -> Expr:
        return call("ndtr", z)

    def _standard_log_cdf(self, z: Expr) -> Expr:
        return call("log_ndtr", z)

    def _standard_quantile(self, p: Expr) -> Expr:
        return call("ndtri", p)

    def _standard_quantile_of_log(self, log_p: Expr) -> Expr:
        return call("ndtri_exp", log_p)


@dataclass(frozen=True)
class Logistic(_Symmetric):
    """Its precision is the inverse of the scale, not of the squared scale."""

    mu: Expr
    precision: Expr

    def log_density(self, x: Expr) -> Expr:
        z = self.precision * (x - self.mu)
        return log(self.precision) + z - 2 * softplus(z)

    def _standard_cdf(self, z: Expr) -> Expr:
        return ilogit(z)

    def _standard_log_cdf(self, z: Expr) -> Expr:
        return -softplus(-z)

    def _standard_quantile_of_log(self, log_p: Expr) -> Expr:
        return log_p - log1m_exp(log_p)


@dataclass(frozen=True)
class DoubleExponential(_Symmetric):
    """Its precision is the inverse of the scale, not of the squared scale."""

    mu: Expr
    precision: Expr

    def log_density(self, x: Expr) -> Expr:
        return log(self.precision) - self.precision * abs(x - self.mu) - LOG_2

    def _standard_log_cdf(self, z: Expr) -> Expr:
        return where(z < 0, z - LOG_2, log1m(0.5 * exp(-z)))

    def _standard_quantile_of_log(self, log_p: Expr) -> Expr:
        return where(log_p < -LOG_2, log_p + LOG_2, -log1m_exp(log_p) - LOG_2)


@dataclass(frozen=True)
class StudentT(_Symmetric):
    mu: Expr
    precision: Expr
    df: Expr

    def rules(self) -> list[Rule]:
        return self._positive("precision", "df")

    def log_density(self, x: Expr) -> Expr:
        # Past this the constant is within 3e-8 of its limit, and its terms would cancel to noise.
        df = minimum(self.df, 1e7)
        constant = lgamma(0.5 * df + 0.5) - lgamma(0.5 * df) - 0.5 * log(math.pi * df)
        kernel = (self.df + 1) * log1p(self.precision / self.df * square(x - self.mu))
        return constant + 0.5 * log(self.precision) - 0.5 * kernel

    def _inverse_scale(self) -> Expr:
        return sqrt(self.precision)

    def _standard_cdf(self, z: Expr) -> Expr:
        return call("stdtr", self.df, z)

    def _standard_log_cdf(self, z: Expr) -> Expr:
        far = far_log_betainc(0.5 * self.df, 0.5, self.df / (self.df + square(z))) - LOG_2
        return log_of_tail(self._standard_cdf(z), far)

    def _standard_quantile(self, p: Expr) -> Expr:
        # SciPy's inverse goes wrong far out, even in sign. There the tail is a power law to the last digit.
        log_distance = -(log(minimum(p, 1 - p) * self.df) + log_beta(0.5 * self.df, 0.5)) / self.df
        far = where(p < 0.5, -1, 1) * sqrt(self.df) * exp(log_distance)
        return where(log_distance > 18, far, call("stdtrit", self.df, p))

    def _standard_quantile_of_log(self, log_p: Expr) -> Expr:
        return self._standard_quantile(probability(log_p))


@dataclass(frozen=True)
class NoncentralT(_OnTheLine):
    """A Normal(mu, precision) variable over the root of an independent chi-square divided by its df."""

    mu: Expr
    precision: Expr
    df: Expr

    def rules(self) -> list[Rule]:
        return self._positive("precision", "df")

    def log_density(self, x: Expr) -> Expr:
        df, t, shift = self.df, self._scaled(x), self._scaled(self.mu)
        spread = df + square(t)
        constant = 0.5 * df * log(0.5 * df) - lgamma(0.5 * df) + (LOG_2 - LOG_SQRT_2PI)
        return (
            constant
            + 0.5 * log(self.precision)
            - 0.5 * ((df + 1) * log(spread))
            - 0.5 * (df * square(shift) / spread)
            + call("log_half_line_moment", df, shift * t / sqrt(spread))
        )

    def cdf(self, x: Expr) -> Expr:
        return call("nctdtr", self.df, self._scaled(self.mu), self._scaled(x))

    def survival(self, x: Expr) -> Expr:
        return self._mirrored().cdf(-x)

    def quantile(self, p: Expr) -> Expr:
        inner = call("nctdtrit", self.df, self._scaled(self.mu), p) / sqrt(self.precision)
        return where(equals(p, 0), -math.inf, inner)  # SciPy gives +inf at 0.

    def upper_quantile(self, p: Expr) -> Expr:
        return -self._mirrored().quantile(p)

    def _scaled(self, x: Expr) -> Expr:
        return x * sqrt(self.precision)

    def _mirrored(self) -> "NoncentralT":
        return NoncentralT(-self.mu, self.precision, self.df)


@dataclass(frozen=True)
class Flat(_OnTheLine):
    """WinBUGS's improper prior, with density 1 everywhere."""

    proper = False

    def rules(self) -> list[Rule]:
        return []

    def log_density(self, x: Expr) -> Expr:
        return formula(0)

    def cdf(self, x: Expr) -> Expr:
        return formula(math.nan)

    def survival(self, x: Expr) -> Expr:
        return formula(math.nan)

    def quantile(self, p: Expr) -> Expr:
        return formula(math.nan)

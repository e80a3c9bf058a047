"""Continuous distributions on an interval."""

from dataclasses import dataclass

from sampler.algebra.expr import Expr, Operand, call, log, log1m, maximum, minimum, times
from sampler.distributions.scalar import Rule, ScalarDistribution
from sampler.distributions.special import far_log_betainc, log_beta, log_betainc, log_of_tail


def _in_unit_interval(x: Expr) -> Expr:
    return minimum(maximum(x, 0), 1)


@dataclass(frozen=True)
class Uniform(ScalarDistribution):
    lower: Expr
    upper: Expr

    def rules(self) -> list[Rule]:
        return [Rule(self.lower < self.upper, "lower < upper")]

    def support(self) -> tuple[Operand, Operand]:
        return self.lower, self.upper

    def log_density(self, x: Expr) -> Expr:
        return -log(self.upper - self.lower)

    def cdf(self, x: Expr) -> Expr:
        return _in_unit_interval((x - self.lower) / (self.upper - self.lower))

    def survival(self, x: Expr) -> Expr:
        return _in_unit_interval((self.upper - x) / (self.upper - self.lower))

    def quantile(self, p: Expr) -> Expr:
        return minimum(self.lower + p * (self.upper - self.lower), self.upper)  # The sum may round past it.

    def upper_quantile(self, p: Expr) -> Expr:
        return -Uniform(-self.upper, -self.lower).quantile(p)


@dataclass(frozen=True)
class Beta(ScalarDistribution):
    a: Expr
    b: Expr

    def rules(self) -> list[Rule]:
        return self._positive("a", "b")

    def support(self) -> tuple[Operand, Operand]:
        return 0.0, 1.0

    def log_density(self, x: Expr) -> Expr:
        return times(self.a - 1, log(x)) + times(self.b - 1, log1m(x)) - log_beta(self.a, self.b)

    def cdf(self, x: Expr) -> Expr:
        return call("betainc", self.a, self.b, _in_unit_interval(x))

    def survival(self, x: Expr) -> Expr:
        return call("betaincc", self.a, self.b, _in_unit_interval(x))

    def log_cdf(self, x: Expr) -> Expr:
        return log_betainc(self.a, self.b, _in_unit_interval(x))

    def log_survival(self, x: Expr) -> Expr:
        return log_of_tail(self.survival(x), far_log_betainc(self.b, self.a, 1 - x))

    def quantile(self, p: Expr) -> Expr:
        return call("betaincinv", self.a, self.b, p)

    def upper_quantile(self, p: Expr) -> Expr:
        return call("betainccinv", self.a, self.b, p)

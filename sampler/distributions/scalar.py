"""What a distribution of one number, with scalar parameters, must say about itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sampler.algebra.expr import Expr, Operand


@dataclass(frozen=True)
class Rule:
    """One simple condition on the parameters. `text` completes "... needs", as in "rate > 0"."""

    holds: Expr
    text: str


class ScalarDistribution(ABC):
    """A distribution at given parameters, in JAGS's parameterisation.

    A subclass is a frozen dataclass whose fields are the parameters, as formulas, in BUGS order.
    Apart from `rules`, a method may assume that the rules hold.
    """

    discrete = False

    @abstractmethod
    def rules(self) -> list[Rule]: ...

    @abstractmethod
    def support(self) -> tuple[Operand, Operand]:
        """The least and greatest value, which may be infinite."""

    @abstractmethod
    def log_density(self, x: Expr) -> Expr:
        """With its normalising constant, for x in the support (and whole, if discrete)."""

    @abstractmethod
    def cdf(self, x: Expr) -> Expr:
        """P(X ≤ x), for any x."""

    @abstractmethod
    def survival(self, x: Expr) -> Expr:
        """P(X > x), for any x, accurate far into the upper tail."""

    @abstractmethod
    def quantile(self, p: Expr) -> Expr:
        """The least x with cdf(x) ≥ p. A draw is the quantile of a uniform number."""

    def upper_quantile(self, p: Expr) -> Expr:
        """The least x with survival(x) ≤ p. Override it to stay accurate for tiny p."""
        return self.quantile(1 - p)

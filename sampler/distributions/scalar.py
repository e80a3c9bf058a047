"""What a distribution of one number, with scalar parameters, must say about itself."""

import math
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from sampler.algebra.expr import Expr, Operand, equals, exp, floor, log, where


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
    proper = True  # An improper distribution has no draws: its tails and quantiles are NaN.

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, *parameters: Expr) -> None: ...

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    @abstractmethod
    def rules(self) -> list[Rule]: ...

    @abstractmethod
    def support(self) -> tuple[Operand, Operand]:
        """The least and greatest value, which may be infinite."""

    def only_value(self) -> Operand:
        """The value that has all the probability, as 0 has under dpois(0). NaN if there is none."""
        return math.nan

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

    # Truncation works with the next four. Override them to reach tails too small for a double.

    def log_cdf(self, x: Expr) -> Expr:
        return log(self.cdf(x))

    def log_survival(self, x: Expr) -> Expr:
        return log(self.survival(x))

    def quantile_of_log(self, log_p: Expr) -> Expr:
        return self.quantile(probability(log_p))

    def upper_quantile_of_log(self, log_p: Expr) -> Expr:
        return self.upper_quantile(probability(log_p))

    def _positive(self, *names: str) -> list[Rule]:
        return [Rule(getattr(self, name) > 0, f"{name} > 0") for name in names]

    def _not_negative(self, *names: str) -> list[Rule]:
        return [Rule(getattr(self, name) >= 0, f"{name} >= 0") for name in names]

    def _at_most_one(self, name: str) -> list[Rule]:
        return [Rule(getattr(self, name) <= 1, f"{name} <= 1")]

    def _counts(self, *names: str) -> list[Rule]:
        whole = [Rule(_is_whole(getattr(self, name)), f"{name} to be a whole number") for name in names]
        return self._not_negative(*names) + whole


def _is_whole(x: Expr) -> Expr:
    return equals(x, floor(x))


def probability(log_p: Expr) -> Expr:
    """NaN on underflow, because the quantile of 0 would pass for a draw."""
    underflows = (log_p < math.log(sys.float_info.min)) & (log_p > -math.inf)
    return where(underflows, math.nan, exp(log_p))

"""A scalar distribution, with any bounds, as a `Law`."""

from collections.abc import Sequence
from dataclasses import dataclass

from sampler.algebra.expr import Expr, Operand, floor, leaf, maximum, minimum
from sampler.algebra.refs import Refs
from sampler.algebra.tape import Tape
from sampler.distributions.arrays import Law
from sampler.distributions.scalar import Rule, ScalarDistribution
from sampler.distributions.truncation import log_mass, truncated_quantile


@dataclass(frozen=True)
class Limits:
    """Truncation renormalises the density. Censoring does not: it is an observation that x is within."""

    lower: Refs | None = None
    upper: Refs | None = None
    censors: bool = False


class ScalarLaw(Law):
    def __init__(
        self, tape: Tape, parameters: Sequence[Refs], kind: type[ScalarDistribution], limits: Limits
    ) -> None:
        super().__init__(tape, parameters)
        self.distribution = kind(*map(leaf, parameters))
        self.discrete, self.proper = kind.discrete, kind.proper
        self._lower, self._upper = (
            None if refs is None else leaf(refs) for refs in (limits.lower, limits.upper)
        )
        self._bounded = limits.lower is not None or limits.upper is not None
        self._censors = limits.censors

    def rules(self) -> list[Rule]:
        rules = self.distribution.rules()
        if self._lower is None or self._upper is None:
            return rules
        return [*rules, Rule(self._lower <= self._upper, "its lower bound ≤ its upper bound")]

    def support(self) -> tuple[Operand, Operand]:
        least, most = self.distribution.support()
        if self._lower is not None:
            least = maximum(least, -floor(-self._lower) if self.discrete else self._lower)
        if self._upper is not None:
            most = minimum(most, floor(self._upper) if self.discrete else self._upper)
        return least, most

    def untruncated_support(self) -> tuple[Operand, Operand]:
        return self.distribution.support()

    def log_density(self, x: Refs) -> Expr:
        density = self.distribution.log_density(leaf(x))
        if self._bounded and self.proper and not self._censors:
            return density - log_mass(self.distribution, self._lower, self._upper)
        return density

    def draw(self, uniforms: Refs) -> Refs:
        return self._refs(truncated_quantile(self.distribution, leaf(uniforms[0]), self._lower, self._upper))

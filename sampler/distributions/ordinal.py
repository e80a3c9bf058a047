"""Ordered categories: the interval between cut points, counted from 1, that a latent variable falls in."""

from typing import ClassVar

from sampler.algebra.expr import Expr, Operand, formula, leaf
from sampler.algebra.refs import Refs
from sampler.distributions.arrays import Law
from sampler.distributions.observable import Interval
from sampler.distributions.real import Logistic, Normal
from sampler.distributions.scalar import Rule, ScalarDistribution
from sampler.distributions.truncation import log_mass


class _Ordered(Law):
    ranks: ClassVar = {"mu": 0, "cutpoints": 1}
    discrete = True
    _family: ClassVar[type[ScalarDistribution]]

    @property
    def _latent(self) -> ScalarDistribution:
        return self._family(leaf(self.parameters[0]), formula(1))

    def rules(self) -> list[Rule]:
        return Interval(self.tape, self.parameters).rules()

    def support(self) -> tuple[Operand, Operand]:
        return 1, len(self.parameters[1]) + 1

    def log_density(self, x: Refs) -> Expr:
        below, above = Interval(self.tape, self.parameters).implied_bounds(self._refs(leaf(x) - 1))
        return log_mass(self._latent, leaf(below), leaf(above))

    def draw(self, uniforms: Refs) -> Refs:
        latent = self._refs(self._latent.quantile(leaf(uniforms[0])))
        return self._refs(1 + leaf(Interval(self.tape, [latent, self.parameters[1]]).value()))


class OrderedLogit(_Ordered):
    _family = Logistic


class OrderedProbit(_Ordered):
    _family = Normal

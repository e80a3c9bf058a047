"""Functions written as distributions, so that their value can be data."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from sampler.algebra.expr import Expr, call, equals, leaf, maximum
from sampler.algebra.lowering import apply
from sampler.algebra.matrices import total
from sampler.algebra.refs import Refs, known
from sampler.distributions.arrays import Law, ShapeMismatch, require
from sampler.distributions.scalar import Rule


class Observable(Law):
    geometry = "function"

    @abstractmethod
    def value(self) -> Refs: ...

    def implied_bounds(self, x: Refs) -> tuple[Refs, Refs] | None:
        """The least and greatest first parameter that gives the value x."""
        return None

    def _agrees(self, x: Refs) -> Expr:
        return abs(leaf(self.value()) - leaf(x)) <= 1e-9 * (1 + abs(leaf(x)))

    def log_density(self, x: Refs) -> Expr:
        return require(self._agrees(x))

    @property
    def noise(self) -> int:
        return 0

    def draw(self, uniforms: Refs) -> Refs:
        return self.value()


class Interval(Observable):
    """The number of cut points that t exceeds."""

    ranks: ClassVar = {"t": 0, "cutpoints": 1}
    discrete = True

    def rules(self) -> list[Rule]:
        cuts = self.parameters[1]
        return [Rule(leaf(cuts[:-1]) < leaf(cuts[1:]), "cut points in increasing order")]

    def value(self) -> Refs:
        t, cuts = self.parameters
        return total(self.tape, leaf(cuts) < leaf(t))

    def implied_bounds(self, x: Refs) -> tuple[Refs, Refs]:
        cuts, index = self.parameters[1], self._refs(leaf(x) + 1)
        below = apply(self.tape, "select", [index, known(-np.inf), *cuts])
        return below, apply(self.tape, "select", [index, *cuts, known(np.inf)])

    def _agrees(self, x: Refs) -> Expr:
        below, above = map(leaf, self.implied_bounds(x))
        t = leaf(self.parameters[0])
        return (below < t) & (t <= above)


class Rounded(Observable):
    """t rounded to some decimal places."""

    ranks: ClassVar = {"t": 0, "digits": 0}

    def rules(self) -> list[Rule]:
        digits = leaf(self.parameters[1])
        return [Rule(equals(digits, call("round", digits)), "a whole number of digits")]

    def value(self) -> Refs:
        t, digits = map(leaf, self.parameters)
        # Whichever of 10^digits and 10^-digits is whole is exact.
        up, down = 10 ** maximum(digits, 0), 10 ** maximum(-digits, 0)
        return self._refs(call("round", t * up / down) * down / up)

    def implied_bounds(self, x: Refs) -> tuple[Refs, Refs]:
        half = 0.5 / 10 ** leaf(self.parameters[1])
        return self._refs(leaf(x) - half), self._refs(leaf(x) + half)


class Sum(Observable):
    """dsum: the elementwise sum of any number of parameters."""

    @property
    def shape(self) -> tuple[int, ...]:
        if len({parameter.shape[:-1] for parameter in self.parameters}) > 1:
            raise ShapeMismatch("parameters of one shape")
        return self.parameters[0].shape[:-1]

    def addends(self) -> Refs:
        return np.stack(np.broadcast_arrays(*self.parameters))

    def fixed_sum(self, x: Refs) -> tuple[Refs, Refs]:
        return self.addends(), x

    def value(self) -> Refs:
        return total(self.tape, leaf(self.addends()))


class GrandSum(Sum):
    """`y ~ sum(...)`: the sum of every element of every parameter."""

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    def addends(self) -> Refs:
        count = max(parameter.shape[-1] for parameter in self.parameters)
        flat = [parameter.reshape(-1, parameter.shape[-1]) for parameter in self.parameters]
        return np.concatenate([np.broadcast_to(part, (len(part), count)) for part in flat])

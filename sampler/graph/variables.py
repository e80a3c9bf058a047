"""A model's named arrays."""

from dataclasses import dataclass, field

import numpy as np

from sampler.algebra.refs import UNDEFINED, Refs, known
from sampler.arrays import Bools, Floats, Ints
from sampler.language.syntax import Variable


@dataclass(eq=False)
class Array:
    """A variable. Its elements are stored flat, in row-major order."""

    name: str
    shape: tuple[int, ...]
    refs: Refs = field(init=False)
    computed_by: Ints = field(init=False)  # The number of the `<-` relation that defines it, or -1.
    drawn_by: Ints = field(init=False)  # Likewise for `~`.

    def __post_init__(self) -> None:
        self.reshape(self.shape)

    def reshape(self, shape: tuple[int, ...]) -> None:
        """Start again, with nothing defined."""
        self.shape, size = shape, int(np.prod(shape))
        self.refs = np.full(size, UNDEFINED)
        self.computed_by, self.drawn_by = np.full(size, -1), np.full(size, -1)

    def fill(self, values: Floats) -> None:
        self.refs = np.where(np.isnan(values), UNDEFINED, known(values)).ravel()

    def element(self, position: int) -> str:
        return self.elements(np.array([position]))[0]

    def elements(self, positions: Ints) -> list[str]:
        return element_names(self.name, self.shape, positions)

    def subset(self, positions: Ints) -> str:
        """A name such as `p[3,1:4]` for a block of elements."""
        if positions.size == 1:
            return self.element(int(positions.flat[0]))
        ends = [(i.min() + 1, i.max() + 1) for i in np.unravel_index(positions.ravel(), self.shape)]
        return f"{self.name}[{','.join(str(a) if a == b else f'{a}:{b}' for a, b in ends)}]"


@dataclass(frozen=True)
class Scope:
    """The instances of a statement: one for each combination of its loops' counters."""

    size: int = 1
    counters: dict[str, Floats] = field(default_factory=dict)

    def take(self, instances: Ints) -> "Scope":
        return Scope(len(instances), {name: values[instances] for name, values in self.counters.items()})

    def at(self, instance: int) -> str:
        """A phrase such as " when i = 3, j = 1", or nothing outside loops."""
        values = ", ".join(f"{name} = {values[instance]:.15g}" for name, values in self.counters.items())
        return f" when {values}" if values else ""


@dataclass(frozen=True, eq=False)
class StochasticIndex:
    """An index that depends on unobserved nodes."""

    variable: Variable
    axis: int
    scope: Scope
    refs: Refs  # (entry, instance)
    defined: Bools  # Whether each value, from 1, picks an element that is defined: (value, instance).


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """As in JAGS, a dimension of length 1 does not count."""
    return tuple(length for length in shape if length != 1)


def element_names(name: str, shape: tuple[int, ...], positions: Ints) -> list[str]:
    """Names such as `S[1,2]` for row-major positions."""
    if not shape:
        return [name] * len(positions)
    indices = np.transpose(np.unravel_index(positions, shape)) + 1
    return [f"{name}[{','.join(map(str, index))}]" for index in indices.tolist()]

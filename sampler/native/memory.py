"""Addresses in generated code, and arrays laid out to suit it."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sampler.native.vector import LANES, VECTOR_BYTES, Bits, Int, Int32, LaneFlags, Real, V, Value, Vec

Scalar = TypeVar("Scalar", bound=np.generic)

_LANE_OFFSETS = "<" + ", ".join(f"i64 {8 * lane}" for lane in range(LANES)) + ">"


def aligned_zeros(shape: tuple[int, ...], dtype: type[Scalar]) -> NDArray[Scalar]:
    """An array that starts on a vector boundary, as `aligned=True` promises."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, dtype=np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


class Pointer(Value):
    """An address. Offsets are in bytes, and `aligned=True` promises a multiple of VECTOR_BYTES."""

    __slots__ = ()
    TYPE = "ptr"

    @staticmethod
    def literal(number: float) -> str:
        return f"inttoptr (i64 {int(number)} to ptr)"

    def __add__(self, offset: Int | int) -> Pointer:
        return self.function.define(Pointer, f"getelementptr i8, {self}, {Int.of(self.function, offset)}")

    def load_vec(self, *, aligned: bool = False) -> Vec:
        return self._load(Vec, VECTOR_BYTES if aligned else 8)

    def load_bits(self, *, aligned: bool = False) -> Bits:
        return self._load(Bits, VECTOR_BYTES if aligned else 8)

    def load_double(self) -> Vec:
        """One double, in every lane."""
        return self._load(Real, 8).broadcast()

    def load_i32(self) -> Int:
        return self._load(Int32, 4).widen()

    def load_i64(self) -> Int:
        return self._load(Int, 8)

    def load_pointer(self) -> Pointer:
        return self._load(Pointer, 8)

    def store(self, value: Vec | Bits | Int | Real | Pointer, *, aligned: bool = False) -> None:
        self.function.append(f"store {value}, {self}, align {VECTOR_BYTES if aligned else 8}")

    def store_i32(self, value: Int) -> None:
        self.function.append(f"store {Int32.narrow(value)}, {self}, align 4")

    def gather(self, offsets: Bits) -> Vec:
        """In each lane, the double at that lane's offset. Every offset must be in bounds."""
        return self._gather(Vec, "f64", offsets)

    def gather_bits(self, offsets: Bits) -> Bits:
        return self._gather(Bits, "i64", offsets)

    def scatter(self, offsets: Bits, value: Vec) -> None:
        everywhere = LaneFlags.of(self.function, True)
        self.function.intrinsic(
            None, f"masked.scatter.v{LANES}f64.v{LANES}p0", value, self._spread(offsets), everywhere
        )

    def _load(self, kind: type[V], alignment: int) -> V:
        return self.function.define(kind, f"load {kind.TYPE}, {self}, align {alignment}")

    def _spread(self, offsets: Bits) -> _Pointers:
        return self.function.define(_Pointers, f"getelementptr i8, {self}, {offsets}")

    def _gather(self, kind: type[V], element: str, offsets: Bits) -> V:
        everywhere, unused = LaneFlags.of(self.function, True), kind(self.function, "poison")
        return self.function.intrinsic(
            kind, f"masked.gather.v{LANES}{element}.v{LANES}p0", self._spread(offsets), everywhere, unused
        )


class _Pointers(Value):
    __slots__ = ()
    TYPE = f"<{LANES} x ptr>"


def own_lane(offsets: Bits) -> Bits:
    """From the offset of a vector in each lane to the offset of that lane's double within it."""
    return offsets + Bits(offsets.function, _LANE_OFFSETS)

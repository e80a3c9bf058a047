"""exp, log and their relatives, without branches, right to a few ulp over all doubles.

Each table holds the power coefficients, lowest first, of the polynomial that interpolates the stated
function at the Chebyshev points of the stated interval: the Vandermonde system solved in 60 digits, then
rounded. Nothing depends on a fused multiply-add for its accuracy.
"""

import math
from collections.abc import Sequence

from sampler.native.vector import Bits, Number, Vec, bits_of, fma, select

# (exp(r) - 1 - r) / r², for |r| <= 1.001 log(2) / 2
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039,
    0.0013888888917367081, 0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06,
    2.7620201591031547e-07, 2.5100472505694996e-08,
)  # fmt: skip
# (2 atanh(s) / s - 2) / s² in w = s², for |s| <= 3 - 2√2
_LOG = (
    0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508,
    0.18182889125261723, 0.15331721600556042, 0.14616449685043406,
)  # fmt: skip
# atanh(s) / s in w = s², for |s| <= 1/3
_ATANH = (
    1.0, 0.33333333333341286, 0.199999999976438, 0.1428571455582858, 0.11111095430673142,
    0.09091429900236955, 0.07681838124445817, 0.06795652742789947, 0.04940394524382393,
    0.08890381913056651,
)  # fmt: skip

# log 2 in two parts. The first has 32 bits, so that its product with any exponent is exact.
_LOG2_HEAD, _LOG2_TAIL = float.fromhex("0x1.62e42fee00000p-1"), 1.9082149292705877e-10
# Adding this rounds a number to an integer, and leaves that integer in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
# exp is 0 below the first and infinite above the second.
_EXP_LOWEST, _EXP_HIGHEST = -745.2, 710.0
# Added to a square, for nothing where there is an FMA, so that its powers never become subnormal:
# on many CPUs an instruction that meets a subnormal takes a hundred times as long.
_NEGLIGIBLE = 2.0**-110
# A power of two that lifts exp(_EXP_LOWEST) clear of the subnormals.
_LIFT = 64
_MANTISSA_BITS, _BIAS = 52, 1023


def polynomial(x: Vec, coefficients: Sequence[Number]) -> Vec:
    """Estrin's scheme, whose depth is the logarithm of the degree. Needs at least two coefficients."""
    pairs = [fma(x, high, low) for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
    terms = [*pairs, *coefficients[2 * len(pairs) :]]
    return pairs[0] if len(terms) == 1 else polynomial(fma(x, x, _NEGLIGIBLE), terms)


def head(x: Vec) -> Vec:
    """The leading 26 bits of x. The product of two heads is exact."""
    return (x.as_bits() & -(1 << 27)).as_vec()


def _reduce(x: Vec, offset: int) -> tuple[Bits, Vec]:
    """x = k log 2 + r with |r| <= log(2) / 2. Gives k + offset in the low bits of a word, and r."""
    rounded = fma(x, 1 / math.log(2), _ROUNDER + offset)
    k = rounded - (_ROUNDER + offset)
    return rounded.as_bits(), fma(k, -_LOG2_TAIL, fma(k, -_LOG2_HEAD, x))


def _power_of_two(biased: Bits) -> Vec:
    return (biased << _MANTISSA_BITS).as_vec()


def _small_expm1(r: Vec) -> Vec:
    return fma(fma(r, r, _NEGLIGIBLE), polynomial(r, _EXP), r)


def exp(x: Vec, tail: Vec | None = None) -> Vec:
    """exp(x + tail), where a tail below 1e-4 carries the digits that x has no room for."""
    k, r = _reduce(x.at_least(_EXP_LOWEST).at_most(_EXP_HIGHEST), 2 * _BIAS)
    if tail is not None:
        r += tail
    # 2^k is applied in two halves, because it need not be a normal double itself.
    half = k >> 1
    first, second = _power_of_two(half), select(x < _EXP_LOWEST, 0.0, _power_of_two(k - half))
    return fma(_small_expm1(r), first, first) * second


def expm1(x: Vec) -> Vec:
    k, r = _reduce(x.at_least(-40.0).at_most(_EXP_HIGHEST), _BIAS - 1)
    half = _power_of_two(k)  # 2^k itself overflows just before the result does.
    return select(abs(x) < 2.0**-54, x, 2 * fma(_small_expm1(r), half, half - 0.5))


def _lifted_decay(x: Vec) -> tuple[Vec, Vec]:
    """2^_LIFT exp(-|x|) as a numerator and a denominator, for formulas that have to divide anyway.

    This is the [6/6] Padé approximant, half the work of a polynomial, with an error of 2e-19.
    """
    k, r = _reduce((-abs(x)).at_least(_EXP_LOWEST), _BIAS + _LIFT)
    w = fma(r, r, _NEGLIGIBLE)
    even = fma(fma(fma(w, 1 / 665280, 1 / 792), w, 5 / 44), w, 1.0)
    odd = fma(fma(w, 1 / 15840, 1 / 66), w, 1 / 2)
    return fma(r, odd, even) * _power_of_two(k), fma(-r, odd, even)


def one_plus_decay(x: Vec) -> tuple[Vec, Vec]:
    """1 + exp(-|x|) as a numerator and a denominator, both between 0.8 and 2.5."""
    top, bottom = _lifted_decay(x)
    return fma(top, 2.0**-_LIFT, bottom), bottom


def ilogit(x: Vec) -> Vec:
    top, bottom = _lifted_decay(x)
    bottom *= 2.0**_LIFT
    return select(x < 0, top, bottom) / (top + bottom)


def softplus(x: Vec) -> Vec:
    """max(x, 0) + log(1 + e) with e = exp(-|x|), and log(1 + e) = 2 atanh(s) with s = e / (2 + e).

    As s <= 1/3 the logarithm needs no range reduction, and one division serves both it and exp.
    """
    top, bottom = _lifted_decay(x)
    lifted = top / fma(top, 2.0 ** -(_LIFT + 1), bottom)  # 2^(_LIFT + 1) s
    w = fma(lifted, lifted, 1.0) * 4.0 ** -(_LIFT + 1)
    return fma(lifted, polynomial(w, [c * 2.0**-_LIFT for c in _ATANH]), x.at_least(0.0))


def larger_and_gap(a: Vec, b: Vec) -> tuple[Vec, Vec]:
    """The parts of `logaddexp`, which is larger + log(1 + exp(-|gap|))."""
    a, b = (select(x < math.inf, x, -math.inf) for x in (a, b))
    return a.at_least(b), a - b


def logaddexp(a: Vec, b: Vec) -> Vec:
    larger, gap = larger_and_gap(a, b)
    return larger + softplus(-abs(gap))


def _split(x: Vec) -> tuple[Bits, Vec]:
    """A positive normal x = 2^e m with √½ <= m < √2. Gives e + _BIAS, and m - 1."""
    shifted = x.as_bits() + (bits_of(1.0) - bits_of(math.sqrt(0.5)))
    mantissa = (shifted & ((1 << _MANTISSA_BITS) - 1)) + bits_of(math.sqrt(0.5))
    return shifted >> _MANTISSA_BITS, mantissa.as_vec() - 1


def _exponent(biased: Bits, bias: Number = _BIAS) -> Vec:
    return (biased | bits_of(2.0**52)).as_vec() - (bias + 2.0**52)


def _split_any(x: Vec) -> tuple[Vec, Vec]:
    """e and m - 1 as in `_split`, for subnormals too."""
    subnormal = x < 2.0**-1022
    biased, f = _split(select(subnormal, x * 2.0**_LIFT, x))
    return _exponent(biased) - select(subnormal, _LIFT, 0.0), f


def _log_outside(x: Vec, inside: Vec) -> Vec:
    """`inside` where x is positive and finite, and log(x) elsewhere."""
    return select(x > 0, select(x < math.inf, inside, x), select(x.equals(0), -math.inf, math.nan))


def _atanh_tail(s: Vec) -> Vec:
    """2 atanh(s) / s - 2"""
    w = fma(s, s, _NEGLIGIBLE)
    return w * polynomial(w, _LOG)


def _assemble_log(e: Vec, f: Vec) -> Vec:
    """e log 2 + log(1 + f). With s = f / (2 + f), log(1 + f) = 2 atanh(s) and 2s = f - sf."""
    s = f / (2 + f)
    return fma(e, math.log(2), fma(s, _atanh_tail(s) - f, f))


def log_of_normal(x: Vec) -> Vec:
    """log(x), cheaper, for an x known to be positive, finite and not subnormal."""
    biased, f = _split(x)
    return _assemble_log(_exponent(biased), f)


def log(x: Vec) -> Vec:
    e, f = _split_any(x)
    # Special values travel in e, which is ready long before the polynomial is.
    return _assemble_log(_log_outside(x, e), f)


def log1p(x: Vec) -> Vec:
    total = 1 + x
    biased, rounded = _split(total)
    # m - 1 = x 2^-e + (2^-e - 1) keeps the digits of x that the sum lost.
    scale = _power_of_two(2 * _BIAS - biased)
    f = select(abs(x) < 2.0**53, fma(x, scale, scale - 1), rounded)
    return _assemble_log(_log_outside(total, _exponent(biased)), select(total > 0, f, 0.0))


def _long_log(x: Vec) -> tuple[Vec, Vec]:
    """log(x) to about 58 bits, as a head and a tail, for a positive finite x."""
    e, f = _split_any(x)
    divisor = 2 + f
    s = f / divisor
    s_head, divisor_head = head(s), head(divisor)
    divisor_tail = f - (divisor_head - 2)
    s_tail = fma(-s_head, divisor_tail, fma(-s_head, divisor_head, f)) / divisor
    rest = fma(s, _atanh_tail(s), fma(e, _LOG2_TAIL, 2 * s_tail))
    leading = head(fma(e, _LOG2_HEAD, 2 * s_head) + rest)
    return leading, fma(e, _LOG2_HEAD, -leading) + 2 * s_head + rest


def power(x: Vec, y: Vec) -> Vec:
    """C's pow. exp multiplies the error of y log|x| by up to 745, so that product is carried long."""
    size = abs(x)
    log_head, log_tail = _long_log(size)
    y_head = head(y)
    rough = y * _log_outside(size, log_head)
    in_range = abs(rough) < 800
    result = exp(
        select(in_range, y_head * log_head, rough),
        select(in_range, fma(y - y_head, log_head, y * log_tail), 0.0),
    )
    result = select(y.equals(0) | (size.equals(1) & ~y.is_nan()) | x.equals(1), 1.0, result)
    whole = y.trunc().equals(y)
    odd = whole & (0.5 * y).trunc().differs(0.5 * y)
    result = select(odd, result.with_sign_of(x), result)
    return select((x < 0) & (x > -math.inf) & ~whole, math.nan, result)

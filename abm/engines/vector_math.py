"""Random numbers, exp and log without branches or library calls, so that loops over them vectorise.

A call to the C library would force a loop back to one replicate at a time. These use only IEEE
arithmetic, so they give the same bits in any lane, and are good to about two units in the last
place.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

inline = numba.njit(error_model="numpy", forceinline=True)
U = np.uint64

# log 2 in two parts. The first has so few bits that its multiples are exact.
LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
ATANH = tuple(2 / (2 * k + 1) for k in range(10, 0, -1))
TAYLOR = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


def _reinterpreted(source: Any, target: Any) -> Any:
    def typer(_context: Any, _value: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


_bits = _reinterpreted(numba.float64, numba.int64)
_float = _reinterpreted(numba.int64, numba.float64)


@inline  # type: ignore[untyped-decorator]
def xoshiro(a: U, b: U, c: U, d: U) -> tuple[U, U, U, U, U]:
    """xoshiro256++ (Blackman and Vigna 2021): 64 random bits, then the next state."""
    mixed = a + d
    word = ((mixed << U(23)) | (mixed >> U(41))) + a
    c, d = c ^ a, d ^ b
    return word, a ^ d, b ^ c, c ^ (b << U(17)), (d << U(45)) | (d >> U(19))


@inline  # type: ignore[untyped-decorator]
def uniform(word: U) -> float:
    """The middle of one of 2^52 equal parts of (0, 1), so never 0 and never 1."""
    one_to_two: float = _float(np.int64(word >> U(12)) | 1023 << 52)
    return one_to_two - (1 - 2.0**-53)


@inline  # type: ignore[untyped-decorator]
def log_of_normal(x: float) -> float:
    """log x, for x that is positive, finite and not subnormal."""
    # x = 2^k m with m within a factor sqrt(2) of 1, and log m = 2 atanh((m - 1)/(m + 1)).
    k = (_bits(x) - _bits(math.sqrt(0.5))) >> 52
    m: float = _float(_bits(x) - (k << 52))
    s = (m - 1) / (m + 1)
    series = 0.0
    for coefficient in ATANH:
        series = (series + coefficient) * (s * s)
    twos = float(np.int32(k))
    return twos * LN2_HIGH + (2 * s + (s * series + twos * LN2_LOW))


@inline  # type: ignore[untyped-decorator]
def log(x: float) -> float:
    tiny = x < 1e-300
    value: float = log_of_normal(x * 2.0**100 if tiny else x) - (100 * math.log(2) if tiny else 0)
    value = value if x < math.inf else x
    return value if x > 0 else (-math.inf if x == 0 else math.nan)


@inline  # type: ignore[untyped-decorator]
def exp(x: float) -> float:
    # x = k log 2 + r. Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    x = -750.0 if x < -750 else (710.0 if x > 710 else x)
    shifted = x * (1 / math.log(2)) + 1.5 * 2**52
    twos = shifted - 1.5 * 2**52
    r = x - twos * LN2_HIGH - twos * LN2_LOW
    series = 0.0
    for coefficient in TAYLOR:
        series = series * r + coefficient
    # 2^k in two halves, so that overflow and underflow happen as they should.
    k = _bits(shifted) - _bits(1.5 * 2**52)
    value: float = series * _float((k >> 1) + 1023 << 52) * _float(k - (k >> 1) + 1023 << 52)
    return value

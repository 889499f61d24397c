"""Random numbers, exp, log and waves without branches or library calls, so that loops vectorise.

A call to the C library would force a loop back to one replicate at a time. These use only IEEE
arithmetic, so they give the same bits in any lane, and are good to about two units in the last
place.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import float64, int64
from numba.extending import intrinsic

from abm.engines import bounds
from abm.engines.lanes import LANES

inline = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
U = np.uint64
sqrt = math.sqrt  # one instruction already

# log 2 in two parts. The first has so few bits that its multiples are exact.
LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
# (2 atanh(s)/s - 2)/s² as a polynomial in s², by Chebyshev interpolation (mpmath.chebyfit).
ATANH = (
    0.666666666666667,
    0.39999999999899505,
    0.28571428625975487,
    0.2222221113479508,
    0.18182889125261723,
    0.15331721600556042,
    0.14616449685043406,
)
TAYLOR = tuple(1 / math.factorial(k) for k in range(2, 14))
SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))
# Pi in three parts, likewise.
PI_HIGH = math.floor(math.pi * 2**23) / 2**23
PI_MIDDLE, PI_LOW = math.pi - PI_HIGH, 1.2246467991473532e-16


def _instruction(signature: Callable[..., Any], build: Callable[..., Any]) -> Any:
    """A function that compiles straight to what `build` writes with LLVM's builder."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return build(builder, *arguments)

    def of_one(_context: Any, a: Any) -> Any:
        return signature(a), emit

    def of_three(_context: Any, a: Any, b: Any, c: Any) -> Any:
        return signature(a, b, c), emit

    return intrinsic(of_one if signature.__code__.co_argcount == 1 else of_three)


_bits = _instruction(lambda _: int64(float64), lambda to, x: to.bitcast(x, ir.IntType(64)))
_float = _instruction(lambda _: float64(int64), lambda to, n: to.bitcast(n, ir.DoubleType()))
lowest_bit = _instruction(lambda _: int64(int64), lambda to, n: to.cttz(n, ir.IntType(1)(1)))
# `a if condition else b`, which numba takes several times as long to compile.
select = _instruction(lambda c, a, b: a(c, a, a), lambda to, c, a, b: to.select(c, a, b))


def _matches(to: Any, row: Any, lanes: Any, value: Any) -> Any:
    short, vector = ir.IntType(16), ir.VectorType(ir.IntType(16), LANES)
    entries = to.load(to.bitcast(row, vector.as_pointer()), align=2)
    one = to.insert_element(vector(None), to.trunc(value, short), ir.IntType(32)(0))
    values = to.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))
    same = to.bitcast(to.icmp_signed("==", entries, values), ir.IntType(LANES))
    return to.and_(to.zext(same, lanes.type), lanes)


def _fetch(to: Any, array: Any, index: Any, ahead: Any) -> Any:
    address = to.bitcast(to.gep(array, [to.add(index, ahead)]), ir.IntType(8).as_pointer())
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
    fetch = to.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    to.call(fetch, [address, word(0), word(3), word(1)])  # to read, to keep, and data
    return index


# Start to bring array[index + ahead] into the cache. Any address is harmless.
prefetch = _instruction(lambda array, index, ahead: int64(array, int64, int64), _fetch)
# Those of a set of lanes whose entry in a row of int16 has the value.
lanes_with = _instruction(lambda row, lanes, value: int64(row, int64, int64), _matches)


@inline  # type: ignore[untyped-decorator]
def xoshiro(a: U, b: U, c: U, d: U) -> tuple[U, U, U, U, U]:
    """xoshiro256++ (Blackman and Vigna 2021): 64 random bits, then the next state."""
    a, b, c, d = U(a), U(b), U(c), U(d)  # they are stored with a sign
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
    z, c = s * s, ATANH
    # Grouped by Estrin's scheme, so that the products need not wait for one another.
    z2 = z * z
    low = (c[0] + c[1] * z) + (c[2] + c[3] * z) * z2
    high = (c[4] + c[5] * z) + c[6] * z2
    return float(np.int32(k)) * math.log(2) + (2 * s + s * z * (low + high * (z2 * z2)))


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
    r2, c = r * r, TAYLOR
    r4 = r2 * r2
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2
    series = 1 + (r + r2 * (low + (middle + high * r4) * r4))
    # 2^k in two halves, so that overflow and underflow happen as they should.
    k = _bits(shifted) - _bits(1.5 * 2**52)
    value: float = series * _float((k >> 1) + 1023 << 52) * _float(k - (k >> 1) + 1023 << 52)
    return value


@inline  # type: ignore[untyped-decorator]
def floor(x: float) -> float:
    return float(np.floor(x))


@inline  # type: ignore[untyped-decorator]
def _sine_after(x: float, turns: float) -> float:
    """sin(x - turns * pi), where that angle is within pi/2 of 0."""
    r = x - turns * PI_HIGH - turns * PI_MIDDLE - turns * PI_LOW
    z, c = r * r, SINE
    series = (((c[0] * z + c[1]) * z + c[2]) * z + c[3]) * z + c[4]
    series = ((((series * z + c[5]) * z + c[6]) * z + c[7]) * z + c[8]) * z + c[9]
    value = r + r * z * series
    return 1.0 if value > 1 else (-1.0 if value < -1 else value)


@inline  # type: ignore[untyped-decorator]
def sin(x: float) -> float:
    turns = floor(x / math.pi + 0.5)
    value: float = _sine_after(x, turns)
    return value if turns == 2 * floor(turns / 2) else -value


@inline  # type: ignore[untyped-decorator]
def cos(x: float) -> float:
    turns = floor(x / math.pi)
    value: float = _sine_after(x, turns + 0.5)
    return -value if turns == 2 * floor(turns / 2) else value


@inline  # type: ignore[untyped-decorator]
def tanh(x: float) -> float:
    # Near 0, where the exponential would cancel, Lambert's continued fraction does not.
    z = x * x
    near = x / (1 + z / (3 + z / (5 + z / (7 + z / (9 + z / (11 + z / (13 + z / 15)))))))
    far: float = 1 - 2 / (exp(2 * x) + 1)
    return near if z < 0.25 else far


SPANS = bounds.functions(
    SimpleNamespace(exp=exp, log=log, floor=floor, sin=sin, cos=cos, tanh=tanh), inline
)

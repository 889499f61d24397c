"""The numbers of Python's `random.Random`, draw for draw.

It is the Mersenne Twister MT19937 (Matsumoto and Nishimura 1998).
"""

import math

from abm.field.compiled.machine.layout import List, T
from abm.field.compiled.records import Dice

WORDS, LAG = 624, 397


def chance(dice: Dice) -> float:
    """`random()`"""
    used = dice.used
    if used < WORDS - 1:
        high, low = dice.words[used], dice.words[used + 1]
        dice.used = used + 2
    else:
        high = _word(dice)
        low = _word(dice)
    return ((high >> 5) << 26 | low >> 6) * 2.0**-53


def exponential(dice: Dice) -> float:
    """`expovariate(1)`"""
    return -math.log(1 - chance(dice))


def below(dice: Dice, limit: int) -> int:
    """`randrange(limit)`, on which `choice` and `shuffle` rest."""
    bits = 1
    while limit >> bits:
        bits += 1
    number = limit
    while number >= limit:
        number = _word(dice) >> 32 - bits
    return number


def shuffle(dice: Dice, items: List[T]) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(dice, i + 1)
        items[i], items[j] = items[j], items[i]


def gauss(dice: Dice, mean: float, spread: float) -> float:
    """By Box and Muller's method, which gives two at a time.

    The sine waits for the second call. Side by side, LLVM would merge it with the cosine into
    `sincos`, whose last digit can differ from Python's in some C libraries.
    """
    dice.has_spare_normal = not dice.has_spare_normal
    if not dice.has_spare_normal:
        return mean + math.sin(dice.angle) * dice.radius * spread
    dice.angle = chance(dice) * math.tau
    dice.radius = math.sqrt(2 * exponential(dice))
    return mean + math.cos(dice.angle) * dice.radius * spread


def _word(dice: Dice) -> int:
    if dice.used == WORDS:
        _twist(dice)
    dice.used += 1
    return dice.words[dice.used - 1]


def _twist(dice: Dice) -> None:
    """Make the next words. In three stretches, the loops need no modulus and can be vectorised."""
    state = dice.state
    for i in range(WORDS - LAG):
        state[i] = _mixed(state[i], state[i + 1], state[i + LAG])
    for i in range(WORDS - LAG, WORDS - 1):
        state[i] = _mixed(state[i], state[i + 1], state[i + LAG - WORDS])
    state[WORDS - 1] = _mixed(state[WORDS - 1], state[0], state[LAG - 1])
    for i in range(WORDS):
        word = state[i] ^ state[i] >> 11
        word ^= word << 7 & 0x9D2C5680
        word ^= word << 15 & 0xEFC60000
        dice.words[i] = word ^ word >> 18
    dice.used = 0


def _mixed(first: int, second: int, lagged: int) -> int:
    joined = first & 0x80000000 | second & 0x7FFFFFFF
    return lagged ^ joined >> 1 ^ -(second & 1) & 0x9908B0DF

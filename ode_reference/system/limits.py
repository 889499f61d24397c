"""The limit of a formula that empty populations make 0/0 or 0·∞, as S·I/(S + I) or N·log(K/N).

It is found by probing: each empty population is given a tiny density, then a far tinier one, and
then as tiny a one in other proportions. The quick integrator compiles `probe` and `limit`.
"""

import math
from collections.abc import Callable

import numpy as np

from ode_reference.system import Mask, Vector

FAR, NEAR, ASKEW = PROBES = 0, 1, 2


def probe(which: int, number: int, rarest: float) -> float:
    """The density that stands in for 0 in the input with this number.

    `rarest` is the smallest density that is not 0.
    """
    scale = min(max(rarest, 1e-200), 1.0) * math.sqrt(number + 2)
    return scale * (1e-25 if which == FAR else 1e-60) * (number + 1 if which == ASKEW else 1)


def limit(far: float, near: float, askew: float) -> float:
    """From the formula's value at each probe. NaN if it grows without bound."""
    if abs(near - far) <= 0.01 * abs(near) < math.inf and near != 0:
        return near
    small = 0.1 * abs(far) + 1e-50  # rounding alone may make `far` 0
    return 0.0 if abs(near) <= small < math.inf and abs(askew) <= small else math.nan


def limits(
    formulas: Callable[[Vector], Vector], inputs: Vector, is_density: Mask
) -> tuple[Vector, Mask]:
    """Each limit, and whether it depends on the proportions of the absent, as I/(S + I) does.

    `inputs` has a column for each state, and so has what `formulas` makes of it.
    """
    empty = (inputs == 0) & is_density[:, None]
    rarest = np.where(empty, 1, np.abs(inputs))[is_density].min(axis=0, initial=1)
    rows, columns = empty.nonzero()
    places = list(zip(rows.tolist(), rarest[columns].tolist(), strict=True))
    probed = np.stack([inputs] * len(PROBES), axis=1)
    for which in PROBES:
        probed[rows, which, columns] = [probe(which, *place) for place in places]
    far, near, askew = formulas(probed).swapaxes(0, 1)
    found = np.reshape(
        list(map(limit, *(x.ravel().tolist() for x in (far, near, askew)))), far.shape
    )
    with np.errstate(invalid="ignore"):
        return found, (found != 0) & ~(np.abs(askew - near) <= 1e-6 * np.abs(near))

import math

import pytest

from experiments.catalog.configure import configure
from experiments.fitting.roles import Roles

TOP = "until = 9\nparameters = { x = 0.5, y = 0.5 }\nstart = { N = 1, P = 1 }\n"


def roles(write, text):
    settings = configure(write(TOP + text))
    return Roles(settings, settings.model.observer("mended", settings.countable), ["x"])


def equations(side, other="-P"):
    return f'[equations]\nN = "{side}"\nP = "{other}"\n'


@pytest.mark.parametrize(
    ("text", "may"),
    [
        (equations("x * N"), True),
        (equations("N - x * N^2"), True),
        (equations("(y + x * t) * N"), True),
        (equations("x - N"), False),  # emigrants who are not there
        (equations("-x * N", "x * N - P"), False),
        (equations("x * N(t - 1) - N"), False),
        (equations("N / (x + N)"), False),
        (equations("-N(t - x)"), False),
        (equations("-N") + '[observed]\ncaught = "x * N"', False),
        (equations("-N") + '[[pulses]]\nat = 1\nkeep = { N = "exp(-x)" }', False),
        ('[[rules]]\nname = "birth"\nrate = "x * N"\nchange = { N = 1 }', False),
    ],
)
def test_whether_a_value_may_change_its_sign(write, text, may):
    values = {"x": 0.5, "y": 0.5, "N": 10, "P": 10}
    assert roles(write, text).may_change_sign("x", values, 9) is may


@pytest.mark.parametrize(
    ("keep", "most"), [("x", 1), ("1 - x", 1), ("1 - x / 100", 100), ("x * y", 2)]
)
def test_a_keep_is_a_share(write, keep, most):
    text = equations("-N") + f'[[pulses]]\nat = 1\nkeep = {{ N = "{keep}" }}'
    assert roles(write, text).of("x", 9, {})[:2] == (0, most)


@pytest.mark.parametrize(
    ("side", "span", "period"),
    [
        ("cos(2 * pi * (t - x) / 4) * N", 9, 4),
        ("sin(3 * t + x) * N", 2 * math.pi, 2 * math.pi),
        ("exp(-0.5 * (t - x)^2)", 9, 0),
        ("during(x, x + 1, 3)", 9, 3),
        ("(x + y * t) * N", 0, 0),
        ("sin(x * t) * N", 0, 0),
    ],
)
def test_which_values_are_times(write, side, span, period):
    role = roles(write, equations(side)).of("x", 9, {})
    assert (role.span, role.period) == pytest.approx((span, period))

"""`help` on a public name explains all that it takes."""

import inspect
import re

import pytest

import abm
import experiments


def explained(*things):
    sections = [(inspect.getdoc(thing) or "").partition("\nArgs:")[2] for thing in things]
    return re.findall(r"^    \**(\w+): \S", "".join(sections), re.MULTILINE)


@pytest.mark.parametrize("name", [name for name in experiments.__all__ if name.islower()])
def test_a_function_lists_each_of_its_arguments_once(name):
    function = getattr(experiments, name)
    assert sorted(explained(function)) == sorted(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", abm.__all__)
def test_a_constructor_lists_its_arguments(name):
    kind = getattr(abm, name)
    arguments = set(inspect.signature(kind).parameters)
    assert arguments
    assert arguments <= set(explained(kind, kind.__init__))

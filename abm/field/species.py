"""The seven kinds of agent that a user can replace with subclasses, and the checks on those."""

import dis
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from types import CodeType
from typing import Any, NamedTuple

from abm.field.birds import Bird
from abm.field.butterflies import Male, MatedFemale, VirginFemale
from abm.field.eggs import Egg
from abm.field.individual import STATE, Individual
from abm.field.parameters import FieldParameters
from abm.field.wasps import InnateWasp, LearningWasp


class Kinds(NamedTuple):
    """The classes from which one field makes its agents."""

    male: type[Male] = Male
    virgin: type[VirginFemale] = VirginFemale
    mated: type[MatedFemale] = MatedFemale
    egg: type[Egg] = Egg
    innate_wasp: type[InnateWasp] = InnateWasp
    learning_wasp: type[LearningWasp] = LearningWasp
    bird: type[Bird] = Bird


# The methods that are promised to users. docs/own-agents.md describes each.
_ADULT = ("habits", "choose_patch")
_WASP = (*_ADULT, "hop", "search", "would_mount", "would_fall", "would_attack")
OVERRIDABLE: dict[type[Individual], tuple[str, ...]] = {
    Male: (*_ADULT, "fly", "is_deterred_by"),
    VirginFemale: (*_ADULT, "fly", "accepts"),
    MatedFemale: (*_ADULT, "fly", "lay", "accepts", "clutch_size"),
    Egg: ("survives", "yields_wasp"),
    InnateWasp: _WASP,
    LearningWasp: (*_WASP, "would_learn"),
    Bird: (*_ADULT, "hunt", "breed", "would_eat"),
}

# The field would lose track of an agent if a user's method set one of these.
_FREE = {
    "odor",
    "egg_load",
    "genes",
    "knows_odor",
    "can_lay_from",
    "can_court_from",
    "can_mate_from",
}
_RESERVED = STATE - _FREE | {"tally"}

Species = Iterable[type[Individual]] | type[Individual] | None


class Replacements(dict[type[Individual], type[Individual]]):
    """Each base with its subclass. Passed on as `species`, it is not checked or warned of again."""

    def kinds(self) -> Kinds:
        return Kinds._make(self.get(base, base) for base in Kinds())


def replacements(species: Species, warn: bool = True) -> Replacements:
    """Check a user's subclasses, and warn of what they define in vain. Raises ValueError."""
    if isinstance(species, Replacements):
        return species
    listed = isinstance(species, Iterable) and not isinstance(species, str | Mapping)
    given: Any = () if species is None else species if listed else [species]
    found = Replacements()
    for kind in given:
        base = _base(kind)
        if found.setdefault(base, kind) is not kind:
            raise ValueError(
                f"species has two classes for {base.__name__}: {found[base].__name__} and "
                f"{kind.__name__}. Only one can take its place."
            )
        _check(kind, base)
    if warn:
        for message in _in_vain(found):
            warnings.warn(message, UserWarning, stacklevel=3)
    return found


def _base(kind: object) -> type[Individual]:
    if isinstance(kind, Individual):
        raise ValueError(
            f"species takes classes, not agents. Give the class {type(kind).__name__} itself."
        )
    if not isinstance(kind, type):
        raise ValueError(f"species must be a list of classes, such as [MyWasp], not {kind!r}.")
    bases = [base for base in OVERRIDABLE if issubclass(kind, base)]
    if len(bases) != 1:
        names = ", ".join(base.__name__ for base in bases or OVERRIDABLE)
        raise ValueError(
            f"{kind.__name__} is a subclass of {'more than one' if bases else 'none'} of {names}. "
            "Each class in species must be a subclass of exactly one."
        )
    return bases[0]


def _check(kind: type, base: type[Individual]) -> None:
    """Refuse what would otherwise give a wrong answer in silence."""
    for owner, name, value in _additions(kind, base):
        where = f"{owner.__name__}.{name}"
        earlier = kind.__mro__[: kind.__mro__.index(owner)]
        if any(name in vars(ours) for ours in earlier if ours in base.__mro__):
            if name in OVERRIDABLE[base]:
                raise ValueError(
                    f"{where} is hidden by {base.__name__}'s own. "
                    f"Write class {kind.__name__}({owner.__name__}, {base.__name__})."
                )
        elif name in STATE - {"knows_odor"} or name == "tally":
            raise ValueError(
                f"{where} cannot be set on the class, as '{name}' is the field's own attribute. "
                "Use another name, or change it in a method."
            )
        elif taken := sorted(_names_in(value, stored=True) & _RESERVED):
            raise ValueError(
                f"{where} sets '{taken[0]}', which is the field's own attribute. Use another name."
            )
        elif name == "habits" and not isinstance(value, classmethod | staticmethod):
            raise ValueError(f"{where} needs @classmethod: all agents of a class share its rates.")
        elif name == "__init__" and name not in _names_in(value):
            raise ValueError(f"{where} must call super().__init__(*args).")


def _in_vain(found: Replacements) -> Iterator[str]:
    """What looks like a change of behaviour, but is used neither by the field nor by the user."""
    added = {base: list(_additions(kind, base)) for base, kind in found.items()}
    used = {name for own in added.values() for *_, value in own for name in _names_in(value)}
    methods = {name for names in OVERRIDABLE.values() for name in names}
    for base, own in added.items():
        instead = ", ".join(OVERRIDABLE[base])
        stored = [
            (o, name) for o, _, value in own for name in _names_in(value, stored=True) - STATE
        ]
        for owner, name in [*((owner, name) for owner, name, _ in own), *stored]:
            where = f"{owner.__name__}.{name}"
            unused = name not in used and not hasattr(base, name)
            if unused and name in FieldParameters.model_fields:
                yield f"{where} has no effect. Set '{name}' as a parameter of the field."
            elif name == "step" or (unused and get_close_matches(name, methods, cutoff=0.85)):
                yield f"{where}() is never called. Override one of these instead: {instead}."


def _additions(kind: type, base: type) -> Iterator[tuple[type, str, Any]]:
    """Each name that the user's classes define, mixins included, with its owner and value."""
    for owner in kind.__mro__:
        if owner not in base.__mro__:
            yield from ((owner, name, value) for name, value in vars(owner).items())


def _names_in(method: Any, stored: bool = False) -> set[str]:
    """The attributes and globals that its code reads, or else the attributes that it sets."""
    code = getattr(inspect.unwrap(getattr(method, "fget", method)), "__code__", method)
    if not isinstance(code, CodeType):
        return set()
    steps = [step for step in dis.get_instructions(code) if step.opcode in dis.hasname]
    names = {step.argval for step in steps if (step.opname == "STORE_ATTR") == stored}
    return names.union(*(_names_in(inner, stored) for inner in code.co_consts))

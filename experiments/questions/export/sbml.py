"""SBML Level 3 Version 2."""

import math
import re
import unicodedata
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import sympy

from abm.engines.scenario import Scenario
from abm.formula import TIME, during
from abm.rules import Rule, Twin
from experiments.catalog.settings import Settings
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.questions.export.mathml import UNIT, add_math, if_zero, modulo

CORE = "http://www.sbml.org/sbml/level3/version2/core"


def as_sbml(settings: Settings) -> str:
    """Densities are concentrations, and the size is the volume, so amounts are individuals."""
    model, twin = settings.model, settings.model.twin
    if twin.pulses:
        raise InputError(
            f"{model.name} cannot be exported as SBML, because of the pulse "
            f"'{twin.pulses[0].name}'. `--format toml` keeps pulses."
        )
    if twin.timers:
        raise InputError(
            f"{model.name} cannot be exported: the timer '{twin.timers[0].name}' acts on each "
            "individual's age, and SBML's reactions know only amounts."
        )
    size = settings.size or 1.0
    whole = settings.whole_start(size)
    if moved := [kind for kind, x in settings.start.items() if not math.isclose(x, whole[kind])]:
        starts = ", ".join(f"{k} starts at {whole[k]:g}, not {settings.start[k]:g}" for k in moved)
        context.current().tell(
            f"Founders are whole individuals, so at size {size:g} {starts}. "
            "A larger --size comes nearer."
        )
    ids = _Identifiers([*twin.kinds, *model.parameters])
    habitat = ids.fresh("habitat")
    root = Element("sbml", {"xmlns": CORE, "xmlns:sbml": CORE, "level": "3", "version": "2"})
    units = {f"{what}Units": UNIT for what in ("substance", "time", "volume", "extent")}
    body = SubElement(root, "model", units, id=ids.fresh(model.name), name=model.name)
    _add(
        SubElement(body, "listOfCompartments"),
        "compartment",
        id=habitat,
        size=size,
        spatialDimensions=3,
        constant=True,
    )
    species = SubElement(body, "listOfSpecies")
    for kind in twin.kinds:
        _add(
            species,
            "species",
            id=ids.of[kind],
            name=kind,
            compartment=habitat,
            initialConcentration=whole[kind],
            hasOnlySubstanceUnits=False,
            boundaryCondition=False,
            constant=False,
        )
    parameters = Element("listOfParameters")
    for name, x in settings.twin_parameters.items():
        _add(
            parameters, "parameter", id=ids.of[name], name=name, value=x, units=UNIT, constant=True
        )
    following = {
        ids.of[name]: sympy.floor(formula * size + 0.5) / size if name in whole else formula
        for name, formula in model.expanded_formulas.items()
    }
    reactions = Element("listOfReactions")
    limits = Scenario(twin, settings.twin_parameters, (), 1.0, settings.times).limits
    for rule, rate, at_zero in zip(twin.rules, twin.rates, limits, strict=True):
        reaction = _add(
            reactions, "reaction", id=ids.fresh(rule.name), name=rule.name, reversible=False
        )
        in_rate = [kind for kind in twin.kinds if rate.has(sympy.Symbol(kind))]
        for kind, reference in _participants(reaction, rule, in_rate, ids.of).items():
            if kind in rule.effect.formulas:
                reference.set("id", name := ids.fresh(f"{rule.name} {kind}"))
                following[name] = twin.gives(rule, kind) + twin.takes(rule, kind)
        for limit in at_zero:  # without which another simulator would stop there
            rate = if_zero(sympy.Add(*limit.empty), limit.value, rate)
        law = sympy.Mul(ids.symbol(habitat), rate, evaluate=False)
        add_math(SubElement(reaction, "kineticLaw"), law, ids.of)
    events = _turns(twin, ids, parameters, following)
    assignments = Element("listOfInitialAssignments")
    for name, formula in following.items():
        add_math(_add(assignments, "initialAssignment", symbol=name), formula, ids.of)
    body.extend(listed for listed in (parameters, assignments, reactions, events) if len(listed))
    indent(root)
    # As ASCII with character references, it survives any console's encoding.
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "us-ascii").decode()}'


class _Identifiers:
    """SBML's identifiers are ASCII. A name that is a legal one stays as it is."""

    def __init__(self, names: list[str]) -> None:
        legal = [
            name for name in names if name.isascii() and name.isidentifier() and name != "time"
        ]
        self.taken = {"time", *legal}  # simulators use it for their clock
        self.of = {name: name if name in legal else self.fresh(name) for name in names}

    def symbol(self, identifier: str) -> sympy.Symbol:
        """For a fresh identifier, in a formula. A space cannot be in a name that a user's has."""
        self.of[f" {identifier}"] = identifier
        return sympy.Symbol(f" {identifier}")

    def fresh(self, name: str) -> str:
        spelled = "".join(map(_spelled, unicodedata.normalize("NFKD", name)))
        wanted = re.sub(r"[^A-Za-z0-9]+", "_", spelled).strip("_")
        wanted = wanted if wanted.isidentifier() else f"_{wanted}"
        while wanted in self.taken:
            wanted += "_"
        self.taken.add(wanted)
        return wanted


def _spelled(letter: str) -> str:
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower().replace("lamda", "lambda")  # Unicode's own spelling
    return "" if unicodedata.combining(letter) else letter


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    written = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in attributes.items()}
    return SubElement(parent, tag, written)


def _participants(
    reaction: Element, rule: Rule, in_rate: list[str], ids: Mapping[str, str]
) -> dict[str, Element]:
    takes, gives, references = rule.effect.takes, rule.effect.gives, {}
    for tag, kinds in ("listOfReactants", takes), ("listOfProducts", gives):
        if kinds:
            listed = SubElement(reaction, tag)
            for kind, n in kinds.items():
                references[kind] = _add(
                    listed, "speciesReference", species=ids[kind], stoichiometry=n, constant=True
                )
    if bystanders := [kind for kind in in_rate if kind not in takes]:
        listed = SubElement(reaction, "listOfModifiers")
        for kind in bystanders:
            _add(listed, "modifierSpeciesReference", species=ids[kind])
    return references


def _turns(
    twin: Twin, ids: _Identifiers, parameters: Element, following: dict[str, sympy.Expr]
) -> Element:
    """An event at each turn of a season. Without one, a solver may step over the whole season."""
    events = Element("listOfEvents")
    seasons = (x for x in sympy.postorder_traversal(sympy.Tuple(*twin.rates)) if x.func == during)
    turns = ((edge, season.args[3]) for season in seasons for edge in season.args[1:3])
    for edge, every in dict.fromkeys(turns):
        name = ids.fresh("next turn of a season")
        _add(parameters, "parameter", id=name, units=UNIT, constant=False)
        following[name], turn = modulo(edge, every), ids.symbol(name)
        event = _add(events, "event", useValuesFromTriggerTime=True)
        trigger = _add(event, "trigger", initialValue=False, persistent=True)
        add_math(trigger, sympy.GreaterThan(TIME, turn), ids.of)
        assignments = SubElement(event, "listOfEventAssignments")
        add_math(_add(assignments, "eventAssignment", variable=name), turn + every, ids.of)
    return events

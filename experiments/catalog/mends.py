"""What each mend is: a misprint put right, or a change of ours to the model."""

from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from experiments.catalog.settings import Settings
from experiments.outputs.typeset import as_mathml, terms_of


class Mend(NamedTuple):
    # False only where the authors' own figures show that they solved the mended equations.
    changes_model: bool
    what: str


MENDS = {
    "rutgers": Mend(
        False,
        "Death rates of 25 and a bracket in the crowding term give their equilibria to the last "
        "digit.",
    ),
    "rutgers-holling": Mend(
        True, "It takes the mends of the simpler system, and so gains a crowding term."
    ),
    "tcnj": Mend(
        True,
        "The capacities limit males and mated females, not virgins. Growth without bound becomes "
        "rest.",
    ),
    "tcnj-birds": Mend(
        True, "As for tcnj. The birds' toll and gain also grow with the number of birds."
    ),
    "roberts": Mend(
        True, "Wasps need hosts to breed. Growth without bound becomes a fading swing."
    ),
    "roberts-birds": Mend(
        True, "As for roberts. Birds also take a share of the insects, not a fixed number."
    ),
    "abilene": Mend(False, "W2 in place of one W1 makes their formula for the equilibrium exact."),
}
# What a twin has to assume in order to follow even the mended equations.
READINGS = {
    "tcnj": "The slides define d_E as the eggs' death rate. The individuals follow the equations "
    "only if it includes hatching, so that is how we read it."
}


class Version(NamedTuple):
    title: str
    verdict: str
    reason: str
    equations: list[Markup]  # with the terms marked that the other version lacks
    values: list[str]  # those in which the two differ


class Mending(NamedTuple):
    mend: Mend | None
    reading: str
    versions: list[Version]


def mending(settings: Settings) -> Mending:
    """A submission as printed and as mended, each held against its twin's rules by algebra."""
    name = settings.model.name
    printed, mended = (replace(settings, variant=variant) for variant in ("printed", "mended"))
    versions = [_version("As printed", printed, mended)]
    if name in MENDS:
        versions.append(_version("As mended", mended, printed))
    team, mend = name.partition("-")[0], MENDS.get(name)
    if mend:
        mend = mend._replace(what=mend.what.replace(f"As for {team}.", MENDS[team].what))
    return Mending(mend, READINGS.get(team, ""), versions)


def _version(title: str, settings: Settings, other: Settings) -> Version:
    own, theirs = ({**x.reference.derivatives, **x.reference.where} for x in (settings, other))
    equations = [
        Markup(
            as_mathml(side, name, name in settings.start, terms_of(side) - terms_of(theirs[name]))
        )
        for name, side in own.items()
    ]
    values = [f"{n} = {x:g}" for n, x in settings.parameters.items() if x != other.parameters[n]]
    left = settings.model.leftover(settings)
    verdict = "differs" if left.acting else "agrees" if left.outcome == "exact" else "undecided"
    return Version(title, verdict, left.reason, equations, values)

"""What each mend is: a misprint put right, or a change of ours to the model."""

from typing import NamedTuple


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

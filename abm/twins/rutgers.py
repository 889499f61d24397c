"""Rutgers: every female is mated. Her odor gives her peace to lay, and brings the wasps.

The authors give wasps and butterflies separate yields from an attack (epsilon and alpha), so the
loss of a son, the loss of a daughter and the birth of a wasp are separate events. There is no
egg stage: a lost son is one male fewer.
"""

from abm.rules import Kind, Rule, Twin, born, dies


def twin(holling: bool = False) -> Twin:
    # With a handling time, a wasp searches only while she is not busy with a host.
    searching = "Z / (1 + handling * (X + Y))" if holling else "Z"
    return Twin(
        kinds={
            "X": Kind("males", "Male"),
            "Y": Kind("females", "MatedFemale"),
            "Z": Kind("wasps", "InnateWasp"),
        },
        where={"rides": f"A * Y * {searching}"},
        rules=(
            Rule("a female has a son", "A * beta1 * Y", born("X"), by="Y"),
            Rule("a female has a daughter", "A * beta2 * Y", born("Y"), by="Y"),
            Rule("a ride yields a wasp", "epsilon * rides", born("Z"), by="Z"),
            Rule("a ride costs a son", "alpha * rides", dies("X"), by="Z"),
            Rule("a ride costs a daughter", "alpha * rides", dies("Y"), by="Z"),
            Rule("a wasp dies", "delta3 * Z", dies("Z")),
            Rule("a male dies", "delta1 * X", dies("X")),
            Rule("a female dies", "delta2 * Y", dies("Y")),
            Rule("a wasp loses out to another", "c * Z * Z", dies("Z"), by="Z"),
            # The odor settles paternity, so males compete less with one another.
            Rule("a male crowds out a male", "X * X / K / (1 + A)", dies("X"), by="X"),
            Rule("a female crowds out a male", "Y * X / K", dies("X"), by="Y"),
            Rule("a male crowds out a female", "X * Y / K", dies("Y"), by="X"),
            Rule("a female crowds out a female", "Y * Y / K", dies("Y"), by="Y"),
        ),
    )

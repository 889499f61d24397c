"""Named settings of the whole field. meadows.csv is written by `espionage calibrate`."""

import csv
from functools import cache
from importlib.resources import files

from abm.field.earlier_fields import FIRST_RELEASE, SECOND_RELEASE
from abm.field.parameters import FITTED, SETTLED, FieldParameters

CALIBRATED, UNCALIBRATED, RELEASE_0_2, MEADOW = "calibrated", "uncalibrated", "0.2", "meadow-"
EARLIER = {UNCALIBRATED: FIRST_RELEASE, RELEASE_0_2: SECOND_RELEASE}
# The values in which the meadows differ
CALIBRATES = [row.name for row in FieldParameters().described() if row.source in (FITTED, SETTLED)]


@cache
def meadows() -> dict[str, FieldParameters]:
    """The settings that fit the published patterns, by name. Each is as plausible as any other."""
    text = files(__package__).joinpath("meadows.csv").read_text(encoding="utf-8")
    return {
        row["meadow"]: FieldParameters.model_validate({n: row[n] for n in CALIBRATES})
        for row in csv.DictReader(text.splitlines())
    }


def preset_parameters(name: str | None) -> FieldParameters:
    if name is None or name == CALIBRATED:
        return FieldParameters()
    if values := EARLIER.get(str(name)):
        return FieldParameters.model_validate({name: x for name, (x, _) in values.items()})
    if not isinstance(name, str) or name not in meadows():
        raise ValueError(
            f"the field has no preset {name!r}. Choose {CALIBRATED}, one from {MEADOW}1 to "
            f"{MEADOW}{len(meadows())}, or an earlier release's: {' or '.join(EARLIER)}."
        )
    return meadows()[name]

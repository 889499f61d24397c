"""The words for a verdict. A guess that turns out otherwise is no false claim, so it has others."""

from typing import Literal

Kind = Literal["result", "assumption", "expectation", "hypothesis", "failed search"]
Outcome = Literal["yes", "once mended", "as printed", "depends", "no", "open"]

MEANINGS: dict[Outcome, str] = {
    "yes": "True of both variants, at all values tried.",
    "once mended": "True of the mended equations, and not always of the printed.",
    "as printed": "True of the printed equations, and undone by a mend that changes the model.",
    "depends": "True at some of the values tried, and not at others.",
    "no": "False of the equations that decide it, at all values tried.",
    "open": "Every set of values was left out, or the test would be circular.",
}


def _words(yes: str, stem: str, no: str) -> dict[Outcome, str]:
    return {
        "yes": yes,
        "once mended": f"{stem} once mended",
        "as printed": f"{stem} as printed only",
        "depends": "depends on values not given",
        "no": no,
        "open": "not judged",
    }


_GUESS = _words("borne out", "borne out", "not borne out")
WORDS: dict[Kind, dict[Outcome, str]] = {
    "result": _words("holds", "holds", "does not hold"),
    "assumption": _words("fits the equations", "fits", "does not fit the equations"),
    "expectation": _GUESS,
    "hypothesis": _GUESS,
    "failed search": _words("found here", "found", "not found here either"),
}
VERDICTS = tuple(dict.fromkeys(word for words in WORDS.values() for word in words.values()))

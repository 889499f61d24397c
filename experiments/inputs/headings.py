"""What a column's heading says that it holds: a time, a count, or something made from counts."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

# Those that may be the model's own time come first.
TIME_NAMES = (
    *("time", "t", "day", "step", "tick"),
    *("second", "minute", "hour", "week", "month", "year", "date"),
)
DAYS_IN = {
    "seconds": Fraction(1, 86_400),
    "minutes": Fraction(1, 1440),
    "hours": Fraction(1, 24),
    "days": Fraction(1),
    "weeks": Fraction(7),
    "months": Fraction("365.25") / 12,
    "years": Fraction("365.25"),
}
_SHORT_UNITS = {
    **dict.fromkeys(("s", "sec", "secs"), "seconds"),
    **dict.fromkeys(("min", "mins"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hpi"), "hours"),
    **dict.fromkeys(("d", "dpi"), "days"),
    **dict.fromkeys(("wk", "wks"), "weeks"),
    **dict.fromkeys(("mo", "mos"), "months"),
    **dict.fromkeys(("a", "y", "yr", "yrs"), "years"),
}
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_SHORT_MULTIPLES = {"k": 1e3, "m": 1e6, "mio": 1e6, "mln": 1e6, "mn": 1e6, "bn": 1e9}
_COUNT = re.compile(
    r"(mean|average|avg|total|observed|obs|counts?|n|no|nr|numbers?|#|individuals|ind|heads?"
    r"|density|abundance|population|of|[ .,])*"
)
_NO_COUNT = re.compile(
    r"[%‰±]|\+/?-|\b(s\.?d|s\.?e|s\.?e\.?m|c\.?i|c\.?v|c\.?l|[lu]c[il]|iqr|st\.? ?dev|std\w*"
    r"|sigma|\u03c3|dev\w*|var|variance|err\w*|uncertainty|conf\w*|interval|range|quantile|q"
    r"|low|lower|high|upper|(?<!per )(?<!/)min|minimum|max|maximum|percent\w*|per cent|pct"
    r"|prop|proportion|frac|fraction|share|ratio|relative|index|normali[sz]ed|standardi[sz]ed"
    r"|scaled|z|log|logs|logged|logarithm\w*|logit|ln|lg|sqrt|root|transformed|cum|cumulative"
    r"|change|diff\w*|rate|residuals?|sample size|replicates?)(?![^\W\d])"
)
# Headings that are the time only in a file that has none of TIME_NAMES.
_UNIT = "second|minute|hour|day|week|month|year|generation"
_OTHER_TIME = re.compile(
    rf"(?:sampl(?:e|ing)|survey|census|obs|observation|event|collection|visit|study|calendar)[ .]?"
    rf"(date|time|{_UNIT})|(date)[ ./-]?time|({_UNIT})s?[ .](?:no\.?|nr|number|(?:since|after|post)"
    r"\b.*)|(yr|wk|hr)s?|(generation)s?|(doy|julian[ .]?day|day[ .]?of[ .]?year)"
    r"|(timestamp|yyyymmdd)"
)
_SPECIES = re.compile(
    r"species([ .]?(name|code|id))?|sp\.?|taxon|scientific[ .]?name|kind|variable"
)
_NOTES = re.compile(r"\b(note|comment|remark|memo)s?\b")
_RUN = re.compile(r"run ?(id|number)?|iteration|rep|replicate|seed|rng")
_ZEROS = r"(?:1(0{1,12})|((?:000){1,4}))"
_MEAN = r"(?:mean|average|avg|count)"


class Heading(NamedTuple):
    """'Hare (SD)' is the name 'hare' with the remark 'sd'."""

    name: str
    remark: str


class TimeUnit(NamedTuple):
    name: str  # a key of DAYS_IN, or else as it was written
    many: float = 1.0

    def __str__(self) -> str:
        return self.name if self.many == 1 else f"units of {self.many:g} {self.name}"

    def length_in(self, other: "TimeUnit") -> Fraction | None:
        ratio = Fraction(str(self.many)) / Fraction(str(other.many))
        if self.name.rstrip("s") == other.name.rstrip("s"):
            return ratio
        if self.name in DAYS_IN and other.name in DAYS_IN:
            return ratio * DAYS_IN[self.name] / DAYS_IN[other.name]
        return None


def split(heading: str) -> Heading:
    text = unicodedata.normalize("NFKC", heading).casefold().replace("_", " ").lstrip("#% ")
    text = re.sub(r"^(\(\w+\)) (.+)", r"\2 \1", text)  # BehaviorSpace's '(mean) count sheep'
    parts = re.fullmatch(r"(.*?\S)\s*([(\[].*[)\]]|[%#])", text)
    name, remark = parts.groups() if parts else (text, "")
    return Heading(name.strip("[] "), " ".join(re.sub(r"[()\[\]]", " ", remark).split()))


def time_heading(heading: str) -> tuple[str, TimeUnit | None] | None:
    """Its name among TIME_NAMES and its unit, if it heads a time."""
    name, remark = split(heading)
    # time_h, Time in days, t/min
    if joined := re.fullmatch(r"(?:time(?: in |[ ./]+)|t(?: in | ?/ ?))(\w+)", name):
        unit = time_unit(joined[1])
        return ("time", unit) if unit and unit.name in DAYS_IN else None
    name = name if name in ("ts", "times") else name.removesuffix("s")
    if name not in TIME_NAMES:
        return None
    unit = time_unit(remark)
    if name in ("time", "t") or (unit and unit.name in DAYS_IN):
        return name, unit
    return name, TimeUnit(f"{name}s") if f"{name}s" in DAYS_IN else None


def other_time_heading(heading: str) -> tuple[str, TimeUnit | None] | None:
    """The same for 'Survey date', 'days since release' or 'generation'."""
    if not (found := _OTHER_TIME.fullmatch(split(heading).name)):
        return None
    word = "day" if found[6] else "date" if found[7] else next(filter(None, found.groups()))
    word = _SHORT_UNITS.get(word, word)
    return time_heading(f"{word} ({split(heading).remark})") or ("time", TimeUnit(f"{word}s"))


def is_species(heading: str) -> bool:
    return bool(_SPECIES.fullmatch(split(heading).name))


def is_notes(heading: str) -> bool:
    return bool(_NOTES.search(split(heading).name))


def is_run(heading: str) -> bool:
    return bool(_RUN.fullmatch(split(heading).name))


def is_agent(heading: str) -> bool:
    """As Mesa heads the column that says which agent a row is of."""
    return split(heading).name in ("agentid", "agent id")


def time_unit(text: str | None) -> TimeUnit | None:
    """'h', '10 days' or 'days since release' as a unit. None for the model's own."""
    text = " ".join((text or "").casefold().split()).removeprefix("in ")
    if re.fullmatch(r"((model|arbitrary)( time)? units?|a\.?u\.?|steps?|ticks?|time|t|-)?", text):
        return None
    many, word = re.findall(r"^(?:([0-9]*\.?[0-9]+)[ -]*)?([^\W\d]*)", text)[0]
    name = _SHORT_UNITS.get(word, word.removesuffix("s") + "s")
    if name in DAYS_IN and float(many or 1) and not multiple(text.removeprefix(many)):
        return TimeUnit(name, float(many or 1))
    return TimeUnit(text)


def variable(heading: str, labels: Mapping[str, str]) -> str | None:
    """The variable that it names, by name or in words."""
    if heading in labels:
        return heading
    written = re.split(r"\s*[(\[]", heading)[0]
    return written if written in labels else _called(split(heading).name, labels)


def mean_of(heading: str, labels: Mapping[str, str]) -> str | None:
    """The variable in 'hare_mean' or 'Mean hare'."""
    found = re.fullmatch(rf"{_MEAN}[ .](.+)|(.+)[ .]{_MEAN}", split(heading).name)
    return _called(found[1] or found[2], labels) if found else None


def _called(name: str, labels: Mapping[str, str]) -> str | None:
    for names in ({n: n for n in labels}, labels):
        alike = [n for n in labels if name == split(names[n]).name]
        if len(alike) == 1:
            return alike[0]
    return None


def is_count(remark: str) -> bool:
    """Whether a remark only says that the column holds numbers of individuals."""
    return bool(_COUNT.fullmatch(remark))


def is_no_count(remark: str) -> bool:
    """Whether a remark marks a spread, a share, a logarithm or the like."""
    return bool(_NO_COUNT.search(remark))


def multiple(remark: str) -> float | None:
    """1000 for 'thousands', 'x1000', "'000" and '10^3 per ml', but not for 'per 1000 traps'."""
    text = re.sub(r"(?<=[0-9])[,.' ](?=000)", "", remark).replace("\u2019", "'")
    text = re.split(r"\bper\b|/(?! ?10+$)", text)[0].strip("/ ")
    factor = None
    if power := re.search(r"(?:10 ?(?:\^|\*\*)|1e) ?([-+]?[0-9]{1,2})\b", text):
        factor = 10.0 ** int(power[1])
    elif zeros := re.search(rf"(?:^|[x*'] ?|\b(?:in|of) ){_ZEROS}(?![0-9.])", text):
        factor = 10.0 ** len(zeros[1] or zeros[2])
    for word, size in _MULTIPLES.items():
        if word in text:
            factor = (factor or (10 if re.search(r"\btens?\b", text) else 1)) * size
    return factor or _SHORT_MULTIPLES.get(text.removeprefix("in "))

"""The one error that users are meant to see."""

from collections.abc import Iterable

from abm.tables import unknown_name


class InputError(ValueError):
    """What was asked cannot be done, and the message says why."""


def unknown(what: str, name: str, known: Iterable[str], place: str = "") -> InputError:
    """An error for a name that does not exist, with the nearest one that does."""
    return InputError(unknown_name(what, name, known, place))


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the '{extra}' extra. "
        f'In the project\'s folder, run: pip install ".[{extra}]"'
    )

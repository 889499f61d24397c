import pytest
from places import CASES

from experiments.inputs import context
from experiments.inputs.observations import read_observations


@pytest.fixture
def census(write):
    """Each kind's times and counts, and the notices, for a model of hares and lynx in days.

    The file is a path, a case's name, or text with | between its lines.
    """

    def read(file, **options):
        if isinstance(file, str):
            file = write(file.replace("|", "\n"), "counts.csv") if "|" in file else CASES / file
        options = {"time_unit": "days", "until": 60} | options
        with context.using(tell=[].append):
            table = read_observations(file, {"hare": "hare", "lynx": "lynx"}, **options)
        counts = {kind: list(table[kind].dropna().items()) for kind in table}
        return counts, " ".join(table.attrs["notes"])

    return read

import warnings
from typing import Unpack

import pandas as pd

from experiments.catalog.configure import configure
from experiments.catalog.solution import solution_for
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder
from experiments.questions.solve import OPTIONS


@public(OPTIONS)
def solve(
    model: ModelName, *, out: Folder | None = None, force: bool = False, **options: Unpack[Options]
) -> pd.DataFrame:
    """The equations, solved: a row for each time, and a column for each kind and observed name.

    A solution that goes negative or blows up gives a warning with the time. It is NaN from the
    moment it ceases to exist. `attrs` holds these `problems`, and `out` names a result folder.
    """
    solution = solution_for(configure(model, **options), observed=True)
    for note in solution.notes:
        warnings.warn(note, stacklevel=3)
    if out is not None:
        solution.save(out, force=force)
    solution.values.attrs = {"problems": [vars(problem) for problem in solution.problems]}
    return solution.values

"""How a repeated run's table differs from the recorded one, in a few words."""

import io

import numpy as np
import pandas as pd


def change(before: bytes | None, after: bytes | None) -> str:
    if before is None or after is None:
        return f"missing from the {'recorded' if before is None else 'new'} folder"
    try:
        old, new = (pd.read_csv(io.BytesIO(each)) for each in (before, after))
    except ValueError:
        return "the recorded table cannot be read"
    told = (
        [f"new columns {', '.join(added)}"] if (added := [c for c in new if c not in old]) else []
    )
    if "role" in old and "role" in new:
        for role in old["role"].unique():
            rows = (table[table["role"] == role] for table in (old, new))
            told.append(f"in the rows with role {role}, {_in_values(*rows)}")
        return "; ".join(told)
    return "; ".join([*told, _in_values(old, new)])


def _in_values(old: pd.DataFrame, new: pd.DataFrame) -> str:
    if len(old) != len(new):
        return f"{len(new):,} rows instead of {len(old):,}"
    old, new = old.reset_index(drop=True), new.reset_index(drop=True).reindex(columns=old.columns)
    changed = [column for column in old if not old[column].equals(new[column])]
    if not changed:
        return "the same values"
    told = f"other values of {', '.join(changed)}"
    old, new = old[changed], new[changed]
    numeric = all(kind.kind in "iuf" for kind in (*old.dtypes, *new.dtypes))
    if not numeric or not old.isna().equals(new.isna()):
        return told
    share = ((old - new).abs().max() / np.maximum(old.abs().max(), new.abs().max())).max()
    return f"{told}, by up to {share:.1g} of the largest"

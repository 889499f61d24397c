"""Do released wasps spare the crop, and does hitchhiking help them to? About two minutes.

A release is made with rides and without, each against a control of its own. What rides add is then
a difference of two differences.
"""

from typing import Any

import pandas as pd

import experiments

RELEASE = {"at": 10, "every": 7, "until": 24, "add": {"innate_wasps": 300}}
UNTIL = 35  # the last released wasps have died, and few of their young have laid
MEADOWS = 100  # settings that fit the published patterns
REPLICATES = 40  # in each of them
SIZE = 1

arms = experiments.factors(
    rides={"rides": {}, "no rides": {"parameters": {"meeting": 0}}},
    wasps={"control": {}, "release": {"pulses": [RELEASE]}},
)
outcomes: dict[str, Any] = {
    "caterpillars": "eggs_escaped",  # a series of the census stands for its last value
    "eggs killed": lambda c: (c["parasitised_by_innate"] + c["parasitised_by_learning"]).iloc[-1],
}
result = experiments.trial(
    arms, outcomes, until=UNTIL, meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
)

with_rides = {"rides, release": 1, "rides, control": -1}
on_foot = {"no rides, release": 1, "no rides, control": -1}
contrasts = {
    "A release, with rides": with_rides,
    "A release, without them": on_foot,
    "What rides add to it": with_rides | {arm: -weight for arm, weight in on_foot.items()},
}
tables = {title: result.contrast(each).set_index("outcome") for title, each in contrasts.items()}
for title, table in tables.items():
    print(f"\n{title}:\n{table[['change', 'low', 'high', 'verdict', 'share']].round(2)}")
print(*result.notes, sep="\n")

result.save("results/release", force=True)
rows = pd.DataFrame({title: table.iloc[0] for title, table in tables.items()}).T.infer_objects()
axes = rows["change"].plot.barh(xerr=rows["high"] - rows["change"], xlabel="change in caterpillars")
axes.figure.savefig("results/release/contrasts.png", bbox_inches="tight")
print("\nThe figure is results/release/contrasts.png.")

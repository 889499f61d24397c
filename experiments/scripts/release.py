"""Do released wasps spare the crop, and does hitchhiking help them to? About two minutes.

A release is made with rides and without, each against a control of its own. What rides add is then
a difference of two differences.
"""

from typing import Any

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
for title, weights in contrasts.items():
    table = result.contrast(weights).set_index("outcome")
    print(f"\n{title}:\n{table[['change', 'low', 'high', 'verdict', 'share']].round(2)}")

result.save("results/release", force=True)
print("\nThe figure is results/release/effects.png.")

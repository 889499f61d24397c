"""`ask`: the biology's questions, put to every meadow that fits the published patterns.

Each design stands in its script, in `experiments/scripts/`. Here its runs become an answer.
"""

from experiments.inputs.options import all_but

OPTIONS = all_but("variant", "preset", "until", "points", "ceiling", "pulses")

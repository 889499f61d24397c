"""`evolve`: where the dose goes when it is inherited, against a neutral marker."""

from experiments.inputs.options import all_but

OPTIONS = (*all_but("variant", "points", "ceiling", "species"), "weather")

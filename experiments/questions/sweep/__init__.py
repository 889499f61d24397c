"""`sweep`: how the outcome changes along one or two parameters, and where it is highest."""

from experiments.inputs.options import all_but

OPTIONS = (*all_but("points"), "weather")

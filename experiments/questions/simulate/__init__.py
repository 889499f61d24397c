"""`simulate`: an ensemble of populations of individuals."""

from experiments.inputs.options import all_but

OPTIONS = (*all_but("variant"), "weather")

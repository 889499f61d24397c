"""`sensitivity`: which parameters matter most."""

from experiments.inputs.options import all_but

OPTIONS = (*all_but("variant", "points", "species"), "weather")

"""`solve`: a model's equations, solved."""

OPTIONS = ("variant", "preset", "parameters", "start", "until", "points", "pulses")

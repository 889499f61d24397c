"""`solve`: a model's equations, solved."""

OPTIONS = ("variant", "parameters", "start", "until", "points")

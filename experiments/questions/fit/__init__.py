"""`fit`: a model's values, from a user's counts."""

OPTIONS = ("variant", "parameters", "start", "size", "replicates", "seed", "workers")
ERRORS = ("log", "normal", "poisson", "negative-binomial")
STARTS = 24

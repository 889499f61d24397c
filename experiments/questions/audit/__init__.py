"""`audit`: the claims of the submissions, each checked."""

OPTIONS = ("parameters", "start", "seed", "workers")

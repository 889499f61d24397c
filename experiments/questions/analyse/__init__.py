"""`analyse`: where a model's equations come to rest, and how that changes with a parameter."""

OPTIONS = ("variant", "parameters", "start")

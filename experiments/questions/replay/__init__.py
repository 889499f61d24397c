"""`replay` and `app`: one run of the field, to watch."""

OPTIONS = ("parameters", "start", "until", "points", "size", "seed", "species")

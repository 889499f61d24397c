"""`replay` and `app`: one run of the field, to watch."""

OPTIONS = ("parameters", "start", "until", "size", "seed", "species")

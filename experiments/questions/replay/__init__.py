"""`replay` and `app`: one run of the field, to watch."""

OPTIONS = (
    *("preset", "weather", "parameters", "start", "until", "points"),
    *("size", "seed", "species", "pulses"),
)

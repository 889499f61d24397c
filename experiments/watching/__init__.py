"""One run of the field, made fit to watch: afterwards as a replay, or live."""

"""Trials of the field: arms × meadows × replicates. `ask`, `evolve` and the scripts use them."""

"""The rungs of a ladder: each population that is run, and what is measured on it."""

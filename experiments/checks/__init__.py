"""The checks that `compare` makes."""

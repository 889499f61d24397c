"""The field again, compiled by numba. Run for run, it gives what the Mesa agents give.

Each file here mirrors the one of its name in `abm/field`, and has the same verbs. The biology is
explained there. Both draw the same random numbers in the same order, and that is all that makes
them alike: CONTRIBUTING.md says how to change one and keep it so.
"""

"""`rerun`: a recorded run, once more."""

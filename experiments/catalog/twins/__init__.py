"""Models that are made of rules: the submissions' twins, and model files."""

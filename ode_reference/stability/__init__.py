"""Where equations come to rest, whether they stay there, and how that changes with a parameter."""

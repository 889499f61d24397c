"""What the compiled field stands on: records, their memory, and their translation by numba."""

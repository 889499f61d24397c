"""Individuals, their rules and the engines. Internal: the public API is in `experiments`."""

__all__: list[str] = []

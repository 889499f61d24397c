"""The submissions' equations and their solver. Internal: the public API is in `experiments`."""

__all__: list[str] = []

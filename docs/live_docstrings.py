"""Gives the manual the docstrings that `help` shows: their shared arguments are added on import."""

from importlib import import_module

import griffe


class LiveDocstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        package = import_module(obj.path.partition(".")[0])
        if obj.name in package.__all__:
            live = getattr(package, obj.name)
            if obj.path == f"{live.__module__}.{obj.name}":  # a command has its function's name
                obj.docstring = griffe.Docstring(live.__doc__, parent=obj)

"""Charts: laying a plan's tables out, filling them and reading them. The stub has the names."""

from typing import Any

from scfgc.native.load import library


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    value = globals()[name] = getattr(library("chart"), name)
    return value

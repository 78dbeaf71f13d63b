"""The native side of a scan's filters and samples. The stub has the names."""

from typing import Any

from scfgc.native.load import library


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    value = globals()[name] = getattr(library("filters"), name)
    return value

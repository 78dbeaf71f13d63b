"""The native code of `native/`: as installed, or else built on first use."""

from __future__ import annotations

import re
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from scfgc.codegen.emit import TEMPLATES
from scfgc.runtime.build import Unit, load

_NAME = "scfgc.infer._chart"
_SOURCES = Path(__file__).parent / "native"


@cache
def units() -> tuple[Unit, ...]:
    """What has to be built: nothing, if the install had a compiler."""
    if find_spec(_NAME) is not None:
        return ()

    def included(match: re.Match[str]) -> str:
        folder = TEMPLATES if "/" in match[1] else _SOURCES
        return (folder / Path(match[1]).name).read_text(encoding="utf-8")

    source = (_SOURCES / "chart.pyx").read_text(encoding="utf-8")
    return (Unit("chart", re.sub(r'(?m)^include "(.*)"$', included, source), vector=False),)


@cache
def native() -> ModuleType:
    return load(units()[0]) if units() else import_module(_NAME)

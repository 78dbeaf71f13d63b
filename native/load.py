"""Where native code comes from: `native/`, installed or built on first use, and the templates."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache, lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from scfgc.codegen.emit import TEMPLATES, Module, emit
from scfgc.errors import FormatError
from scfgc.runtime.build import Unit, load
from scfgc.runtime.cache import digest, folders
from scfgc.seqio.atomic import atomic_output

_NAME = "scfgc.native._chart"
_SOURCES = Path(__file__).parent / "chart"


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


@lru_cache(maxsize=64)
def source_of(module: Module) -> str:
    """A kernel module's source. A copy is cached, as rendering would slow each start by a third."""
    path = next(folders(create=False)) / f"source-{digest(_emitter() + repr(module).encode())}"
    with suppress(OSError):
        checksum, _, text = path.read_bytes().partition(b"\n")
        if checksum == digest(text).encode():
            return text.decode()
    source = emit(module)
    with suppress(OSError, FormatError), atomic_output(path, "wb") as file:
        file.write(f"{digest(source.encode())}\n{source}".encode())
    return source


@cache
def _emitter() -> bytes:
    """All that turns a `Module` into text."""
    files = [TEMPLATES.with_name("emit.py"), *sorted(TEMPLATES.iterdir())]
    return b"".join(file.read_bytes() for file in files if file.is_file())

"""Cython source to a loaded module, through the cache."""

from __future__ import annotations

import functools
import os
import re
import sys
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType

from scfgc.errors import BuildError
from scfgc.runtime import cache, cpu, toolchain
from scfgc.runtime.cpu import runnable_isas
from scfgc.runtime.toolchain import Settings

__all__ = ["Unit", "abi", "adopt", "build", "build_all", "load", "needs", "runnable_isas"]


@dataclass(frozen=True)
class Unit:
    """A self-contained Cython source, which may use the headers of this package.

    It is built with this CPU's vector instructions, unless it is `portable` or not `vector`.
    """

    name: str
    source: str = field(repr=False)
    portable: bool = False
    vector: bool = True

    @functools.cached_property
    def module(self) -> str:
        """The name of the built module, which differs whenever the source or a header does."""
        label = re.sub(r"[^A-Za-z0-9]+", "_", self.name)[:40]
        return f"scfgc_{label}_{cache.digest(_headers() + self.source.encode())}"


_loaded: dict[tuple[str, bool, bool, Settings, str | None], ModuleType] = {}
_locks: dict[str, threading.RLock] = {}
_adopted: dict[str, Path] = {}

# A lock that another thread held at a fork would never be released in the child.
os.register_at_fork(after_in_child=_locks.clear)


def load(unit: Unit) -> ModuleType:
    """The unit as a module, built if need be."""
    settings = Settings.current()
    key = (unit.module, unit.portable, unit.vector, settings, os.environ.get("SCFGC_CACHE"))
    if key not in _loaded:
        with _lock(unit):
            if key not in _loaded:
                _loaded[key] = _import(unit, _library(unit))
    return _loaded[key]


def build(unit: Unit) -> Path:
    """The unit's shared library in the cache. A hit starts no process."""
    settings = Settings.current()
    target = toolchain.target(settings, vector=unit.vector, portable=unit.portable)
    compiler = toolchain.find_compiler(settings)
    maker = _identify(compiler) if compiler else None
    described = repr((abi(), target.flags, target.tuning, sorted(target.features)))
    key = f"{unit.module}-{cache.digest(described.encode())}"
    with _lock(unit):
        for folder in cache.folders(create=False):
            if entry := cache.find(folder, key, maker):
                return entry
        if compiler is None or maker is None:
            raise toolchain.no_compiler(settings)
        refusals = []
        for folder in cache.folders(create=True):
            try:
                with cache.workspace(folder) as private:
                    source = private / f"{unit.module}.pyx"
                    source.write_text(unit.source, encoding="utf-8")
                    library = toolchain.compile_module(source, compiler, target)
                    return cache.publish(folder, key, maker, library)
            except OSError as error:
                refusals.append(f"{folder} ({error.strerror})")
    raise BuildError(
        f"Cannot build in {' or '.join(refusals)}. "
        "Set SCFGC_CACHE to a folder that can be written and has room."
    )


def build_all(units: Iterable[Unit], *, adopted: bool = True) -> list[Path]:
    """Each unit's library, building as many at once as there are cores.

    Without `adopted`, all come from the cache, and so are for the CPU that each unit asks for.
    """
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(cpu.cores())
    try:
        return list(pool.map(_library if adopted else build, units))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def adopt(libraries: Mapping[str, Path]) -> None:
    """Let `load` use libraries from outside the cache, each under its `Unit.module`."""
    _adopted.update(libraries)


def needs(unit: Unit) -> frozenset[str]:
    """The CPU features without which the unit's library cannot run."""
    return toolchain.target(Settings.current(), vector=unit.vector, portable=unit.portable).features


def abi() -> str:
    """The kind of Python and machine that a library built here can be loaded into."""
    return f"{sys.platform}-{cpu.architecture()}{EXTENSION_SUFFIXES[0]}"


def _lock(unit: Unit) -> threading.RLock:
    return _locks.setdefault(unit.module, threading.RLock())


def _library(unit: Unit) -> Path:
    """An adopted library is preferred, unless a special build is asked for and can be made."""
    settings = Settings.current()
    special = (settings.isa != "native" or settings.flags) and toolchain.find_compiler(settings)
    return _adopted[unit.module] if unit.module in _adopted and not special else build(unit)


@functools.cache
def _headers() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(toolchain.HEADERS.glob("*.h")))


def _identify(compiler: tuple[str, ...]) -> str:
    """A name for the compiler that changes when it is upgraded, found without running it."""
    status = os.stat(compiler[0])
    facts = (os.path.realpath(compiler[0]), compiler[1:], status.st_size, int(status.st_mtime))
    return cache.digest(repr(facts).encode())[:8]


def _import(unit: Unit, library: Path) -> ModuleType:
    loader = ExtensionFileLoader(unit.module, str(library))
    spec = spec_from_loader(unit.module, loader)
    assert spec is not None
    try:
        module = module_from_spec(spec)
        loader.exec_module(module)
    except ImportError as error:
        raise BuildError(
            f"Cannot load {library}: {error}. If its file system does not allow programs to run, "
            "set SCFGC_CACHE to a folder on one that does."
        ) from None
    return module

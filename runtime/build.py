"""Cython source to a loaded module, through the cache."""

from __future__ import annotations

import functools
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType

from scfgc.errors import BuildError
from scfgc.runtime import cache, cpu, toolchain
from scfgc.runtime.cpu import runnable_isas
from scfgc.runtime.toolchain import Settings

__all__ = [
    "Unit",
    "abi",
    "adopt",
    "build",
    "build_all",
    "load",
    "load_adopted",
    "load_ready",
    "needs",
    "runnable_isas",
]


@dataclass(frozen=True)
class Unit:
    """Cython source, with the `files` that it includes, by name.

    If the source is a function, `identity` must change whenever its text or those files do. It is
    built with this CPU's vector instructions, unless it is `portable` or not `vector`.
    """

    name: str
    source: str | Callable[[], str] = field(repr=False, compare=False)
    identity: str = ""
    files: Callable[[], Mapping[str, str]] = field(default=dict, repr=False, compare=False)
    portable: bool = False
    vector: bool = True

    @property
    def text(self) -> str:
        return self.source if isinstance(self.source, str) else self.source()

    @functools.cached_property
    def module(self) -> str:
        """The name of the built module, which differs whenever the code does."""
        label = re.sub(r"[^A-Za-z0-9]+", "_", self.name)[:40]
        content = cache.digest((self.identity or self.text).encode())
        return f"scfgc_{label}_{'any_' * self.portable}{content}"


_loaded: dict[tuple[str, Settings, str | None], ModuleType] = {}
_failed: dict[tuple[str, Settings, str | None], BuildError] = {}
_locks: dict[str, threading.RLock] = {}
_adopted: dict[str, list[tuple[Path, str]]] = {}

# A lock that another thread held at a fork would never be released in the child.
os.register_at_fork(after_in_child=_locks.clear)


def load(unit: Unit) -> ModuleType:
    """The unit as a module, built if need be. A build that has failed is not tried again."""
    if module := load_ready(unit):
        return module
    key = _key(unit)
    with _lock(unit):
        if key not in _loaded and key not in _failed:
            try:
                _loaded[key] = _import(unit, build(unit))
            except BuildError as error:
                _failed[key] = error
    if key not in _loaded:
        raise _failed[key]
    return _loaded[key]


def load_ready(unit: Unit) -> ModuleType | None:
    """The unit as a module, if that needs no build.

    An adopted library is preferred, unless a special build is asked for and can be made.
    """
    key = _key(unit)
    if key not in _loaded:
        settings = key[1]
        special = (settings.isa != "native" or settings.flags) and toolchain.find_compiler(settings)
        with _lock(unit):
            library = (None if special else _sound_adopted(unit)) or _cached(unit, settings)
            if library is not None and key not in _loaded:
                _loaded[key] = _import(unit, library)
    return _loaded.get(key)


def load_adopted(unit: Unit) -> ModuleType | None:
    """The unit as a module, if a sound library has been adopted for it."""
    key = _key(unit)
    with _lock(unit):
        if key not in _loaded and (library := _sound_adopted(unit)):
            _loaded[key] = _import(unit, library)
    return _loaded.get(key)


def build(unit: Unit) -> Path:
    """The unit's shared library in the cache. A hit starts no process."""
    settings = Settings.current()
    with _lock(unit):
        if entry := _cached(unit, settings):
            return entry
        compiler = toolchain.find_compiler(settings)
        if compiler is None:
            raise toolchain.no_compiler(settings)
        target = _target(unit, settings)
        files = {**unit.files(), f"{unit.module}.pyx": unit.text}
        refusals = []
        for folder in cache.folders(create=True):
            try:
                with cache.workspace(folder) as private:
                    for name, text in files.items():
                        (private / name).write_text(text, encoding="utf-8")
                    source = private / f"{unit.module}.pyx"
                    library = toolchain.compile_module(source, compiler, target)
                    return cache.publish(folder, _entry(unit, target), _identify(compiler), library)
            except OSError as error:
                refusals.append(f"{folder} ({error.strerror})")
    raise BuildError(
        f"Cannot build in {' or '.join(refusals)}. "
        "Set SCFGC_CACHE to a folder that can be written and has room."
    )


def build_all(units: Iterable[Unit]) -> list[Path]:
    """Each unit's library in the cache, building as many at once as there are cores."""
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(cpu.cores())
    try:
        return list(pool.map(build, units))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def adopt(module: str, library: Path, checksum: str) -> None:
    """Let `load` use a library from outside the cache for a `Unit.module`, if it proves sound."""
    if (library, checksum) not in _adopted.setdefault(module, []):
        _adopted[module].append((library, checksum))


def needs(unit: Unit) -> frozenset[str]:
    """The CPU features without which the unit's library cannot run."""
    return _target(unit, Settings.current()).features


def abi() -> str:
    """The kind of Python and machine that a library built here can be loaded into."""
    return f"{sys.platform}-{cpu.architecture()}{EXTENSION_SUFFIXES[0]}"


def _lock(unit: Unit) -> threading.RLock:
    return _locks.setdefault(unit.module, threading.RLock())


def _key(unit: Unit) -> tuple[str, Settings, str | None]:
    return unit.module, Settings.current(), os.environ.get("SCFGC_CACHE")


def _target(unit: Unit, settings: Settings) -> toolchain.Target:
    return toolchain.target(settings, vector=unit.vector, portable=unit.portable)


def _entry(unit: Unit, target: toolchain.Target) -> str:
    described = repr((abi(), target.flags, target.tuning, sorted(target.features)))
    return f"{unit.module}-{cache.digest(described.encode())}"


def _sound_adopted(unit: Unit) -> Path | None:
    sound = (
        path for path, checksum in _adopted.get(unit.module, ()) if cache.is_sound(path, checksum)
    )
    return next(sound, None)


def _cached(unit: Unit, settings: Settings) -> Path | None:
    compiler, key = toolchain.find_compiler(settings), _entry(unit, _target(unit, settings))
    for folder in cache.folders(create=False):
        if entry := cache.find(folder, key, _identify(compiler) if compiler else None):
            return entry
    return None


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

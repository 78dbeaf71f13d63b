"""Finding the library: as installed for this CPU, or in the cache, or as installed for any CPU."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType

from scfgc.errors import BuildError
from scfgc.native import parts
from scfgc.runtime import build, shipping

INSTALLED = Path(__file__).parent / "built"
_MANIFESTS = "manifests.json"


def library(name: str) -> ModuleType:
    """One of `parts.PARTS`, built into the cache if the installed one does not suit."""
    _adopt_installed()
    unit = parts.unit(name)
    try:
        return build.load(unit)
    except BuildError:
        if portable := build.load_adopted(replace(unit, portable=True)):
            return portable
        raise


def install(folder: Path, portable: bool) -> None:
    """Build every part into `folder`, for this CPU and with `portable` for any other too."""
    units = [parts.unit(name) for name in parts.PARTS]
    vectors = [unit for unit in units if unit.vector]
    everywhere = [unit for unit in units if not unit.vector]
    everywhere += [replace(unit, portable=True) for unit in vectors if portable]
    build.build_all([*everywhere, *vectors])
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    manifests = []
    for group in (everywhere, vectors):
        manifest, files = shipping.pack(group)
        manifests.append(manifest)
        for name, data in files.items():
            (folder / name).write_bytes(data)
    (folder / _MANIFESTS).write_text(json.dumps(manifests), encoding="utf-8")


@cache
def _adopt_installed() -> None:
    with suppress(OSError, ValueError, TypeError):
        for manifest in json.loads((INSTALLED / _MANIFESTS).read_bytes()):
            shipping.adopt(manifest, INSTALLED)

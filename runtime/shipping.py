"""Libraries that travel with a module, outside the cache."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from scfgc.runtime import build, cache, cpu

# Plain data, which a generated module holds as a literal: the ABI, the CPU features that the
# libraries need, and each unit's module name with its library's checksum.
Manifest = Mapping[str, Any]


def pack(units: Sequence[build.Unit]) -> tuple[Manifest, dict[str, bytes]]:
    """Build the units, and return their manifest and each library by file name."""
    built = zip(units, build.build_all(units), strict=True)
    libraries = {unit.module: path.read_bytes() for unit, path in built}
    checksums = {module: cache.digest(library) for module, library in libraries.items()}
    manifest = {
        "abi": build.abi(),
        "cpu": " ".join(sorted(frozenset().union(*map(build.needs, units)))),
        "libraries": checksums,
    }
    return manifest, {_file(m, checksums[m]): library for m, library in libraries.items()}


def adopt(manifest: Manifest, folder: Path) -> None:
    """Let `build.load` use the libraries in `folder`, if this Python and this CPU can run them."""
    with suppress(KeyError, AttributeError, TypeError):
        if manifest["abi"] == build.abi() and cpu.features().issuperset(manifest["cpu"].split()):
            for module, checksum in manifest["libraries"].items():
                build.adopt(module, folder / _file(module, checksum), checksum)


def _file(module: str, checksum: str) -> str:
    """No name is used for two contents, so a library is never replaced under a running program."""
    return f"{module}-{checksum[:8]}.so"

"""Libraries that travel with a module, outside the cache."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scfgc.runtime import build, cache, cpu

# Plain data, which a generated module holds as a literal: the ABI, the CPU features that the
# libraries need, and each unit's module name with its library's checksum.
Manifest = Mapping[str, Any]


def pack(units: Sequence[build.Unit]) -> tuple[Manifest, dict[str, bytes]]:
    """Build the units, and return their manifest and each library by file name."""
    built = zip(units, build.build_all(units, adopted=False), strict=True)
    libraries = {unit.module: path.read_bytes() for unit, path in built}
    checksums = {module: cache.digest(library) for module, library in libraries.items()}
    manifest = {
        "abi": build.abi(),
        "cpu": " ".join(sorted(frozenset().union(*map(build.needs, units)))),
        "libraries": checksums,
    }
    return manifest, {_file(m, checksums[m]): library for m, library in libraries.items()}


def adopt(manifest: Manifest, folder: Path) -> str | None:
    """Let `build.load` use the libraries in `folder`. If it cannot, return the reason."""
    if manifest.get("abi") != build.abi():
        return f"was built for {manifest.get('abi')}, and this is {build.abi()}"
    if lacking := sorted(set(manifest["cpu"].split()) - cpu.features()):
        return f"was built for a CPU with {', '.join(lacking)}, which this one lacks"
    paths = {}
    for module, checksum in manifest["libraries"].items():
        paths[module] = folder / _file(module, checksum)
        if not cache.is_sound(paths[module], checksum):
            return f"needs {paths[module]}, which is missing or damaged"
    build.adopt(paths)
    return None


def _file(module: str, checksum: str) -> str:
    """No name is used for two contents, so a library is never replaced under a running program."""
    return f"{module}-{checksum[:8]}.so"

"""What the modules that `scfgc build` writes call when they are imported.

Modules from every earlier version call `open_parser`, so its signature must never change.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import scfgc
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.read import loads
from scfgc.errors import ScfgError
from scfgc.infer.parser import Parser
from scfgc.runtime import shipping
from scfgc.runtime.build import build_all

__all__ = ["open_parser"]


class _BuiltParser(Parser):
    """A parser that finds its module's libraries again after it is unpickled."""

    def __init__(self, grammar: Grammar, manifest: shipping.Manifest, libraries: Path) -> None:
        self._origin = (grammar, manifest, libraries)
        self._obstacle = shipping.adopt(manifest, libraries)
        super().__init__(grammar)

    def __reduce__(self) -> tuple[Any, ...]:
        return _BuiltParser, self._origin


def open_parser(file: str, text: str, manifest: shipping.Manifest) -> Parser:
    """The parser of the module in `file`, which embeds the grammar's `text`.

    Libraries that cannot run here are rebuilt into the cache. The module's folder is left alone,
    as unlike machines may share it.
    """
    module = Path(file).resolve()
    try:
        parser = _BuiltParser(loads(text, module.stem), manifest, module.with_suffix(".libs"))
    except ScfgError as error:
        raise ImportError(f"{module} has a grammar that cannot be read: {error}") from None
    if parser._obstacle is None and manifest["scfgc"] == scfgc.__version__:
        return parser
    versions = f"was built by scfgc {manifest['scfgc']}, and this is {scfgc.__version__}"
    obstacle = parser._obstacle or versions
    try:
        build_all(parser._units())
    except ScfgError as error:
        raise ImportError(
            f"{module} {obstacle}, and it could not rebuild itself. {error}\n"
            "Or run `scfgc build` again on a machine with a compiler and the same Python and "
            "scfgc, with --portable if its CPU differs.",
            name=module.stem,
            path=file,
        ) from None
    return parser

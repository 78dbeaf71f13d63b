"""What the modules that `scfgc build` writes call when they are imported.

Modules from every earlier version call `open_parser`, so its signature must never change.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from scfgc.dsl.grammar import Grammar
from scfgc.dsl.read import loads
from scfgc.errors import ScfgError
from scfgc.infer.parser import Parser
from scfgc.runtime import shipping

__all__ = ["open_parser"]


class _BuiltParser(Parser):
    """A parser that finds its module's libraries again after it is unpickled."""

    def __init__(self, grammar: Grammar, manifest: shipping.Manifest, libraries: Path) -> None:
        self._origin = (grammar, manifest, libraries)
        shipping.adopt(manifest, libraries)
        super().__init__(grammar)
        self.engine.code.when = "built"

    def __reduce__(self) -> tuple[Any, ...]:
        return _BuiltParser, self._origin


def open_parser(file: str, text: str, manifest: shipping.Manifest) -> Parser:
    """The parser of the module in `file`, which embeds the grammar's `text`.

    A library is used only if its name, which stands for its source and the contract, is the one
    that this version would build. Any other is rebuilt into the cache on first use, or with no
    compiler left out. The module's folder is left alone, as unlike machines may share it.
    """
    module = Path(file).resolve()
    try:
        return _BuiltParser(loads(text, module.stem), manifest, module.with_suffix(".libs"))
    except ScfgError as error:
        raise ImportError(f"{module} has a grammar that cannot be read: {error}") from None

"""The bundled grammars, and finding the grammar that a user names."""

from __future__ import annotations

import itertools
import os
from pathlib import Path
from typing import Protocol

from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, GrammarError

__all__ = ["GrammarLike", "description", "names", "path", "resolve"]


class _HasGrammar(Protocol):
    @property
    def grammar(self) -> Grammar: ...


GrammarLike = str | os.PathLike[str] | Grammar | _HasGrammar

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """The names of the bundled grammars."""
    return sorted(file.stem for file in _FOLDER.glob("*.scfg"))


def path(name: str) -> Path:
    """The file of a bundled grammar."""
    if name.lower() not in names():
        raise GrammarError(f"No bundled grammar is called {name!r}. {_suggestion(name)}")
    return _FOLDER / f"{name.lower()}.scfg"


def description(name: str) -> str:
    """The first sentence of a bundled grammar's header comment."""
    with path(name).open(encoding="utf-8") as lines:
        header = itertools.takewhile(lambda line: line[0] == "#" and line[1:].strip(), lines)
        paragraph = " ".join(line[1:].strip() for line in header)
    sentence, stop, _ = paragraph.replace("et al. ", "et al.\0").partition(". ")
    return (sentence + stop).replace("\0", " ").strip()


def resolve(grammar: GrammarLike) -> Grammar:
    """The grammar with this bundled name or at this path, or that of a parser.

    A bundled name means the same in every folder; write `./g6` for a file called `g6`.
    """
    grammar = getattr(grammar, "grammar", grammar)
    if isinstance(grammar, Grammar):
        return grammar
    if not isinstance(grammar, str | os.PathLike):
        kind = type(grammar).__name__
        raise ArgumentError(f"a grammar is a name, a path, a Grammar or a Parser, not {kind}")
    from scfgc.dsl.read import read

    if not isinstance(grammar, str):
        return read(grammar)
    if grammar in names():
        return read(path(grammar))
    if os.path.exists(grammar):
        return read(grammar)
    if grammar.lower() in names():
        return read(path(grammar))
    if "->" in grammar or "\n" in grammar:
        raise GrammarError(
            "A grammar's text was given where its path or name belongs. "
            "Save it to a file, or in Python pass it to scfgc.compile."
        )
    raise GrammarError(f"{grammar}: no such file or bundled grammar. {_suggestion(grammar)}")


def _suggestion(name: str) -> str:
    import difflib

    close = difflib.get_close_matches(Path(name).stem.lower(), names(), n=1, cutoff=0.75)
    guess = f"Did you mean {close[0]}? " if close else ""
    return f"{guess}The bundled grammars are: {', '.join(names())}."

"""A `Grammar` back to text."""

from __future__ import annotations

from os import PathLike

from scfgc.dsl.compose import compose
from scfgc.dsl.files import write_text
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.patch import patched


def write(grammar: Grammar) -> str:
    """The grammar's source with its current numbers, or a new text if its structure has changed.

    `weights free` is added if the numbers need it.

    >>> from dataclasses import replace
    >>> from scfgc.dsl.read import loads
    >>> grammar = loads('S -> "a" S | ""  # any number of a')
    >>> rules = [replace(r, weights=(w,)) for r, w in zip(grammar.rules, (0.9, 0.1))]
    >>> write(replace(grammar, rules=tuple(rules)))
    'S -> "a" S [0.9] | "" [0.1]  # any number of a'
    """
    return patched(grammar) or compose(grammar)


def save(grammar: Grammar, path: str | PathLike[str]) -> None:
    """Write the grammar to a file, which is either replaced whole or left as it was."""
    write_text(path, write(grammar))

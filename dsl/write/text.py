"""A `Grammar` back to text."""

from __future__ import annotations

from os import PathLike, fspath

from scfgc.dsl.files import write_text
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.write.compose import compose
from scfgc.dsl.write.patch import patched
from scfgc.errors import FormatError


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
    """Write the grammar to a file, which is either replaced whole or left as it was.

    A name that ends in .pcfg gets NLTK's format, in which it will be read; and
    one in .gr gets that format, if the grammar came from it or from NLTK's.
    """
    check_extension(grammar, path)
    if fspath(path).lower().endswith(".pcfg"):
        from scfgc.dsl.convert.nltk import to_pcfg

        write_text(path, to_pcfg(grammar))
    elif fspath(path).lower().endswith(".gr") and grammar.source.language != "scfg":
        from scfgc.dsl.convert.gr import to_gr

        write_text(path, to_gr(grammar))
    else:
        write_text(path, write(grammar))


def check_extension(grammar: Grammar, path: str | PathLike[str]) -> None:
    """Refuse a name under which the grammar, whatever its weights, would not be read back."""
    name = fspath(path)
    if name.lower().endswith(".cfg"):
        raise FormatError(f"cannot write {name}: a .cfg file has no weights. Use .scfg or .pcfg.")
    if name.lower().endswith(".pcfg"):
        from scfgc.dsl.convert.productions import productions

        if grammar.alphabet.kind != "words":
            raise FormatError(
                f"cannot write {name}: a .pcfg file is read with 'alphabet words'. "
                "Use .scfg, and then 'convert --to pcfg' for NLTK."
            )
        productions(grammar, "NLTK's format")

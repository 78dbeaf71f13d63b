"""From a name, a path or text to a grammar or a parser."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, overload

from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError
from scfgc.grammars import GrammarLike, resolve

if TYPE_CHECKING:
    from scfgc.infer.parser import Parser

Backend = Literal["native", "python"]


def read_grammar(grammar: GrammarLike) -> Grammar:
    """The `Grammar` with this bundled name or at this path."""
    return resolve(grammar)


def load(
    grammar: GrammarLike,
    *,
    backend: Backend = "native",
    max_memory: int | None = None,
    unknown: str | None = None,
    max_span: int | None = None,
) -> Parser:
    """A parser for a bundled name, a path or a `Grammar`.

    `backend="python"` is the slow reference parser. `max_memory` bounds the
    tables of all threads, in bytes. Characters outside the alphabet are read as `unknown`.
    `max_span` bounds the stretch that a pair closes, both ends included.
    """
    from scfgc.infer.parser import Parser

    return Parser(
        resolve(grammar), backend=backend, max_memory=max_memory, unknown=unknown, max_span=max_span
    )


def compile(
    text: str,
    *,
    backend: Backend = "native",
    max_memory: int | None = None,
    unknown: str | None = None,
    max_span: int | None = None,
) -> Parser:
    """A parser for a grammar's text. The options are those of `load`.

    >>> round(compile('S -> "a" S [0.5] | "b"', backend="python").log_prob("ab"), 3)
    -1.386
    """
    from scfgc.dsl.read import loads

    if not isinstance(text, str):
        raise ArgumentError(f"compile takes a str, not {type(text).__name__}; load takes a path")
    grammar = loads(text)
    return load(grammar, backend=backend, max_memory=max_memory, unknown=unknown, max_span=max_span)


@overload
def convert(grammar: GrammarLike, to: Literal["cnf", "scfg"]) -> Grammar: ...
@overload
def convert(grammar: GrammarLike, to: Literal["pcfg"]) -> str: ...
def convert(grammar: GrammarLike, to: str) -> Grammar | str:
    """The grammar in another form.

    `cnf` gives a `Grammar` in Chomsky normal form with the same `log_prob`, `scfg` a `Grammar`
    to save in this language, and `pcfg` text for NLTK.
    """
    from scfgc.dsl.convert.cnf import to_cnf
    from scfgc.dsl.convert.nltk import to_pcfg

    if to == "cnf":
        return to_cnf(resolve(grammar))
    if to == "pcfg":
        return to_pcfg(resolve(grammar))
    if to == "scfg":
        return resolve(grammar)
    raise ArgumentError(f"to must be 'cnf', 'scfg' or 'pcfg', not {to!r}")

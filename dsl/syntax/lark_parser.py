"""Lark's LALR parser for scfg.lark, fed with the tokens of one statement.

Lark is imported on first use, as a grammar that is in the cache does not need it.
"""

from __future__ import annotations

import io
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from scfgc.dsl.syntax.tokens import Token
from scfgc.dsl.syntax.transform import Transformer
from scfgc.runtime.values import cached

if TYPE_CHECKING:
    from lark import Lark

END = "$END"


class Situation(NamedTuple):
    """Where the parser stopped, in kinds of token: first, possible, actual and last accepted."""

    statement: str
    expected: frozenset[str]
    found: str
    previous: str
    position: int


def parse_statement(tokens: list[Token]) -> Any:
    """What `Transformer` makes of the tokens, or the `Situation` in which they go wrong."""
    from lark import UnexpectedToken

    try:
        return _fed(tokens).feed_eof()
    except UnexpectedToken as error:
        found = error.token.type
        position = len(tokens) if found == END else tokens.index(error.token.value)
    # By now Lark has reduced rules on the strength of the wrong token, so start again.
    kinds = {terminal: kind for kind, terminal in _terminals().items()} | {END: END}
    expected = frozenset(kinds[terminal] for terminal in _fed(tokens[:position]).accepts())
    previous = tokens[max(position - 1, 0)].kind
    return Situation(tokens[0].kind, expected, kinds[found], previous, position)


def _fed(tokens: list[Token]) -> Any:
    """Lark's interactive parser, after these tokens."""
    import lark

    parser, terminals = _parser().parse_interactive(""), _terminals()
    for token in tokens:
        terminal = lark.Token(terminals[token.kind], "")
        terminal.value = token
        parser.feed_token(terminal)
    return parser


@cache
def _terminals() -> dict[str, str]:
    """Lark's name for each kind of token."""
    return {terminal.pattern.value: terminal.name for terminal in _parser().terminals}


@cache
def _parser() -> Lark:
    import lark

    saved = cached(_saved_parser, f"lark {lark.__version__}".encode(), ("scfgc.dsl",))
    return lark.Lark.load(io.BytesIO(saved))


def _saved_parser() -> bytes:
    """The parser as Lark saves it. Its `cache` option would load a damaged file unchecked."""
    import lark

    syntax = Path(__file__).with_name("scfg.lark").read_text(encoding="utf-8")
    transformer = Transformer()
    parser = lark.Lark(
        syntax, parser="lalr", lexer="basic", keep_all_tokens=True, transformer=transformer
    )
    for terminal in parser.terminals:  # The transformer's rules get our tokens, and not Lark's.
        setattr(transformer, terminal.name, attrgetter("value"))
    saved = io.BytesIO()
    parser.save(saved)
    return saved.getvalue()

"""Cut a grammar's text into statements, and those into tokens.

Where a statement ends and whether a word is a keyword depend on context, so both are settled here
and the LALR grammar stays small. Each statement is parsed alone, so one mistake hides no other.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from scfgc.dsl.diagnostics import Mistake, Report, shown
from scfgc.dsl.limits import MAX_NESTING, MAX_STATEMENT

NAME = r"[A-Za-z_][A-Za-z0-9_]*'*"
ESCAPES = {'"': '"', "\\": "\\", "n": "\n", "r": "\r", "t": "\t"}
KEYWORDS = {
    **dict.fromkeys(("alphabet", "start", "decode", "weights", "split"), "SETTING"),
    **dict.fromkeys(("unknown", "annotation", "hidden"), "SETTING"),
    **dict.fromkeys(("single", "pair", "joint"), "TABLE"),
    **{word: word for word in ("def", "limit", "lengths", "prior")},
}

_TOKEN = re.compile(
    rf"""
    (?:[^\S\n]|[\u200b\ufeff\x1a])*+
    (?: (?P<NAME>(?>{NAME})(?![^\W_ε]|[\u0300-\u036f]))
      | (?P<mark>->|\.\.|[|,:=.()\[\]{{}}<>])
      | (?P<NUMBER>-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?)
      | (?P<newline>\n(?:[ \t]*\n)*+)
      | (?P<STRING>"(?:[^"\\\n]|\\.)*+")
      | (?P<comment>\#.*)
      | (?P<backticks>`(?:[^`\n]|``)++`)
      | (?P<arrow>→)
      | (?P<epsilon>ε(?!\w))
      | (?P<WORD>[^\W\d][\w\u0300-\u036f]*)
      | (?P<stray>["`].*|.)
      | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
# What is surely a new statement, even while a bracket is open.
_FRESH_LINE = re.compile(
    rf"[ \t]*(?:(?:{NAME}|`[^`\n]+`)[ \t]*(?:->|→)|(?:def|single|pair|joint)[ \t]+{NAME}[ \t]*[(=])"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_CONTINUES = (",", "|", "->")
_STRAYS = {
    "“”„‟‘’‚‛«»″": 'is a curly quote. Write terminals between straight double quotes: "a".',
    "′´": "is not a prime. Write primes with the straight apostrophe: X'.",
    "'": 'cannot start a terminal. Use double quotes: "a". NLTK files end in .pcfg or .cfg.',
    '"': "starts a terminal that does not end on this line. Add the closing quote.",
    "`": "starts a name that is empty or does not end on this line. Add the closing backtick.",
    "-": "is not part of '->'. Write a pair as GC, and a hyphenated name in backticks: `NP-SBJ`.",
    "–—−⇒⟶": "is not the arrow. Write '->'.",
    "…": "is not the range sign. Write two dots: 3..9.",
    ";": "is not needed, since a statement ends with its line. Remove it.",
    "*+?": "is not an operator here. Write a run such as base{0..30}, or a recursive rule.",
    "/": "is not allowed here. Write weights as decimals, and start a comment with '#'.",
    "%": "is not allowed here. Write 'start X', and weights as decimals such as [0.3].",
}


class Token(NamedTuple):
    """`value` is without quotes or backticks. Punctuation is its own `kind`."""

    kind: str
    value: str
    start: int
    end: int


@dataclass
class Line:
    """The tokens of one statement, and the first mistake among them."""

    tokens: list[Token] = field(default_factory=list)
    mistake: Mistake | None = None

    def fail(self, at: int, message: str) -> None:
        self.mistake = self.mistake or Mistake(at, message)


def statements(report: Report) -> Iterator[Line]:
    """The statements of the report's source."""
    text = report.source.text
    line = Line()
    brackets: list[Token] = []
    open_pairs = 0
    ended = False
    for match in _TOKEN.finditer(text):
        group = match.lastgroup or "end"
        if group == "newline":
            if brackets:
                ended = ended or bool(_FRESH_LINE.match(text, match.end()))
            elif line.tokens:
                continues = line.tokens[-1].kind in _CONTINUES
                ended = ended or not continues or bool(_FRESH_LINE.match(text, match.end()))
            continue
        if group in ("comment", "end"):
            continue
        start, end = match.span(group)
        value = text[start:end]
        if ended and value != "|":
            yield _finished(line, brackets, text)
            line, brackets, open_pairs = Line(), [], 0
        ended = False
        if len(line.tokens) == MAX_STATEMENT:
            problem = f"this statement is too long: the limit is {MAX_STATEMENT:,} tokens"
            raise report.refusal(start, f"{problem}. Divide it into several.")
        if group != "mark":
            line.tokens.append(_word(group, value, start, end, line))
            continue
        token = Token(value, value, start, end)
        line.tokens.append(token)
        if value in _CLOSERS:
            brackets.append(token)
        elif value in ")]}":
            _close(token, brackets, line)
        elif value in "<>":
            open_pairs = max(0, open_pairs + (1 if value == "<" else -1))
        if len(brackets) + open_pairs > MAX_NESTING:
            raise report.refusal(
                start,
                f"brackets are nested too deep: the limit is {MAX_NESTING}. "
                "Name the inner part with a rule.",
            )
    if line.tokens:
        yield _finished(line, brackets, text)


def comments(text: str) -> list[str]:
    """The comments in a stretch of source."""
    return [match["comment"] for match in _TOKEN.finditer(text) if match["comment"]]


def on_one_line(text: str) -> str:
    """A stretch of source with comments dropped and each gap made one space."""
    if "  " not in text and text.isprintable():
        return text
    pieces, end = [], 0
    for match in _TOKEN.finditer(text):
        if (group := match.lastgroup or "end") not in ("comment", "newline", "end"):
            pieces.append(" " * (match.start(group) > end) + match[group])
            end = match.end()
    return "".join(pieces)


def _word(group: str, value: str, start: int, end: int, line: Line) -> Token:
    """The token for anything but punctuation."""
    if group == "NAME" and value == "when":
        group = "when"
    elif group == "STRING":
        value = _unescaped(value[1:-1], start + 1, line)
    elif group == "backticks":
        group, value = "NAME", value[1:-1].replace("``", "`")
    elif group == "arrow":
        group = "->"
    elif group == "epsilon":
        group, value = "STRING", ""
    elif group == "stray":
        line.fail(start, stray(value[0]))
    return Token(group, value, start, end)


def _unescaped(value: str, start: int, line: Line) -> str:
    def replace(match: re.Match[str]) -> str:
        if match[1] not in ESCAPES:
            line.fail(start + match.start(), "unknown escape. Write a backslash itself as \\\\.")
        return ESCAPES.get(match[1], "")

    return re.sub(r"\\(.)", replace, value) if "\\" in value else value


def stray(character: str) -> str:
    """The message for a character that starts no token."""
    name = shown(character) if character.isprintable() else "this character"
    if not character.isascii() or not character.isprintable():
        name += f" (U+{ord(character):04X} {unicodedata.name(character, 'control').lower()})"
    for characters, advice in _STRAYS.items():
        if character in characters:
            return f"{name} {advice}"
    return f"{name} is not allowed here. Put a terminal in double quotes, or a name in backticks."


def _close(token: Token, brackets: list[Token], line: Line) -> None:
    if not brackets:
        line.fail(token.start, f"'{token.kind}' closes nothing. Remove it, or add its opening one.")
    elif (closer := _CLOSERS[brackets.pop().kind]) != token.kind:
        line.fail(token.start, f"'{token.kind}' does not match the open bracket. Write '{closer}'.")


def _finished(line: Line, brackets: list[Token], text: str) -> Line:
    if brackets:
        kind = brackets[-1].kind
        line.fail(brackets[-1].start, f"this '{kind}' is never closed. Add '{_CLOSERS[kind]}'.")
    first = line.tokens[0]
    is_rule = len(line.tokens) > 1 and line.tokens[1].kind == "->"
    if not is_rule and (keyword := KEYWORDS.get(text[first.start : first.end])):
        line.tokens[0] = first._replace(kind=keyword)
    return line

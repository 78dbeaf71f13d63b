"""The tokens of an NLTK grammar, as it is written for NLTK to read or as NLTK prints it.

NLTK prints labels that it cannot read back, such as `.`, `PRP$`, `#`, `''` and `S|<B-C>`. They are
known here by having rules: a word that is the left side of one is a name wherever it stands apart.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from contextlib import suppress

from scfgc.dsl.syntax.tokens import Token

# What NLTK can read back.
NAME = r"[\w/][\w/^<>-]*"
HEADER = re.compile(
    r"^[ \t]*Grammar with (\d{1,9}) productions \(start state = (\S*)\)[ \t]*$", re.M
)
# The Penn Treebank puts each tree in a node that has no label.
NAMELESS = "(root)"

# Vowel signs and joiners are not `\w`. The block left out has quotes, dashes and arrows.
_LETTER = r"[^\x00-\xbf\s\u2000-\u2bff\ufeff]|[\u200c\u200d]"
_NUMBER = r"\[[ ]*(?P<NUMBER>-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)[ ]*\]"
_SKIPPED = re.compile(r"(?:[^\S\n]|[\u200b\ufeff\x1a]|\\[ \t]*\n)*+")
_TOKEN = re.compile(
    rf"""(?P<NAME>(?:[\w/]|{_LETTER})(?:[\w/^<>-]|{_LETTER})*+)
      | (?P<mark>->|\||%)
      | (?P<end>(?:\#.*)?(?:\n|\Z))
      | (?P<STRING>"[^"\n]*"|'[^'\n]*')
      | {_NUMBER}
      | (?P<stray>.)""",
    re.VERBOSE,
)
_WORD = re.compile(r"\S*")
_RULE = re.compile(r"^[ \t]*(\S+)[ \t]+->(?!\S)(.*)", re.M)
_REPR = re.compile(r"""(?:'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+")(?!\S)""")
_WEIGHTED = re.compile(rf".*{_NUMBER}[ \t]*$", re.M)
_QUOTED = re.compile(r"""'.+'|".+\"""")


def lines(text: str) -> Iterator[list[Token]]:
    """The tokens of each line that has any. The header is left out."""
    header = HEADER.search(text)
    labels = _labels(text, bool(header))
    printed = bool(header) or not all(map(_is_plain, labels))
    tokens: list[Token] = []
    at = 0
    while True:
        at = _SKIPPED.match(text, at).end()  # type: ignore[union-attr]
        if header and header.start() <= at < header.end():
            at = header.end()
        token = _label(text, at, labels, printed, tokens) or _token(text, at)
        at = text.index("]", token.end) + 1 if token.kind == "NUMBER" else token.end
        if token.kind == "->" and not tokens and printed:
            tokens.append(Token("NAME", NAMELESS, token.start, token.start))
        if token.kind != "end":
            tokens.append(token)
        elif tokens:
            yield tokens
            tokens = []
        elif at == len(text):
            return


def _is_plain(label: str) -> bool:
    match = _TOKEN.fullmatch(label)
    return bool(match and match["NAME"])


def _labels(text: str, header: bool) -> set[str]:
    """The left sides. A line that starts with `#` is a comment, unless it can only be a rule."""
    rules = [(match[1], match[2].split()) for match in _RULE.finditer(text)]
    labels = {left for left, _ in rules if not _QUOTED.fullmatch(left) and left[0] not in "‘“"}
    used = {word for left, right in rules if left[0] != "#" for word in right}

    def is_rule(left: str, right: list[str]) -> bool:
        wanted = left in used and (header or left == "#" or left[1] in "|^+")
        return wanted and any(word in labels or _QUOTED.fullmatch(word) for word in right[:1])

    hashed = {left for left, right in rules if left[0] == "#" and is_rule(left, right)}
    return {label for label in labels if label[0] != "#"} | hashed


def _label(text: str, at: int, labels: set[str], printed: bool, line: list[Token]) -> Token | None:
    """The token here, if it is one that only NLTK's printing gives."""
    word = _WORD.match(text, at)[0]  # type: ignore[index]
    name = Token("NAME", word, at, at + len(word))
    if not word or word == "->":
        return None
    if word[0] == "#":
        if not line:
            is_rule = word in labels and text[name.end : name.end + 40].lstrip(" \t")[:2] == "->"
            return name if is_rule else None
        # After a weight it starts a comment. Before one, a comment would take the weight away.
        inside = line[-1].kind != "NUMBER" and word == "#" and bool(_WEIGHTED.match(text, at))
        return name if inside or (word in labels and line[-1].kind != "NUMBER") else None
    if word in labels:
        return name
    if not printed:
        return None
    if word[0] in "'\"":
        return _escaped(text, at)
    apart = text[at - 1 : at].isspace() and word[0] not in "[|%‘“" and word[-1] not in "'\"]"
    return name if apart and ("|" not in word or "|<" in word) else None


def _escaped(text: str, at: int) -> Token | None:
    """NLTK prints a terminal as Python does, and reads one without regard to backslashes."""
    match = _REPR.match(text, at)
    if (
        not match
        or "\\" not in match[0]
        or re.search(r"\\[^\\'tnrxuU]", match[0].replace("\\\\", ""))
    ):
        return None
    with suppress(SyntaxError, ValueError):
        if repr(value := ast.literal_eval(match[0])) == match[0]:
            return Token("STRING", value, *match.span())
    return None


def _token(text: str, at: int) -> Token:
    match = _TOKEN.match(text, at)
    assert match and match.lastgroup
    kind = match.lastgroup
    value = match[kind][1:-1] if kind == "STRING" else match[kind]
    return Token(value if kind == "mark" else kind, value, *match.span(kind))

"""Messages that point into a grammar's source."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

from scfgc.dsl.grammar import Grammar, Place, Source
from scfgc.errors import GrammarError

_MOST_SHOWN = 25
_MOST_COMPARED = 200
_CONTEXT = 70  # characters shown on either side of the caret


class Mistake(Exception):
    """A mistake at an offset in the source. It abandons one statement or alternative."""

    def __init__(self, at: int, message: str) -> None:
        super().__init__(message)
        self.at = at
        self.message = message


class Report:
    """Collects the errors and warnings of one source, so that they are reported together."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._errors: dict[tuple[Place, str], None] = {}
        self._warnings: dict[tuple[Place, str], None] = {}

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.source.text))]

    def place(self, at: int | Place) -> Place:
        """The line and column of an offset."""
        if isinstance(at, Place):
            return at
        line = bisect_right(self._line_starts, at)
        return Place(line, at - self._line_starts[line - 1] + 1)

    def add(self, mistake: Mistake) -> None:
        self.error(mistake.at, mistake.message)

    def error(self, at: int | Place, message: str) -> None:
        """Note an error. Once there are more than anyone would read, raise them."""
        self._errors[self.place(at), message] = None
        if len(self._errors) > _MOST_SHOWN:
            self.raise_errors()

    def refusal(self, at: int | Place, message: str) -> GrammarError:
        """The error to raise at once, for a mistake past which nothing can be checked."""
        self._errors[self.place(at), message] = None
        return self._exception()

    def raise_errors(self) -> None:
        if self._errors:
            raise self._exception()

    def warn(self, at: int | Place, message: str) -> None:
        self._warnings[self.place(at), message] = None

    def warnings(self) -> tuple[str, ...]:
        """One line for each warning, in the order of the source."""
        found = _in_order(self._warnings)
        lines = [_heading(self.source, *warning) for warning in found[:_MOST_SHOWN]]
        if len(found) > _MOST_SHOWN:
            lines.append(f"{self.source.name}: and {len(found) - _MOST_SHOWN} more warnings")
        return tuple(lines)

    def _exception(self) -> GrammarError:
        lines = [_located(self.source, *error) for error in _in_order(self._errors)]
        if len(lines) > _MOST_SHOWN:
            lines.append(f"{self.source.name}: stopped after {len(lines)} errors")
        return GrammarError("\n".join(lines))


def error_at(grammar: Grammar, place: Place, message: str) -> GrammarError:
    """An error that gives the file, line and column, and shows the line with a caret."""
    return GrammarError(_located(grammar.source, place, message))


def shown(text: str) -> str:
    """A user's name or terminal, quoted for a message."""
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest of `known`, or nothing if none is near."""
    import difflib

    folded = {name[:60].lower(): name for name in known}
    target = word[:60].lower()
    if len(folded) > _MOST_COMPARED:  # keep those that share the most pairs of letters
        pairs = set(pairwise(target))
        alike = sorted(folded, key=lambda name: len(pairs.symmetric_difference(pairwise(name))))
        folded = {name: folded[name] for name in alike[:_MOST_COMPARED]}
    nearest = difflib.get_close_matches(target, folded, n=1, cutoff=0.5)
    return f" Did you mean {shown(folded[nearest[0]])}?" if nearest else ""


def _in_order(messages: Iterable[tuple[Place, str]]) -> list[tuple[Place, str]]:
    return sorted(messages, key=lambda message: (message[0].line, message[0].column))


def _heading(source: Source, place: Place, message: str) -> str:
    return _printable(f"{source.name}:{place.line}:{place.column}: {message}")


def _located(source: Source, place: Place, message: str) -> str:
    lines = source.text.split("\n", place.line)
    if not source.text or place.line > len(lines):
        return _heading(source, place, message)
    line = lines[place.line - 1]
    before, after = line[: place.column - 1], line[place.column - 1 :]
    before = _printable(before if len(before) <= _CONTEXT else "..." + before[-_CONTEXT:])
    after = _printable(after if len(after) <= _CONTEXT else after[:_CONTEXT] + "...")
    indent = " " * sum(map(_width, before))
    return f"{_heading(source, place, message)}\n    {before}{after}\n    {indent}^"


def _printable(text: str) -> str:
    """Keep control characters from reaching the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def _width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1

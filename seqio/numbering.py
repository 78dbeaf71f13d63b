"""Position numbers among the residues of RNA, DNA or protein.

A digit may stand for a modified base, as `1` does for 1-methyladenosine. So a number is taken for
a position only if it stands apart at an end of its line, or if it counts the residues correctly.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from copy import copy
from itertools import chain, pairwise

_DIGIT = re.compile(r"[0-9]")
_WHOLE = re.compile(r"[0-9]{1,12}")
_LEADING = re.compile(r"-?[0-9]{1,12}[.:)]?")
_MEASURE = re.compile(r"[-+][0-9]+(?:\.[0-9]+)?|[0-9]+\.[0-9]+")
_FIVE_PRIME = re.compile(r"\s*5\s?['′’´`]\s*[-–—]?")
_THREE_PRIME = re.compile(r"[-–—]? ?3\s?['′’´`]\s*$")
_SMALLEST_STEP = 5  # of a ruler


def without_positions(lines: Iterable[str]) -> Iterator[str]:
    """Each line of one sequence without white space, positions and the marks 5' and 3'.

    >>> list(without_positions(["1GGGA GC", "7UC1A 10"])), list(without_positions(["1GGC1"]))
    (['GGGAGC', 'UC1A'], ['1GGC1'])
    """
    counter = _Counter()
    for line, following in pairwise(chain(lines, [""])):
        if not line.isalpha():
            line = counter.tidy(line, following) if _DIGIT.search(line) else "".join(line.split())
        counter.add(line)
        yield line


class _Counter:
    """The length of a sequence so far. Some programs count its gaps, and some do not."""

    def __init__(self) -> None:
        self._residues = self._columns = 0
        self._numbered = False  # whether the last line began with its position

    def add(self, text: str) -> None:
        self._columns += len(text)
        self._residues += len(text) - text.count("-") - text.count(".")

    def _counts(self, number: str, text: str, ahead: int = 0) -> bool:
        """Whether `number` is the length after `text`, plus `ahead`."""
        if not _WHOLE.fullmatch(number):
            return False
        residues = self._residues + len(text) - text.count("-") - text.count(".")
        return residues <= int(number) - ahead <= self._columns + len(text)

    def tidy(self, line: str, following: str) -> str:
        if not self._columns and (mark := _FIVE_PRIME.match(line)):
            line = line[mark.end() :]
        if not following and (mark := _THREE_PRIME.search(line, max(0, len(line) - 20))):
            line = line[: mark.start()]
        if not (words := line.split()):
            return ""
        if all(_WHOLE.fullmatch(word) or _MEASURE.fullmatch(word) for word in words):
            return "" if self._is_ruler(words, following) else "".join(words)
        # Where each residue stands apart, a digit before them is one too.
        apart = bool(_LEADING.fullmatch(words[0])) and (
            len(words[0]) > 1 or len("".join(words[1:2])) > 1 or self._counts(words[0], "", 1)
        )
        text = self._without_apart(words[apart:], apart)
        expected = str(self._residues + 1)
        if not apart and text.startswith(expected):
            rest = text[len(expected) :]
            body = self._without_attached(rest, True)
            after = _WHOLE.match(following.lstrip())
            confirmed = body != rest or bool(after and self._counts(after[0], rest, 1))
            if self._numbered or (confirmed and not self._columns):
                return self._numbered_line(body)
        if apart:
            return self._numbered_line(self._without_attached(text, True))
        self._numbered = False
        return self._without_attached(text, False)

    def _numbered_line(self, text: str) -> str:
        self._numbered = True
        return text

    def _is_ruler(self, words: list[str], following: str) -> bool:
        """Whether a line that has only numbers gives positions."""
        if not all(map(_WHOLE.fullmatch, words)):
            return False
        if len("".join(words)) == 1:
            return bool(following) and not self._columns and words == ["1"]
        if len(words) == 1:
            counts = self._counts(words[0], "", 1 if following else 0) or self._counts(words[0], "")
            return counts or words[0].endswith("0")
        steps = [b - a for a, b in pairwise(map(int, words))]
        return steps[-1] > 0 and all(step >= _SMALLEST_STEP for step in steps[:-1])

    def _without_apart(self, words: list[str], numbered: bool) -> str:
        """The words joined, less the numbers among them that are positions or energies."""
        end = len(words)
        while end and (_WHOLE.fullmatch(words[end - 1]) or _MEASURE.fullmatch(words[end - 1])):
            end -= 1
        kept, so_far = [], copy(self)
        for word in words[:end]:
            if len(word) == 1 or not (so_far._counts(word, "") or so_far._counts(word, "", 1)):
                kept.append(word)
                so_far.add(word)
        text, last = "".join(kept), words[end:]
        if any(map(_MEASURE.fullmatch, last)) or not last:
            return text
        # RNAsubopt has two whole numbers here. Single digits in a row are residues.
        far = len(last[-1]) > 1 and (numbered or len(last) > 1 or int(last[-1]) >= len(text))
        return (
            text
            if far or (len(last) == 1 and self._counts(last[0], text))
            else text + "".join(last)
        )

    def _without_attached(self, text: str, numbered: bool) -> str:
        """The text less the digits at its end, if they count it."""
        body = text.rstrip("0123456789")
        number = text[len(body) :]
        return body if len(number) > (0 if numbered else 1) and self._counts(number, body) else text

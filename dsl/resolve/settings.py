"""The statements that a grammar has at most once: alphabet, lengths, decode and the like."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal, cast

from scfgc.dsl.alphabet import BUILT_IN, composed, described, spellings
from scfgc.dsl.diagnostics import Mistake, Report, shown, suggestion
from scfgc.dsl.grammar import Alphabet, Range
from scfgc.dsl.limits import MAX_INTERVAL_START, MAX_INTERVALS
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.tokens import Token

Decoder = Literal["cyk", "mea", "centroid"]

SUM_TOLERANCE = 0.01 + 1e-12
# The statements that take a text in quotes, with an example of each.
_MARKS = {"unknown": "<unk>", "annotation": "^", "hidden": "<"}


class Settings:
    """What the one-off statements say, and the checks that depend only on them."""

    def __init__(self, document: st.Document, report: Report) -> None:
        self.alphabet = Alphabet("characters", ())
        self.start: Token | None = None
        self.decode: Decoder = "cyk"
        self.gamma = 1.0
        self.intervals: tuple[Range, ...] = (Range(),)
        self.written: dict[str, st.Setting] = {}
        self.marks: dict[str, str] = {}
        can_go_on = True
        for setting in document.settings:
            keyword = setting.keyword
            first = self.written.setdefault(keyword.value, setting)
            if first is not setting:
                line = report.place(first.keyword.start).line
                message = (
                    f"duplicate '{keyword.value}': line {line} already has one. Remove either."
                )
                report.error(keyword.start, message)
                continue
            try:
                self._apply(setting, document)
            except Mistake as mistake:
                report.add(mistake)
                can_go_on &= keyword.value not in ("alphabet", "lengths")
        if not can_go_on:
            report.raise_errors()
        if "alphabet" not in self.written:
            characters = {c for word in _words_used(document) for c in word}
            self.alphabet = Alphabet("characters", tuple(sorted(characters)))
        if "unknown" in self.marks:
            self._read_unknown_words(composed(self.marks["unknown"]), report)
        self.weights_free = "weights" in self.written
        self.split_free = "split" in self.written
        self.length_dependent = "lengths" in self.written
        if self.split_free and not self.length_dependent:
            at = self.written["split"].keyword.start
            report.warn(at, "'split free' has no effect without 'lengths'. Remove it.")
        self._codes = spellings(self.alphabet)
        self._lows = [interval.low for interval in self.intervals]

    def letters(self, token: Token) -> list[int]:
        """The letters that a terminal or a table's key spells."""
        words = self.alphabet.kind == "words"
        letters = []
        for residue in [composed(token.value)] if words and token.value else token.value:
            code = self._codes.get(residue)
            if code is None:
                problem = f"is not in {described(self.alphabet)}"
                remedy = "Correct it, or change the 'alphabet' line."
                raise Mistake(token.start, f"{shown(residue)} {problem}. {remedy}")
            if code >= len(self.alphabet.letters):
                raise Mistake(
                    token.start,
                    f"{shown(residue)} is an ambiguity code, which only a sequence may have. "
                    "Write the letters that it stands for, or use a 'single' table.",
                )
            letters.append(code)
        return letters

    def covered(self, entry: st.Entry) -> range:
        """The indices of the intervals that an entry's key covers."""
        lengths = _range_key(entry)
        first = bisect_right(self._lows, lengths.low) - 1
        last = len(self._lows) if lengths.high is None else bisect_right(self._lows, lengths.high)
        whole = Range(self._lows[first], self.intervals[last - 1].high)
        if whole != lengths:
            raise Mistake(
                entry.start,
                f"the key {lengths} does not cover whole intervals. "
                f"Write {whole}, or change the 'lengths' line.",
            )
        return range(first, last)

    def check_sum(self, total: float, at: int, what: str) -> None:
        """Refuse a distribution that does not sum to about 1, unless weights are free."""
        if not self.weights_free and not abs(total - 1) <= SUM_TOLERANCE:
            raise Mistake(
                at, f"{what} sum to {total:.6g}, not 1. Correct them, or add 'weights free'."
            )

    def uniform(self, size: int) -> tuple[float, ...]:
        """The values of a row or a run for which none are written."""
        return (1.0 if self.weights_free else 1 / size,) * size

    def prior(self) -> tuple[tuple[Range, float], ...]:
        """The distribution of lengths, in ascending order."""
        setting = self.written.get("prior")
        if setting is None or setting.values is None:
            return ()
        if not self.length_dependent:
            raise Mistake(
                setting.keyword.start,
                "'prior' needs a length-dependent grammar. Add a 'lengths' line, or remove it.",
            )
        entries = sorted(setting.values.entries, key=lambda entry: _range_key(entry).low)
        for entry in entries:
            if _range_key(entry).high is None:
                message = "a weight cannot be spread over an open range. Give the range an end."
                raise Mistake(entry.start, message)
        for before, entry in pairwise(entries):
            if (low := _range_key(entry).low) in _range_key(before):
                raise Mistake(entry.start, f"the prior gives length {low} twice. Remove either.")
        prior = tuple((_range_key(entry), weight_of(entry)) for entry in entries)
        self.check_sum(sum(w for _, w in prior), setting.keyword.start, "the prior's weights")
        return prior

    def _read_unknown_words(self, word: str, report: Report) -> None:
        at = self.written["unknown"].keyword.start
        if self.alphabet.kind != "words":
            report.error(at, "'unknown' is for words. Add 'alphabet words', or use --unknown.")
        elif word not in self.alphabet.letters:
            report.error(at, f"no rule or table has the word {shown(word)}. Add it to one.")
        else:
            self.alphabet = replace(self.alphabet, unknown=word)

    def _apply(self, setting: st.Setting, document: st.Document) -> None:
        keyword, word = setting.keyword.value, setting.word
        if setting.number and keyword != "decode":
            raise Mistake(setting.number.start, f"'{keyword}' takes no number. Remove it.")
        if keyword == "alphabet":
            self.alphabet = _alphabet(setting, document)
        elif keyword == "lengths":
            self.intervals = _intervals(setting.cuts)
        elif keyword == "start":
            if word is None or word.kind != "NAME":
                raise Mistake(setting.keyword.start, "'start' takes a name. Write 'start S'.")
            self.start = word
        elif keyword == "decode":
            self.decode = cast(Decoder, _choice(setting, ("cyk", "mea", "centroid")))
            if setting.number:
                self.gamma = setting.number.value
                if self.gamma == 0:
                    raise Mistake(setting.number.start, "gamma must be above 0. Try 1.")
        elif keyword in _MARKS:
            if word is None or word.kind != "STRING" or not word.value:
                example = f'{keyword} "{_MARKS[keyword]}"'
                message = f"'{keyword}' takes a text in double quotes. Write '{example}'."
                raise Mistake(setting.keyword.start, message)
            self.marks[keyword] = word.value
        elif keyword != "prior":
            _choice(setting, ("free",))


def weight_of(entry: st.Entry) -> float:
    if isinstance(entry.value, st.Values):
        raise Mistake(
            entry.value.start,
            "expected a number. Only a table that is 'given' or 'by length' has rows.",
        )
    return entry.value.value


def _range_key(entry: st.Entry) -> Range:
    if not isinstance(entry.key, st.Lengths):
        raise Mistake(entry.start, "this key must be a length or a range. Write 5 or 5..9.")
    return entry.key.range


def _choice(setting: st.Setting, choices: tuple[str, ...], other: str = "") -> str:
    word = setting.word
    if word and word.kind == "NAME" and word.value in choices:
        return word.value
    forms = " or ".join(f"'{setting.keyword.value} {choice}'" for choice in choices)
    if word is None:
        raise Mistake(setting.end, f"a word is missing. Write {forms}{other}.")
    hint = suggestion(word.value, choices)
    raise Mistake(word.start, f"{shown(word.value)} is unknown.{hint} Write {forms}{other}.")


def _alphabet(setting: st.Setting, document: st.Document) -> Alphabet:
    word = setting.word
    if word and word.kind == "STRING":
        if not word.value or len(set(word.value)) < len(word.value):
            problem = "has a duplicate character" if word.value else "is empty"
            raise Mistake(word.start, f"this alphabet {problem}. List each character once.")
        return Alphabet("characters", tuple(word.value))
    kind = _choice(setting, (*BUILT_IN, "words"), ", or list the characters in double quotes")
    if kind == "words":
        return Alphabet("words", tuple(sorted(set(map(composed, _words_used(document))) - {""})))
    return BUILT_IN[kind]


def _words_used(document: st.Document) -> Iterator[str]:
    """The text of every terminal and table key."""
    for body in [a.body for a in document.alternatives] + [f.body for f in document.functions]:
        for component in body.components:
            yield from (s.token.value for s in component if s.token.kind == "STRING")
    pending = [table.values for table in document.tables if table.values]
    while pending:
        for entry in pending.pop().entries:
            if isinstance(entry.key, list):
                yield from (token.value for token in entry.key)
            if isinstance(entry.value, st.Values):
                pending.append(entry.value)


def _intervals(cuts: tuple[st.Cut, ...]) -> tuple[Range, ...]:
    intervals: list[Range] = []
    expected: int | None = 0
    for lengths, step in cuts:
        low, high, at = lengths.range.low, lengths.range.high, lengths.start
        if expected is None:
            raise Mistake(
                at, "this overlaps the open interval before it. Leave only the last open."
            )
        if low != expected:
            problem = f"overlap at length {low}"
            if low > expected:
                problem = f"leave a gap at {Range(expected, low - 1)}"
            raise Mistake(at, f"the intervals {problem}. Start this one at {expected}.")
        if high is None:
            if step is not None:
                raise Mistake(at, "'by' cannot divide an open range. Remove it, or end the range.")
            intervals.append(lengths.range)
            expected = None
            continue
        size = high - low + 1
        step = size if step is None else step
        if step == 0 or size % step:
            problem = f"'by {step}' does not divide the {size} lengths of {lengths.range}"
            raise Mistake(at, f"{problem}. Change the step or the range.")
        if high >= MAX_INTERVAL_START or len(intervals) + size // step >= MAX_INTERVALS:
            raise Mistake(
                at,
                f"too many or too long intervals: the limit is {MAX_INTERVALS:,}, of which the "
                f"last starts by {MAX_INTERVAL_START:,}. Use wider ones, or open the last sooner.",
            )
        intervals += (Range(first, first + step - 1) for first in range(low, high + 1, step))
        expected = high + 1
    if expected is not None:
        raise Mistake(
            cuts[-1].lengths.start,
            f"the last interval must be open, or there is a gap after it. Add ', {expected}..'.",
        )
    return tuple(intervals)

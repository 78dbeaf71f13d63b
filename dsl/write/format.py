"""How names, numbers, tables and weights are written. Both ways of writing a grammar use these."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from scfgc.dsl.analysis.lengths import feasible
from scfgc.dsl.diagnostics import shown
from scfgc.dsl.grammar import Grammar, Item, Range, Rule, Run, Table, Terminal
from scfgc.dsl.resolve.settings import SUM_TOLERANCE
from scfgc.dsl.resolve.tables import NEIGHBOURS, width
from scfgc.dsl.syntax.tokens import ESCAPES, NAME
from scfgc.errors import GrammarError

WIDTH = 100
_ESCAPED = str.maketrans({character: "\\" + letter for letter, character in ESCAPES.items()})
_is_plain_name = re.compile(NAME).fullmatch

Value = TypeVar("Value")


def name(text: str) -> str:
    if _is_plain_name(text) and text != "when":
        return text
    if not text or "\n" in text or "\r" in text:
        raise GrammarError(f"the name {text[:60]!r} cannot be written in a grammar. Rename it.")
    return "`" + text.replace("`", "``") + "`"


def quoted(text: str) -> str:
    return f'"{text.translate(_ESCAPED)}"'


def number(value: float) -> str:
    """Twelve digits keep the log probability of a thousand residues to about 1e-9."""
    if not 0 <= value < math.inf:
        raise GrammarError(f"the weight {value} cannot be written: it is negative or not finite.")
    return f"{abs(value):.12g}"


def fresh_name(stem: str, taken: set[str]) -> str:
    """`stem`, or else the first of stem_2, stem_3, ... that is free. It is then taken."""
    candidate, count = stem, 1
    while candidate in taken:
        count += 1
        candidate = f"{stem}_{count}"
    taken.add(candidate)
    return candidate


def wrapped(entries: Sequence[str], indent: int, most: int = WIDTH) -> list[str]:
    """Indented lines of at `most` so many entries, each followed by a comma."""
    lines: list[str] = []
    count = 0
    for entry in entries:
        if lines and count < most and len(lines[-1]) + len(entry) + 2 <= WIDTH:
            lines[-1] += f" {entry},"
            count += 1
        else:
            lines.append(f"{' ' * indent}{entry},")
            count = 1
    return lines


def listing(
    brackets: str, entries: Sequence[str], column: int, indent: int = 0, most: int = WIDTH
) -> str:
    """Entries in brackets that open at `column`: on that line if they fit, or else below it."""
    line = f"{brackets[0]}{', '.join(entries)}{brackets[1]}"
    if "\n" not in line and column + len(line) < WIDTH:
        return line
    return "\n".join([brackets[0], *wrapped(entries, indent + 4, most), " " * indent + brackets[1]])


def run_braces(run: Run, weights: bool) -> str:
    lengths = f"{run.low}..{run.high}"
    numbers = [number(weight) for weight in run.weights]
    if not weights:
        return f"{{{lengths}}}"
    if len(line := f"{{{lengths}: {', '.join(numbers)}}}") < WIDTH * 2 // 3:
        return line
    return "\n".join([f"{{{lengths}:", *wrapped(numbers, 8), "    }"])


def prior_line(grammar: Grammar) -> str:
    entries = [f"{lengths}: {number(weight)}" for lengths, weight in grammar.prior]
    return "prior = " + listing("{}", entries, len("prior = ")) if entries else ""


def decode_line(grammar: Grammar) -> str:
    if grammar.gamma != 1:
        return f"decode {grammar.decode} {number(grammar.gamma)}"
    return "" if grammar.decode == "cyk" else f"decode {grammar.decode}"


def mark_lines(grammar: Grammar) -> list[str]:
    """The lines that say how unknown words are read and how trees are labelled."""
    marks = {
        "unknown": grammar.alphabet.unknown,
        "annotation": grammar.annotation,
        "hidden": grammar.hidden,
    }
    return [f"{keyword} {quoted(mark)}" for keyword, mark in marks.items() if mark]


def items(rule: Rule) -> Iterator[Item]:
    return (item for component in rule.components for item in component)


def runs(rule: Rule) -> list[Run]:
    return [item for item in items(rule) if isinstance(item, Run)]


def rules_by_symbol(grammar: Grammar) -> dict[str, list[int]]:
    indices = defaultdict(list)
    for index, rule in enumerate(grammar.rules):
        indices[rule.symbol].append(index)
    return indices


class Numbers:
    """The text for a grammar's weights and tables, leaving out what a reader would fill in.

    `free` says whether the text needs `weights free`: it does if any sum is not about 1. With
    `implicit_alphabet`, letters that appear nowhere else are listed so that they are not lost.
    """

    def __init__(self, grammar: Grammar, implicit_alphabet: bool) -> None:
        self._grammar = grammar
        self._feasible = feasible(grammar).tolist() if grammar.length_dependent else []
        self.free = grammar.weights_free or not all(
            abs(total - 1) <= SUM_TOLERANCE for total in self._sums()
        )
        self._unmentioned = self._find_unmentioned() if implicit_alphabet else set()

    def is_default(self, values: Sequence[float]) -> bool:
        """Whether these are the values that omitting them all would give."""
        default = 1.0 if self.free else 1 / len(values)
        return all(abs(value - default) <= 1e-14 * default for value in values)

    def weights(self, indices: list[int]) -> list[list[str]]:
        """What goes in the square brackets of each alternative of one nonterminal."""
        rows = [self._grammar.rules[index].weights for index in indices]
        if not self._grammar.length_dependent:
            column = [row[0] for row in rows]
            return [[] if self.is_default(column) else [number(w)] for w in column]
        texts: list[list[str | None]] = [[] for _ in rows]
        for interval, weights in enumerate(zip(*rows, strict=True)):
            possible = [self._feasible[index][interval] for index in indices]
            column = [weight for weight, can in zip(weights, possible, strict=True) if can]
            omit = not column or self.is_default(column)
            for text, weight, can in zip(texts, weights, possible, strict=True):
                text.append(number(weight) if can and not omit else None)
        return [[f"{key}: {text}" for key, text in self._merged(row)] for row in texts]

    def table_values(self, table: Table, column: int) -> str:
        """The braces that follow a table's `=`, or nothing if the table needs none."""
        rows = [None if self.is_default(row) else row for row in table.rows]
        if self._unmentioned:
            rows[0] = table.rows[0]
        if not any(rows):
            return ""
        if table.by_length:
            keyed = [(str(lengths), row) for lengths, row in self._merged(rows)]
        elif table.given:
            residues = NEIGHBOURS[table.given]
            keyed = [(self._key(i, residues), row) for i, row in enumerate(rows) if row]
        else:
            return self._row(table, table.rows[0], column, 0)
        entries = [f"{key}: {self._row(table, row, len(key) + 6, 4)}" for key, row in keyed]
        return "\n".join(["{", *wrapped(entries, 4, most=1), "}"])

    def _row(self, table: Table, row: Sequence[float], column: int, indent: int) -> str:
        size, residues = len(self._grammar.alphabet.letters), width(table)
        forced = {letter * (size + 1) ** (residues - 1) for letter in self._unmentioned}
        listed = [index for index, value in enumerate(row) if value or index in forced] or [0]
        entries = [f"{self._key(index, residues)}: {number(row[index])}" for index in listed]
        square = len(listed) == size * size > size
        return listing("{}", entries, column, indent, size if square else WIDTH)

    def _key(self, index: int, residues: int) -> str:
        letters = self._grammar.alphabet.letters
        words = [letters[i] for i in (divmod(index, len(letters)) if residues == 2 else [index])]
        if self._grammar.alphabet.kind == "words":
            return " ".join(map(quoted, words))
        key = "".join(words)
        return key if key.isascii() and key.isalpha() else quoted(key)

    def _merged(self, values: Sequence[Value | None]) -> list[tuple[Range, Value]]:
        """One value for each interval, with equal neighbours joined and None left out."""
        merged = []
        for value, group in groupby(enumerate(self._grammar.intervals), lambda i: values[i[0]]):
            intervals = [interval for _, interval in group]
            if value is not None:
                merged.append((Range(intervals[0].low, intervals[-1].high), value))
        return merged

    def _sums(self) -> Iterator[float]:
        grammar = self._grammar
        for symbol, indices in rules_by_symbol(grammar).items():
            rows = [grammar.rules[index].weights for index in indices]
            if any(len(row) != len(grammar.intervals) for row in rows):
                raise GrammarError(f"{shown(symbol)} must have one weight for each interval.")
            for interval, column in enumerate(zip(*rows, strict=True)):
                if not grammar.length_dependent:
                    yield sum(column)
                    continue
                possible = (self._feasible[index][interval] for index in indices)
                yield sum(w for w, can in zip(column, possible, strict=True) if can) or 1.0
        yield from (sum(row) for table in grammar.tables for row in table.rows)
        if not grammar.length_dependent:
            yield from (sum(run.weights) for rule in grammar.rules for run in runs(rule))
        if grammar.prior:
            yield sum(weight for _, weight in grammar.prior)

    def _find_unmentioned(self) -> set[int]:
        size = len(self._grammar.alphabet.letters)
        letters = set(range(size))
        for rule in self._grammar.rules if self._grammar.tables else ():
            residues = (item.residue if isinstance(item, Run) else item for item in items(rule))
            letters -= {item.letter for item in residues if isinstance(item, Terminal)}
            letters.difference_update(*(pair for pair in rule.pairs if isinstance(pair, tuple)))
        for table in self._grammar.tables:
            for row in (row for row in table.rows if letters and not self.is_default(row)):
                listed = [index for index, value in enumerate(row) if value]
                letters -= {index % size for index in listed}
                letters -= {index // size for index in listed if width(table) == 2}
        return letters

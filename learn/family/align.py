"""Aligning sequences to a family grammar. The names of its tables say which column each emits."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial

from scfgc.dsl.grammar import Emission, End, Grammar, Item, Part, Range, Rule, Run
from scfgc.errors import GrammarError, NoParse, ScfgError, SequenceError, TooLarge
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.parallel import Executor, ordered_map
from scfgc.infer.parser import Parser
from scfgc.infer.results import Pair, Tree
from scfgc.learn.corpus import OnError, Records, records_of
from scfgc.seqio.brackets import largest_nested
from scfgc.seqio.records import Alignment, Record

_TABLE = re.compile(r"m(\d+)|p(\d+)_(\d+)")
# A sequence outside the limits is aligned without them, up to so many times the longest allowed.
_LONGEST = 2

# What a sequence has in each slot: the sites are the even ones, and the columns the odd ones.
_Slots = list[str]


def align(
    grammar: GrammarLike,
    records: Records,
    *,
    threads: int | None = 1,
    executor: Executor | None = None,
    unknown: str | None = None,
    max_memory: int | None = None,
    on_error: OnError = None,
    on_warning: Callable[[str], object] | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Alignment:
    """The records aligned by their best parses under a grammar that `family` made.

    `records` is a file, or an iterable of records or sequences. In the result, insertions are in
    lower case, `pairs` is the consensus structure and `reference` has the consensus letters. A
    repeated name gets a number, with a warning. A record that cannot be aligned raises an error;
    or, given `on_error`, that is called and the rest go on.
    """
    model = resolve(grammar)
    consensus = _Consensus.of(model)
    aligner = _Aligner(model, consensus, partial(Parser, unknown=unknown, max_memory=max_memory))
    warn = on_warning or partial(warnings.warn, stacklevel=2)
    stream, rows = records_of(records, model.alphabet, on_error), dict[str, _Slots]()
    repeats: dict[str, int] = {}
    with closing(ordered_map(aligner.attempt, stream, threads=threads, executor=executor)) as found:
        for record, outcome in found:
            if isinstance(outcome, list):
                name = given = "_".join(record.name.split()) or "_"
                while name in rows:
                    repeats[given] = repeats.get(given, 1) + 1
                    name = f"{given}.{repeats[given]}"
                if name != given:
                    warn(f"{record.where}: the name is repeated, so this row is {name}.")
                rows[name] = outcome
            elif on_error is None:
                raise outcome
            else:
                on_error(outcome)
            if on_progress is not None:
                on_progress(1)
    if not rows:
        raise SequenceError("there are no sequences to align.")
    return _alignment(model, consensus, rows)


@dataclass(frozen=True)
class _Consensus:
    """The columns are counted from 0, without the gaps between the numbers in tables' names."""

    columns: dict[str, tuple[int, ...]]  # that each table emits
    letters: str  # the likeliest of each column
    pairs: list[Pair]

    @staticmethod
    def of(grammar: Grammar) -> _Consensus:
        numbers = {
            table: [int(number) for number in found.groups() if number]
            for table in grammar.tables
            if (found := _TABLE.fullmatch(table.name))
        }
        others = {table.name for table in grammar.tables if table not in numbers}
        kinds_fit = all(t.kind == ("single", "pair")[len(n) - 1] for t, n in numbers.items())
        if not numbers or others - {"base"} or not kinds_fit or grammar.alphabet.kind != "rna":
            raise GrammarError(
                f"{grammar.source.name} is not a family grammar, whose tables are named after "
                "columns. `scfgc family` makes one from an alignment."
            )
        order = sorted({number for some in numbers.values() for number in some})
        rank = {number: at for at, number in enumerate(order)}
        letters, alphabet = ["N"] * len(order), grammar.alphabet.letters
        for table, some in sorted(numbers.items(), key=lambda entry: len(entry[1])):
            likeliest = table.rows[0].index(max(table.rows[0]))
            for number, letter in zip(some, divmod(likeliest, 4)[-len(some) :], strict=True):
                letters[rank[number]] = alphabet[letter]
        columns = {t.name: tuple(rank[number] for number in some) for t, some in numbers.items()}
        pairs = sorted((some[0], some[1]) for some in columns.values() if len(some) == 2)
        return _Consensus(columns, "".join(letters), pairs)

    def matched(self, grammar: Grammar, tree: Tree) -> list[tuple[int, int]]:
        """The position and the column of each residue that is no insertion, in order."""
        found = []
        for node in tree.walk():
            rule = grammar.rules[node.index]
            for items, span in zip(rule.components, node.spans, strict=True):
                position = span[0] if span else 0
                for item in items if span else ():
                    if (column := self._column(rule, item)) is not None:
                        found.append((position, column))
                    position += _size(node, item)
        return sorted(found)

    def _column(self, rule: Rule, item: Item) -> int | None:
        if isinstance(item, Emission) and item.table in self.columns:
            return self.columns[item.table][0]
        if isinstance(item, End) and isinstance(table := rule.pairs[item.pair], str):
            return self.columns[table][item.side]
        return None


def _size(node: Tree, item: Item) -> int:
    if isinstance(item, Run):
        raise GrammarError(f"align cannot place the run in the rule {node.rule}")
    if not isinstance(item, Part):
        return 1
    start, end = node.children[item.argument].spans[item.component] or (0, 0)
    return end - start


class _Aligner:
    """It pickles, and is thread-safe."""

    def __init__(
        self, grammar: Grammar, consensus: _Consensus, load: Callable[[Grammar], Parser]
    ) -> None:
        self._consensus, self._load, self._parser = consensus, load, load(grammar)

    def attempt(self, record: Record) -> tuple[Record, _Slots | ScfgError]:
        try:
            return record, self._slots(record.sequence)
        except (SequenceError, NoParse, TooLarge) as error:
            return record, type(error)(f"{record.where}: {error}")

    @cached_property
    def _without_limits(self) -> Parser:
        """Only the strands of crossing stems keep their upper limits, as memory depends on them."""
        grammar = self._parser.grammar
        symbols = tuple(
            replace(
                s, limits=tuple(Range(0, r.high if s.dimension > 1 else None) for r in s.limits)
            )
            for s in grammar.nonterminals
        )
        return self._load(replace(grammar, nonterminals=symbols))

    def _slots(self, sequence: object) -> _Slots:
        grammar, n = self._parser.grammar, len(self._parser.encoder.encode(sequence))
        longest = next(s.limits[0].high for s in grammar.nonterminals if s.name == grammar.start)
        if not n:
            raise SequenceError("the sequence is empty.")
        if longest is not None and n > _LONGEST * longest:
            raise SequenceError(
                f"it has {n:,} residues, and the family's members have at most {longest:,}. "
                "`scfgc scan` finds them in long sequences."
            )
        try:
            parse = self._parser.parse(sequence)
        except NoParse:
            parse = self._without_limits.parse(sequence)
        text, slots = "".join(parse.sequence), [""] * (2 * len(self._consensus.letters) + 1)
        site = placed = 0
        for position, column in self._consensus.matched(grammar, parse.tree):
            if 2 * column < site:
                raise GrammarError(f"{grammar.source.name}: its tables are not in column order.")
            slots[site] = text[placed:position].lower()
            slots[2 * column + 1] = text[position].upper()
            site, placed = 2 * column + 2, position + 1
        slots[site] = text[placed:].lower()
        return slots


def _alignment(grammar: Grammar, consensus: _Consensus, rows: dict[str, _Slots]) -> Alignment:
    """An insertion follows the column before it, but one at the 5' end leads up to the first."""
    widths = [
        max(at % 2, *map(len, slot)) for at, slot in enumerate(zip(*rows.values(), strict=True))
    ]

    def row(slots: _Slots, gap: str) -> str:
        rest = (text.ljust(width, gap) for text, width in zip(slots[1:], widths[1:], strict=True))
        return slots[0].rjust(widths[0], gap) + "".join(rest)

    reference = row(["", *(text for letter in consensus.letters for text in (letter, ""))], ".")
    places = [at for at, letter in enumerate(reference) if letter != "."]
    pairs = [(places[i], places[j]) for i, j in consensus.pairs]
    name = os.path.splitext(os.path.basename(grammar.source.name))[0]
    return Alignment(
        tuple(rows),
        tuple(row(slots, "-") for slots in rows.values()),
        pairs,
        sorted(set(pairs).difference(largest_nested(pairs))),
        reference,
        "" if name.startswith("<") else name,
    )

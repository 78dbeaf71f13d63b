"""Sentences whose tags are given. A word's tag is the label of the nonterminal that emits it.

They are parsed by a grammar with the same rules, whose letters are pairs of a word and a tag.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from scfgc.dsl.alphabet import composed
from scfgc.dsl.grammar import Alphabet, Emission, Grammar, Item, Rule, Run, Terminal
from scfgc.dsl.labels import label_of
from scfgc.dsl.unknown_words import stand_ins
from scfgc.errors import GrammarError, SequenceError
from scfgc.seqio.records import Record
from scfgc.seqio.source import shown
from scfgc.seqio.trees import EMPTY_ELEMENT, category, leaves

_ANY_WORD = ""
_LISTS = (list, tuple)


@dataclass(frozen=True)
class TaggedSentence:
    """A sentence as the letters of a `TaggedGrammar`, with the user's own words."""

    sequence: list[str]
    words: list[str]
    unknown_tags: list[str]


def is_tagged(sequence: object) -> bool:
    """Whether it is a list of `(word, tag)`, to judge by the first."""
    return isinstance(sequence, _LISTS) and bool(sequence) and isinstance(sequence[0], _LISTS)


def tagged_words(record: Record) -> list[tuple[str, str]]:
    """The words of a record with their tags: those of its tree, or else written as `word/TAG`."""
    if record.tree is not None:
        return [(word, tag) for _, word, tag in leaves(record.tree) if tag != EMPTY_ELEMENT]
    pairs = []
    for position, token in enumerate(record.sequence.split(), 1):
        word, _, tag = token.rpartition("/")
        if not word or not tag:
            raise SequenceError(f"{shown(token)} at position {position} is not word/TAG")
        pairs.append((word, tag))
    return pairs


class TaggedGrammar:
    """`grammar` has the letter `word/TAG` for each way that the original can emit a word.

    It also has `/TAG`, which stands for any word of a tag, and weighs as much as they all do.
    """

    def __init__(self, original: Grammar, unknown: str | None) -> None:
        plain = all(table.kind == "single" and not table.given for table in original.tables)
        if original.alphabet.kind != "words" or not plain or any(r.pairs for r in original.rules):
            raise GrammarError(
                f"{original.source.name}: tags need a grammar with 'alphabet words', "
                "and without pairs or 'given' tables."
            )
        self._original, self._unknown = original, unknown
        self._tables = {table.name: table for table in original.tables}
        self._tags = {label_of(original, symbol.name) for symbol in original.nonterminals}
        self._letters: dict[str, int] = {}
        self._rows: dict[tuple[str, str], dict[int, float]] = {}
        rules = [*map(self._retagged, original.rules), *self._rules_for_any_word()]
        tables = [
            replace(self._tables[name], name=f"{name}/{tag}", rows=(self._dense(row),))
            for (name, tag), row in self._rows.items()
        ]
        alphabet = Alphabet("words", tuple(self._letters))
        self.grammar = replace(original, alphabet=alphabet, rules=(*rules,), tables=(*tables,))

    def sentence(self, pairs: Any) -> TaggedSentence:
        for position, pair in enumerate(pairs, 1):
            if not isinstance(pair, _LISTS) or [isinstance(s, str) for s in pair] != [True] * 2:
                raise SequenceError(f"position {position} holds {pair!r:.60}, not (word, tag)")
        letters = [self._letter_for(word, tag, at == 0) for at, (word, tag) in enumerate(pairs)]
        tags = dict.fromkeys(tag for _, tag in pairs)
        unknown = [tag for tag in tags if self._tags.isdisjoint((tag, category(tag)))]
        return TaggedSentence(letters, [word for word, _ in pairs], unknown)

    def _letter_for(self, word: str, tag: str, first: bool) -> str:
        """The word under its tag, or else what stands in for it there, or else any word."""
        word, tag, own = composed(word), composed(tag), self._original.alphabet.unknown
        others = [self._unknown] if self._unknown else stand_ins(word, first, own) if own else []
        words = [word, *others, _ANY_WORD]
        tried = (f"{each}/{label}" for label in (tag, category(tag)) for each in words)
        return next((letter for letter in tried if letter in self._letters), f"{word}/{tag}")

    def _letter(self, word: str, tag: str) -> int:
        return self._letters.setdefault(f"{word}/{tag}", len(self._letters))

    def _retagged(self, rule: Rule) -> Rule:
        tag = label_of(self._original, rule.symbol)
        components = tuple(tuple(self._item(i, tag) for i in items) for items in rule.components)
        return replace(rule, components=components)

    def _item(self, item: Item, tag: str) -> Item:
        if isinstance(item, Run):
            return replace(item, residue=self._residue(item.residue, tag))
        return self._residue(item, tag) if isinstance(item, Terminal | Emission) else item

    def _residue(self, item: Terminal | Emission, tag: str) -> Terminal | Emission:
        words = self._original.alphabet.letters
        if isinstance(item, Terminal):
            return Terminal(self._letter(words[item.letter], tag))
        if (item.table, tag) not in self._rows:
            (row,) = self._tables[item.table].rows
            entries = [*zip(words, row, strict=True), (_ANY_WORD, sum(row))]
            self._rows[item.table, tag] = {self._letter(w, tag): p for w, p in entries if p}
        return Emission(f"{item.table}/{tag}")

    def _rules_for_any_word(self) -> Iterator[Rule]:
        """For the rules of a nonterminal that are one word each, a rule with all their weight."""
        alike: dict[tuple[object, ...], list[Rule]] = defaultdict(list)
        for rule in self._original.rules:
            if [[type(item) for item in items] for items in rule.components] == [[Terminal]]:
                alike[rule.symbol, rule.when].append(rule)
        for rules in alike.values():
            symbol = rules[0].symbol
            letter = self._letter(_ANY_WORD, label_of(self._original, symbol))
            weights = tuple(map(sum, zip(*(rule.weights for rule in rules), strict=True)))
            text = f"{symbol} -> (any word)"
            yield replace(rules[0], components=((Terminal(letter),),), weights=weights, text=text)

    def _dense(self, entries: dict[int, float]) -> tuple[float, ...]:
        row = [0.0] * len(self._letters)
        for letter, weight in entries.items():
            row[letter] = weight
        return tuple(row)

"""The grammar file for a treebank's productions and lexicon."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain, count

from scfgc.dsl.limits import MAX_NUMBERS
from scfgc.dsl.write.format import fresh_name, listing, name, number, quoted
from scfgc.learn.treebank.lexicon import Shares
from scfgc.learn.treebank.productions import Production, Symbol

_MOST_WORDS_IN_RULES = 20  # a tag with more gets a table, which is quicker to load


@dataclass(frozen=True)
class Estimates:
    """A grammar's probabilities.

    What a nonterminal's `rules` leave of 1 is its `lexical` share, which its `words` divide.
    """

    start: Symbol
    rules: dict[Symbol, dict[Production, float]]
    lexical: dict[Symbol, float]
    words: dict[Symbol, Shares]
    unknown: str


def grammar_text(estimates: Estimates, heading: str) -> str:
    """The start symbol's rules, the other phrases', and then the tags and their words."""
    symbols = sorted(
        estimates.rules.keys() | estimates.words.keys(),
        key=lambda s: (
            s != estimates.start,
            s in estimates.words,
            *s[:4],
            s.following is not None,
            s[4:],
        ),
    )
    writer, unknown = _Writer(estimates, symbols), estimates.unknown
    rules = [writer.statement(symbol) for symbol in symbols]
    settings = [
        "alphabet words",
        f"unknown {quoted(unknown)}  # a word that is not here is read as its class"
        * bool(unknown),
        f"annotation {quoted(writer.annotation)}  # a tree's label is the name up to this mark",
        f"hidden {quoted(writer.hidden)}  # a name with this mark makes no node",
    ]
    functions = [f"def {function}{rest}" for rest, function in writer.functions.items()]
    sections = [[f"# {heading}"], settings, functions, rules, writer.tables]
    return "\n\n".join("\n".join(filter(None, lines)) for lines in sections if lines) + "\n"


def _mark(wanted: str, labels: Collection[str]) -> str:
    """The first of some characters that no label has."""
    used = set("".join(labels))
    return next(mark for mark in chain(wanted, map(chr, count(0x2190))) if mark not in used)


class _Writer:
    """Writes each nonterminal's statement, and collects the functions and tables that they need."""

    def __init__(self, estimates: Estimates, symbols: list[Symbol]) -> None:
        self._estimates = estimates
        labels = {symbol.label for symbol in symbols}
        self.annotation = _mark("^~%", labels)
        self.hidden = _mark("<[{", labels | {self.annotation})
        self.functions: dict[str, str] = {}
        self.tables: list[str] = []
        self._taken: set[str] = set()
        self._names = {symbol: fresh_name(self._stem(symbol), self._taken) for symbol in symbols}
        self._tabled = _largest(estimates)

    def statement(self, symbol: Symbol) -> str:
        estimates = self._estimates
        rules = estimates.rules.get(symbol, {})
        weighted = [(self._body(production), weight) for production, weight in rules.items()]
        if symbol in self._tabled:
            weighted.append((self._table(symbol), estimates.lexical[symbol]))
        elif symbol in estimates.words:
            share = estimates.lexical[symbol]
            weighted += [(quoted(word), share * p) for word, p in estimates.words[symbol].items()]
        head = f"{name(self._names[symbol])} -> "
        if len(weighted) == 1:
            return head + weighted[0][0]
        return head + "\n    | ".join(f"{text} [{weight}]" for text, weight in _ranked(weighted))

    def _stem(self, symbol: Symbol) -> str:
        dimension = str(symbol.dimension) * (symbol.dimension > 1)
        parts = [symbol.label, *symbol.ancestors, symbol.kind, dimension]
        stem = self.annotation.join(filter(None, parts))
        if symbol.following is None:
            return stem
        return self._hiding(stem, "-".join(symbol.following))

    def _hiding(self, stem: str, part: str) -> str:
        closing = {"<": ">", "[": "]", "{": "}"}.get(self.hidden, self.hidden)
        return f"{stem}{self.hidden}{part}{closing}"

    def _table(self, symbol: Symbol) -> str:
        # With this name it makes no node where it is converted to a nonterminal.
        table = name(fresh_name(self._hiding(self._names[symbol], "words"), self._taken))
        words = ((quoted(word), share) for word, share in self._estimates.words[symbol].items())
        entries = [f"{word}: {share}" for word, share in _ranked(words)]
        self.tables.append(f"single {table} = {listing('{}', entries, len(table) + 10)}")
        return table

    def _body(self, production: Production) -> str:
        body = production.body
        names = [quoted(s) if isinstance(s, str) else name(self._names[s]) for s in body]
        sizes = [1 if isinstance(symbol, str) else symbol.dimension for symbol in body]
        if len(set(body)) == len(body) or max(sizes) == 1:
            parts = [
                [f"{each}.{at + 1}" for at in range(size)] if size > 1 else [each]
                for each, size in zip(names, sizes, strict=True)
            ]
            return _tuple(production, parts)
        # `X.1` and `X.2` belong to one X, so two of the same tuple need a function.
        parts = [[f"{letter}{at + 1}" for at in range(sizes[0])] for letter in "xy"]
        parameters = ", ".join(f"({', '.join(variables)})" for variables in parts)
        rest = f"({parameters}) = {_tuple(production, parts)}"
        if rest not in self.functions:
            self.functions[rest] = fresh_name("interleave", self._taken)
        return f"{self.functions[rest]}({', '.join(names)})"


def _largest(estimates: Estimates) -> set[Symbol]:
    """The tags that get tables: those with the most words, within the limit on entries."""
    vocabulary = set(chain.from_iterable(estimates.words.values()))
    for productions in estimates.rules.values():
        vocabulary.update(s for each in productions for s in each.body if isinstance(s, str))
    sizes = Counter({symbol: len(words) for symbol, words in estimates.words.items()})
    fitting = sizes.most_common(MAX_NUMBERS // len(vocabulary))
    return {symbol for symbol, size in fitting if size > _MOST_WORDS_IN_RULES}


def _tuple(production: Production, parts: list[list[str]]) -> str:
    rest = [iter(each) for each in parts]
    components = [" ".join(next(rest[at]) for at in pieces) for pieces in production.pattern]
    return components[0] if len(components) == 1 else f"({', '.join(components)})"


def _ranked(weighted: Iterable[tuple[str, float]]) -> list[tuple[str, str]]:
    """The most probable first, with the numbers as text."""
    return [(text, number(p)) for text, p in sorted(weighted, key=lambda each: (-each[1], each[0]))]

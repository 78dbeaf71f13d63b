"""A grammar from a treebank."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from scfgc.dsl.diagnostics import counted
from scfgc.dsl.grammar import Alphabet, Grammar
from scfgc.dsl.limits import MAX_DIMENSION
from scfgc.dsl.read import loads
from scfgc.errors import ArgumentError, SequenceError
from scfgc.infer.arguments import whole
from scfgc.learn.corpus import OnError, Records, records_of
from scfgc.learn.treebank.lexicon import split_tags, tag_shares
from scfgc.learn.treebank.nodes import gold_of, lower_punctuation
from scfgc.learn.treebank.productions import Markovisation, Production, Symbol, Tagged
from scfgc.learn.treebank.text import Estimates, grammar_text
from scfgc.seqio.records import Record
from scfgc.seqio.trees import ROOT, ROOTS

_UNKNOWN = "<unk>"
_PLACES_SHOWN = 3
_LAST_RESORT = 1e-30


def induce(
    trees: Records,
    *,
    horizontal: int | None = 1,
    vertical: int = 2,
    rare: int = 2,
    smooth: bool = True,
    split: bool = True,
    max_dimension: int = 2,
    on_error: OnError = None,
    on_warning: Callable[[str], object] | None = None,
) -> Grammar:
    """A grammar that parses raw tokens into trees like these: a file, or records or NLTK trees.

    A nonterminal knows the next `horizontal` of its node's children (None for all), and
    `vertical - 1` ancestors. Words seen at most `rare` times train the classes of unknown words.
    `smooth` lends words the tags of their class, and gives every sentence some tree. `split` tells
    apart kinds of phrases and tags, if `vertical` is above 1. `rare=0` turns all three off, which
    leaves relative frequencies.

    Trees that need more than `max_dimension` components are left out, with a warning or a call of
    `on_warning`. A bad tree raises an error; or, given `on_error`, that is called.
    """
    if horizontal is not None:
        horizontal = whole("horizontal", horizontal)
    vertical, rare = whole("vertical", vertical), whole("rare", rare)
    if whole("max_dimension", max_dimension, 1) > MAX_DIMENSION:
        raise ArgumentError(f"max_dimension must be at most {MAX_DIMENSION}, not {max_dimension}")
    smooth, split = smooth and rare > 0, split and rare > 0 and vertical > 1
    counts = _Counts(Markovisation(horizontal, vertical, split, int(max_dimension)))
    for record in records_of(trees, Alphabet("words", ()), on_error):
        try:
            counts.add(record)
        except SequenceError as error:
            if on_error is None:
                raise
            on_error(error)
    if counts.too_wide:
        (on_warning or warnings.warn)(counts.left_out())
    if not counts.roots:
        raise SequenceError("there are no trees to induce a grammar from.")
    heading = (
        f"Induced from {counted(counts.roots.total(), 'tree')}, with horizontal={horizontal}, "
        f"vertical={vertical}, rare={rare}, smooth={smooth}, split={split}."
    )
    return loads(grammar_text(_estimates(counts, rare, smooth), heading), "<induced>")


@dataclass
class _Counts:
    markovisation: Markovisation
    roots: Counter[Symbol] = field(default_factory=Counter)
    productions: Counter[Production] = field(default_factory=Counter)
    words: Counter[Tagged] = field(default_factory=Counter)
    too_wide: list[tuple[int, str]] = field(default_factory=list)

    def add(self, record: Record) -> None:
        try:
            root, words = gold_of(record)
        except SequenceError as error:
            raise SequenceError(f"{record.where}: {error}") from None
        lower_punctuation(root)
        uses = list(self.markovisation.read_off(root, words))
        productions = [use for use in uses if isinstance(use, Production)]
        dimension = max((each.head.dimension for each in productions), default=1)
        if dimension > self.markovisation.max_dimension:
            self.too_wide.append((dimension, record.where))
            return
        self.roots[Symbol(root.label)] += 1
        self.productions.update(productions)
        self.words.update(use for use in uses if isinstance(use, Tagged))

    def left_out(self) -> str:
        """A sentence on the trees that pass the bound on dimension."""
        sizes = sorted(Counter(dimension for dimension, _ in self.too_wide).items())
        needs = ", ".join(f"{count:,} of dimension {dimension}" for dimension, count in sizes)
        places = "; ".join(where for _, where in self.too_wide[:_PLACES_SHOWN])
        total = len(self.too_wide) + self.roots.total()
        return (
            f"left out {len(self.too_wide):,} of {counted(total, 'tree')}, as --max-dimension is "
            f"{self.markovisation.max_dimension}: {needs}. The first: {places}."
        )


def _estimates(counts: _Counts, rare: int, smooth: bool) -> Estimates:
    unknown = _unknown_word(counts) if rare and counts.words else ""
    shares = tag_shares(counts.words, rare, unknown, smooth)
    split = split_tags(counts.words, shares) if counts.markovisation.split else {}

    def kept(symbol: Symbol) -> Symbol:
        return Symbol(symbol.label) if symbol.is_tag and symbol not in split else symbol

    lexical: Counter[Symbol] = Counter()
    for each, count in counts.words.items():
        lexical[kept(each.tag)] += count
    uses: dict[Symbol, Counter[Production]] = defaultdict(Counter)
    for production, count in counts.productions.items():
        body = tuple(s if isinstance(s, str) else kept(s) for s in production.body)
        uses[production.head][production._replace(body=body)] += count
    start = next(iter(counts.roots))
    if len(counts.roots) > 1:
        start = Symbol(ROOT, following=())
        uses[start].update({_joining(start, root): n for root, n in counts.roots.items()})
    totals = lexical + Counter({head: each.total() for head, each in uses.items()})
    rules = {head: {p: n / totals[head] for p, n in each.items()} for head, each in uses.items()}
    if smooth:
        for head, added in _last_resort(start, totals, lexical).items():
            rules[head] = added | rules.get(head, {})
    return Estimates(
        start,
        rules,
        {tag: count / totals[tag] for tag, count in lexical.items()},
        {tag: split.get(tag) or shares[tag.label] for tag in lexical},
        unknown,
    )


def _unknown_word(counts: _Counts) -> str:
    """A name for unknown words, with which no word of the treebank begins."""
    unknown = _UNKNOWN
    while any(each.word.startswith(unknown) for each in counts.words):
        unknown = f"<{unknown}>"
    return unknown


def _last_resort(
    start: Symbol, totals: Counter[Symbol], tags: Iterable[Symbol]
) -> dict[Symbol, dict[Production, float]]:
    """Rules by which a sentence that has no other parse is a row of phrases and words."""
    piece = Symbol(start.label, kind="piece", following=())
    row = Symbol(start.label, kind="pieces", following=())
    sizes = {
        symbol: count
        for symbol, count in totals.items()
        if symbol.following is None and symbol.dimension == 1
        if symbol != start or symbol.label not in ROOTS
    }
    total = sum(sizes.values())
    alone = [_joining(start, tag) for tag in tags if tag != start]
    return {
        start: dict.fromkeys([_joining(start, piece, row), *alone], _LAST_RESORT),
        row: {_joining(row, piece, row): 0.5, _joining(row, piece): 0.5},
        piece: {_joining(piece, symbol): count / total for symbol, count in sizes.items()},
    }


def _joining(head: Symbol, *body: Symbol) -> Production:
    return Production(head, body, (tuple(range(len(body))),))

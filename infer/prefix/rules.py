"""A plain grammar as the rules that native/prefix.pyx runs (Jelinek and Lafferty; Stolcke).

Each rule is A -> word, A -> B or A -> B C, over *nodes*: the nonterminals, the ends of long rules
and the words within them. No node yields nothing there. That weight, `empty`, is solved for
beforehand, and so is `total`, the weight of all that a node yields, which is below 1 where some
derivations never end. Two closures sum the chains that read no word:

unit    A yields just what B does: A -> B, or a rule whose other child is empty.
corner  A starts where B does: also A -> B C, whatever C yields.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.analysis.fixpoint import Diverges, Term, derivable, least_fixed_point
from scfgc.dsl.convert.productions import Production, Symbol, diverges, productions
from scfgc.dsl.grammar import Grammar
from scfgc.infer.prefix.closure import Link, Links, closure, links_of


class BinaryRules(NamedTuple):
    """Node 0 is the start symbol, and `empty` is its weight of yielding nothing.

    `binary` has (A, C, weight) for each A -> B C, and those of B start at `first[B]`. `lexicon`
    has (A, A, weight) for each A -> word, by the word's letter.
    """

    first: NDArray[np.int32]
    binary: Links
    units: Links
    corners: Links
    lexicon: dict[int, list[Link]]
    empty: float


def binary_rules(grammar: Grammar) -> BinaryRules:
    """The rules of a grammar for which `productions.extension` is None.

    Free weights are replaced by even ones, which show only what is possible.
    """
    written = [p for p in productions(grammar, "prefix probabilities") if p.weight]
    if grammar.weights_free:
        counts = Counter(p.head for p in written)
        written = [p._replace(weight=0.999 / counts[p.head]) for p in written]
    nodes = _Nodes(grammar.start)
    for production in _useful(written, grammar.start):
        nodes.add(production)
    try:
        return _closed(nodes)
    except Diverges as cycle:
        keys = list(nodes.numbers)
        names = [key for variable in cycle.variables if isinstance(key := keys[variable], str)]
        raise diverges(grammar, names or [grammar.start], "all derivations") from None


def _useful(written: list[Production], start: str) -> list[Production]:
    """Those that some derivation from `start` uses."""
    needs = [[symbol for symbol in p.body if isinstance(symbol, str)] for p in written]
    ending = derivable([(p.head, names) for p, names in zip(written, needs, strict=True)])
    by_head = defaultdict(list)
    for production, names in zip(written, needs, strict=True):
        if ending.issuperset(names):
            by_head[production.head].append((production, names))
    useful, heads = [], [start]
    for head in heads:
        for production, names in by_head.pop(head, ()):
            useful.append(production)
            heads += names
    return useful


class _Nodes:
    """Numbers the nodes, and collects their rules."""

    def __init__(self, start: str) -> None:
        self.numbers: dict[Hashable, int] = {start: 0}
        self.terms: list[Term] = []
        self.lexicon: dict[int, list[Link]] = defaultdict(list)

    def add(self, production: Production) -> None:
        head, body, weight = self._symbol(production.head), production.body, production.weight
        if len(body) == 1 and isinstance(body[0], int):
            self.lexicon[body[0]].append((head, head, weight))
            return
        children = [self._symbol(symbol) for symbol in body]
        while len(children) > 2:
            pair = children[-2], children[-1]
            if pair not in self.numbers:
                self.terms.append((self.numbers.setdefault(pair, len(self.numbers)), 1.0, pair))
            children[-2:] = [self.numbers[pair]]
        self.terms.append((head, weight, tuple(children)))

    def _symbol(self, symbol: Symbol) -> int:
        if symbol not in self.numbers:
            node = self.numbers[symbol] = len(self.numbers)
            if isinstance(symbol, int):
                self.lexicon[symbol].append((node, node, 1.0))
        return self.numbers[symbol]


def _closed(nodes: _Nodes) -> BinaryRules:
    size, terms = len(nodes.numbers), nodes.terms
    words = links_of([link for links in nodes.lexicon.values() for link in links])
    lexical = np.bincount(words.targets, words.weights, size).tolist()
    total = least_fixed_point(size, [*terms, *((a, w, ()) for a, w in enumerate(lexical))]).tolist()
    empty = least_fixed_point(size, terms).tolist()
    pairs = sorted((c[0], a, c[1], w) for a, w, c in terms if len(c) == 2)
    chains = [(a, c[0], w) for a, w, c in terms if len(c) == 1]
    chains += ((a, c, w * empty[b]) for b, a, c, w in pairs if empty[b])
    units = [*chains, *((a, b, w * empty[c]) for b, a, c, w in pairs if empty[c])]
    corners = [*chains, *((a, b, w * total[c]) for b, a, c, w in pairs)]
    # A node that yields only nothing may lie on a cycle of weight 1, which no word is under.
    under_word = derivable(
        [*((a, ()) for a in words.targets.tolist()), *((a, (b,)) for a, b, _ in corners)]
    )
    return BinaryRules(
        np.searchsorted([pair[0] for pair in pairs], np.arange(size + 1)).astype(np.int32),
        links_of([pair[1:] for pair in pairs]),
        closure(size, ((a, b, w) for a, b, w in units if b in under_word)),
        closure(size, ((b, a, w) for a, b, w in corners if b in under_word)),
        dict(nodes.lexicon),
        empty[0],
    )

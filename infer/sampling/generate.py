"""Drawing sequences from a grammar: a tree, then a place for each emission, then the residues."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from graphlib import TopologicalSorter
from math import inf
from random import Random
from typing import Any, NamedTuple

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.given_order import unordered_tables
from scfgc.dsl.grammar import Emission, End, Grammar, Part, Run, Table, Terminal
from scfgc.errors import GrammarError, ScfgError
from scfgc.infer.arguments import seeded, whole
from scfgc.infer.equations import ln
from scfgc.infer.results import Parse, Span
from scfgc.infer.sampling.rules import (
    Choice,
    FreeChoices,
    LengthChoices,
    Rules,
    Symbol,
    draw_index,
)
from scfgc.infer.sampling.weights import Weights, meets_when
from scfgc.infer.uses import Use, build_tree

# A tree may have this many nodes, and so many more for each residue that is allowed.
_NODES, _NODES_FOR_EACH_RESIDUE = 10_000, 10
# Sampling gives up once failed draws in a row have cost as much as this many of the largest trees.
_PATIENCE = 10
_COST_OF_A_DRAW = 5


def generate(grammar: Grammar, count: int, **options: Any) -> list[Parse]:
    """All of `draws`."""
    return list(draws(grammar, count, **options))


def draws(
    grammar: Grammar,
    count: int,
    *,
    seed: int | None = None,
    length: int | None = None,
    max_length: int = 10_000,
    max_span: int | None = None,
) -> Iterator[Parse]:
    """Draw `count` parses from the grammar, each with its sequence.

    With `length`, or a prior to draw one from, each parse of that length comes in proportion to
    its weight. A draw that breaks `when` or `limit` or passes `max_length` or `max_span` is
    redrawn, and a long run of such failures is a `GrammarError`.
    """
    count, max_length = whole("the number of samples", count), whole("max_length", max_length)
    length = None if length is None else whole("length", length)
    if length is not None and length > max_length:
        raise ScfgError(f"the length {length} is more than the maximum length, {max_length}")
    if unordered := unordered_tables(grammar):
        raise GrammarError(
            f"{grammar.source.name}: cannot sample, because the neighbours of "
            f"{', '.join(unordered)} are not always drawn first"
        )
    sampler = _Sampler(grammar, seeded(seed), length, max_length)
    return (sampler.sample(max_span) for _ in range(count))


class _Redraw(Exception):
    """The draw failed, for the reason given."""


class _Node(NamedTuple):
    symbol: Symbol
    choice: Choice
    children: list[int]


class _Site(NamedTuple):
    """One or two positions that are drawn together, from a table or as fixed letters."""

    positions: tuple[int, ...]
    source: str | tuple[int, ...]


class _Sampler:
    def __init__(self, grammar: Grammar, random: Random, length: int | None, longest: int) -> None:
        self._grammar = grammar
        self._random = random
        self._longest = longest
        self._rules = Rules(grammar)
        self._encoder = Encoder(grammar.alphabet)
        self._most_nodes = _NODES + _NODES_FOR_EACH_RESIDUE * longest
        self._work = 0
        self._choices: FreeChoices | LengthChoices
        wanted = {length: 1.0} if length is not None else self._prior()
        self._weights = Weights(grammar, max(wanted, default=longest))
        if wanted:
            self._choices = choices = LengthChoices(self._rules, self._weights, max(wanted))
            self._lengths = {n: share for n, share in wanted.items() if choices.total(n) > -inf}
            if not self._lengths:
                which = "a length in its prior" if length is None else f"length {length}"
                raise self._error(f"the grammar has no sequence of {which}")
        elif grammar.length_dependent:
            raise self._error("the grammar has `lengths` and no `prior`; give a length")
        elif grammar.weights_free:
            raise self._error("free weights are not probabilities; give a length")
        else:
            self._choices, self._lengths = FreeChoices(self._rules), {}

    def _error(self, cause: str) -> GrammarError:
        return GrammarError(f"{self._grammar.source.name}: cannot sample: {cause}")

    def _prior(self) -> dict[int, float]:
        shares = {
            length: weight / (lengths.high - lengths.low + 1)
            for lengths, weight in self._grammar.prior
            if weight > 0 and lengths.high is not None
            for length in range(lengths.low, min(lengths.high, self._longest) + 1)
        }
        if self._grammar.prior and not shares:
            raise self._error(f"every length in the prior is over the maximum, {self._longest}")
        return shares

    def sample(self, max_span: int | None) -> Parse:
        length = None
        if self._lengths:
            (length,) = self._random.choices(list(self._lengths), list(self._lengths.values()))
        self._work = failures = 0
        while True:
            try:
                parse = self._parse(self._tree(length))
                if max_span and any(j - i >= max_span for i, j in parse.pairs):
                    raise _Redraw(f"had a pair that spans more than {max_span}")
                return parse
            except _Redraw as reason:
                failures += 1
                if self._work + failures * _COST_OF_A_DRAW > _PATIENCE * self._most_nodes:
                    cause = f"{failures} draws in a row failed; the last {reason}"
                    raise self._error(cause) from None

    def _tree(self, length: int | None) -> list[_Node]:
        """The nodes of a tree, parents first."""
        nodes: list[_Node] = []
        pending: list[tuple[Symbol, int | None, list[int]]] = [(self._rules.start, length, [])]
        residues = 0
        while pending:
            symbol, length, siblings = pending.pop()
            choice = self._choices.choose(self._random, symbol, length)
            siblings.append(len(nodes))
            nodes.append(node := _Node(symbol, choice, []))
            fixed, _, arguments = self._rules.shape(choice.rule, symbol.kept)
            for argument, share in zip(arguments[::-1], choice.lengths[::-1], strict=True):
                pending.append((argument, share, node.children))
            residues += fixed + sum(choice.counts)
            self._work += 1 + len(arguments) // 4
            if residues > self._longest:
                raise _Redraw(f"passed the maximum length, {self._longest}")
            if len(nodes) + len(pending) > self._most_nodes:
                raise _Redraw(f"had not ended after {len(nodes)} rules")
        return nodes

    def _widths(self, nodes: Sequence[_Node]) -> list[list[list[int]]]:
        """The width of each kept item of each component of each node, within the limits."""
        widths: list[list[list[int]]] = [[] for _ in nodes]
        for number in reversed(range(len(nodes))):
            (name, kept), choice, children = nodes[number]
            rule, counts = self._grammar.rules[choice.rule], iter(choice.counts)
            for items, keep, limit in zip(
                rule.components, kept, self._rules.limits[name], strict=True
            ):
                own = [
                    sum(widths[children[item.argument]][item.component])
                    if isinstance(item, Part)
                    else (next(counts) if isinstance(item, Run) else 1)
                    for item in (items if keep else ())
                ]
                if keep and sum(own) not in limit:
                    raise _Redraw(f"broke the limit of {name}")
                widths[number].append(own)
            if not meets_when(rule, sum(map(sum, widths[number]))):
                raise _Redraw(f"broke the `when` of {rule.text}")
        return widths

    def _parse(self, nodes: Sequence[_Node]) -> Parse:
        widths = self._widths(nodes)
        length = sum(widths[0][0])
        letters, tables = [-1] * length, self._weights.tables
        spans: list[list[Span | None]] = [[None] * len(own) for own in widths]
        spans[0][0] = (0, length)
        score, sites = 0.0, list[_Site]()
        for number, (symbol, choice, children) in enumerate(nodes):
            rule = self._grammar.rules[choice.rule]
            score += self._weights.rule(choice.rule, sum(map(sum, widths[number])))
            if not all(symbol.kept):
                score += self._weights.left_out(rule, symbol.kept)
            ends: dict[int, list[int]] = {}
            for items, span, own in zip(
                rule.components, spans[number], widths[number], strict=True
            ):
                here = span[0] if span else 0
                for item, width in zip(items, own, strict=False):
                    if isinstance(item, Part):
                        spans[children[item.argument]][item.component] = (here, here + width)
                    elif isinstance(item, End):
                        ends.setdefault(item.pair, [0, 0])[item.side] = here
                    else:
                        sites += _sites(item, here, width)
                        score += ln(item.weights[width - item.low]) if isinstance(item, Run) else 0
                    here += width
            sites += [_Site(tuple(at), rule.pairs[pair]) for pair, at in ends.items()]
        for site in _neighbours_first(sites, tables):
            score += self._emit(site, letters)
        pairs = [
            (min(at), max(at))
            for at, source in sites
            if len(at) == 2 and (not isinstance(source, str) or tables[source].kind == "pair")
        ]
        sequence = self._encoder.decode(letters)
        uses = [Use(node.choice.rule, tuple(own)) for node, own in zip(nodes, spans, strict=True)]
        tree = partial(build_tree, self._grammar, uses, sequence)
        return Parse(sequence, score, sorted(pairs), tree)

    def _emit(self, site: _Site, letters: list[int]) -> float:
        """Draw the site's residues into `letters`, and return their log weight."""
        drawn, weight = site.source, 1.0
        if isinstance(drawn, str):
            name = drawn
            row = self._weights.row(self._weights.tables[name], site.positions, letters)
            # Free rows can have unequal sums, and the tree was drawn as if each had the largest.
            free = self._grammar.weights_free
            if free and self._random.random() * self._weights.largest_row[name] >= sum(row):
                raise _Redraw(f"met a row of {name} that weighs less than the others")
            entry = draw_index(self._random, row)
            size, weight = len(self._grammar.alphabet.letters), row[entry]
            drawn = divmod(entry, size) if len(site.positions) == 2 else (entry,)
        for position, letter in zip(site.positions, drawn, strict=True):
            letters[position] = letter
        return ln(weight)


def _sites(item: Terminal | Emission | Run, start: int, width: int) -> Iterator[_Site]:
    residue = item.residue if isinstance(item, Run) else item
    source = residue.table if isinstance(residue, Emission) else (residue.letter,)
    return (_Site((position,), source) for position in range(start, start + width))


def _neighbours_first(sites: list[_Site], tables: dict[str, Table]) -> list[_Site]:
    if not any(table.given for table in tables.values()):
        return sites
    at = {position: site for site in sites for position in site.positions}
    order: TopologicalSorter[_Site] = TopologicalSorter()
    for site in sites:
        given = tables[site.source].given if isinstance(site.source, str) else None
        needed = [min(site.positions) - 1] if given in ("left", "outer") else []
        needed += [max(site.positions) + 1] if given in ("right", "outer") else []
        order.add(site, *(at[position] for position in needed if position in at))
    return list(order.static_order())

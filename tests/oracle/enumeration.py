"""Every parse of a short sequence, by brute force.

No chart is involved. All the derivations of a length are built without looking at a sequence,
each as a row of empty places, and then each is weighed against the sequence. Nothing here uses
the package beyond its Grammar type.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import inf, log, prod
from typing import NamedTuple

from scfgc.dsl.grammar import Part, Run
from tests.oracle.sites import Residues, interval, marked, place


class TooMany(Exception):
    """There are too many derivations to list, or infinitely many."""


class Derivation(NamedTuple):
    """`counts` has a length for each run of the rule; `sizes` has None for what is left out."""

    rule: int
    counts: tuple
    children: tuple
    sizes: tuple
    weight: float


class Use(NamedTuple):
    """One node of a parse. `cuts` has the spans of its items, and `own` the residues it emits."""

    rule: int
    spans: tuple
    length: int
    counts: tuple
    cuts: tuple
    own: tuple


@dataclass(frozen=True)
class Layout:
    """A derivation with its positions. `uses` has parents first."""

    weight: float
    uses: tuple
    sites: tuple
    pairs: tuple

    @property
    def outline(self):
        """What a Tree says of it."""
        return tuple((use.rule, use.spans) for use in self.uses)


class Weighed(NamedTuple):
    """A parse's weight as a term of the inside sum, and as a candidate for the best parse."""

    layout: Layout
    weight: float
    best: float


def outline(tree):
    return tuple((node.index, tuple(node.spans)) for node in tree.walk())


def runs_of(rule):
    return [item for items in rule.components for item in items if isinstance(item, Run)]


class Enumeration:
    """The parses of sequences of up to `longest` residues.

    A silent cycle raises TooMany, unless `depth` is given: then parses are left out in which more
    than that many nodes in a row yield the same length.
    """

    def __init__(self, grammar, longest, depth=None, most=3000):
        self.grammar = grammar
        self.limits = {symbol.name: symbol.limits for symbol in grammar.nonterminals}
        self._most = most
        self._cut_short = depth is not None
        self._depth = depth or 4 * len(self.limits)
        self._lengths = self._possible_lengths(longest)
        self._derivations = cache(self._derive)
        self.layouts = cache(self._layouts)

    def _kept_below(self, rule, kept):
        parts = [item for k, items in enumerate(rule.components) if kept[k] for item in items]
        return [
            (name, tuple(Part(argument, k) in parts for k in range(len(self.limits[name]))))
            for argument, name in enumerate(rule.arguments)
        ]

    def _sizes(self, rule, kept, counts, below):
        """The length of each component, or None if that breaks `when` or `limit`."""
        counts, sizes = iter(counts), []
        for keep, items, limit in zip(kept, rule.components, self.limits[rule.symbol], strict=True):
            size = 0
            for item in items:
                if isinstance(item, Part):
                    size += below[item.argument][item.component] or 0
                else:
                    size += next(counts) if isinstance(item, Run) else 1
            if keep and size not in limit:
                return None
            sizes.append(size if keep else None)
        if rule.when and not any(total(sizes) in lengths for lengths in rule.when):
            return None
        return tuple(sizes)

    def _possible_lengths(self, longest):
        """The total lengths that each nonterminal can yield, for each choice of what is kept."""
        shapes = {(self.grammar.start, (True,)): set()}
        before = None
        while before != (before := (len(shapes), sum(map(len, shapes.values())))):
            for (name, kept), found in list(shapes.items()):
                for rule in (rule for rule in self.grammar.rules if rule.symbol == name):
                    rows = [((), 0)]
                    for key in self._kept_below(rule, kept):
                        rows = [
                            ((*row, shape), used + total(shape))
                            for shape in shapes.setdefault(key, set())
                            for row, used in rows
                            if used + total(shape) <= longest
                        ]
                    for counts, (row, _) in product(all_counts(rule), rows):
                        sizes = self._sizes(rule, kept, counts, row)
                        if sizes is not None and total(sizes) <= longest:
                            found.add(sizes)
        return {key: sorted({total(shape) for shape in found}) for key, found in shapes.items()}

    def _derive(self, name, kept, length, depth):
        if depth == 0:
            if self._cut_short:
                return []
            raise TooMany
        found = []
        for index, rule in enumerate(self.grammar.rules):
            if rule.symbol != name or (rule.when and all(length not in r for r in rule.when)):
                continue
            below = self._kept_below(rule, kept)
            divisions = [
                (counts, shares)
                for counts in all_counts(rule)
                for own in [own_length(rule, kept, counts)]
                for shares in product(*(self._lengths[key] for key in below))
                if own + sum(shares) == length
            ]
            for counts, shares in divisions:
                weight = rule.weights[interval(self.grammar, length)]
                if self.grammar.length_dependent and not self.grammar.split_free:
                    weight /= len(divisions)
                for run, size in zip(runs_of(rule), counts, strict=True):
                    weight *= run.weights[size - run.low]
                options = [
                    self._derivations(*key, share, depth - 1 if share == length else self._depth)
                    for key, share in zip(below, shares, strict=True)
                ]
                if len(found) + prod(map(len, options)) > self._most:
                    raise TooMany
                for children in product(*options):
                    sizes = self._sizes(rule, kept, counts, [child.sizes for child in children])
                    whole = weight * prod(child.weight for child in children)
                    if sizes is not None and whole > 0:
                        found.append(Derivation(index, counts, children, sizes, whole))
        return found

    def _layouts(self, length):
        derivations = self._derivations(self.grammar.start, (True,), length, self._depth)
        return [self._lay_out(derivation, length) for derivation in derivations]

    def _lay_out(self, root, length):
        uses, sites = [], []

        def visit(node, spans):
            sizes = [child.sizes for child in node.children]
            below, cuts, own = place(self.grammar.rules[node.rule], spans, node.counts, sizes)
            emitted = tuple(position for site in own for position in site.positions)
            uses.append(Use(node.rule, spans, total(node.sizes), node.counts, cuts, emitted))
            sites.extend(own)
            for child, child_spans in zip(node.children, below, strict=True):
                visit(child, child_spans)

        visit(root, ((0, length),))
        return Layout(root.weight, tuple(uses), tuple(sites), marked(self.grammar, sites))

    def parses(self, sequence, start=0, end=None):
        """The parses of `sequence[start:end]`, best first, with positions counted from `start`."""
        residues = Residues(self.grammar, sequence, start)
        found = []
        for layout in self.layouts((len(sequence) if end is None else end) - start):
            weight = best = layout.weight
            for site in layout.sites:
                summed, largest = residues.worth(site)
                weight, best = weight * summed, best * largest
            if weight > 0:
                found.append(Weighed(layout, weight, best))
        return sorted(found, key=lambda parse: -parse.best)


def log_total(parses):
    return log(sum(parse.weight for parse in parses)) if parses else -inf


def total(sizes):
    return sum(size or 0 for size in sizes)


def all_counts(rule):
    return product(*(range(run.low, run.high + 1) for run in runs_of(rule)))


def own_length(rule, kept, counts):
    """How many residues of the sequence the rule emits itself."""
    counts, length = iter(counts), 0
    for keep, items in zip(kept, rule.components, strict=True):
        for item in items:
            width = next(counts) if isinstance(item, Run) else not isinstance(item, Part)
            length += keep * width
    return length

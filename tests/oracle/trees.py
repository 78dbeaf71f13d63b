"""Checking that a parse of any length is a derivation, and weighing it again."""

from math import inf, log

from scfgc.dsl.analysis.lengths import split_counts
from tests.oracle.enumeration import all_counts, runs_of, total
from tests.oracle.sites import Residues, interval, marked, place


def sizes_of(tree):
    return [span and span[1] - span[0] for span in tree.spans]


def rescore(grammar, parse):
    """The best log weight of a derivation with this tree and these pairs; fails if there is none.

    A tree leaves open only how a rule's own residues are divided among its runs.
    """
    residues, pairs = Residues(grammar, parse.sequence), set(parse.pairs)
    limits = {symbol.name: symbol.limits for symbol in grammar.nonterminals}
    divided = grammar.length_dependent and not grammar.split_free
    ways = split_counts(grammar, len(parse.sequence)) if divided else None
    assert parse.tree.symbol == grammar.start
    assert tuple(parse.tree.spans) == ((0, len(parse.sequence)),)
    score, found = 0.0, []
    for node in parse.tree.walk():
        rule, length = grammar.rules[node.index], total(sizes_of(node))
        assert (node.symbol, node.rule) == (rule.symbol, rule.text)
        assert tuple(child.symbol for child in node.children) == rule.arguments
        assert not rule.when or any(length in lengths for lengths in rule.when)
        for size, limit in zip(sizes_of(node), limits[node.symbol], strict=True):
            assert size is None or size in limit
        options = [
            (_own_score(rule, counts, sites, residues), marked(grammar, sites))
            for counts, sites in _placements(rule, node)
            if pairs.issuperset(marked(grammar, sites))
        ]
        assert options, f"{node.rule} does not fit {node.spans}"
        own_score, own_pairs = max(options)
        score += own_score + log(rule.weights[interval(grammar, length)])
        score -= log(ways[node.index, length]) if divided else 0
        found += own_pairs
    assert sorted(found) == parse.pairs
    return score


def _placements(rule, node):
    for counts in all_counts(rule):
        below, cuts, sites = place(rule, node.spans, counts, list(map(sizes_of, node.children)))
        ends, used = [], 0
        for items, span in zip(rule.components, node.spans, strict=True):
            used += len(items)
            ends.append(span and (span[0], cuts[used - 1][1] if items else span[0]))
        if ends == list(node.spans) and below == [tuple(child.spans) for child in node.children]:
            yield counts, sites


def _own_score(rule, counts, sites, residues):
    weights = [run.weights[n - run.low] for run, n in zip(runs_of(rule), counts, strict=True)]
    weights += [residues.worth(site)[1] for site in sites]
    return sum(map(log, weights)) if all(weights) else -inf

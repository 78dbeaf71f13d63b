"""What a Parser must say, given all the parses of a sequence."""

from collections import Counter, defaultdict
from math import inf, log

import numpy as np
import pytest

from scfgc.errors import NoParse
from scfgc.infer.engine.counts import Example, expected_counts
from tests.oracle.enumeration import log_total, outline, runs_of
from tests.oracle.sites import Residues, interval
from tests.oracle.trees import rescore

# A best parse is found in single precision, so a near tie may fall either way.
NEAR_TIE = 1e-4


def assert_values(parser, sequence, inside, best):
    """The two values are as given, and the best parse is a derivation with its own score."""
    assert parser.log_prob(sequence) == pytest.approx(inside, rel=1e-9, abs=1e-7)
    if best == -inf:
        with pytest.raises(NoParse):
            parser.parse(sequence)
        return
    parse = parser.parse(sequence)
    assert parse.log_prob == pytest.approx(best, rel=1e-6, abs=NEAR_TIE)
    assert parse.log_prob == pytest.approx(rescore(parser.grammar, parse), rel=1e-11, abs=1e-9)


def assert_parses(parser, sequence, parses):
    assert_values(parser, sequence, log_total(parses), log(parses[0].best) if parses else -inf)


def assert_k_best(parser, sequence, parses, k, complete=True):
    """With only some of the parses, none of them may be passed over."""
    # The length of a run that is left out is maximised, like its residues, and is not listed.
    distinct = {tuple((u.rule, u.spans, u.cuts) for u in p.layout.uses): p for p in parses[::-1]}
    parses = sorted(distinct.values(), key=lambda parse: -parse.best)
    found = parser.parses(sequence, k=k)
    scores, expected = [one.log_prob for one in found], [log(one.best) for one in parses[:k]]
    assert scores == pytest.approx(sorted(scores, reverse=True), abs=NEAR_TIE)
    if not complete:
        assert len(found) >= len(expected)
        assert all(a >= b - NEAR_TIE for a, b in zip(scores, expected, strict=False))
        assert all(one.log_prob <= rescore(parser.grammar, one) + 1e-9 for one in found)
        return
    assert scores == pytest.approx(expected, abs=NEAR_TIE)
    unused = defaultdict(list)
    for layout, _, best in parses:
        unused[layout.outline, layout.pairs].append(log(best))
    for one in found:
        alike = unused[outline(one.tree), tuple(one.pairs)]
        alike.remove(pytest.approx(one.log_prob, abs=1e-9))


def shares(parses):
    """Each parse's layout and its posterior probability."""
    whole = sum(parse.weight for parse in parses)
    return [(parse.layout, parse.weight / whole) for parse in parses]


def pair_probabilities(parses, length):
    pairs = np.zeros((length, length))
    for layout, share in shares(parses):
        for i, j in layout.pairs:
            pairs[i, j] += share
    return pairs + pairs.T


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-8)


def assert_posterior(parser, sequence, parses, scores=None, offset=0.0):
    """`offset` is the log of a factor that the weights of all `parses` leave out."""
    grammar, n = parser.grammar, len(sequence)
    posterior = parser.posterior(sequence, scores=scores)
    assert posterior.log_prob == pytest.approx(log_total(parses) + offset, rel=1e-13, abs=1e-9)
    assert_close(posterior.pairs, pair_probabilities(parses, n))
    assert_close(posterior.unpaired, 1 - pair_probabilities(parses, n).sum(axis=1))
    uses = [(use, share) for layout, share in shares(parses) for use in layout.uses]
    for symbol in grammar.nonterminals:
        emits, spans = np.zeros(n), np.zeros((n + 1, n + 1))
        for use, share in uses:
            if grammar.rules[use.rule].symbol == symbol.name:
                emits[list(use.own)] += share
                if use.spans[0]:
                    spans[use.spans[0]] += share
        assert_close(posterior.emits(symbol.name), emits)
        if symbol.dimension == 1:
            assert_close(posterior.spans(symbol.name), spans)
    splits = defaultdict(Counter)
    for use, share in uses:
        if len(use.spans) == 1 and use.spans[0]:
            splits[use.rule, *use.spans[0]][tuple(end for _, end in use.cuts[:-1])] += share
    for key, expected in splits.items():
        found = posterior.splits(*key)
        ways = {*found, *expected} if scores else expected  # large scores make shares underflow
        assert scores or set(found) == set(expected)
        assert_close([found.get(way, 0.0) for way in ways], [expected[way] for way in ways])


def assert_counts(parser, sequence, parses, pairs=None, weight=1.0):
    grammar, residues = parser.grammar, Residues(parser.grammar, sequence)
    rules = np.zeros((len(grammar.rules), len(grammar.intervals)))
    tables = {table.name: np.zeros(np.shape(table.rows)) for table in grammar.tables}
    runs = {
        (index, ordinal): np.zeros(len(run.weights))
        for index, rule in enumerate(grammar.rules)
        for ordinal, run in enumerate(runs_of(rule))
    }
    sites = Counter()
    for layout, share in shares(parses):
        for use in layout.uses:
            rules[use.rule, interval(grammar, use.length)] += share
            for ordinal, run in enumerate(runs_of(grammar.rules[use.rule])):
                runs[use.rule, ordinal][use.counts[ordinal] - run.low] += share
        for site in layout.sites:
            sites[site] += share
    for site, share in sites.items():
        for row, entry, value in residues.entries(site) if site.source in tables else ():
            tables[site.source][row, entry] += share * value / residues.worth(site)[0]

    counts = expected_counts(parser.engine, [Example(sequence, pairs, weight)])
    assert list(counts.log_probs) == pytest.approx([log_total(parses)], abs=1e-9)
    assert_close(counts.rules, weight * rules)
    for name, expected in tables.items():
        assert_close(counts.tables[name], weight * expected)
    for key, expected in runs.items():
        assert_close(counts.runs[key], weight * expected)

"""Posteriors, expected counts, decoders and posterior samples, against enumeration."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from scfgc.infer.engine.counts import Example, expected_counts
from tests.oracle.agreement import (
    assert_close,
    assert_counts,
    assert_posterior,
    pair_probabilities,
)
from tests.oracle.derivatives import nudged, predicted_change
from tests.oracle.enumeration import outline
from tests.oracle.examples import ACYCLIC, CYCLIC, enumerated, example, seeds
from tests.oracle.frequencies import assert_frequencies
from tests.oracle.parsers import reference_log_prob, shared_parser


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 30))
def test_posteriors(kind, seed):
    for sequence, parses in enumerated(kind, seed):
        assert_posterior(shared_parser(kind, seed), sequence, parses)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 30))
def test_expected_counts(kind, seed):
    for sequence, parses in enumerated(kind, seed):
        assert_counts(shared_parser(kind, seed), sequence, parses, weight=2.5)


@pytest.mark.parametrize(("kind", "seed"), seeds(["erasing", *CYCLIC], 20))
def test_counts_through_cycles_are_derivatives_of_the_log_probability(kind, seed):
    grammar, _, parses, _ = example(kind, seed)
    for sequence in [sequence for sequence, found in parses.items() if found][-2:]:
        counts = expected_counts(shared_parser(kind, seed).engine, [Example(sequence)])
        up, down = nudged(grammar, 1e-5), nudged(grammar, -1e-5)
        moved = reference_log_prob(up, sequence) - reference_log_prob(down, sequence)
        assert predicted_change(counts, down, up) == pytest.approx(moved, rel=1e-4, abs=1e-10)


@pytest.mark.parametrize(("kind", "seed"), seeds(CYCLIC, 20))
def test_posteriors_through_cycles_add_up_to_the_counts(kind, seed):
    grammar, _, parses, _ = example(kind, seed)
    parser = shared_parser(kind, seed)
    for sequence in [sequence for sequence, found in parses.items() if found]:
        posterior = parser.posterior(sequence)
        uses = expected_counts(parser.engine, [Example(sequence)]).rules.sum(axis=1)
        emitted = sum(posterior.emits(symbol.name) for symbol in grammar.nonterminals)
        assert_close(emitted, np.ones(len(sequence)))
        for symbol in (symbol for symbol in grammar.nonterminals if symbol.dimension == 1):
            own = [rule.symbol == symbol.name for rule in grammar.rules]
            assert_close(posterior.spans(symbol.name).sum(), uses[own].sum())


@pytest.mark.parametrize(("kind", "seed"), seeds(["plain", "both"], 5))
def test_counts_add_over_examples(kind, seed):
    parser = shared_parser(kind, seed)
    examples = [Example(sequence) for sequence in example(kind, seed).parses]
    together = expected_counts(parser.engine, iter(examples))
    apart = expected_counts(parser.engine, examples[:2]) + expected_counts(
        parser.engine, examples[2:]
    )
    assert list(together.log_probs) == list(apart.log_probs)
    assert_close(
        together.rules, sum(expected_counts(parser.engine, [one]).rules for one in examples)
    )
    assert_close(together.rules, apart.rules)
    for name, table in together.tables.items():
        assert_close(table, apart.tables[name])


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 12))
def test_posterior_samples_come_as_often_as_they_weigh(kind, seed):
    sequence, parses = max(enumerated(kind, seed), key=lambda item: len(item[1]))
    weights = Counter()
    for layout, weight, _ in parses:
        weights[layout.outline, layout.pairs] += weight
    samples = shared_parser(kind, seed).sample(400, given=sequence, seed=seed)
    assert_frequencies([(outline(one.tree), tuple(one.pairs)) for one in samples], weights)


def nested_structures(free):
    """Every set of nested pairs of these positions."""
    if not free:
        return [()]
    found = nested_structures(free[1:])
    for k in range(1, len(free)):
        for inner in nested_structures(free[1:k]):
            found += [((free[0], free[k]), *inner, *o) for o in nested_structures(free[k + 1 :])]
    return found


def most_accurate(pairs, gamma, free, repeat):
    """Every structure that MEA may give, however ties fall."""
    unpaired = 1 - pairs.sum(axis=1)
    gains = {
        structure: sum(2 * gamma * pairs[i, j] - unpaired[i] - unpaired[j] for i, j in structure)
        for structure in nested_structures(free)
    }
    top, found = max(gains.values()), set()
    for structure in (structure for structure, gain in gains.items() if gain > top - 1e-6):
        left = [at for at in free if not any(at in pair for pair in structure)]
        more = most_accurate(pairs, gamma, left, repeat) if repeat and structure else [()]
        found |= {tuple(sorted(structure + rest)) for rest in more}
    return found


@pytest.mark.parametrize(("kind", "seed"), seeds(["plain", "lengths", "tuples", "both"], 20))
def test_mea_and_centroid(kind, seed):
    parser = shared_parser(kind, seed)
    for sequence, parses in enumerated(kind, seed):
        posterior, n = parser.posterior(sequence), len(sequence)
        pairs = pair_probabilities(parses, n)
        for gamma in (0.3, 1, 6):
            allowed = most_accurate(pairs, gamma, list(range(n)), kind in ("tuples", "both"))
            assert tuple(posterior.decode("mea", gamma)) in allowed
            assert parser.folded(sequence, "mea", gamma).pairs == posterior.decode("mea", gamma)
        centroid = parser.folded(sequence, "centroid").pairs
        for pair in combinations(range(n), 2):
            assert (pair in centroid) == (pairs[pair] > 0.5) or abs(pairs[pair] - 0.5) < 1e-9

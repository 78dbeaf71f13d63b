"""Parsing under a known structure, a constraint or a maximum span, against enumeration."""

from math import log
from random import Random

import numpy as np
import pytest

from scfgc.errors import NoParse
from scfgc.infer.engine.counts import derivable_pairs
from scfgc.seqio.brackets import largest_nested, to_brackets
from tests.oracle.agreement import (
    NEAR_TIE,
    assert_counts,
    assert_k_best,
    assert_parses,
    assert_posterior,
    pair_probabilities,
)
from tests.oracle.enumeration import log_total
from tests.oracle.examples import ACYCLIC, CYCLIC, enumerated, example, seeds
from tests.oracle.parsers import parser_of, shared_parser


def random_pairs(length, random):
    positions = random.sample(range(length), 2 * random.randint(0, length // 2))
    return tuple(sorted(tuple(sorted(positions[k : k + 2])) for k in range(0, len(positions), 2)))


def structures(sequence, parses, random):
    """Some that the sequence has, one with a pair missing, and some at random."""
    own = [random.choice(parses).layout.pairs for _ in range(3)]
    return sorted({*own, own[0][1:], *(random_pairs(len(sequence), random) for _ in range(2))})


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 25))
def test_a_known_structure_leaves_just_its_own_parses(kind, seed):
    parser, random = shared_parser(kind, seed), Random(seed)
    for sequence, parses in enumerated(kind, seed):
        for pairs in structures(sequence, parses, random):
            own = [parse for parse in parses if parse.layout.pairs == pairs]
            found = parser.log_prob(sequence, structure=to_brackets(pairs, len(sequence)))
            assert found == pytest.approx(log_total(own), abs=1e-9)
            assert_counts(parser, sequence, own, list(pairs))


def all_structures(free):
    if not free:
        return [()]
    found = all_structures(free[1:])
    for k in range(1, len(free)):
        found += [((free[0], free[k]), *rest) for rest in all_structures(free[1:k] + free[k + 1 :])]
    return found


@pytest.mark.parametrize(("kind", "seed"), seeds(CYCLIC, 15))
def test_the_structures_of_a_grammar_with_cycles_add_up(kind, seed):
    parser = shared_parser(kind, seed)
    for sequence in [one for one in example(kind, seed).parses if len(one) <= 6]:
        texts = [to_brackets(p, len(sequence)) for p in all_structures(list(range(len(sequence))))]
        whole = np.logaddexp.reduce([parser.log_prob(sequence, structure=text) for text in texts])
        assert whole == pytest.approx(parser.log_prob(sequence), abs=1e-8)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 20))
def test_derivable_pairs_are_a_largest_derivable_subset(kind, seed):
    parser, random = shared_parser(kind, seed), Random(seed)
    for sequence, parses in enumerated(kind, seed):
        for pairs in structures(sequence, parses, random):
            subsets = {p.layout.pairs for p in parses if set(p.layout.pairs) <= set(pairs)}
            found = derivable_pairs(parser.engine, sequence, list(pairs))
            if subsets:
                assert tuple(found) in subsets
                assert len(found) == max(map(len, subsets))
            else:
                assert found is None


def meets(constraint, forced, pairs):
    marks = dict.fromkeys(range(len(constraint)), ".x")
    for i, j in pairs:
        marks[i], marks[j] = ".|<(", ".|>)"
    return set(forced) <= set(pairs) and all(c in marks[k] for k, c in enumerate(constraint))


def random_constraint(length, pairs, random):
    """Part of what is true of these pairs, and the pairs that it names."""
    marks = random.choices("..x", k=length)
    forced = [pair for pair in largest_nested(pairs) if random.random() < 0.4]
    for i, j in pairs:
        marks[i], marks[j] = "()" if (i, j) in forced else map(random.choice, ["..|<", "..|>"])
    return "".join(marks), forced


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 20))
def test_a_constraint_leaves_just_the_parses_that_meet_it(kind, seed):
    parser, random = shared_parser(kind, seed), Random(seed)
    for sequence, parses in enumerated(kind, seed):
        for pairs in structures(sequence, parses, random):
            constraint, forced = random_constraint(len(sequence), pairs, random)
            own = [parse for parse in parses if meets(constraint, forced, parse.layout.pairs)]
            if not own:
                with pytest.raises(NoParse):
                    parser.fold(sequence, constraint=constraint)
                continue
            best = parser.folded(sequence, "cyk", constraint=constraint)
            assert best.log_prob == pytest.approx(log(own[0].best), abs=NEAR_TIE)
            assert meets(constraint, forced, best.pairs)
            expected = pair_probabilities(own, len(sequence))
            centroid = parser.folded(sequence, "centroid", constraint=constraint).pairs
            assert all(expected[pair] > 0.5 - 1e-9 for pair in centroid)
            assert 2 * len(centroid) >= (expected > 0.5 + 1e-9).sum()


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 20))
def test_a_maximum_span_leaves_just_the_parses_with_short_pairs(kind, seed):
    for span in (2 + seed % 2, 4 + seed % 3):
        parser = parser_of(kind, seed, shared=True, max_span=span)
        for sequence, parses in enumerated(kind, seed):
            own = [p for p in parses if all(j - i + 1 <= span for i, j in p.layout.pairs)]
            assert_parses(parser, sequence, own)
            if own:
                assert_posterior(parser, sequence, own)
                assert_k_best(parser, sequence, own, 5)

import itertools
import math

import pytest

from scfgc.dsl.analysis.lengths import (
    feasible,
    interval_index,
    log_length_prob,
    split_counts,
    yields,
)
from scfgc.dsl.grammar import Part, Run
from scfgc.dsl.read import loads, read
from scfgc.errors import GrammarError
from tests.dsl.examples import random_grammars, shapes

CAP = 11  # past every bound that the random grammars have


def lengths_of(row):
    return set(row.nonzero()[0].tolist())


@pytest.mark.parametrize(
    "features",
    [
        {"bounds": True},
        {"dimension": 2, "erase": True},
        {"dimension": 2, "bounds": True, "erase": True},
        {"dimension": 2, "bounds": True, "lengths": True},
        {"dimension": 3, "bounds": True, "lengths": True},
    ],
    ids=lambda features: "-".join(f"{k}={v}" for k, v in features.items()),
)
def test_yields_and_feasibility_match_enumerated_shapes(features):
    for grammar in random_grammars(40, seed=1, **features):
        by_name, by_rule = shapes(grammar, CAP)
        for n in (0, 3, CAP - 1):
            found = yields(grammar, n)
            rows = [*(found.nonterminals[name] for name in by_name), *found.rules]
            for row, expected in zip(rows, [*by_name.values(), *by_rule], strict=True):
                totals = {sum(shape) for shape in expected if sum(shape) <= n}
                assert lengths_of(row) == totals, grammar.source.text
        assert feasible(grammar).tolist() == [
            [any(sum(shape) in interval for shape in each) for interval in grammar.intervals]
            for each in by_rule
        ], grammar.source.text


def test_split_counts_match_enumerated_divisions():
    n = 8
    for grammar in random_grammars(40, seed=2, dimension=2, bounds=True, lengths=True):
        by_name, by_rule = shapes(grammar, CAP)
        for rule, own, row in zip(grammar.rules, by_rule, split_counts(grammar, n), strict=True):
            options = [{sum(shape) for shape in by_name[name]} for name in rule.arguments]
            options += [
                range(item.low, item.high + 1) if isinstance(item, Run) else [1]
                for item in itertools.chain(*rule.components)
                if not isinstance(item, Part)
            ]
            totals = [sum(division) for division in itertools.product(*options)]
            allowed = {sum(shape) for shape in own}
            assert row.tolist() == [totals.count(i) * (i in allowed) for i in range(n + 1)]


def test_a_length_has_one_more_division_between_two_free_symbols(cases):
    counts = split_counts(read(cases / "split-uniform.scfg"), 4096)
    assert counts[0].tolist() == list(range(1, 4098))


def test_periodic_lengths_are_followed_through_an_indirect_cycle():
    grammar = loads('S -> "aa" A | ""\nA -> "aaa" S')
    assert lengths_of(yields(grammar, 1000).nonterminals["S"]) == set(range(0, 1001, 5))


def test_zero_weights_play_no_part():
    grammar = loads('S -> "a" [0] | "aa" [1]')
    assert lengths_of(yields(grammar, 5).nonterminals["S"]) == {1, 2}


def test_a_rule_that_starts_far_into_the_open_interval_is_feasible():
    grammar = loads('lengths 0..1, 2..\nS -> "a" | "a"{5000}')
    assert feasible(grammar).tolist() == [[True, False], [False, True]]


def test_many_limits_on_tuples_lose_no_length():
    rules = [
        f'M{i} -> ("a" M{i}.1, M{i}.2) | (M{i}.1, M{i}.2 "a") | ("a" M{i + 1}.1, "a" M{i + 1}.2)\n'
        f"limit M{i} 0..{120 - i}, 0..{120 - i}"
        for i in range(60)
    ]
    grammar = loads("\n".join(["S -> M0.1 M0.2", *rules, 'M60 -> ("", "")']))
    assert lengths_of(yields(grammar, 300).nonterminals["S"]) == set(range(120, 241))


def test_too_many_divisions_for_a_float_are_refused():
    grammar = loads('lengths 0..\nS -> A{400}\nA -> "a" A | ""')
    with pytest.raises(GrammarError, match="too many ways"):
        split_counts(grammar, 1200)


def test_interval_index(cases):
    assert interval_index(read(cases / "by-length.scfg"), 5).tolist() == [0, 1, 1, 2, 2, 2]


def test_a_range_of_the_prior_spreads_its_weight_evenly():
    grammar = loads('lengths 0..\nprior = {73..76: 0.6, 72: 0.4}\nS -> "a" S | ""')
    found = [log_length_prob(grammar, n) for n in (71, 72, 76, 77)]
    assert found == pytest.approx([-math.inf, math.log(0.4), math.log(0.15), -math.inf])
    with pytest.raises(GrammarError, match="no prior"):
        log_length_prob(loads('S -> "a"'), 1)

"""Contexts, their counts, the heuristics and EXPAND."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from scfgc.dsl.read import loads
from scfgc.errors import TooLarge
from scfgc.infer.engine.counts import Example, expected_counts
from scfgc.infer.parser import Parser
from scfgc.learn.refine.contexts import (
    Context,
    Uses,
    check_size,
    occurrences,
    shared_symbols,
    uses_by_context,
)
from scfgc.learn.refine.expand import expand
from scfgc.learn.refine.heuristics import candidates, chi_squared, choose, wasted_bits
from tests.oracle.examples import enumerated, example, seeds
from tests.oracle.grammars import KINDS
from tests.oracle.parsers import reference_log_prob


def uses_in(grammar, sequences):
    def count(scratch):
        return expected_counts(Parser(scratch, shared=True).engine, map(Example, sequences))

    return {uses.contexts[0].symbol: uses for uses in uses_by_context(grammar, count)}


def made_up(*counts, weights=None):
    counts = np.array(counts, float)
    contexts = [Context("X", rule, 0) for rule in range(len(counts))]
    return Uses(contexts, counts, np.ones(counts.shape[1:]) if weights is None else weights)


def test_the_heuristics_give_table_3_of_the_paper():
    observed, overall = np.array([5, 26.5, 10, 3.5, 5]), np.array([0.2, 0.3, 0.3, 0.1, 0.1])
    assert chi_squared(observed, overall) == pytest.approx(13.433, abs=5e-4)
    assert wasted_bits(observed, overall) == pytest.approx(9.106, abs=1e-3)


def test_one_is_added_to_each_count_before_scoring():
    # (4, 25.5, 9, 2.5, 4) becomes table 3's column, and both together are in its proportions.
    uses = made_up([[4, 25.5, 9, 2.5, 4]], [[34, 32.5, 49, 15.5, 14]])
    first = next(candidates(uses, "chi2"))
    assert first.score == pytest.approx(13.433, abs=5e-4)
    assert next(candidates(uses, "kl")).score == pytest.approx(9.106, abs=1e-3)
    assert first.weights[0] == pytest.approx([0.1, 0.53, 0.2, 0.07, 0.1])


def test_a_weight_of_zero_is_not_smoothed():
    uses = made_up([[7, 0, 1]], [[1, 0, 7]], weights=np.array([[0.5, 0, 0.5]]))
    first = next(candidates(uses, "chi2"))
    assert first.weights[0] == pytest.approx([0.8, 0, 0.2])
    assert first.score == pytest.approx(2 * 3**2 / 5)


def test_rows_are_scored_apart_and_only_where_they_are_used():
    apart = made_up([[90, 10], [0, 0]], [[0, 0], [10, 90]])
    assert [c.score for c in candidates(apart, "chi2")] == pytest.approx([0, 0])
    both = made_up([[7, 1], [1, 7]], [[1, 7], [7, 1]])
    assert [c.score for c in candidates(both, "chi2")] == pytest.approx([7.2, 7.2])


@pytest.mark.parametrize("heuristic", ["chi2", "kl"])
def test_a_score_that_comes_from_smoothing_is_passed_over(heuristic):
    # Context 1 is used once, in the usual way. The others really differ, but score less.
    usual, rare, different = [[500, 500] + [0] * 14], [[1] + [0] * 15], [[620, 380] + [0] * 14]
    uses = made_up(usual, rare, different)
    assert max(candidates(uses, heuristic), key=lambda c: c.score).context.rule == 1
    assert choose([uses], heuristic, random.Random(0)).context.rule in (0, 2)


def test_the_random_control_draws_evenly_from_the_contexts_in_use():
    uses, rng = made_up([[90, 1]], [[0, 0]], [[5, 5]], [[5, 5]]), random.Random(0)
    drawn = Counter(choose([uses], "random", rng).context.rule for _ in range(600))
    assert sorted(drawn) == [0, 2, 3]
    assert min(drawn.values()) > 160


def test_each_occurrence_is_a_context():
    grammar = loads(
        "alphabet rna\nsingle B\npair bp\nsingle once\n"
        'S -> B{8} X.1 B{1..3} X.2 | <bp <bp S bp> bp> once Y\nX -> ("A", "C")\nY -> X.2 X.1\n'
        "Unreached -> Y once"
    )
    sizes = {name: len(contexts) for name, contexts in shared_symbols(grammar).items()}
    assert sizes == {"B": 9, "X": 2, "bp": 2, "S": 1}


def test_each_position_of_a_repeat_has_its_own_counts():
    uses = uses_in(loads('alphabet "ab"\nsingle B\nS -> B{3}'), ["aab", "abb", "abb"])
    assert uses["B"].counts[:, 0] == pytest.approx(np.array([[3, 0], [1, 2], [0, 3]]))


def test_the_root_counts_towards_the_whole_but_is_no_context():
    uses = uses_in(loads('S -> "a" S | "b"'), ["aaab", "b"])["S"]
    assert uses.contexts == [Context("S", 0, 0)]
    assert uses.counts[:, 0] == pytest.approx(np.array([[2, 1], [1, 1]]))


@pytest.mark.parametrize(("kind", "seed"), seeds(["plain", "lengths", "tuples", "both"], 8))
def test_counts_by_context_match_enumeration_on_random_grammars(kind, seed):
    grammar, expected = example(kind, seed).grammar, Counter()

    def walk(nodes, share):
        """Count the children of the next of `nodes`, which come parents first."""
        node = next(nodes)
        arguments = grammar.rules[node.rule].arguments
        for index, name in enumerate(arguments):
            child = walk(nodes, share)
            interval = next(i for i, its in enumerate(grammar.intervals) if child.length in its)
            context = Context(name, node.rule, arguments[:index].count(name))
            expected[context, interval, child.rule] += share
        return node

    found = enumerated(kind, seed)
    for _, parses in found:
        for parse in parses:
            walk(iter(parse.layout.uses), parse.weight / sum(p.weight for p in parses))
    for name, uses in uses_in(grammar, [sequence for sequence, _ in found]).items():
        rules = [index for index, rule in enumerate(grammar.rules) if rule.symbol == name]
        for context, counts in zip(uses.contexts, uses.counts, strict=False) if rules else ():
            wanted = [[expected[context, i, rule] for rule in rules] for i in range(len(counts))]
            assert counts == pytest.approx(np.array(wanted), abs=1e-7)


@pytest.mark.parametrize(("kind", "seed"), seeds(KINDS, 4))
def test_expanding_random_grammars_changes_one_context_and_no_probability(kind, seed):
    one, rng = example(kind, seed), random.Random(seed)
    grammar = one.grammar
    for _ in range(4):
        contexts = [c for contexts in shared_symbols(grammar).values() for c in contexts]
        if not contexts:
            break
        symbol, index, ordinal = context = rng.choice(contexts)
        rule = grammar.rules[index]
        place = [r.symbol for r in grammar.rules[:index]].count(rule.symbol)
        names = occurrences(rule)
        grammar, name = expand(grammar, context)
        names[[i for i, each in enumerate(names) if each == symbol][ordinal]] = name
        assert occurrences([r for r in grammar.rules if r.symbol == rule.symbol][place]) == names
    for sequence in one.parses:
        before = reference_log_prob(one.grammar, sequence)
        after = reference_log_prob(grammar, sequence)
        assert after == before == -math.inf or after == pytest.approx(before, abs=1e-6)


def test_expanding_gives_table_2_of_the_paper():
    rules = '"a" X "u" | "c" X "g" | "g" X "c" | "u" X "a" | L'
    grammar, name = expand(loads(f'S -> X\nX -> {rules}\nL -> "acuc"'), Context("X", 0, 0))
    assert name == "X_2"
    assert grammar == loads(f'S -> X_2\nX -> {rules}\nX_2 -> {rules}\nL -> "acuc"')


def test_a_copy_made_for_a_recursive_rule_uses_itself():
    grammar, _ = expand(loads('S -> "a" S | "b"'), Context("S", 0, 0))
    assert grammar == loads('S -> "a" S_2 | "b"\nS_2 -> "a" S_2 | "b"')


@pytest.mark.parametrize(
    ("body", "context", "written"),
    [
        ("B{8}", ("B", 0), "B_2 B{7}"),
        ("B{8}", ("B", 1), "B B_2 B{6}"),
        ("B{8}", ("B", 7), "B{7} B_2"),
        ('"B" B{0} B{2} B{1} B', ("B", 2), '"B" B{0} B{2} B_2{1} B'),
        ("B B{2..3: 0.4, 0.6}", ("B", 1), "B B_2{2..3: 0.4, 0.6}"),
        ("<p <p B p> <p p> p>", ("p", 0), "<p_2 <p B p> <p p> p_2>"),
        ("<p <p B p> <p p> p>", ("p", 2), "<p <p B p> <p_2 p_2> p>"),
        ("T.2 B T.1", ("T", 0), "T_2.2 B T_2.1"),
        ("A' A'.1 A'", ("A'", 1), "A' A_2'.1 A'"),
        ("`a b`{2}", ("a b", 1), "`a b` `a b_2`"),
    ],
)
def test_only_the_one_occurrence_is_rewritten(body, context, written):
    rest = 'single B\npair p\nT -> ("A", "B")\nA\' -> "A"\n`a b` -> "B"\n'
    grammar, _ = expand(loads(f"S -> {body}  # kept\n{rest}"), Context(context[0], 0, context[1]))
    assert grammar.text.startswith(f"S -> {written}  # kept\n")


def test_comments_limits_and_functions_stay():
    grammar = loads(
        """# header
alphabet "ab"
single e  # a residue
def join((x, X_2)) = x e X_2  # a function
S -> join(X) | join(X) when 9
X -> ("a" X.1, X.2)  # more
   | ("", "")
limit X 0..9, 0
"""
    )
    grammar, _ = expand(grammar, Context("X", 1, 0), "; why")
    grammar, _ = expand(grammar, Context("e", 0, 0))
    grammar, _ = expand(grammar, Context("e", 1, 0))
    assert grammar.text == (
        """# header
alphabet "ab"
single e  # a residue
# e, as used by S
single e_2
# e, as used by S
single e_3
def join((x, X_2)) = x e_3 X_2  # a function
def join_2((x, X_2)) = x e_2 X_2
S -> join_2(X) | join(X_3) when 9
X -> ("a" X.1, X.2)  # more
   | ("", "")
# X, as used by S; why
X_3 -> ("a" X.1, X.2)  # more
     | ("", "")
limit X_3 0..9, 0
limit X 0..9, 0
"""
    )


def test_a_grammar_with_too_many_contexts_is_refused():
    words = " | ".join(f'"w{number}"' for number in range(400))
    with pytest.raises(TooLarge, match="120,000 rules"):
        check_size(loads(f"alphabet words\nS -> W{{300}}\nW -> {words}"))


@pytest.mark.parametrize("name", ["N", "N_2", "N'", "N^S", "N<rest>"])
def test_a_copy_keeps_its_label_in_trees(name):
    grammar = loads(
        f'alphabet words\nannotation "^"\nhidden "<"\nS -> `{name}` `{name}` N\n`{name}` -> "a"\n'
        + ('N -> "a"' if name != "N" else "")
    )
    refined, copy = expand(grammar, Context(name, 0, 0))
    twice, _ = expand(refined, Context(copy, 0, 0))
    trees = {str(Parser(each).parse("a a a").tree) for each in (grammar, refined, twice)}
    assert len(trees) == 1

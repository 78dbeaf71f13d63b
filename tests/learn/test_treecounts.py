import math
import random
from collections import Counter
from dataclasses import replace

import pytest
from pytest import approx

import scfgc
from scfgc.dsl.read import loads
from scfgc.learn.train.tree_rules import RuleIndex
from scfgc.learn.train.treecounts import TreeCounter
from tests.oracle.examples import enumerated, example, seeds

ENGLISH = """alphabet words
S -> NP VP
NP -> "dogs" | "cats" | NP PP
VP -> V NP | VP PP | V
PP -> "near" NP
V -> "chase" | "sleep"
"""
TREES = """(S (NP dogs) (VP (V chase) (NP (NP cats) (PP near (NP dogs)))))
(S (NP cats)
   (VP (VP (V sleep)) (PP near (NP cats))))
"""


@pytest.fixture
def fit(tmp_path):
    def fit(grammar, trees, **options):
        (tmp_path / "bank.mrg").write_text(trees)
        options = {"pseudocount": 0, "shared": True} | options
        return scfgc.fit(loads(grammar), tmp_path / "bank.mrg", **options)

    return fit


def weights(training, interval=0):
    return [rule.weights[interval] for rule in training.grammar.rules]


def test_trees_are_counted_in_one_pass(fit):
    training = fit(ENGLISH, TREES, method="counts")
    assert weights(training) == approx([1, 2 / 6, 3 / 6, 1 / 6, 1 / 3, 1 / 3, 1 / 3, 1, 0.5, 0.5])
    (only,) = training.trace
    assert only.log_likelihood == approx(math.log(3**-9 * 2**-2))


def test_the_weights_are_those_that_nltk_induces(fit):
    nltk = pytest.importorskip("nltk")
    source = random.Random(3)
    choices = {"S": ["S S", "A b", "a"], "A": ["a A", "S A c", "b", "c"]}

    def grown(symbol):
        if symbol not in choices:
            return symbol
        return f"({symbol} {' '.join(map(grown, source.choice(choices[symbol]).split()))})"

    trees = [grown("S") for _ in range(50)]
    used = [rule for tree in trees for rule in nltk.Tree.fromstring(tree).productions()]
    induced = nltk.induce_pcfg(nltk.Nonterminal("S"), used).productions()
    expected = {(str(r.lhs()), " ".join(map(str, r.rhs()))): r.prob() for r in induced}
    text = 'alphabet words\nS -> S S | A "b" | "a"\nA -> "a" A | S A "c" | "b" | "c"'
    assert weights(fit(text, "\n".join(trees))) == approx(
        [expected[symbol, right] for symbol in choices for right in choices[symbol]]
    )


def test_em_reads_only_the_words(fit):
    sentences = ["dogs chase cats near dogs", "cats sleep near cats"]
    expected = scfgc.fit(loads(ENGLISH), sentences, iterations=2, pseudocount=0, shared=True)
    assert weights(fit(ENGLISH, TREES, method="em", iterations=2)) == approx(weights(expected))


def test_tables_and_runs_are_counted(fit):
    text = "alphabet rna\nsingle b\npair p\nS -> <p S p> | b{2..3}"
    trained = fit(text, "(S G (S G (S A A A) U) C)\n(S A C)\n").grammar
    bases, pairs = (table.rows[0] for table in trained.tables)
    assert bases == approx((0.8, 0.2, 0, 0))
    assert {at: value for at, value in enumerate(pairs) if value} == {9: 0.5, 11: 0.5}
    assert trained.rules[1].components[0][0].weights == (0.5, 0.5)


def test_each_node_counts_in_the_interval_of_its_length(fit):
    text = 'alphabet words\nlengths 0..1, 2, 3..\nS -> "a" S | "b" S | "a"'
    training = fit(text, "(S b (S a (S a)))\n(S b (S a))\n")
    assert [weights(training, at) for at in range(3)] == [[0, 0, 1], [0.5, 0.5, 0], [0, 1, 0]]


def test_a_node_that_fits_several_rules_is_shared(fit):
    text = 'alphabet "ab"\nsingle t\nS -> t [0.5] | "a"'
    training = fit(text, "(S a)\n(S b)\n", iterations=1)
    assert weights(training) == approx([2 / 3, 1 / 3])
    assert not training.converged


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        ("(S (VP (V sleep)) (NP dogs))", "does not allow S -> VP NP"),
        ("(S (NP birds) (VP (V sleep)))", 'does not allow NP -> "birds"'),
        ("(NP dogs)", "root is NP"),
    ],
)
def test_a_tree_outside_the_grammar_is_named_and_counts_nothing(fit, tree, cause):
    training = fit(ENGLISH, TREES + tree)
    (error,) = training.errors
    assert "bank.mrg:4:" in str(error) and cause in str(error)
    assert weights(training) == weights(fit(ENGLISH, TREES))


def test_a_deep_tree(fit):
    training = fit('alphabet words\nS -> "a" S | "b"', "(S a " * 1999 + "(S b" + ")" * 2000)
    assert weights(training) == approx([0.9995, 0.0005])


@pytest.mark.parametrize("hide", [False, True])
@pytest.mark.parametrize(("kind", "seed"), seeds(["plain", "lengths", "tuples", "both"], 40))
def test_a_printed_tree_has_the_weight_of_the_parses_that_print_so(kind, seed, hide, tmp_path):
    grammar = example(kind, seed).grammar
    if hide:
        if kind in ("tuples", "both") and RuleIndex(grammar).can_be_empty:
            pytest.skip("a hidden tuple takes only consecutive nodes without words")
        grammar = replace(grammar, hidden=grammar.nonterminals[-1].name)
    parser = scfgc.load(grammar)
    counter = TreeCounter(grammar, parser.encoder)
    for sequence, _ in enumerated(kind, seed):
        weights = Counter()
        for parse in parser.parses(sequence, 10_000):
            weights[str(parse.tree)] += math.exp(parse.log_prob)
        for text, weight in weights.most_common(3):
            (tmp_path / "tree").write_text(text)
            (record,) = scfgc.read(tmp_path / "tree", alphabet=grammar.alphabet, format="trees")
            assert counter.count([(record.tree, 1.0)]).log_probs == approx([math.log(weight)])


def test_crossing_trees_are_counted(fit):
    text = 'S -> X.1 "b" X.2 | X.1 X.2\nX -> ("a", "c") | ("a" X.1, "c" X.2)'
    training = fit(text, "(S (X 0=a 2=c) 1=b)\n(S (X 0=a (X 1=a 3=c) 2=c))\n(S (X a c))")
    assert weights(training) == approx([1 / 3, 2 / 3, 3 / 4, 1 / 4])


def test_a_hidden_cycle_is_refused(fit):
    with pytest.raises(scfgc.GrammarError, match="'_A' can derive itself"):
        fit('hidden "_"\nS -> _A\n_A -> _A | "a"', "(S a)")

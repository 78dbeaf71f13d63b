import math
import random

import numpy as np
import pytest

import scfgc
from scfgc.dsl.read import loads
from scfgc.learn.train.expectation import Observation
from scfgc.learn.train.likelihood import Likelihood, Part
from scfgc.seqio.records import Bracketed, Record

# GC is paired or not, and AU tells a generative model, but no conditional one, to prefer "not".
CHOICE = loads('alphabet rna\nS -> <"G" "C"> [0.4] | U [0.6] | "UU" [0]\nU -> "GC" | "AU"')
PAIRED, OPEN, OTHER = Record("p", "GC", [(0, 1)]), Record("o", "GC", []), Record("x", "AU", [])


def conditional(grammar, records, **options):
    return scfgc.fit(grammar, records, method="conditional", **options)


def chance_of_pair(grammar):
    return scfgc.load(grammar).posterior("GC").pairs[0, 1]


def log_likelihood(parser, records):
    return sum(
        parser.log_prob(r.sequence, structure=r.pairs) - parser.log_prob(r.sequence)
        for r in records
    )


def drawn(grammar, count, **options):
    parses = scfgc.load(grammar).sample(count, seed=1, **options)
    return [Record(f"r{k}", parse.sequence, parse.pairs) for k, parse in enumerate(parses)]


@pytest.mark.parametrize("name", ["g6-weighted", "stacking", "g3-lengths", "knot", "cycles"])
def test_the_gradient_is_that_of_the_conditional_likelihood_at_other_weights(cases, name):
    parser, chance = scfgc.load(cases / f"{name}.scfg"), np.random.default_rng(0)
    options = {"length": 12} if parser.grammar.length_dependent else {"max_length": 25}
    records = drawn(parser.grammar, 6, **options)
    if parser.grammar.alphabet.kind == "rna":
        records += [Record("n", "N" + r.sequence[1:], r.pairs) for r in records if r.sequence][:2]
    likelihood = Likelihood(parser)
    known = likelihood.prepare([Observation(r.name, r.sequence, 2.0, r.pairs) for r in records])
    there = parser.parameters - chance.random(len(parser.parameters))
    direction = 1e-5 * chance.normal(size=len(there))
    below, at, above = (
        2 * log_likelihood(parser.with_parameters(there + k * direction), records)
        for k in (-1, 0, 1)
    )
    value, gradient = likelihood.of(Part(there, known, True))
    assert value == pytest.approx(at, abs=1e-8)
    assert gradient @ direction == pytest.approx((above - below) / 2, rel=1e-4, abs=1e-10)


def test_without_a_penalty_it_finds_the_conditional_frequency():
    records = [[PAIRED], [OPEN], [OTHER] * 5]
    trained = conditional(CHOICE, records, weights=[3, 1, 1], l2=0, patience=30).grammar
    assert chance_of_pair(trained) == pytest.approx(0.75, abs=0.02)
    assert scfgc.load(loads(trained.text)).log_prob("UU") == -math.inf


def test_the_penalty_balances_the_gradient():
    """Each of three log weights moves by 4 (1 - p) / l2, and the odds start at 0.4 to 0.3."""
    p = chance_of_pair(conditional(CHOICE, [PAIRED] * 4, l2=5, patience=30).grammar)
    assert math.log(p / (1 - p)) == pytest.approx(math.log(4 / 3) + 3 * 4 * (1 - p) / 5, abs=0.02)


def test_trees_are_made_likely_given_their_words():
    grammar = loads('alphabet words\nS -> A [0.2] | B [0.8]\nA -> "x"\nB -> "x"')
    trees = [Bracketed("S", (Bracketed(label, ("x",)),)) for label in "AAB"]
    records = [Record("t", "x", tree=tree) for tree in trees]
    parser = scfgc.load(conditional(grammar, records, l2=0, patience=30).grammar)
    assert math.exp(parser.parse("x").log_prob - parser.log_prob("x")) == pytest.approx(2 / 3, 0.01)
    assert parser.parse("x").tree.children[0].symbol == "A"


def test_held_out_records_stop_it_and_choose_the_pass():
    training = conditional(CHOICE, [PAIRED] * 9, held_out=[PAIRED, PAIRED, OPEN], patience=2)
    objectives = [step.objective for step in training.trace]
    assert len(objectives) == training.kept_iteration + 2
    assert training.converged
    p = chance_of_pair(training.grammar)
    assert max(objectives) == pytest.approx(2 * math.log(p) + math.log(1 - p))
    assert p == pytest.approx(2 / 3, abs=0.02)
    worse = conditional(CHOICE, [PAIRED], held_out=[OPEN])
    assert (worse.kept_iteration, worse.grammar.rules) == (0, CHOICE.rules)


def test_a_grammar_without_weights_starts_from_the_counts():
    bare = loads('alphabet rna\nS -> <"G" "C"> | "GC"')
    first = conditional(bare, [PAIRED] * 3, iterations=1).trace[0]
    assert first.log_likelihood == pytest.approx(3 * math.log(4 / 5))


def test_a_large_step_stops_short_of_an_infinite_cycle():
    grammar = loads('alphabet rna\nS -> A [0.1] | "GC" [0.9]\nA -> A [0.6] | <"G" "C"> [0.4]')
    trained = conditional(grammar, [PAIRED], learning_rate=2.0, l2=0, iterations=5).grammar
    assert chance_of_pair(trained) > 0.99


def test_the_seed_alone_decides_the_result(dask_client):
    records = drawn("g6", 60, max_length=40)
    options = {"iterations": 2, "batch_size": 20}
    alone = conditional("g6", records, **options)
    assert (alone.records, alone.held_out_records) == (54, 6)
    assert conditional("g6", records, threads=3, **options) == alone
    assert conditional("g6", records, executor=dask_client, **options) == alone
    assert conditional("g6", records, seed=1, **options).trace != alone.trace


def test_a_record_that_is_bare_or_too_long_is_named_and_the_rest_go_on():
    long = "".join(random.Random(0).choices("ACGU", k=1500))
    records, errors = [Record("bare", "GC"), Record("long", long, []), OPEN], []
    training = conditional("g6", records, max_memory=4e6, iterations=1, on_error=errors.append)
    assert training.records == 1
    assert [str(error)[:4] for error in errors] == ["bare", "long"]


@pytest.mark.parametrize(
    "bad", [{"l2": -1}, {"learning_rate": 0}, {"batch_size": 0}, {"held_out": 1.0}, {"restarts": 1}]
)
def test_a_bad_option_is_refused(bad):
    with pytest.raises(scfgc.ArgumentError):
        conditional(CHOICE, [PAIRED], **bad)

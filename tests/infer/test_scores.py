"""With scores, every algorithm agrees with enumeration, and gradients with finite differences."""

import math
import pickle
from random import Random

import numpy as np
import pytest

import scfgc
from scfgc import Scores
from scfgc.infer.engine.engine import INSIDE
from scfgc.infer.input import make_input
from tests.oracle.agreement import assert_close, assert_posterior
from tests.oracle.enumeration import Enumeration, Weighed, outline
from tests.oracle.examples import ACYCLIC, CYCLIC, case, enumerated, example, seeds
from tests.oracle.parsers import shared_parser
from tests.oracle.scores import FIELDS, arrays, log_weights, mapped, random_scores

# The standard deviation of the scores: ordinary, beyond float32's digits, and beyond any float.
SIZES = (1.0, 40.0, 1e5)


def random_rna(length):
    return "".join(Random(length).choices("ACGU", k=length))


def log_sum(parses):
    return float(np.logaddexp.reduce([weight for _, weight, _ in parses], initial=-math.inf))


def scored_cases(kind, seed):
    """Sequences with scores of some of the fields and of each size, and all their parses."""
    one, random = example(kind, seed), np.random.default_rng(seed)
    for (sequence, _), size in zip(enumerated(kind, seed)[::-1] * 3, SIZES, strict=False):
        fields = [field for field in FIELDS if random.random() < 0.7]
        scores = random_scores(one.grammar, len(sequence), random, fields, size)
        yield sequence, scores, log_weights(one.enumeration, sequence, scores)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 40))
def test_sums_and_best_parses(kind, seed):
    parser = shared_parser(kind, seed)
    for sequence, scores, parses in scored_cases(kind, seed):
        assert parser.log_prob(sequence, scores=scores) == pytest.approx(log_sum(parses), abs=1e-8)
        for pairs in {layout.pairs for layout, _, _ in parses[:2]}:
            expected = log_sum([parse for parse in parses if parse[0].pairs == pairs])
            found = parser.log_prob(sequence, structure=pairs, scores=scores)
            assert found == pytest.approx(expected, abs=1e-8)
        # The length of a run that is left out is maximised, and is not listed.
        distinct = {tuple(use[:2] + (use.cuts,) for use in p[0].uses): p[2] for p in parses[::-1]}
        best = sorted(distinct.values(), reverse=True)[:6]
        found = parser.parses(sequence, 6, scores=scores)
        assert [parse.log_prob for parse in found] == pytest.approx(best, abs=1e-4)
        if parses:
            assert parser.parse(sequence, scores=scores) == found[0]
        else:
            with pytest.raises(scfgc.NoParse, match="the scores forbid"):
                parser.parse(sequence, scores=scores)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 24))
def test_posteriors_and_samples(kind, seed):
    parser = shared_parser(kind, seed)
    for sequence, scores, parses in scored_cases(kind, seed):
        if not parses:
            continue
        total = log_sum(parses)
        shares = [Weighed(layout, math.exp(weight - total), 0) for layout, weight, _ in parses]
        shares = [parse for parse in shares if parse.weight > 0]
        assert_posterior(parser, sequence, shares, scores, total)
        possible = {layout.outline for layout, weight, _ in shares if weight > 1e-12}
        drawn = parser.sample(5, given=sequence, seed=seed, scores=scores)
        assert possible.issuperset(outline(parse.tree) for parse in drawn)


def assert_gradient(parser, sequence, scores, structure, random):
    steps = mapped(scores, lambda values: random.uniform(-1e-5, 1e-5, values.shape))
    step = random.uniform(-1e-5, 1e-5, len(parser.parameters))

    def moved(sign):
        own = iter(arrays(steps))
        return parser.with_parameters(parser.parameters + sign * step).log_prob(
            sequence, structure=structure, scores=mapped(scores, lambda a: a + sign * next(own))
        )

    gradient, high, low = parser.gradient(sequence, structure, scores), moved(1), moved(-1)
    products = zip(arrays(gradient.scores), arrays(steps), strict=True)
    predicted = step @ gradient.parameters + sum((a * b).sum() for a, b in products)
    assert gradient.log_prob == pytest.approx((high + low) / 2, abs=1e-7)
    assert 2 * predicted == pytest.approx(high - low, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 24))
def test_gradients_match_finite_differences(kind, seed):
    parser, random = shared_parser(kind, seed), np.random.default_rng(seed)
    for sequence, scores, parses in scored_cases(kind, seed):
        for structure in (None, parses[0][0].pairs) if parses else ():
            assert_gradient(parser, sequence, scores, structure, random)


def test_samples_follow_the_scores():
    parser, sequence = scfgc.Parser(case("g6-weighted")), "GGAAACC"
    scores = random_scores(parser.grammar, 7, np.random.default_rng(0), forbidden=0)
    parses = log_weights(Enumeration(parser.grammar, 7), sequence, scores)
    weights = {layout.outline: weight for layout, weight, _ in parses}
    drawn = parser.sample(2000, given=sequence, seed=1, scores=scores)
    for parse in drawn[:20]:
        assert parse.log_prob == pytest.approx(weights[outline(parse.tree)])
    share = np.mean([outline(parse.tree) == parses[0][0].outline for parse in drawn])
    assert share == pytest.approx(math.exp(parses[0][1] - log_sum(parses)), abs=0.04)


@pytest.mark.parametrize(("kind", "seed"), seeds(CYCLIC, 16))
def test_scores_on_silent_cycles(kind, seed):
    """Only the shallow parses can be listed, and they give bounds."""
    parser, one, random = (
        shared_parser(kind, seed),
        example(kind, seed),
        np.random.default_rng(seed),
    )
    for sequence in [sequence for sequence, parses in one.parses.items() if parses][-2:]:
        scores = random_scores(one.grammar, len(sequence), random, ["spans"], forbidden=0)
        scores = mapped(scores, lambda values: -np.abs(np.triu(values, 1)))
        listed = log_weights(one.enumeration, sequence, scores)
        found = parser.log_prob(sequence, scores=scores)
        assert log_sum(listed) - 1e-9 <= found <= parser.log_prob(sequence) + 1e-9
        assert parser.parse(sequence, scores=scores).log_prob >= listed[0][2] - 1e-4
        gradient = parser.gradient(sequence, scores=scores)
        for symbol, spans in gradient.scores.spans.items():
            assert_close(parser.posterior(sequence, scores=scores).spans(symbol), spans)
            for i, j in np.argwhere(np.triu(spans, 1) > 0.01)[:2]:
                scores.spans[symbol][i, j] -= 1e-6
                lower = parser.log_prob(sequence, scores=scores)
                scores.spans[symbol][i, j] += 1e-6
                assert (found - lower) / 1e-6 == pytest.approx(spans[i, j], rel=1e-4)


@pytest.mark.parametrize("score", [0.5, -2.0, -900.0])
def test_each_lap_of_a_cycle_is_scored(score):
    parser = scfgc.compile('S -> A [0.25] | "a" [0.75]\nA -> S [0.5] | "a" [0.5]')
    scores = Scores(spans={"S": [[0, score], [0, 0]], "A": [[0, 1.0], [0, 0]]})
    lap = 0.125 * math.exp(score + 1)
    expected = score + math.log((0.75 + 0.125 * math.e) / (1 - lap))
    assert parser.log_prob("a", scores=scores) == pytest.approx(expected, abs=1e-10)
    ways = [score + math.log(0.75), score + 1 + math.log(0.125), 2 * score + 1 + math.log(0.75 / 8)]
    found = [parse.log_prob for parse in parser.parses("a", 3, scores=scores)]
    assert found == pytest.approx(sorted(ways, reverse=True))
    assert parser.gradient("a", scores=scores).scores.spans["S"][0, 1] == pytest.approx(
        1 / (1 - lap)
    )


def test_scores_that_a_cycle_cannot_take_are_refused():
    with pytest.raises(scfgc.SequenceError, match="infinite sum"):
        scfgc.compile('S -> S | "a"').log_prob("a", scores=Scores(spans={"S": np.ones((2, 2))}))
    with pytest.raises(scfgc.SequenceError, match="empty spans"):
        parser = scfgc.compile('S -> S S | "a" | ""')
        parser.log_prob("a", scores=Scores(spans={"S": -np.ones((2, 2))}))


@pytest.mark.parametrize(("name", "n"), [("g6", 530), ("rna", 280), ("pseudoknot", 45)])
def test_long_sequences_take_scores_in_bands_tiles_and_strips(name, n):
    """Scores that only restate weights give the results of a grammar with those weights."""
    parser, sequence = scfgc.load(name), random_rna(n)
    grammar, names = parser.grammar, parser.parameter_names
    symbol = [s.name for s in grammar.nonterminals if s.dimension == 1][0]
    marked = tuple(f"{table.name}[" for table in grammar.tables if table.kind == "pair")
    shift = [
        0.3 * name.startswith(marked) - 0.2 * name.startswith(f"{symbol} ->") for name in names
    ]
    shift = np.where([" [run " in name for name in names], 0.0, shift)
    changed = parser.with_parameters(parser.parameters + shift)
    spelled = np.where(np.array(list(sequence))[:, None] == np.array(list("ACGU")), 0, -math.inf)
    scores = Scores(
        pairs=np.full((n, n), 0.3),
        spans={symbol: np.full((n + 1, n + 1), -0.2)},
        emissions={table.name: spelled for table in grammar.tables},
    )
    expected, found = changed.gradient(sequence), parser.gradient(sequence, scores=scores)
    assert found.log_prob == pytest.approx(expected.log_prob, abs=1e-8)
    assert_close(found.parameters, expected.parameters)
    pairs = changed.posterior(sequence).pairs
    assert_close(found.scores.pairs, np.triu(pairs))
    assert_close(parser.posterior(sequence, scores=scores, threads=2).pairs, pairs)
    best = parser.parse(sequence, scores=scores, threads=2).log_prob
    assert best == pytest.approx(changed.parse(sequence).log_prob, abs=1e-3)


def test_own_code_takes_scores(own_code):
    own, library = scfgc.load("g6"), scfgc.Parser(scfgc.read_grammar("g6"), shared=True)
    sequence, random = random_rna(40), np.random.default_rng(0)
    for fields in (["pairs", "emissions"], ["spans"]):
        scores = random_scores(own.grammar, 40, random, fields, forbidden=0)
        first, second = (p.posterior(sequence, scores=scores) for p in (own, library))
        assert first.log_prob == second.log_prob != own.log_prob(sequence)
        assert_close(first.pairs, second.pairs)


def test_scores_under_max_span():
    n, random = 60, np.random.default_rng(0)
    sequence, free = random_rna(n), scfgc.load("rna")
    scores = random_scores(free.grammar, n, random, forbidden=0)
    too_far = np.subtract.outer(np.arange(n), np.arange(n)) <= -20
    masked = Scores(**vars(scores) | {"pairs": np.where(too_far, -math.inf, scores.pairs)})
    expected = free.gradient(sequence, scores=masked)
    bounded = scfgc.load("rna", max_span=20)
    found = bounded.gradient(sequence, scores=scores)
    assert found.log_prob == pytest.approx(expected.log_prob)
    for first, second in zip(arrays(found.scores), arrays(expected.scores), strict=True):
        assert_close(first, second)
    assert bounded.fold(sequence, scores=scores) == free.fold(sequence, scores=masked)


def test_chunks_take_the_scores_of_residues():
    parser, sequence = scfgc.load("g6", max_span=30), random_rna(3200)
    scores = random_scores(parser.grammar, 3200, np.random.default_rng(0), ["paired"], forbidden=0)
    chunked, whole = (
        parser.posterior(sequence, scores=scores),
        parser.gradient(sequence, None, scores),
    )
    assert chunked.log_prob == pytest.approx(whole.log_prob, abs=1e-7)
    assert_close(chunked.unpaired, 1 - whole.scores.paired)


def test_a_huge_score_leaves_the_rest_of_the_parse_as_it_was():
    parser, sequence = scfgc.load("rna"), random_rna(70)
    pairs = np.zeros((70, 70))
    pairs[5, 60] = 1e8
    constraint = "." * 5 + "(" + "." * 54 + ")" + "." * 9
    for method in (parser.parse, parser.posterior):
        found, expected = (
            method(sequence, scores=Scores(pairs=pairs)),
            method(sequence, constraint=constraint),
        )
        assert found.log_prob - 1e8 == pytest.approx(expected.log_prob, abs=1e-5)
        np.testing.assert_allclose(found.pairs, expected.pairs, atol=1e-5)
        with pytest.raises(scfgc.SequenceError, match="leaves no digits"):
            method(sequence, scores=Scores(pairs=pairs * 1e20))
    assert parser.log_prob(sequence, scores=Scores(pairs=pairs * 1e20)) == pytest.approx(1e28)


@pytest.mark.parametrize("huge", [1e3, 1e30, 1e199])
def test_a_huge_score_on_a_residue_is_a_constraint(huge):
    parser, sequence = scfgc.load("g6"), random_rna(40)
    paired, unpaired = np.zeros((2, 40))
    paired[3], unpaired[20] = huge, -np.finfo(float).max
    scores, constraint = (
        Scores(paired=paired, unpaired=unpaired),
        "...|" + "." * 16 + "|" + "." * 19,
    )
    for method in (parser.parse, parser.posterior):
        found, expected = method(sequence, scores=scores), method(sequence, constraint=constraint)
        assert found.log_prob == pytest.approx(expected.log_prob + huge, rel=1e-14)
        assert_close(found.pairs, expected.pairs)
    with pytest.raises(scfgc.SequenceError, match="leaves no digits"):
        parser.log_prob("A", scores=Scores(paired=[1e30]))


def test_a_tagger_can_stand_in_for_the_words():
    text = "alphabet words\nsingle N = {dog: 0.75, cat: 0.25}\nsingle V = {ran: 1}\nS -> N V"
    parser = scfgc.compile(text)
    letters = parser.grammar.alphabet.letters
    scores = Scores(emissions={"N": np.log([[2 + (word == "cat") for word in letters]] * 2)})
    found = parser.gradient(["yak", "ran"], scores=scores)
    assert found.log_prob == pytest.approx(math.log(0.75 * 2 + 0.25 * 3))
    assert found.scores.emissions["N"][0, letters.index("cat")] == pytest.approx(1 / 3)
    counts = dict(zip(parser.parameter_names, found.parameters, strict=True))
    assert [counts["N[dog]"], counts["V[ran]"]] == pytest.approx([2 / 3, 1])


def test_native_code_refuses_scores_that_are_too_short():
    engine = scfgc.load("g6").engine
    with engine.chart() as chart:
        assert engine.prepare(chart, make_input(engine.encoder, "ACGUACGU"), INSIDE, 0.0)
        for index in range(len(engine.plan.tables)):
            with pytest.raises(ValueError, match="at least"):
                chart.set_scores([(index, np.zeros(7))], [], [], 1.0)
        with pytest.raises(ValueError, match="cannot have scores"):
            chart.set_scores([(-1, np.zeros(81))], [], [], 1.0)


def test_batches_take_a_list_of_scores():
    parser, sequences = scfgc.load("g6"), ["GGGGAAAACCCC", "GGGAAACCC", "ACGU"]
    scores = [Scores(paired=[-math.inf] * 12), None, Scores(unpaired=[-math.inf] * 4)]
    each = [parser.log_prob(s, scores=own) for s, own in zip(sequences, scores, strict=True)]
    assert parser.log_prob_batch(sequences, 2, scores=scores).tolist() == each
    assert parser.fold_batch(sequences, scores=scores) == [
        "." * 12,
        parser.fold(sequences[1]),
        None,
    ]
    assert parser.parse_batch(sequences, scores=scores)[0].log_prob == pytest.approx(each[0])
    posterior = pickle.loads(pickle.dumps(parser.posterior_batch(sequences, scores=scores)[0]))
    assert posterior.spans("L").diagonal(1) == pytest.approx(np.ones(12))
    with pytest.raises(scfgc.ArgumentError, match="3 sequences, and scores for 2"):
        parser.fold_batch(sequences, scores=scores[:2])


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (
            Scores(paired=[0, 0, 0]),
            r"scores.paired has the shape \(3,\), and 4 residues need \(4,\)",
        ),
        (Scores(unpaired=[0, math.nan, 0, 0]), r"scores.unpaired\[1\] is nan"),
        (Scores(pairs=np.triu(np.full((4, 4), math.inf), 3)), r"scores.pairs\[0, 3\] is inf"),
        (Scores(pairs=[[0], [0, 0]]), "scores.pairs is not an array"),
        (Scores(paired="high"), "scores.paired must hold real numbers"),
        (Scores(spans={"S": np.zeros((4, 4))}), r"scores.spans\['S'\] has the shape \(4, 4\)"),
        (Scores(emissions=np.zeros((4, 4))), "scores.emissions must map names to arrays"),
    ],
)
def test_bad_scores_are_refused_by_the_name_of_their_record(scores, message):
    parser, record = scfgc.load("g6"), scfgc.Record("first", "ACGU")
    with pytest.raises(scfgc.SequenceError, match=f"^first: {message}"):
        parser.fold(record, scores=scores)
    with pytest.raises(scfgc.SequenceError, match=f"^first: {message}"):
        parser.log_prob_batch([record], scores=[scores])


def test_scores_name_what_the_grammar_has():
    with pytest.raises(scfgc.ArgumentError, match="'X', which is no nonterminal.*S, L, F"):
        scfgc.load("g6").log_prob("A", scores=Scores(spans={"X": np.zeros((2, 2))}))
    with pytest.raises(scfgc.ArgumentError, match="yields a tuple"):
        parser = scfgc.compile('S -> A.1 A.2\nA -> ("a", "")')
        parser.log_prob("a", scores=Scores(spans={"A": np.zeros((2, 2))}))

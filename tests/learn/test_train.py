import math
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from pytest import approx

import scfgc
from scfgc import Record
from scfgc.dsl.read import loads
from scfgc.infer.engine.counts import Example, expected_counts
from scfgc.seqio.brackets import from_brackets
from tests.memory import peak_memory
from tests.oracle.examples import ACYCLIC, CYCLIC, enumerated, example, seeds
from tests.oracle.parsers import shared_parser

G6 = """alphabet rna
single base
pair bp
S -> L S | L
L -> <bp F bp> | base
F -> <bp F bp> | L S
"""
STEMS = """alphabet rna
pair bp
single base
S -> X.1 Y.1 X.2 Y.2
X -> (<bp X.1, X.2 bp>) | (<bp, bp>)
Y -> (<bp Y.1, Y.2 bp>) | (<bp, bp>) | (base Y.1, Y.2)
"""
BY_LENGTH = 'lengths 0, 1..2, 3..\nS -> "a" S | "b" S | ""\n'
COINS = 'S -> A | B\nA -> "a" A | "b" A | ""\nB -> "a" B | "b" B | ""\n'


def fit(text, records, **options):
    return scfgc.fit(loads(text), records, **{"pseudocount": 0, "shared": True} | options)


def known(sequence, structure):
    return Record(sequence, sequence, from_brackets(structure))


def weights(grammar, interval=0):
    return [rule.weights[interval] for rule in grammar.rules]


def table(grammar, name, row=0):
    """The entries that are not 0, by their letters."""
    (found,) = (one for one in grammar.tables if one.name == name)
    keys = list(grammar.alphabet.letters)
    keys = keys if found.kind == "single" else [a + b for a in keys for b in keys]
    return {key: value for key, value in zip(keys, found.rows[row], strict=True) if value}


def every_weight(grammar):
    rules = [weight for rule in grammar.rules for weight in rule.weights]
    return rules + [value for one in grammar.tables for row in one.rows for value in row]


def hairpins(count, seed=1):
    source = random.Random(seed)
    for _ in range(count):
        stem, loop = source.randint(1, 9), source.randint(2, 30)
        sequence = "".join(source.choices("ACGU", k=2 * stem + loop))
        yield known(sequence, "(" * stem + "." * loop + ")" * stem)


# ---- Counts ----


def test_relative_frequencies_in_one_pass():
    training = fit(G6, [known("GGAAUCA", "((..)).")])
    assert weights(training.grammar) == approx([1 / 3, 2 / 3, 1 / 4, 3 / 4, 1 / 2, 1 / 2])
    assert table(training.grammar, "bp") == approx({"GC": 0.5, "GU": 0.5})
    assert table(training.grammar, "base") == {"A": 1}
    (only,) = training.trace
    assert only.log_likelihood == approx(math.log(0.5**9 / 16**2 / 4**3))
    assert training.converged and (training.records, training.bare_records) == (1, 0)


def test_crossing_pairs_are_counted():
    training = fit(STEMS, [known("GGAACCU", "((.[))]")])
    assert weights(training.grammar) == approx([1, 0.5, 0.5, 0, 0.5, 0.5])
    assert table(training.grammar, "bp") == approx({"GC": 2 / 3, "AU": 1 / 3})
    assert (len(training.trace), training.opened_pairs) == (1, 0)


def test_runs_and_conditional_tables_are_counted():
    text = (
        "alphabet rna\nsingle b\npair p\npair s given outer\nS -> <p F p>\nF -> <s F s> | b{2..4}"
    )
    records = [known("GAAAUC", "((..))"), known("GAAAAC", "(....)"), known("GCAAGC", "((..))")]
    trained = fit(text, records).grammar
    assert trained.rules[2].components[0][0].weights == approx((2 / 3, 0, 1 / 3))
    assert table(trained, "s", row=2 * 4 + 1) == approx({"AU": 0.5, "CG": 0.5})
    assert table(trained, "s", row=0) == approx(dict.fromkeys(table(trained, "s"), 1 / 16))


def test_an_ambiguous_residue_is_shared_by_the_starting_weights():
    text = "alphabet rna\nsingle b = {A: 0.1, C: 0.2, G: 0.3, U: 0.4}\nS -> b b"
    trained = fit(text, [known("RC", "..")]).grammar
    assert table(trained, "b") == approx({"A": 0.125, "G": 0.375, "C": 0.5})


def test_a_structure_with_several_parses_needs_em():
    text = 'alphabet "abx"\nS -> <"x" A "x"> | <"x" B "x">\nA -> "a" | "b"\nB -> "a"'
    records = [known("xax", "(.)"), known("xbx", "(.)")]
    # The first parse of "xax" has 1/4, and the second 1/2.
    once = fit(text, records, iterations=1)
    assert weights(once.grammar) == approx([2 / 3, 1 / 3, 1 / 4, 3 / 4, 1])
    assert not once.converged
    assert fit(text, records).trace[-1].log_likelihood == approx(2 * math.log(0.5), abs=1e-4)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 6))
def test_one_pass_is_enough_just_where_each_structure_has_one_parse(kind, seed):
    parser = shared_parser(kind, seed)
    for sequence, parses in enumerated(kind, seed):
        for pairs, count in Counter(parse.layout.pairs for parse in parses).items():
            ambiguous = expected_counts(parser.engine, [Example(sequence, pairs)]).ambiguous
            assert ambiguous == (count > 1) or (ambiguous and kind == "erasing")


@pytest.mark.parametrize(
    "text", ['S -> S | "a"', 'S -> A | "a"\nA -> S', 'S -> "a" E\nE -> "" | F\nF -> ""']
)
def test_silent_choices_are_several_parses(text):
    parser = scfgc.Parser(loads(text), shared=True)
    assert expected_counts(parser.engine, [Example("a", [])]).ambiguous


def test_each_source_has_its_weight():
    trained = fit('S -> "a" | "b"', [["a"], ["b", "a"]], weights=[3, 0.5]).grammar
    assert weights(trained) == approx([3.5 / 4, 0.5 / 4])


# ---- Pseudocounts, intervals and the prior ----


def test_the_pseudocount_skips_what_is_written_as_zero():
    text = 'alphabet "abc"\nsingle t = {a: 0.5, b: 0.5}\nS -> t [0.5] | "c" [0] | "cc"'
    trained = fit(text, ["a", "a", "a"], pseudocount=2).grammar
    assert weights(trained) == approx([5 / 7, 0, 2 / 7])
    assert table(trained, "t") == approx({"a": 5 / 7, "b": 2 / 7})


def test_what_is_never_used_keeps_its_weights():
    trained = fit('S -> "a" | A\nA -> "b" [0.9] | "c"', ["a"]).grammar
    assert weights(trained) == approx([1, 0, 0.9, 0.1])


def test_each_interval_has_its_counts_and_only_feasible_pseudocounts():
    trained = fit(BY_LENGTH, ["bbaa", "ab"], pseudocount=1).grammar
    assert weights(trained, 0) == [0, 0, 1]
    assert weights(trained, 1) == approx([4 / 6, 2 / 6, 0])
    assert weights(trained, 2) == approx([1 / 4, 3 / 4, 0])


def test_a_table_by_length_has_a_row_for_each_interval():
    text = 'alphabet rna\nlengths 0..3, 4..\npair p by length\nS -> <p S p> | ""'
    trained = fit(text, [known("GAUC", "(())")]).grammar
    assert (table(trained, "p", 0), table(trained, "p", 1)) == ({"AU": 1}, {"GC": 1})


@pytest.mark.parametrize(
    ("pseudocount", "masses"), [(0, [0, 0, 1, 0, 2, 0]), (1, [1, 0.5, 1.5, 0.5, 2.5, 0])]
)
def test_the_prior_over_lengths(pseudocount, masses):
    trained = fit(BY_LENGTH, ["bbaa", "ab", "aaaa"], pseudocount=pseudocount).grammar
    parser = scfgc.Parser(loads(trained.text), shared=True)
    found = [math.exp(parser.log_length_prob(n)) for n in range(6)]
    assert found == approx([mass / sum(masses) for mass in masses])


# ---- EM ----


@pytest.mark.parametrize("pseudocount", [0, 0.5])
@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 3))
def test_em_never_lowers_its_objective(kind, seed, pseudocount):
    parser = shared_parser(kind, seed)
    sequences = [one for one in example(kind, seed).parses if parser.log_prob(one) > -math.inf]
    if not sequences:
        pytest.skip("no sequence has a parse")
    options = {"iterations": 6, "tolerance": 0, "pseudocount": pseudocount, "shared": True}
    trace = scfgc.fit(parser.grammar, sequences, **options).trace
    assert len(trace) > 1
    for before, after in pairwise(step.objective for step in trace):
        assert after >= before - 1e-7 * (1 + abs(before))


def test_the_trace_has_the_likelihood_of_the_weights_so_far():
    sequences = ["aaaa", "bbb", "ab", "aaaaab"]
    text = COINS.replace('"a" A', '"a" A [0.5]')
    after_two = scfgc.load(fit(text, sequences, iterations=2).grammar, backend="python")
    third = fit(text, sequences, iterations=3).trace[2]
    assert third.log_likelihood == approx(sum(map(after_two.log_prob, sequences)))


@pytest.mark.parametrize(
    "text",
    [
        'S -> "a" S "b" S [0.3] | "c" S [0.2] | "" [0.5]',
        'S -> W.1 "c" W.2\nW -> ("a" W.1, "a" W.2) [0.5] | ("b" W.1, "b" W.2) [0.1] | ("", "")',
        'lengths 0, 1..2, 3..\nprior = {1..5: 1}\nS -> "a" S [1..2: 0.9, 3..: 0.2] | "b" S | ""',
    ],
    ids=["plain", "tuples", "lengths"],
)
def test_em_recovers_weights_from_their_samples(text):
    truth = scfgc.Parser(loads(text), shared=True)
    sequences = [parse.sequence for parse in truth.sample(3000, seed=1)]
    untrained = "".join(piece.split("]")[-1] for piece in text.split("["))
    assert every_weight(loads(untrained)) != approx(every_weight(truth.grammar), abs=0.1)
    trained = fit(untrained, sequences, method="em").grammar
    assert every_weight(trained) == approx(every_weight(truth.grammar), abs=0.025)


def test_em_ignores_structures():
    records = [known("GGAAUCA", "((..)).")]
    bare = fit(G6, ["GGAAUCA"], iterations=2)
    assert fit(G6, records, method="em", iterations=2).grammar == bare.grammar
    assert bare.bare_records == 1 and bare.grammar != fit(G6, records).grammar


def test_seeded_restarts_leave_a_saddle():
    sequences = ["aaaa", "bbbb"]
    ends = 8 * math.log(0.8) + 2 * math.log(0.2)
    assert fit(COINS, sequences).trace[-1].log_likelihood == approx(ends + 8 * math.log(0.5))
    steps = []
    best = fit(COINS, sequences, restarts=2, seed=5, on_iteration=steps.append)
    assert best.trace[-1].log_likelihood == approx(ends + 2 * math.log(0.5), abs=1e-4)
    assert {step.restart for step in steps} == {0, 1, 2}
    assert best.trace[-1].objective == max(step.objective for step in steps)
    assert fit(COINS, sequences, restarts=2, seed=5).trace == best.trace
    assert fit(COINS, sequences, restarts=2, seed=6).trace != best.trace


# ---- Records that do not fit ----


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("((.))..((..))", "(...)..((..))"),
        ("(((..[[)))]].", "(((....)))..."),
        ("(()).[[(..]])", "(..).((...))."),
    ],
)
def test_as_few_pairs_as_possible_are_opened(given, kept):
    sequence = "GGAUCAAGCAAGC"
    training = fit(G6, [known(sequence, given), known("GAAC", "(..)")])
    opened = len(from_brackets(given)) - len(from_brackets(kept))
    assert (training.opened_pairs, training.opened_records, training.records) == (opened, 1, 2)
    expected = fit(G6, [known(sequence, kept), known("GAAC", "(..)")]).grammar
    assert every_weight(training.grammar) == approx(every_weight(expected))


def test_train_warns_of_opened_pairs_and_of_records_left_out():
    with pytest.warns(UserWarning, match="opened 1 pair in 1 record"):
        scfgc.train(loads(G6), [known("GAC", "(.)")], shared=True)
    with pytest.warns(UserWarning, match="left out 1 record: record 2: .*no parse"):
        scfgc.train(loads('alphabet "ab"\nS -> "a"'), ["a", "b"], shared=True)


def test_a_bad_record_is_an_error_unless_it_is_handled():
    records = [Record("long", "GAAC", [(0, 9)]), Record("odd", "GJ", []), known("GAAC", "(..)")]
    with pytest.raises(scfgc.SequenceError, match=r"long: .*0 to 3"):
        fit(G6, records)
    errors = []
    training = fit(G6, [*records, "GAAC"], method="counts", on_error=errors.append)
    assert sorted(str(error).split(":")[0] for error in errors) == ["long", "odd", "record 4"]
    assert (training.records, training.skipped_records) == (1, 3)
    assert training.grammar == fit(G6, records[2:]).grammar


def test_no_usable_record_is_an_error():
    with pytest.raises(scfgc.SequenceError, match="no records"):
        fit(G6, [])
    with pytest.raises(scfgc.NoParse, match="no record can be trained on"):
        fit(STEMS, [known("GAAC", "(..)")])


@pytest.mark.parametrize(
    "options",
    [
        {"pseudocount": -1},
        {"pseudocount": math.nan},
        {"method": "viterbi"},
        {"knots": "drop"},
        {"iterations": 0},
        {"weights": [0]},
        {"weights": [1, 2]},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options)).rstrip("s")):
        fit(G6, ["GAAC"], **options)


# ---- The result ----


def test_comments_and_order_are_kept():
    text = '# Head\nS -> A  # why\n   | "b"\n\n# About A\nalphabet "ab"\nA -> t\nsingle t  # last\n'
    assert fit(text, ["a", "a", "a", "b"], method="em", iterations=1).grammar.text == (
        '# Head\nS -> A [0.833333333333]  # why\n   | "b" [0.166666666667]\n\n'
        '# About A\nalphabet "ab"\nA -> t\nsingle t = {a: 0.9, b: 0.1}  # last\n'
    )


def test_threads_and_executors_give_the_same_bits(dask_client):
    records = [*hairpins(500), *(record.sequence for record in hairpins(20, seed=2))]
    alone = fit(G6, records, iterations=2, pseudocount=1)
    with ThreadPoolExecutor(2) as pool:
        for how in {"threads": 3}, {"executor": pool}, {"executor": dask_client}:
            other = fit(G6, iter(records), iterations=2, pseudocount=1, **how)
            assert (other.grammar, other.trace) == (alone.grammar, alone.trace)


def test_new_weights_build_nothing(cases):
    grammar = cases / "g6-weighted.scfg"
    trained = scfgc.train(grammar, [known("GAAC", "(..)")], pseudocount=0)
    assert 0 in weights(trained)
    before, after = scfgc.load(grammar), scfgc.compile(trained.text)
    assert after.fold("GAAC") == "(..)"
    assert after.engine.code.units() == before.engine.code.units() != []


def fit_without_holding(count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scfgc.learn.corpus._BYTES_HELD", 1000)
        return fit(G6, hairpins(count)).records


def test_memory_does_not_grow_with_the_records():
    (_, few), (count, many) = (peak_memory(fit_without_holding, n) for n in (500, 4000))
    assert count == 4000
    # Holding a record takes over 100 bytes.
    assert many < few + 3500 * 60

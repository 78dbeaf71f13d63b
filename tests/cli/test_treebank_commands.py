import math

import pytest
from pytest import approx

import scfgc

GOLD = """( (S (NP-SBJ (DT the) (NN dog)) (VP (VB ran) (PRT (RP off)) (NP (-NONE- *))) (. .)) )
(TOP (S (NP (NP (NN dogs))) (, ,) (VP (VB ran))))
(ROOT (S (VP (RP 0=off) (VB 2=ran)) (NP (NN 1=dogs))))
"""
# By hand, right of predicted and gold: 4 of 4 and 4; 3 of 3 and 4; 2 of 3 and 3.
PREDICTED = """(ROOT (S (NP (DT the) (NN dog)) (VP (VB ran) (ADVP (RB off)) (. .))))
(ROOT (S (NP (NN dogs) (, ,)) (VP (VB ran))))
(ROOT (S (VP (RP off) (NP (NN dogs)) (VB ran))))
"""


@pytest.fixture
def gold(write):
    return write("gold.mrg", GOLD)


@pytest.fixture
def grammar(run, gold, tmp_path):
    assert run("induce", gold, "-o", tmp_path / "g.scfg").status == 0
    return tmp_path / "g.scfg"


def test_brackets_are_counted_as_evalb_counts_them(run, write, gold):
    predicted = write("predicted", PREDICTED)
    (all_,) = run("eval", predicted, gold, "--json").json
    assert all_ == approx(
        {
            "name": None, "sequences": 3, "reference": 11, "predicted": 10, "correct": 9,
            "precision": 9 / 10, "recall": 9 / 11, "f1": 18 / 21, "discontinuous_f1": 0,
            "exact": 1 / 3, "tagging": 8 / 9, "unparsed": 0,
        }
    )  # fmt: skip
    assert run("eval", predicted, gold, "--json", "--keep-punctuation").json[0]["correct"] == 7
    assert run("eval", predicted, gold, "--json", "--max-length", 4).json[0]["sequences"] == 2
    assert run("eval", predicted, gold, "--json", "--max-length", 5).json[0]["sequences"] == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NN dogs) (,", "NN cats) (,", "predicted:2: 2: word 1 is 'cats', and differs from 'dogs'"),
        ("(VB ran))))\n(", "(VB ran) (X x))))\n(", "predicted:2: 2: it has 4 words, and the gold"),
        ("(, ,))", "(, ,)", "predicted:2: record '2': the tree that starts here lacks"),
    ],
)
def test_a_tree_that_does_not_match_is_named_and_the_rest_go_on(
    run, write, gold, old, new, message
):
    result = run("eval", write("predicted", PREDICTED.replace(old, new)), gold, "--json")
    assert (result.status, result.json[0]["correct"]) == (1, 6)
    assert message in result.err


def test_a_missing_tree_is_an_error(run, write, gold):
    result = run("eval", write("predicted", PREDICTED.splitlines()[0]), gold)
    assert result.status == 1 and "the predicted trees end after 1" in result.err


@pytest.mark.parametrize("tagged", [[], ["--tagged"]])
def test_eval_is_parse_and_then_compare(run, write, gold, grammar, tagged):
    direct = run("eval", grammar, gold, "--json", *tagged)
    parses = write("parses.tsv", run("parse", grammar, gold, "-k", 2, *tagged).out)
    assert direct.json == run("eval", parses, gold, "--json").json
    assert direct.json[0]["f1"] == scfgc.evaluate(grammar, gold, tagged=bool(tagged)).f1 > 0.9
    assert direct.json[0]["discontinuous_f1"] == 1


def test_parses_are_compared_in_python(gold, grammar):
    parses = scfgc.load(grammar).parse_batch(["the dog ran off .", "off dogs ran"])
    accuracy = scfgc.compare_trees([parses[0], None, parses[1]], gold)
    assert (accuracy.precision, accuracy.recall, accuracy.unparsed) == (1, 7 / 11, 1)


def test_tagged_tokens(run, grammar):
    result = run("parse", grammar, "--tagged", "-s", "a/b/DT c/NN", "-s", "a/DT c", "-s", "a/XX")
    assert "(DT a/b) (NN c)" in result.out
    assert "seq2: 'c' at position 2 is not word/TAG" in result.err
    assert "seq3: no parse: the grammar has no tag 'XX'" in result.err


def test_score_sums_the_parses_with_the_given_tags(run, write):
    path = write("g.scfg", 'alphabet words\nS -> N [0.25] | V\nN -> "run"\nV -> "run"')
    found = run("score", path, "--tagged", "-s", "run/N", "-s", "run/V", "--json").json
    assert [each["log_prob"] for each in found] == approx([math.log(0.25), math.log(0.75)])
    assert run("score", path, "--tagged", "--local", "-s", "run/N").status == 2


def test_tags_do_not_go_with_scores_for_emissions():
    parser = scfgc.compile('alphabet words\nsingle w = {"a": 0.5, "b": 0.5}\nS -> w')
    with pytest.raises(scfgc.ArgumentError, match="either tags or"):
        parser.log_prob([("a", "S")], scores=scfgc.Scores(emissions={"w": [[0, 0]]}))


def test_eval_warns_of_an_option_for_the_other_kind_of_record(run, write, gold, grammar):
    assert "--decode has no effect" in run("eval", grammar, gold, "--decode", "mea").err
    known = write("known.dbn", ">a\nGGGAAACCC\n(((...)))\n")
    assert "--tagged has no effect" in run("eval", "g6", known, "--tagged").err
    assert not run("eval", "g6", known, "--decode", "mea").err


def test_posterior_gives_labelled_spans(run, grammar):
    rows = run("posterior", grammar, "--tagged", "-s", "off/RP dogs/NN ran/VB").out.splitlines()
    assert rows[0] == "name\tlabel\tstart\tend\tprobability" and "seq1\tVP\t0,2\t1,3\t1" in rows
    (found,) = run("posterior", grammar, "-s", "dogs , ran", "--json").json
    assert {"label": "S", "spans": [[0, 3]], "probability": approx(1)} in found["constituents"]


def test_a_sentence_too_long_for_memory_is_refused_alone(run, write):
    grammar = write("any.scfg", 'alphabet words\nS -> S S | "dogs" | "ran"')
    result = run("parse", grammar, "-s", "dogs " * 900, "-s", "dogs ran", "--max-memory", "1MB")
    assert result.status == 1 and "seq1: 900" in result.err
    assert result.out.splitlines()[1].startswith("seq2\t1\t")

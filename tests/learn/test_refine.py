import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import scfgc
from scfgc.dsl.read import loads
from scfgc.infer.engine import code
from scfgc.infer.parser import Parser
from scfgc.seqio.brackets import from_brackets

OVERLOADED = loads('alphabet "ab"\nS -> "a" X | "b" X\nX -> "a" | "b"')
TARGET = loads('S -> "a" X | "b" Y\nX -> "a" [0.1] | "b"\nY -> "a" [0.9] | "b"')
POSITIONS = loads("alphabet rna\nsingle B\nS -> B{6}")


def refined(grammar, records, **options):
    steps = []
    return scfgc.refine(grammar, records, on_step=steps.append, **options), steps


def drawn(grammar, count, seed=0, **options):
    parses = Parser(grammar, shared=True).sample(count, seed=seed, **options)
    return [parse.sequence for parse in parses]


def log_likelihood(grammar, sequences):
    return Parser(grammar, shared=True).log_prob_batch(sequences).sum()


def noise(rng, length):
    return "".join(rng.choices("ACGU", k=length))


def with_fixed_third(count, seed=0):
    rng = random.Random(seed)
    return [noise(rng, 2) + "U" + noise(rng, 3) for _ in range(count)]


@pytest.mark.parametrize("heuristic", ["chi2", "kl"])
def test_an_overloaded_nonterminal_is_expanded_first(heuristic):
    # E is used twice too, and in the same way, so it is a decoy.
    start = loads('S -> E "a" X | E "b" X\nE -> "a" | "b"\nX -> "a" | "b"')
    rng = random.Random(1)
    data = [rng.choice("ab") + each for each in drawn(TARGET, 300)]
    result, steps = refined(start, data, steps=1, heuristic=heuristic)
    assert steps[1].expansion.symbol == "X"
    target = log_likelihood(TARGET, [each[1:] for each in data]) + len(data) * math.log(0.5)
    assert log_likelihood(result, data) > target - 0.5
    assert steps[0].log_likelihood < target - 80


def test_one_position_of_a_repeat_learns_its_own_preference():
    result, steps = refined(POSITIONS, with_fixed_third(36), steps=1)
    expansion = steps[1].expansion
    assert (expansion.rule, expansion.occurrence, expansion.occurrences) == ("S -> B{6}", 3, 6)
    assert "S -> B{2} B_2 B{3}" in result.text
    assert result.tables[1].rows[0] == pytest.approx([1 / 40, 1 / 40, 1 / 40, 37 / 40])


def test_a_length_dependent_grammar_is_refined_in_each_interval():
    start = loads('lengths 0..2 by 1, 3..\nS -> "a" X | "b" X\nX -> "a" Z | "b" Z\nZ -> "c" Z | ""')
    # After "a" the short ones have "a" and the long ones "b", and after "b" the reverse.
    result, steps = refined(start, ["aa", "abc", "bb", "bac"] * 8, steps=1, pseudocount=0)
    assert steps[1].expansion.symbol == "X"
    assert steps[0].log_likelihood == pytest.approx(32 * math.log(1 / 4))
    assert steps[1].log_likelihood == pytest.approx(32 * math.log(1 / 2))
    assert {str(span): weight for span, weight in result.prior} == {"2..3": 1}


def test_a_tuple_grammar_is_refined_and_keeps_its_functions():
    start = loads(
        "def cross((x1, x2), (y1, y2)) = x1 y1 x2 y2\n"
        'S -> cross(X, X)  # a knot\nX -> ("a", "a") | ("b", "b")'
    )
    result, steps = refined(start, ["abab"] * 10, steps=1, pseudocount=0)
    assert "S -> cross(X_2, X)  # a knot" in result.text
    assert [step.log_likelihood for step in steps] == pytest.approx([10 * math.log(1 / 4), 0])


def test_an_nltk_grammar_is_refined(tmp_path):
    (tmp_path / "g.cfg").write_text("S -> N 'sees' N\nN -> 'she' | 'her'\n")
    result, _ = refined(tmp_path / "g.cfg", ["she sees her"] * 8, steps=1)
    assert Parser(loads(result.text), shared=True).log_prob("she sees her") == pytest.approx(
        math.log(0.81)
    )


def test_no_steps_only_trains():
    data = drawn(TARGET, 50)
    result, steps = refined(OVERLOADED, data, steps=0)
    assert [step.expansion for step in steps] == [None]
    share = (1 + sum(each[1] == "a" for each in data)) / 52
    assert [rule.weights[0] for rule in result.rules[2:]] == pytest.approx([share, 1 - share])


def test_it_stops_with_a_warning_when_nothing_is_left_to_expand():
    with pytest.warns(UserWarning, match="stopped after 1 expansion"):
        result, _ = refined(OVERLOADED, drawn(TARGET, 20), steps=5)
    assert len(result.nonterminals) == 3


def test_the_random_control_follows_its_seed():
    def positions(seed):
        _, steps = refined(POSITIONS, with_fixed_third(5), steps=3, heuristic="random", seed=seed)
        return [step.expansion.occurrence for step in steps[1:]]

    assert positions(1) == positions(1) != positions(2)


@pytest.mark.parametrize("background", ["fit", "uniform", None])
def test_local_trains_on_the_best_subsequences(background):
    start = loads('alphabet rna\nsingle B\nS -> "GG" B B "GG"')
    data = ["ACAGGACGGUU", "GGAUGGC", "CCCUAGGAAGG"]
    result, _ = refined(start, data, steps=1, local=True, background=background, pseudocount=0)
    rows = {table.name: table.rows[0] for table in result.tables}
    assert "B_2 B" in result.text
    assert rows == {"B_2": (1, 0, 0, 0), "B": pytest.approx([1 / 3, 1 / 3, 0, 1 / 3])}


def test_the_background_decides_which_subsequence_is_best():
    start = loads('alphabet rna\nS -> "A" S [0.5] | "A"')

    def trained(background):
        result, _ = refined(
            start, ["CAAAAC"], steps=0, local=True, background=background, pseudocount=0
        )
        return result.rules[0].weights[0]

    assert (trained(None), trained("uniform")) == (0, pytest.approx(3 / 4))


@pytest.mark.parametrize("held_out", [with_fixed_third(60, seed=1), 0.5])
def test_held_out_records_stop_it_at_the_best_grammar(held_out):
    result, steps = refined(POSITIONS, with_fixed_third(40), held_out=held_out, patience=2)
    best = max(steps, key=lambda step: step.held_out)
    assert result == best.grammar
    assert (best.number, steps[-1].number) == (1, 3)
    if isinstance(held_out, list):
        assert best.held_out == pytest.approx(log_likelihood(result, held_out))


def test_known_structures_are_used_and_repaired():
    start = loads("alphabet rna\npair p\nsingle b\nS -> <p <p b p> p> | b{5}")
    data = [scfgc.Record("r", "GAAUC", from_brackets("((.))"))] * 4
    data.append(scfgc.Record("lone", "GAAAC", from_brackets("(...)")))
    with pytest.warns(UserWarning, match="opened 1 pair in 1 record"):
        result, steps = refined(start, data, steps=1, heuristic="kl", pseudocount=0)
    assert [rule.weights[0] for rule in result.rules] == pytest.approx([0.8, 0.2])
    assert steps[1].expansion.symbol == "p"


def test_threads_and_executors_give_the_same_grammar():
    def text(**options):
        return scfgc.refine("terminator", data, steps=1, local=True, iterations=2, **options).text

    rng = random.Random(0)
    data = [noise(rng, 32) for _ in range(6)]
    with ThreadPoolExecutor(2) as executor:
        assert text() == text(threads=2) == text(executor=executor)


def test_no_round_compiles_anything(own_code, monkeypatch):
    asked = []
    monkeypatch.setattr(code.Code, "_compiled", lambda self, unit, semiring: asked.append(unit))
    monkeypatch.setattr(code, "_at_hand", lambda unit, semiring: None)
    scfgc.refine(POSITIONS, with_fixed_third(5), steps=3, local=True)
    scfgc.refine(OVERLOADED, ["ab"], steps=1)
    assert not asked
    scfgc.Parser(OVERLOADED).log_prob("ab")
    assert asked


def test_bad_training_sets_say_so():
    with pytest.raises(scfgc.SequenceError, match="no records to train on"):
        scfgc.refine(OVERLOADED, [])
    with pytest.raises(scfgc.SequenceError, match="no records to hold out"):
        scfgc.refine(OVERLOADED, ["ab"], held_out=[])
    with pytest.raises(scfgc.SequenceError, match="too few"):
        scfgc.refine(OVERLOADED, ["ab"], held_out=0.5)
    with pytest.raises(scfgc.NoParse, match="no record is fit to train on.*record 1"):
        scfgc.refine(OVERLOADED, ["aaa"])
    with pytest.raises(scfgc.NoParse, match="no subsequence has a parse"):
        scfgc.refine(OVERLOADED, ["a"], local=True)
    with pytest.raises(scfgc.SequenceError, match="record 2"):
        scfgc.refine(OVERLOADED, ["ab", "ax"])
    with pytest.warns(UserWarning, match="left out 1 record.*record 2"):
        scfgc.refine(OVERLOADED, ["ab", "aaa"], steps=0)


@pytest.mark.parametrize(
    "options",
    [
        {"steps": -1},
        {"heuristic": "chi"},
        {"held_out": 1.5},
        {"held_out": 3},
        {"patience": 0},
        {"local": True, "method": "counts"},
        {"local": True, "background": "flat"},
        {"background": None},
        {"pseudocount": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match="must|cannot"):
        scfgc.refine(OVERLOADED, ["ab"], **options)


def test_terminator_finds_a_hairpin_with_a_bulge_between_its_flanks():
    sequence = "AAAAAAAA" + "GCCGCAGCG" + "AAAA" + "CGCGCGGC" + "UUUUUUUU"
    parse = Parser(scfgc.read_grammar("terminator"), shared=True).parse(sequence)
    assert parse.structure == "." * 8 + "(((((.(((....))))))))" + "." * 8

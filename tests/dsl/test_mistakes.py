import re

import pytest

from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Place
from scfgc.dsl.read import loads
from scfgc.dsl.syntax.errors import WRONG
from scfgc.errors import GrammarError

RNA = "alphabet rna\nsingle base\npair bp\njoint mm\n"
TUPLE = 'X -> ("a", "b")\n'
LOOP = 'S -> "a" S | ""\n'

# `¦` stands where the caret should point.
MISTAKES = [
    ("S -> ¦“a”", "curly quote"),
    ("S -> ¦‘a’", "curly quote"),
    ("S -> ¦'a'", "double quotes"),
    ('S -> ¦"a', "closing quote"),
    ('S -> "a¦\\q"', "unknown escape"),
    ("NP¦-SBJ -> A", "backticks"),
    ('S -> "a" ¦[0.5\nA -> "b"', "never closed"),
    ('S -> ("a", "b"¦]', "does not match"),
    ('S -> "a"¦)', "closes nothing"),
    ('S -> "a" |¦\nA -> "b"', "is empty"),
    ('S -> "a" "b" ¦= "c"', "'=' cannot come here. Write .*'\\|'"),
    ("¦alphabt rna\n" + LOOP, "Did you mean 'alphabet'"),
    ("alphabet ¦RNA\n" + LOOP, "Did you mean 'rna'"),
    ('alphabet ¦"aba"\n' + LOOP, "duplicate character"),
    ("decode ¦mae\n" + LOOP, "Did you mean 'mea'"),
    ("decode mea ¦0\n" + LOOP, "above 0"),
    ("weights ¦fixed\n" + LOOP, "'weights free'"),
    ("¦# nothing", "no rules"),
    ("¦>tRNA\nGCGGAUUUAG", "a sequence file"),
    ('S -> ¦Stme\nStem -> "a"', "undefined name 'Stme'. Did you mean 'Stem'"),
    ("start ¦T\n" + LOOP, "undefined name 'T'"),
    ("limit ¦T 1\n" + LOOP, "undefined name 'T'"),
    ("def f(x1) = ¦x2\n" + LOOP, "Did you mean 'x1'"),
    (RNA + "pair ¦bp\nS -> base", "duplicate definition: .* on line 3"),
    (RNA + 'S -> base\n¦base -> "A"', "already a 'single' table"),
    ("start S\n¦start S\n" + LOOP, "duplicate 'start'"),
    ("limit S 0..1\nlimit ¦S 2\n" + LOOP, "duplicate limit"),
    ("def f(x, ¦x) = x\n" + LOOP, "duplicate variable"),
    ("¦" + TUPLE, "start symbol 'X' has dimension 2"),
    ('S -> X.1 X.2\nX -> ("a", "b") | ¦"c"', "has dimension 1, but"),
    ('S -> "a" ¦X\n' + TUPLE, "bare name"),
    ("S -> X.1 ¦X.3\n" + TUPLE, "no component 3"),
    ("S -> X.1 X.2\nlimit X ¦1..2\n" + TUPLE, "one for each component"),
    ("def f(x) = x\nS -> f(¦X)\n" + TUPLE, "takes dimension 1"),
    ('def f(x) = x\nS -> ¦f(S, S) | "a"', "takes 1 argument, not 2"),
    (RNA + "def f(x) = x\nS -> f(¦base)", "a nonterminal is needed"),
    ('S -> ¦S(S) | "a"', "not a function"),
    ('def f(x) = x\nS -> ¦f | "a"', "is a function"),
    ("def f(x) = x ¦x\n" + LOOP, "cannot be copied"),
    ("def f(x) = ¦x{2}\n" + LOOP, "cannot be copied"),
    ("S -> X.1 X.2 ¦X.1\n" + TUPLE, "cannot be copied"),
    (RNA + "S -> ¦<bp base", "never closed"),
    (RNA + "S -> base ¦bp>", "never opened"),
    (RNA + "S -> <bp base ¦mm>", "mismatched pair"),
    (RNA + 'S -> <"G" base ¦bp>', "mismatched pair"),
    (RNA + "S -> ¦bp", "<bp X bp>"),
    (RNA + "S -> <¦base base>", "cannot be the end of a pair"),
    (RNA + 'S -> <¦"GG" "C">', "one residue"),
    (RNA + 'S -> ¦"GAZ"', "'Z' is not in the rna alphabet"),
    (RNA + 'S -> ¦"GAN"', "ambiguity code"),
    (RNA + "single e = {¦R: 1}\nS -> e", "ambiguity code"),
    (RNA + "single e = {¦AC: 1}\nS -> e", "2 residues, and must have 1"),
    (RNA + "single e = {U: 0.5, ¦t: 0.5}\nS -> e", "duplicate key"),
    (RNA + "single e = ¦{A: 0.5, C: 0.2}\nS -> e", "sum to 0.7"),
    (RNA + "single e given left = {A: ¦1}\nS -> e", "expected a row"),
    (RNA + "single e = {A: ¦{A: 1}}\nS -> e", "expected a number"),
    (RNA + "single e ¦given outer\nS -> e", "'given left' or 'given right'"),
    (RNA + "pair e ¦by length\nS -> base", "needs intervals"),
    ("single ¦e\nS -> e", "no residues"),
    ('S -> "a" [¦-0.5] | "b"', "negative"),
    ('S -> "a" [¦1e999]', "not finite"),
    ('S -> "a" [¦nan]', "finite"),
    ('S -> "a" [¦1e-999] | "b"', "round to 0"),
    ('¦S -> "a" [0.5] | "b" [0.48]', "sum to 0.98"),
    ('S -> "a" [0.7] | "b" [0.3] | ¦"c"', "nothing is left"),
    ('S -> "a"¦{1..3: 0.5, 0.5}', "3 lengths but 2 weights"),
    ('S -> "a"¦{1..2: 0.5, 0.1}', "sum to 0.6"),
    ('S -> "a"¦{1..}', "longest length"),
    ('S -> ¦A{1..3}\nA -> "a"', "a run repeats"),
    ('S -> "a" when ¦5..3', "backwards"),
    ('S -> "a" when ¦1.5', "whole number"),
    ("lengths 0..3, ¦5..\n" + LOOP, "gap at 4"),
    ("lengths ¦1..\n" + LOOP, "gap at 0"),
    ("lengths 0..3, ¦3..\n" + LOOP, "overlap at length 3"),
    ("lengths 0.., ¦3..\n" + LOOP, "overlaps"),
    ("lengths 0, ¦1..3\n" + LOOP, "must be open"),
    ("lengths ¦0..4 by 2, 5..\n" + LOOP, "does not divide"),
    ("lengths ¦0..4 by 0, 5..\n" + LOOP, "does not divide"),
    ('S -> "a" ¦[1: 1]', "need intervals"),
    ('lengths 0..3, 4..\nS -> "a" [¦1: 1]', "whole intervals. Write 0..3"),
    ('lengths 0..3, 4..\nS -> "a" [0..: 1, ¦4..: 1]', "overlaps"),
    ('lengths 0, 1..\n¦S -> "a" S [1..: 0.5] | ""', r"in 1\.\. sum to 0.5"),
    ("¦prior = {1: 1}\n" + LOOP, "length-dependent"),
    ("lengths 0..\n¦prior = {1: 0.5}\n" + LOOP, "sum to 0.5"),
    ("lengths 0..\nprior = {¦1..: 1}\n" + LOOP, "open range"),
    ("lengths 0..\nprior = {1..4: 0.5, ¦4: 0.5}\n" + LOOP, "length 4 twice"),
    ('¦S -> "a" S', "start symbol 'S' derives nothing"),
    ('¦S -> "aa" S when 3 | "a" when 2', "derives nothing"),
    ('¦S -> X.1 X.2\nX -> ("a", "bb")\nlimit X 2, 1', "derives nothing"),
    ("lengths 0..\nS -> ¦X.1\n" + TUPLE, "no meaning under 'lengths'"),
    ('S -> ¦X.1\nX -> Y\nY -> ("a", "b") when 2', "involves 'when'"),
    ('S -> ¦X.1\nX -> ("a", A)\nA -> "b"\nlimit A 1', "limit on 'A'"),
    (RNA + "single e given left\nS -> ¦X.1\nX -> (base, e{0..2})", "'given' table 'e'"),
    (RNA + "S -> ¦X.2\nX -> (<bp, bp>)", "one end of a pair"),
    # Sizes
    ('S -> A{¦4000000000}\nA -> "a"', "too large: the limit is 10,000 for a repeat count"),
    ('S -> A¦{10001}\nA -> "a"', "repeat count is too large"),
    ('S -> "a"{¦' + "9" * 5000 + "}", "too large"),
    ('S -> ¦"' + "a" * 5000 + '"{10000}', "too long"),
    ("S -> " + "(" * 500 + "¦" + "(" * 9500 + '"a"' + ")" * 10_000, "nested too deep"),
    (RNA + "S -> " + "<bp " * 500 + "¦" + "<bp " * 9500 + "bp> " * 10_000, "nested too deep"),
    ("single e = " + "{a: " * 500 + "¦" + "{a: " * 9500, "nested too deep"),
    ("S -> X.1\nX -> ¦(" + '"a", ' * 8 + '"a")', "dimension 9"),
    ("lengths ¦0..99999999 by 1, 100000000..\n" + LOOP, "too many"),
    (f'alphabet "{"".join(map(chr, range(200, 300)))}"\npair ¦p given outer\nS -> ""', "too large"),
    ("¦lengths 0..4000 by 1, 4001..\nS -> " + '"a" | ' * 1300 + '"a"', "too many weights"),
]


def errors(text):
    with pytest.raises(GrammarError) as caught:
        loads(text, "g.scfg")
    return [line for line in str(caught.value).split("\n") if line.startswith("g.scfg")]


@pytest.mark.parametrize(("marked", "pattern"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_mistake_gives_one_error_at_its_place(marked, pattern):
    before = marked[: marked.index("¦")].split("\n")
    [error] = errors(marked.replace("¦", ""))
    assert error.startswith(f"g.scfg:{len(before)}:{len(before[-1]) + 1}: "), error
    assert re.search(pattern, error), error


def test_each_wrong_example_gives_its_own_message():
    for message, examples in WRONG.items():
        for example in examples:
            assert errors(example)[0].endswith(message), example


def test_errors_of_every_stage_are_reported_together():
    text = RNA + (
        "S -> Lopp Stem | Broken\n"
        'Loop -> "Z" [0.5] | base [0.1]\n'
        "Broken -> base 0.5\n"
        "Stem -> <bp Loop\n"
        "single e = {A: 2}\n"
    )
    assert [error.split(":")[1] for error in errors(text)] == ["5", "6", "6", "7", "8", "9"]


def test_an_error_shows_the_line_and_a_caret():
    grammar = loads('S ->\t"字" S | "\x1b"', "g.scfg")
    message = str(error_at(grammar, Place(1, 10), "look here."))
    assert message == 'g.scfg:1:10: look here.\n    S -> "字" S | "?"\n              ^'


def test_a_flood_of_errors_and_a_long_line_are_cut_short():
    with pytest.raises(GrammarError, match="stopped after") as caught:
        loads("S -> " + " ".join(f"A{i}" for i in range(5000)))
    assert len(str(caught.value)) < 12_000


@pytest.mark.parametrize(
    "text",
    [
        'S -> X.1\nX -> ("a", "b")\nlimit X 1, 0..',
        RNA + "S -> X.1\nX -> (base, <bp base{1..2} bp>)",
        'def first(x, y) = x\nS -> first(A, B)\nA -> "a" when 1\nB -> "b"',
    ],
)
def test_an_erasure_that_can_be_summed_is_allowed(text):
    assert loads(text).start == "S"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (LOOP + 'A -> "a"', "g.scfg:2:1: 'A' is unreachable"),
        ('S -> "a" | A\nA -> "a" A', "g.scfg:2:1: 'A' is unproductive"),
        ('S -> "a" | A\nA -> "a"\nlimit A 2..', "g.scfg:2:1: 'A' is unproductive"),
        (LOOP + "single e", "g.scfg:2:8: the table 'e' is unused"),
        ('alphabet words\nS -> "the cat"', "g.scfg:2:6: 'the cat' is one word"),
        ("split free\n" + LOOP, "g.scfg:1:1: 'split free' has no effect"),
        (
            'lengths 0, 1..\nS -> "aa" S | ""',
            "g.scfg:2:6: the interval 1.. is not consistent with 'S -> \"aa\" S', "
            "which can yield length 2 but not 1",
        ),
    ],
)
def test_warnings(text, warning):
    [found] = loads(text, "g.scfg").warnings
    assert found.startswith(warning)

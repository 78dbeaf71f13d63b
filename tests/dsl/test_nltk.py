import math

import pytest

from scfgc.dsl.convert.nltk import to_pcfg
from scfgc.dsl.grammar import Part
from scfgc.dsl.read import loads, read
from scfgc.errors import GrammarError
from tests.dsl.examples import random_grammars, string_weights

PCFG = """
# A comment
%start S/NP
VP^S -> 'ran' [.25] | "isn't" NP-SBJ [0.75] | 'never'
S/NP -> NP-SBJ \\
        VP^S [1.]
NP-SBJ -> 'niño' [0.5] | [0.25]
NP-SBJ -> '#' '|' [0.25]
"""


@pytest.fixture
def nltk():
    return pytest.importorskip("nltk")


@pytest.fixture
def load(tmp_path):
    def load(text, name="g.pcfg"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read(tmp_path / name)

    return load


def assert_same(grammar, theirs):
    ours = [
        (
            rule.symbol,
            [
                (rule.arguments[i.argument],)
                if isinstance(i, Part)
                else grammar.alphabet.letters[i.letter]
                for i in rule.components[0]
            ],
            rule.weights[0],
        )
        for rule in grammar.rules
    ]
    assert grammar.start == str(theirs.start())
    assert ours == [
        (
            str(p.lhs()),
            [s if isinstance(s, str) else (str(s),) for s in p.rhs()],
            p.prob() if hasattr(p, "prob") else 1,
        )
        for p in theirs.productions()
    ]


def test_a_pcfg_reads_as_nltk_reads_it_and_converts_both_ways(nltk, load):
    grammar = load(PCFG)
    assert_same(grammar, nltk.PCFG.fromstring(PCFG))
    assert loads(grammar.text) == grammar
    assert string_weights(load(to_pcfg(grammar)), 5) == string_weights(grammar, 5)


@pytest.mark.parametrize("name", ["atis.cfg", "basque1.pcfg", "spanish2.pcfg"])
def test_the_published_grammars_read_as_nltk_reads_them(nltk, shared, name):
    path = shared / "data" / "nltk" / name
    kind = nltk.PCFG if name.endswith(".pcfg") else nltk.CFG
    grammar = read(path)
    assert_same(grammar, kind.fromstring(path.read_text("latin-1" if "atis" in name else "utf-8")))
    assert grammar.weights_free == (kind is nltk.CFG)
    assert loads(grammar.text) == grammar


def test_a_name_without_rules_and_a_repeated_rule_are_allowed(load):
    grammar = load("S -> 'a' | 'a' | Nuon\nNoun -> 'b'", "G.CFG")
    assert string_weights(grammar, 2) == {"a": 1}
    assert "listed twice" in grammar.warnings[0]
    assert "Did you mean 'Noun'" in grammar.warnings[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.cfg", "S -> 'a' [1.0]", "1:11: .*extension .pcfg"),
        ("g.cfg", "S -> 'a'\nS 'b'", "2:2: .*'->'"),
        ("g.cfg", "S -> 'a", "1:6: .*closing quote"),
        ("g.cfg", "S -> ‘a’", "1:6: .*curly quote"),
        ("g.cfg", "%begin S\nS -> 'a'", "1:1: .*%start"),
        ("g.cfg", "%start T\nS -> 'a'", "1:8: undefined name"),
        ("g.pcfg", "S -> 'a' [0.5]", "1:1: .*sum to 0.5"),
        ("g.pcfg", "", "1:1: .*no rules"),
    ],
)
def test_mistakes_are_located(load, name, text, message):
    with pytest.raises(GrammarError, match=f"{name}:{message}"):
        load(text, name)


def test_tables_and_runs_become_rules_with_the_same_weights(nltk, load):
    for grammar in random_grammars(15, seed=7):
        text = to_pcfg(grammar)
        assert_same(load(text), nltk.PCFG.fromstring(text))
        if expected := string_weights(grammar, 3, rounds=100):
            assert string_weights(load(text), 3) == pytest.approx(expected, rel=1e-9)


def test_nltk_finds_the_probability_of_a_hairpin(nltk, cases):
    grammar = nltk.PCFG.fromstring(to_pcfg(read(cases / "g6-weighted.scfg")))
    [tree] = nltk.ViterbiParser(grammar).parse(list("GGGGAAAACCCC"))
    assert math.log(tree.prob()) == pytest.approx(-17.823726534)


@pytest.mark.filterwarnings("ignore:.*renamed")
def test_names_and_numbers_are_made_to_fit(nltk):
    text = to_pcfg(loads('start X\'\nX_ -> "b"\nX\' -> "a" [1e-9] | X_ `-`\n`-` -> "\'"'))
    theirs = nltk.PCFG.fromstring(text)
    assert [p.prob() for p in theirs.productions()] == [1e-9, 1 - 1e-9, 1, 1]
    assert len({p.lhs() for p in theirs.productions()}) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('weights free\nS -> "a" | "b"', "needs probabilities"),
        ('S -> "a" when 1', "'when'"),
        ('alphabet words\nS -> "\'\\""', "no escapes"),
    ],
)
def test_what_nltk_cannot_express_is_named(text, message):
    with pytest.raises(GrammarError, match=message):
        to_pcfg(loads(text))

"""Grammars as NLTK prints them, and `.gr` files."""

import random

import pytest

from scfgc.dsl.convert.nltk import to_pcfg
from scfgc.dsl.read import loads, read
from scfgc.errors import GrammarError
from tests.dsl.test_nltk import assert_same

TAGS = [
    ".",
    ",",
    ":",
    "$",
    "#",
    "``",
    "''",
    "PRP$",
    "-LRB-",
    "-NONE-",
    "$(",
    "$[",
    "%",
    "संज्ञा",
    "名詞",
]
PHRASES = ["S", "NP-SBJ=2", "ADVP|PRT", "S'", "S[dcl]\\NP", "VP/NP", "ประโยค"]
WORDS = ["cat", "#", "''", "n't", '"', "'\"", "1\\/2", "\\", "|", "[1]", "->", "a\x07", "राम", "%"]


@pytest.fixture
def load(tmp_path):
    def load(text, name):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read(tmp_path / name)

    return load


@pytest.mark.parametrize("seed", range(12))
def test_whatever_nltk_prints_for_a_treebank_is_read(load, seed):
    nltk = pytest.importorskip("nltk")
    rng = random.Random(seed)

    def tree(depth):
        if not depth or rng.random() < 0.3:
            return nltk.Tree(rng.choice(TAGS), [rng.choice(WORDS)])
        return nltk.Tree(rng.choice(PHRASES), [tree(depth - 1) for _ in range(rng.randint(1, 4))])

    trees = [nltk.Tree("TOP", [tree(3)]) for _ in range(8)]
    for each in trees * (seed % 2):
        each.collapse_unary(collapsePOS=seed % 4 == 1)
        each.chomsky_normal_form(horzMarkov=2, vertMarkov=seed % 3)
    rules = [rule for each in trees for rule in each.productions()]
    rng.shuffle(rules)
    start = nltk.Nonterminal("TOP")
    # NLTK prints six digits.
    exact = nltk.induce_pcfg(start, rules).productions()
    rounded = [type(p)(p.lhs(), p.rhs(), prob=float(f"{p.prob():g}")) for p in exact]
    weighted, plain = nltk.PCFG(start, rounded), nltk.CFG(start, list(dict.fromkeys(rules)))
    for theirs, name in ((weighted, "g.pcfg"), (plain, "g.cfg")):
        assert_same(load(str(theirs), name), theirs)
        assert_same(ours := load(str(theirs), "grammar.txt"), theirs)
        assert not ours.warnings
        assert loads(ours.text) == ours
        bare = "\n".join(["%start TOP", *map(str, theirs.productions())])
        assert_same(load(bare, name), theirs)


def test_a_hash_is_a_label_only_where_it_cannot_be_a_comment(load):
    text = "# -> reads as 'rewrites'\n#A -> 'x' [1.0]\nS -> A [1.0] # the # sign\nA -> 'a' [1.0] #A"
    assert [rule.symbol for rule in load(text, "g.pcfg").rules] == ["S", "A"]
    # The tag has no rules, and the weights would pass without its alternative.
    grammar = load("S -> N [0.995]\nS -> # N [0.005]\nN -> 'a' [1.0]", "g.pcfg")
    assert (grammar.rules[1].arguments, grammar.rules[1].weights) == (("#", "N"), (0.005,))


def test_the_penn_treebank_s_outer_node_has_no_label(load):
    text = "Grammar with 2 productions (start state = )\n    S -> 'a' [1.0]\n     -> S [1.0]"
    assert load(text, "g.pcfg").start == "(root)"


def test_a_printed_grammar_that_is_cut_short_gets_a_warning(load):
    grammar = load("Grammar with 3 productions (start state = S)\n    S -> 'a'", "g.cfg")
    assert "promises 3 productions, but there are 1" in grammar.warnings[0]


def test_labels_that_are_renamed_for_nltk_are_listed():
    with pytest.warns(UserWarning, match=r"'PRP\$' as PRP_, ',' as _"):
        to_pcfg(loads('alphabet words\nS -> `PRP$` `,`\n`PRP$` -> "her"\n`,` -> ","'))


GR = """\
# A comment
2\tNP\tDet cats   # and another
1 ROOT  is it true that NP ?
6\tNP\t#MeToo
0.5\tDet\tthe
1.5e0\tDet\t
1 Det #
1 Det --> a
"""


def test_the_weights_of_a_gr_file_are_normalised_for_each_left_side(load):
    ours = load(GR, "g.GR")
    assert ours.start == "ROOT"
    assert set(ours.alphabet.letters) == {
        "cats",
        "is",
        "it",
        "true",
        "that",
        "?",
        "#MeToo",
        "the",
        "#",
        "a",
    }
    assert [(rule.symbol, rule.arguments, *rule.weights) for rule in ours.rules] == [
        ("NP", ("Det",), 0.25),
        ("ROOT", ("NP",), 1),
        ("NP", (), 0.75),
        *(("Det", (), weight) for weight in (0.125, 0.375, 0.25, 0.25)),
    ]


def test_a_gr_grammar_is_saved_as_one_if_it_would_be_read_back(load, tmp_path):
    load("1 N cats\n3 N mice\n2 ROOT N sleep", "g.gr").save(tmp_path / "out.gr")
    assert (tmp_path / "out.gr").read_text() == "1\tROOT\tN sleep\n0.25\tN\tcats\n0.75\tN\tmice\n"
    with pytest.raises(GrammarError, match="'N' is both a word and a nonterminal"):
        load("S -> N [1.0]\nN -> 'N' [1.0]", "g.pcfg").save(tmp_path / "out.gr")


def test_this_language_is_still_read_from_a_file_named_gr(load):
    assert load('# 1 S a\nS -> "a" S | ""', "g.gr") == loads('S -> "a" S | ""')


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.gr", "1 S a\nS b", "2:1: expected a weight"),
        ("g.gr", "0,5 S a", "1:1: expected a weight, not '0,5'"),
        ("g.gr", "1 S a\n2", "2:2: expected a left side"),
        ("g.gr", "-1 S a", "1:1: .*negative"),
        ("g.gr", "0 S a", "1:3: .*sum to 0. Give one"),
        ("g.gr", "# nothing", "1:1: .*no rules. Write a rule as '1 S NP VP'"),
        ("g.pcfg", "S -> 'a' [3] | 'b' [1]", "1:1: .*Divide each by 4"),
        ("g.pcfg", "S -> 'a' | 'b'", "1:1: .*extension .cfg"),
        ("g.cfg", "S -> 'a' § B", "1:10: .*cannot come here"),
        ("g.cfg", "S → 'a'", "1:2: .*'->'"),
    ],
)
def test_advice_suits_the_format(load, name, text, message):
    with pytest.raises(GrammarError, match=f"{name}:{message}") as error:
        load(text, name)
    assert "weights free" not in str(error.value) and "backtick" not in str(error.value)

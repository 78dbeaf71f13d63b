import math
import pickle
import random
from pathlib import Path

import pytest
from pytest import approx

import scfgc
from scfgc.dsl.read import loads

PENN = """( (S (NP-SBJ-1 (DT The) (NN dog))
     (VP (VBD wanted)
         (S (NP-SBJ (-NONE- *-1))
            (VP (TO to) (VP (VB bark)))))
     (. .)) )
( (S (NP-SBJ (DT A) (JJ big) (JJ black) (NN cat)) (VP (VBD chased) (NP (PRP$ its) (NN tail))) (. .)) )
( (FRAG (-LRB- -LRB-) (NP=2 (DT the) (NN dog)) (-RRB- -RRB-)) )
"""  # noqa: E501
CROSSING = """(ROOT (S (VP (ADV 0=darüber) (VVPP 2=nachgedacht)) (VMFIN 1=muss)))
(ROOT (S (X (A 0=a) (A 2=a)) (X (A 1=a) (A 3=a))))
"""
WIDE = "(ROOT (S (X (A 0=a) (A 2=a) (A 4=a)) (B 1=b) (B 3=b)))\n"


@pytest.fixture
def bank(tmp_path):
    def bank(text):
        (tmp_path / "bank").write_text(text, encoding="utf-8")
        return tmp_path / "bank"

    return bank


def parser_of(trees, **options):
    return scfgc.load(scfgc.induce(trees, **options))


def random_trees(seed, count=40):
    source = random.Random(seed)

    def grown(label, depth):
        if depth == 0 or source.random() < 0.3:
            tag = source.choice("TU")
            return f"({tag} {tag.lower()}{source.randrange(30)})"
        children = (grown(source.choice("AB"), depth - 1) for _ in range(source.randint(1, 5)))
        return f"({label} {' '.join(children)})"

    return [f"(S {grown('A', 2)} {grown('B', 1)})" for _ in range(count)]


@pytest.mark.parametrize(("horizontal", "vertical"), [(None, 1), (0, 1), (1, 2), (2, 2), (2, 3)])
def test_without_smoothing_the_probabilities_are_those_of_nltk(horizontal, vertical):
    nltk = pytest.importorskip("nltk")
    trees = [nltk.Tree.fromstring(text) for text in random_trees(vertical)]
    ours = scfgc.induce(trees, horizontal=horizontal, vertical=vertical, rare=0)
    for tree in trees:
        tree.chomsky_normal_form(horzMarkov=horizontal, vertMarkov=vertical - 1)
    theirs = nltk.induce_pcfg(nltk.Nonterminal("S"), [p for t in trees for p in t.productions()])

    def spelled(symbol):
        if isinstance(symbol, str):
            return symbol
        name, _, above = str(symbol).partition("^")
        label, _, following = name.partition("|")
        return label + ("^" + above[1:-1].replace("-", "^") if above else "") + following

    expected = {(*map(spelled, (p.lhs(), *p.rhs())),): p.prob() for p in theirs.productions()}
    words, found = ours.alphabet.letters, {}
    for rule in ours.rules:
        item = rule.components[0][0]
        if hasattr(item, "table"):
            (row,) = next(table.rows for table in ours.tables if table.name == item.table)
            found |= {(rule.symbol, w): p for w, p in zip(words, row, strict=True) if p}
        else:
            found[rule.symbol, *(rule.arguments or [words[item.letter]])] = rule.weights[0]
    assert ours.tables and found == approx(expected, rel=1e-10)


def test_a_parse_has_the_treebanks_labels_and_the_users_words(bank):
    parser = parser_of(bank(PENN))
    assert str(parser.parse("The wolf wanted to bark .").tree) == (
        "(S (NP (DT The) (NN wolf)) (VP (VBD wanted) (S (VP (TO to) (VP (VB bark))))) (. .))"
    )
    assert str(parser.parse("( the dog )").tree) == (
        "(FRAG (-LRB- -LRB-) (NP (DT the) (NN dog)) (-RRB- -RRB-))"
    )


@pytest.mark.parametrize("sentence", ["dog", ". . to", "to to to bark The", "日本語 42"])
def test_every_sentence_gets_a_tree(bank, sentence):
    tree = parser_of(bank(PENN)).parse(sentence).tree
    assert tree.spans == ((0, len(sentence.split())),)
    assert not any("^" in node.symbol or "<" in node.symbol for node in tree.walk())


def test_the_smoothed_grammar_is_a_distribution(bank):
    grammar = scfgc.induce(bank("\n".join(random_trees(1))))
    assert not grammar.weights_free and not grammar.warnings
    assert scfgc.check(grammar).termination_probability == approx(1, abs=1e-6)


def test_labels_may_have_the_usual_marks(bank):
    text = '(S (A^B (<T> a) (<T> `) (<T> ")) (when <unk>) (unknown #))'
    assert str(parser_of(bank(text)).parse('a ` " <unk> #').tree) == text


def test_a_word_may_stand_beside_phrases(bank):
    text = "(S (NP dogs) sleep near (NP (NP cats) and (NP dogs)))"
    assert str(parser_of(bank(text)).parse("dogs sleep near cats and dogs").tree) == text


def test_a_deep_tree(bank):
    grammar = scfgc.induce(bank("(S (A a) " * 3000 + "(A a)" + ")" * 3000), rare=0, vertical=1)
    assert grammar.rules[0].weights == approx([2999 / 3000])


def test_crossing_branches_come_back(bank):
    parser = parser_of(bank(CROSSING), rare=0)
    found = [str(parser.parse(words).tree) for words in ("darüber muss nachgedacht", "a a a a")]
    assert found == CROSSING.splitlines()


def test_trees_past_the_bound_on_dimension_are_reported(bank):
    with pytest.warns(UserWarning, match=r"left out 1 of 3 trees.*1 of dimension 3.*bank:3"):
        narrow = scfgc.induce(bank(CROSSING + WIDE))
    assert max(symbol.dimension for symbol in narrow.nonterminals) == 2
    wide = parser_of(bank(CROSSING + WIDE), max_dimension=3, rare=0)
    assert str(wide.parse("a b a b a").tree) == WIDE.strip()


def test_punctuation_on_the_root_makes_no_gap(bank):
    text = "(ROOT (S (NP (N 0=a) (N 2=b)) (V 4=c)) ($, 1=,) ($, 3=,) ($. 5=.))"
    tree = parser_of(bank(text), max_dimension=1, rare=0).parse("a , b , c .").tree
    assert str(tree) == "(ROOT (S (NP (N a) ($, ,) (N b)) ($, ,) (V c)) ($. .))"


@pytest.mark.parametrize("text", [PENN, CROSSING, "\n".join(random_trees(2))], ids=len)
def test_train_counts_what_induce_counted(bank, text):
    induced = scfgc.induce(bank(text), rare=0)
    twice = scfgc.train(induced, bank(text.rpartition("\n(")[0] + "\n" + text))
    assert twice != induced
    training = scfgc.fit(twice, bank(text), pseudocount=0)
    assert len(training.trace) == 1 and not training.errors
    numbers = [scfgc.load(each).parameters for each in (training.grammar, induced)]
    assert numbers[0] == approx(numbers[1], abs=1e-9)


def test_every_form_keeps_the_lines(bank, tmp_path):
    grammar = scfgc.induce(bank(PENN))
    scfgc.train(grammar, bank(PENN)).save(tmp_path / "trained.scfg")
    with pytest.warns(UserWarning, match="renamed"):
        grammar.save(tmp_path / "plain.pcfg")
    forms = [
        tmp_path / "trained.scfg",
        tmp_path / "plain.pcfg",
        pickle.loads(pickle.dumps(grammar)),
    ]
    for form in [*forms, scfgc.convert(grammar, "scfg"), scfgc.convert(grammar, "cnf")]:
        tree = scfgc.load(form).parse("A big black wolf chased its tail .").tree
        assert str(tree.children[0]) == "(NP (DT A) (JJ big) (JJ black) (NN wolf))"


def test_bad_trees_are_named(bank):
    errors = []
    scfgc.induce(bank(PENN + "(S (-NONE- *))\n(S a\n"), on_error=errors.append)
    assert [str(error).split(":")[1] for error in errors] == ["8", "9"]
    with pytest.raises(scfgc.SequenceError, match="not a tree"):
        scfgc.induce([Path(bank("just words\n"))])


UNKNOWN = """alphabet words
unknown "?"
S -> W W
W -> "cat" [0.3] | "?" [0.01] | "?:a" [0.02] | "?:a:ing" [0.04] | "?:Aa" [0.08] | "-LRB-"
"""


@pytest.mark.parametrize(
    ("sentence", "weight"),
    [
        ("Cat cat", 0.3 * 0.3),
        ("cat Cat", 0.3 * 0.08),
        ("running dog", 0.04 * 0.02),
        ("Dog 42", 0.01 * 0.01),
        ("( cat", 0.55 * 0.3),
    ],
)
def test_an_unknown_word_is_read_as_its_narrowest_class(sentence, weight):
    parse = scfgc.compile(UNKNOWN, backend="python").parse(sentence)
    assert (parse.log_prob, parse.sequence) == (approx(math.log(weight)), sentence.split())


def test_the_new_keywords_may_be_names():
    grammar = loads('unknown -> hidden annotation\nhidden -> "a"\nsingle annotation')
    assert (grammar.start, grammar.hidden, grammar.alphabet.unknown) == ("unknown", "", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('unknown "a"\nS -> "a"', "1:1: 'unknown' is for words"),
        ('alphabet words\nunknown "b"\nS -> "a"', "2:1: no rule or table has the word 'b'"),
        ('hidden X\nS -> "a"', "1:1: 'hidden' takes a text in double quotes"),
    ],
)
def test_mistakes_in_the_lines(text, message):
    with pytest.raises(scfgc.GrammarError, match=message):
        loads(text)

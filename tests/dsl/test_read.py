import pickle

import pytest

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.grammar import Emission, End, Part, Place, Range, Rule, Run, Terminal
from scfgc.dsl.read import loads, read
from scfgc.errors import FormatError, GrammarError


def weights(text):
    return [rule.weights for rule in loads(text).rules]


def test_the_cases_load_without_warnings_and_pickle(cases):
    paths = sorted(cases.glob("*.scfg"))
    assert paths
    for path in paths:
        grammar = read(path)
        assert grammar.warnings == ()
        assert pickle.loads(pickle.dumps(grammar)) == grammar


def test_rules_tables_and_runs(cases):
    grammar = read(cases / "stacking.scfg")
    run = Run(Emission("base"), 3, 5, (0.5, 0.3, 0.2))
    assert grammar.rules[1:] == (
        Rule("F", ("F",), ((End(0, 0), Part(0), End(0, 1)),), ("stack",), (0.6,)),
        Rule("F", (), ((run,),), weights=(0.4,)),
    )
    stack = grammar.tables[2].rows
    gc, cg = 2 * 4 + 1, 1 * 4 + 2
    assert (stack[gc][cg], stack[cg][gc], stack[gc][0], stack[0][0]) == (0.2, 0.1, 0, 1 / 16)


def test_a_function_and_its_inline_form_are_one_rule():
    rest = 'alphabet rna\npair bp\nS -> X.1 X.2\nH -> "A"\nX -> ("", "") | '
    called = loads(rest + "wrap(H, X)\ndef wrap(h, (x1, x2)) = (<bp h x1, x2 bp>)")
    assert called == loads(rest + "(<bp H X.1, X.2 bp>)")
    assert called.rules[-1].components == (
        (End(0, 0), Part(0), Part(1, 0)),
        (Part(1, 1), End(0, 1)),
    )


def test_dimensions_pass_through_unit_rules():
    grammar = loads('S -> A.3 A.1\nA -> B\nB -> C | A\nC -> f()\ndef f() = ("a", "", "b")')
    assert [n.dimension for n in grammar.nonterminals] == [1, 3, 3, 3]


def test_repeats_are_written_out():
    assert loads('S -> A{3} "ab"{2} A{0}\nA -> "a"') == loads('S -> A A A "a" "b" "ab"\nA -> "a"')


def test_terminals_take_any_case_and_t_for_u():
    [rule] = loads('alphabet rna\nS -> <"g" "aT" "c">').rules
    assert rule.components == ((End(0, 0), Terminal(0), Terminal(3), End(0, 1)),)
    assert rule.pairs == ((2, 1),)


@pytest.mark.parametrize(
    "text",
    [
        'S -> "a" S |\n  "" ',
        'S ->  # why\n "a" S\n\n  # more\n  | ""',
        'S → "a" S | ε',
        'S->"a"S|""',
        'S -> "a" S\nS -> ""',
        'S -> ("a"\n S) [\n5e-1\n] | ""',
        '\ufeffS\u00a0->\t"a"\u200b `S` | ""\r\n\x1a',
    ],
)
def test_layout_does_not_matter(text):
    assert loads(text) == loads('S -> "a" S | ""')


def test_a_rule_keeps_its_text_and_place():
    rule = loads('\nS -> ""\n  | ("a"  # first\n  S) when 1.. [0.5]').rules[1]
    assert (rule.text, rule.place) == ('S -> ("a" S)', Place(3, 5))


def test_only_when_is_reserved():
    grammar = loads(
        "start -> pair by X'' `NP-SBJ`\nsingle by given left\npair -> `when`\n"
        "`when` -> by\nX'' -> by\n`NP-SBJ` -> \"a\"\nlimit pair 1\ndecode mea 4"
    )
    assert [n.name for n in grammar.nonterminals] == ["start", "pair", "when", "X''", "NP-SBJ"]
    assert (grammar.decode, grammar.gamma) == ("mea", 4)


def test_alphabets_come_from_terminals_and_keys():
    assert loads(r'S -> "b\\" "\"a"').alphabet.letters == ('"', "\\", "a", "b")
    words = loads(
        'alphabet words\npair p = {"the" "cat": 1}\nsingle w = {niño: 1}\nS -> <p w p> "a"'
    )
    assert words.alphabet.letters == ("a", "cat", "niño", "the")
    assert words.tables[0].rows[0][3 * 4 + 1] == 1


def test_omitted_weights_share_the_rest_and_near_sums_stay_as_written():
    assert weights('S -> "a" [0.5] | "b"\nS -> "c"') == [(0.5,), (0.25,), (0.25,)]
    assert weights('S -> "a" [0.5] | "b" [0.51]') == [(0.5,), (0.51,)]
    assert weights('S -> "a" | "b" when 2') == [(0.5,), (0.5,)]


def test_free_weights_default_to_one():
    grammar = loads('weights free\nsingle e given left = {a: {b: 3}}\nS -> e{1..2} | "a" [7]')
    assert [rule.weights for rule in grammar.rules] == [(1,), (7,)]
    assert grammar.rules[0].components[0][0].weights == (1, 1)
    assert grammar.tables[0].rows == ((0, 3), (1, 1))


def test_each_interval_is_shared_among_the_alternatives_that_can_yield_it():
    lengths = "lengths 0, 1, 2..\n"
    rule = 'S -> "a" S [2..: 0.2] | "b" S | "c" | ""'
    expected = [(0, 1 / 3, 0.2), (0, 1 / 3, 0.8), (0, 1 / 3, 0), (1, 0, 0)]
    assert weights(lengths + rule) == expected
    plain = 'S -> "a" S [0.125] | "b" [0.375] | ""'
    assert weights(lengths + plain) == [(0, 0.25, 1), (0, 0.75, 0), (1, 0, 0)]
    free = "weights free\n" + lengths + plain
    assert weights(free) == [(0, 0.125, 0.125), (0, 0.375, 0), (1, 0, 0)]


def test_intervals_and_tables_by_length():
    grammar = loads(
        'alphabet "ab"\nlengths 0..1 by 1, 2..5 by 2, 6..\npair p by length = {2..5: {ab: 1}}\n'
        "S -> <p p>"
    )
    assert grammar.intervals == (Range(0, 0), Range(1, 1), Range(2, 3), Range(4, 5), Range(6))
    assert [row[1] for row in grammar.tables[0].rows] == [0.25, 0.25, 1, 1, 0.25]


def test_a_trained_grammar_loads_with_a_lengths_line_added(cases):
    grammar = loads((cases / "stacking.scfg").read_text() + "lengths 0..9 by 1, 10..")
    assert grammar.rules[2].components[0][0].weights == (1, 1, 1)
    assert any("ignored" in warning for warning in grammar.warnings)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_any_ordinary_encoding_gives_the_same_grammar(tmp_path, encoding, newline):
    text = '# “ñ” €\nS -> "ñ" S\n   | "é€"\n'
    path = tmp_path / "g.scfg"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert read(path) == loads(text)
    assert read(path).text == text


def test_a_stray_latin_1_byte_leaves_the_utf_8_around_it(tmp_path):
    (tmp_path / "g.scfg").write_bytes(b"# caf\xe9\n" + 'S -> "ñ"'.encode())
    assert read(tmp_path / "g.scfg").text == '# café\nS -> "ñ"'


def test_words_match_however_their_accents_are_composed(tmp_path):
    joined, apart = "ni\u00f1o", "nin\u0303o"
    (tmp_path / "g.cfg").write_text(f"{apart} -> '{apart}'", encoding="utf-8")
    ours = loads(f'alphabet words\nsingle w = {{{apart}: 1}}\nS -> w "{apart}" "{joined}"')
    for grammar in (ours, read(tmp_path / "g.cfg")):
        encoder = Encoder(grammar.alphabet)
        assert grammar.alphabet.letters == (joined,)
        assert encoder.encode(f"{joined} {apart}").tolist() == [0, 0]
        assert encoder.encode([apart]).tolist() == [0]


def test_a_file_that_is_not_text_is_refused(tmp_path):
    with pytest.raises(FormatError, match="none.scfg: .*No such file"):
        read(tmp_path / "none.scfg")
    for data, message in [(b"\x1f\x8b\x08\0\0\0", "binary"), (b"\xff\xfeS", "not valid utf-16")]:
        (tmp_path / "g.scfg").write_bytes(data)
        with pytest.raises(GrammarError, match=f"g.scfg: .*{message}"):
            read(tmp_path / "g.scfg")

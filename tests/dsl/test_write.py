import os
import random
from dataclasses import replace

import pytest

from scfgc.dsl.grammar import Range, Source
from scfgc.dsl.read import loads, read
from scfgc.dsl.write.text import write
from scfgc.errors import FormatError, GrammarError
from tests.dsl.examples import flattened, random_grammars, retrained


def assert_reloads(grammar):
    text = write(grammar)
    (structure, numbers), (expected, exact) = flattened(loads(text)), flattened(grammar)
    assert structure == expected, text
    assert numbers == pytest.approx(exact, rel=1e-11, abs=0), text
    return text


def weighted(grammar, *weights):
    rows = [w if isinstance(w, tuple) else (w,) for w in weights]
    rules = [replace(rule, weights=row) for rule, row in zip(grammar.rules, rows, strict=True)]
    return replace(grammar, rules=tuple(rules))


def with_rows(grammar, *rows):
    return replace(grammar, tables=(replace(grammar.tables[0], rows=rows),))


def test_an_unchanged_grammar_is_its_source(cases):
    for path in cases.glob("*.scfg"):
        assert read(path).text == path.read_text()


def test_new_numbers_reload_and_keep_every_comment(cases):
    rng = random.Random(0)
    grammars = [read(path) for path in sorted(cases.glob("*.scfg"))]
    grammars += random_grammars(30, seed=5, dimension=3, bounds=True, erase=True)
    grammars += random_grammars(30, seed=6, dimension=2, bounds=True, lengths=True, given=True)
    for grammar in grammars:
        once = assert_reloads(retrained(grammar, rng))
        twice = assert_reloads(retrained(loads(once), rng))
        for line in grammar.source.text.splitlines():
            assert line[line.find("#") :] in twice or "#" not in line
        assert_reloads(replace(retrained(grammar, rng), source=Source()))


def test_numbers_go_into_the_users_own_text():
    grammar = loads(
        "# Top\nS -> b S when 1..  # more\n   | ε [0.5]  # done\n\nsingle b  # last\nalphabet dna"
    )
    trained = with_rows(weighted(grammar, 0.9, 0.1), (0.5, 0.0, 0.25, 0.25))
    assert write(replace(trained, decode="mea", gamma=4.0)) == (
        "# Top\nS -> b S when 1.. [0.9]  # more\n   | ε [0.1]  # done\n\n"
        "single b = {A: 0.5, G: 0.25, T: 0.25}  # last\nalphabet dna\ndecode mea 4"
    )


def test_equal_intervals_are_joined_and_the_prior_is_added_then_replaced():
    grammar = loads('lengths 0..3 by 1, 4..  # cuts\nS -> "a" S | "b" S | ""\n')
    trained = weighted(grammar, (0, 0.9, 0.9, 0.5, 0.2), (0, 0.1, 0.1, 0.5, 0.8), (1.0, 0, 0, 0, 0))
    text = write(replace(trained, prior=((Range(2, 2), 0.25), (Range(3, 9), 0.75))))
    assert text == (
        "lengths 0..3 by 1, 4..  # cuts\nprior = {2: 0.25, 3..9: 0.75}\n"
        'S -> "a" S [1..2: 0.9, 4..: 0.2] | "b" S [1..2: 0.1, 4..: 0.8] | ""\n'
    )
    again = write(replace(loads(text), prior=((Range(5, 5), 1.0),)))
    assert again == text.replace("2: 0.25, 3..9: 0.75", "5: 1")


def test_a_trained_length_dependent_grammar_keeps_to_a_hundred_columns(cases):
    text = write(retrained(read(cases / "g3-lengths.scfg"), random.Random(0)))
    assert max(map(len, text.splitlines())) <= 100


def test_comments_inside_a_table_stay():
    grammar = loads('alphabet "abc"\nsingle e = {\n  b: 0.5,  # one\n  a: 0.5,  # two\n}\nS -> e')
    same_keys = assert_reloads(with_rows(grammar, (0.25, 0.75, 0.0)))
    assert "  b: 0.75,  # one\n  a: 0.25,  # two\n" in same_keys
    new_key = assert_reloads(with_rows(grammar, (0.25, 0.25, 0.5)))
    assert "# one" in new_key and "# two" in new_key


@pytest.mark.parametrize("weights", [(0.25, 0.75), (0.5, 0.5)])
def test_comments_inside_a_weight_stay(weights):
    grammar = loads('S -> "a" [0.1  # rare\n] | "b" [  # usual\n0.9]\nA -> S')
    text = assert_reloads(weighted(grammar, *weights, 1.0))
    assert "# rare" in text and "# usual" in text


def test_a_tiny_weight_stays_positive():
    assert_reloads(weighted(loads('S -> "a" | "b"'), 5e-324, 1.0))


def test_calls_that_differ_in_a_run_each_get_their_own():
    grammar = loads('def f(x) = x "a"{0..2}  # tail\nS -> f(A) | f(B)\nA -> "a"\nB -> "b"')
    text = assert_reloads(retrained(grammar, random.Random(0)))
    assert "# tail\ndef f_2(x)" in text


def test_weights_that_do_not_sum_to_one_are_declared_free():
    grammar = weighted(loads('alphabet "ab"\nsingle e\nS -> e{0..1} | "b"'), 2.0, 1.0)
    for each in (grammar, replace(grammar, source=Source())):
        assert loads(write(each)) == replace(grammar, weights_free=True)


def test_weights_free_can_be_dropped():
    grammar = weighted(loads('weights free\nS -> "a" | "b"'), 0.25, 0.75)
    assert "free" not in assert_reloads(replace(grammar, weights_free=False))


@pytest.mark.parametrize("alphabet", ["alphabet words", ""])
def test_a_letter_whose_weight_falls_to_zero_is_not_lost(alphabet):
    grammar = loads(f'{alphabet}\npair e = {{"a" "b": 0.5, "a" "c": 0.5}}\nS -> <e e>')
    changed = with_rows(grammar, (0.0, 1.0, *[0.0] * 7))
    assert_reloads(changed)
    assert_reloads(replace(changed, source=Source()))


def test_a_new_structure_gets_a_fresh_text_under_the_old_header():
    grammar = loads(
        "# Header\nalphabet rna\nsingle b\npair p\ndef g((a, b), (c, d)) = a c b d\n"
        'S -> g(X, X) [0.25] | b b b b b "ga" | "" when 0\nX -> (<p X.1, X.2 p>) | (<"G", "C">)\n'
        "limit X 0..9, 1.."
    )
    fewer = (replace(grammar.rules[0], weights=(0.625,)), grammar.rules[1], *grammar.rules[3:])
    assert write(replace(grammar, rules=fewer)) == (
        "# Header\n\nalphabet rna\n\nsingle b\npair p\n\n"
        "def f1((x1, x2), (y1, y2)) = x1 y1 x2 y2\n\n"
        'S -> f1(X, X) [0.625] | b{5} "GA" [0.375]\nX -> (<p X.1, X.2 p>) | (<"G", "C">)\n\n'
        "limit X 0..9, 1..\n"
    )


def test_hostile_names_and_terminals_stay_text():
    grammar = loads(
        r"""
        alphabet words
        single `*/ {{ $x` = {"\"": 0.25, "a\\": 0.25, "#": 0.25, when: 0.25}
        `when` -> `*/ {{ $x` `a``b` limit | "=1\n" x
        `a``b` -> "ε"
        limit -> "→"
        def f(u, v) = v u
        x -> f(limit, `when`) | "x"
        """
    )
    assert_reloads(replace(retrained(grammar, random.Random(0)), source=Source()))


@pytest.mark.parametrize("weight", [float("nan"), float("inf"), -1.0])
def test_a_number_that_could_not_be_read_back_is_refused(weight):
    with pytest.raises(GrammarError, match="cannot be written"):
        write(weighted(loads('S -> "a" | "b"'), weight, 0.5))


def test_saving_replaces_the_file_whole_or_not_at_all(tmp_path, monkeypatch):
    path = tmp_path / "out.scfg"
    loads('S -> "ñ"').save(path)
    path.chmod(0o640)
    loads('S -> "é"').save(path)
    assert path.stat().st_mode & 0o777 == 0o640

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FormatError, match="out.scfg: .*No space"):
        loads('S -> "b"').save(path)
    assert path.read_bytes() == 'S -> "é"'.encode()
    assert list(tmp_path.iterdir()) == [path]

import pytest

KNOT = """\
# STOCKHOLM 1.0
one          GCGAACUCACGCAUGAG
two          GGGAACACACCC.UGUG
#=GC SS_cons <<<..AAA.>>>..aaa
//
"""


def test_a_family_is_made_and_folds_its_knot(run, write, tmp_path):
    source, grammar = write("knot.sto", KNOT), tmp_path / "knot.scfg"
    assert run("family", source, "-o", grammar) == (0, "", "")
    assert run("family", source).out == grammar.read_text()
    (folded,) = run("fold", grammar, "-s", "GCGAACACACGCAUGUG", "--json").json
    assert folded["structure"] == "(((..[[[.)))..]]]"


@pytest.mark.parametrize("command", ["fold", "score", "parse"])
def test_a_sequence_outside_the_limits_is_told_how_to_widen_them(run, write, tmp_path, command):
    grammar = tmp_path / "knot.scfg"
    run("family", write("knot.sto", KNOT), "-o", grammar, "--tail", "0.1")
    result = run(command, grammar, "-s", "ACGU" * 10, "--json")
    assert (result.status, result.json[0]["log_prob"]) == (0, None)
    assert "40 is outside the grammar's limits" in result.err
    assert "smaller --tail" in result.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("#=GC SS_cons <<<..AAA.>>>..aaa\n", "", "bad.sto:1: the alignment has no consensus"),
        ("CCC.UGUG", "CCCUGUG", "bad.sto:3: "),
        ("<<<..", "<<<<.", "bad.sto:4: "),
        ("..aaa", "...aa", "bad.sto:4: "),
        ("//\n", "//\n" + KNOT, "bad.sto:6: a second alignment"),
        (KNOT, ">one\nACGU\n", "bad.sto:1: expected '# STOCKHOLM 1.0'"),
        ("GCGAA", "GCGEE", "bad.sto: one: "),
    ],
)
def test_a_bad_alignment_is_refused_and_the_output_kept(run, write, old, new, message):
    output = write("old.scfg", "earlier")
    result = run("family", write("bad.sto", KNOT.replace(old, new)), "-o", output)
    assert result.status == 1
    assert message in result.err
    assert output.read_text() == "earlier"


def test_lost_pairs_are_named(run, write):
    text = "# STOCKHOLM 1.0\none GGAAGCCUUCCCAAUUGG\n#=GC SS_cons AABBCDDEEaaceebbdd\n//\n"
    result = run("family", write("tangle.sto", text))
    assert result.status == 0
    assert "left unpaired: 5-12." in result.err


@pytest.mark.parametrize("tail", ["1", "-0.1", "nan", "1e-30"])
def test_a_bad_tail_is_a_wrong_call(run, write, tail):
    result = run("family", write("knot.sto", KNOT), "--tail", tail)
    assert result.status == 2
    assert "--tail" in result.err

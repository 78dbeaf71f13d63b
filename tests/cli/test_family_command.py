import pytest

import scfgc
from scfgc.seqio.brackets import from_brackets
from scfgc.seqio.records import Record
from scfgc.seqio.write import format_record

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
        (KNOT, ">one\nACGU\n", "bad.sto:1: the alignment has no consensus"),
        ("GCGAA", "GCGEE", "bad.sto:1: one: "),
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


def named(name, text=KNOT):
    return text.replace("1.0\n", f"1.0\n#=GF ID {name}\n#=GF AC RF{len(name)}.1\n")


def test_each_good_alignment_of_many_gets_a_file_and_each_bad_one_is_named(run, write, tmp_path):
    blocks = [
        named("ragged", KNOT.replace("CCC.UGUG", "CCCUGUG")),
        named("knot"),
        named("protein", KNOT.replace("GCGAA", "GCGEE")),
        named("bare", KNOT.replace("#=GC SS_cons <<<..AAA.>>>..aaa\n", "")),
        named("../up"),
        named("Knot"),
    ]
    source, folder = write("seeds.sto", "".join(blocks)), tmp_path / "models"
    result = run("family", source, "-o", folder)
    assert result.status == 1
    assert all(name in result.err for name in ("ragged", "protein", "bare", "3 grammars"))
    assert {file.name for file in folder.iterdir()} == {"knot.scfg", "_up.scfg", "Knot-2.scfg"}
    assert run("family", source, "--name", "knot").out == (folder / "knot.scfg").read_text()
    assert run("family", source, "--name", "RF5").out == (folder / "_up.scfg").read_text()
    assert "no alignment whose ID" in run("family", source, "--name", "absent").err
    assert "--name ID" in run("family", source).err


@pytest.mark.parametrize("format", ["dbn", "ct", "bpseq", "stockholm"])
def test_one_sequence_with_its_structure_makes_a_family(run, write, tmp_path, format):
    record = Record("one", "GCGAACUCACGCAUGAG", from_brackets("(((..[[[.)))..]]]"))
    grammar = tmp_path / "one.scfg"
    assert run("family", write("one", format_record(record, format)), "-o", grammar).status == 0
    assert scfgc.read_grammar(grammar) == scfgc.family(record)
    assert scfgc.load(grammar).fold("GGGAACACACCCAUGUG") == record.structure


def test_a_sequence_and_its_structure_need_no_title(run, write):
    assert "Pairs: 4." in run("family", write("one.dbn", "GGGGAAAACCCC\n((((....))))\n")).out


def test_what_align_writes_makes_a_family(run, write, tmp_path):
    grammar, output = tmp_path / "knot.scfg", tmp_path / "more.sto"
    run("family", write("knot.sto", KNOT), "-o", grammar)
    members = write("members.fa", ">#1 first\nGCGAACACACGCAUGUG\n>bad\nAC!\n")
    result = run("align", grammar, members, "-o", output)
    assert (result.status, "bad" in result.err) == (1, True)
    assert "_#1          GCGAACACACGCAUGUG\n#=GC SS_cons <<<..AAA.>>>..aaa\n" in output.read_text()
    assert run("family", output).status == 0

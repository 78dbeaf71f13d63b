import pytest

import scfgc

# The middle can pair with either end.
SWITCH = "GGGGGAAAACCCCCAAAAGGGGG"
FIRST, SECOND = "(((((....))))).........", ".........(((((....)))))"


def profile(structure, name=""):
    return "".join(f"{name} {i} {2 * (mark == '.')}\n" for i, mark in enumerate(structure, 1))


@pytest.mark.parametrize("structure", [FIRST, SECOND])
def test_reactivities_choose_between_two_folds(run, g6, write, structure):
    data = write("a.shape", profile(structure))
    assert (
        run("fold", g6, "-s", SWITCH, "--shape", data, "--json").json[0]["structure"] == structure
    )
    drawn = run("sample", g6, "-s", SWITCH, "--shape", data, "-n", 30, "--seed", 1, "--json").json
    agreeing = [draw["structure"][2] == structure[2] for draw in drawn]
    assert sum(agreeing) > 20


def test_the_command_gives_what_python_does_for_both_reagents(run, g6, write):
    data = write("a.shape", profile(FIRST))
    values = scfgc.read_reactivity(data).of(SWITCH)
    each = (scfgc.Scores.from_reactivity(values, k, sequence=SWITCH) for k in ("shape", "dms"))
    scores = scfgc.Scores(paired=sum(one.paired for one in each))
    expected = scfgc.load(g6).posterior(SWITCH, scores=scores)
    options = "-s", SWITCH, "--shape", data, "--dms", data, "--unpaired"
    (found,) = run("posterior", g6, *options, "--json").json
    assert found["log_prob"] == pytest.approx(expected.log_prob)
    assert found["unpaired"] == pytest.approx(expected.unpaired)
    header, *rows = (line.split("\t") for line in run("posterior", g6, *options).out.splitlines())
    assert header == ["name", "i", "unpaired"] and rows[0][:2] == ["seq1", "0"]
    assert [float(row[2]) for row in rows] == pytest.approx(expected.unpaired, rel=1e-5)


def test_each_record_gets_its_own_data_and_one_without_is_reported(run, g6, write):
    table = write("all.txt", profile(SECOND, "b") + profile(FIRST, "a") + profile("...", "short"))
    records = write("x.fa", "".join(f">{name}\n{SWITCH}\n" for name in ("a", "lost", "short", "b")))
    result = run("fold", g6, records, "--shape", table, "--json")
    assert [(r["name"], r["structure"]) for r in result.json] == [("a", FIRST), ("b", SECOND)]
    assert result.status == 1
    assert "x.fa:3: lost" in result.err and "3 positions, but short has 23" in result.err


def test_a_picture_is_coloured_by_its_reactivities(run, g6, write, tmp_path):
    pytest.importorskip("matplotlib")
    options = "-s", SWITCH, "--kind", "structure", "-o", tmp_path / "a.svg"
    assert run("plot", g6, *options, "--shape", write("a.shape", profile(FIRST))).status == 0
    assert "reactivity" in (tmp_path / "a.svg").read_text()
    assert "needs SHAPE or DMS" in run("plot", g6, *options, "--color", "reactivity").err


def test_data_that_could_have_no_effect_is_refused(run, g6, cases, write):
    data = write("a.shape", profile("..."))
    assert run("sample", g6, "--shape", data).status == 2
    assert "base pairs" in run("fold", cases / "stop-codon.scfg", "-s", "UGA", "--dms", data).err


CONSTRAINED = f">a\n{SWITCH}\n{'x' * 5:.<23}\n>b\n{SWITCH}\n{'x' * 5:.>23}\n"


def test_each_record_has_its_own_constraint(run, g6, write):
    file = write("c.fa", CONSTRAINED)
    assert [r["structure"] for r in run("fold", g6, "-C", file, "--json").json] == [SECOND, FIRST]
    a, b = run("posterior", g6, "-C", file, "--unpaired", "--json").json
    assert a["unpaired"][:5] == b["unpaired"][-5:] == [1] * 5
    drawn = run("sample", g6, "-C", file, "-n", 10, "--json").json
    assert {r["structure"][:5] for r in drawn[:10]} == {"....."}
    assert run("fold", g6, "-C", file, "--constraint", FIRST).status == 2


def test_a_constraint_overrules_reactivities(run, g6, write):
    options = "-C", write("c.fa", CONSTRAINED), "--shape", write("a.shape", profile(FIRST))
    assert run("fold", g6, *options, "--json").json[0]["structure"].startswith(".....")


def test_a_missing_constraint_gets_a_warning_and_a_short_one_an_error(run, g6, write):
    result = run("fold", g6, "-C", write("c.fa", f">bare\n{SWITCH}\n>short\n{SWITCH}\nxx..\n"))
    assert "bare: there is no constraint" in result.err and ">bare" in result.out
    assert result.status == 1 and "short" in result.err and ">short" not in result.out

"""Files as users have them. `inputs/expected.tsv` gives the right output, or refusal, or either."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

import scfgc

FOLDER = Path(__file__).parents[1] / "inputs"
with open(FOLDER / "expected.tsv", encoding="utf-8") as table:
    ROWS = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))


@pytest.fixture(autouse=True)
def in_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: ascii(row["command"]))
def test_each_file_is_read_rightly_or_refused_by_name(run, row):
    result = run(*shlex.split(row["command"]), "--json")
    if result.status:
        assert (result.status, result.out) == (1, "") and row["refusal"] != "-"
        # The file's own name does not count as naming the cause.
        assert re.search(row["refusal"], result.err.split(": ", 2)[2], re.IGNORECASE)
        return
    for key, expected in json.loads(row["output"]).items():
        found = [line[key] for line in result.json]
        if key == "sequence":
            found = [sequence.upper().replace("T", "U") for sequence in found]
        assert found == pytest.approx(expected, abs=1e-5)


def test_advice_for_a_pcfg_can_be_followed(run, write):
    result = run("check", "counts.pcfg")
    assert result.status == 1 and "Divide each by 4" in result.err
    assert "weights free" not in result.err
    assert run("check", write("g.pcfg", "S -> 'a' [0.75] | 'b' [0.25]")).status == 0


def test_labels_that_are_renamed_are_listed(run):
    result = run("convert", "punctuation-labels.scfg", "--to", "pcfg")
    assert result.status == 0 and result.err.startswith("warning: ")
    assert all(f"'{label}' as " in result.err for label in ("PRP$", ",", "NP|<A-B>"))


def test_columns_are_chosen_by_heading_or_number(run, write, g6):
    path = write("t.csv", "id,gene,fwd,rev\n1,MYC,GGGGAAAACCCC,GGGAAAACCC\n")
    assert "--column 4" in run("fold", g6, path).err
    (line,) = run("fold", g6, path, "--column", "rev", "--column", "name=2", "--json").json
    assert (line["name"], line["sequence"]) == ("MYC", "GGGAAAACCC")


@pytest.mark.parametrize("sequence, cause", [("GGG&CCC", "strands"), ("rGrGrA", "vendor")])
def test_a_sequence_on_the_command_line_is_checked_as_a_file_is(run, g6, sequence, cause):
    result = run("fold", g6, "-s", sequence, "--unknown", "N")
    assert (result.status, result.out) == (1, "") and cause in result.err


def test_a_hit_s_coordinates_count_the_gaps_before_and_within_it(run, write):
    grammar = write("g.scfg", 'alphabet rna\nS -> "GGACC"')
    row = "AA---AGG--ACC-AA..GGUCC"
    expected = [(6, 13, "+"), (18, 23, "-")]
    path = write("a.fa", f">a\n{row}\n")
    for source in ([path], ["-s", row]):
        hits = run("scan", grammar, *source, "--threshold", 1, "--json").json
        assert [(hit["start"], hit["end"], hit["strand"]) for hit in hits] == expected
    hits = scfgc.load(grammar).scan(scfgc.read(path), threshold=1)
    assert [(hit.start, hit.end, hit.strand) for hit in hits] == expected

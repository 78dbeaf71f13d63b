import shutil
import subprocess

import pytest

import scfgc
from scfgc.seqio.brackets import from_brackets
from scfgc.seqio.records import Alignment, Record
from scfgc.seqio.write import format_alignment

ANCESTOR = "GCGCAACUUCAUGCGCAUGAGAAG"
CONSENSUS = "((((..[[[[..))))....]]]]"
MEMBERS = {
    "same": ANCESTOR,
    "insertion": "GCGCAACUUCAUGCGCAUcccGAGAAG",
    "deletion": "GCGCAACUUCAUGCGCA-GAGAAG",
    "ends": "uuGCGCAACUUCAUGCGCAUGAGAAGc",
}
EXPECTED = """\
# STOCKHOLM 1.0

same         --GCGCAACUUCAUGCGCAU---GAGAAG-
insertion    --GCGCAACUUCAUGCGCAUcccGAGAAG-
deletion     --GCGCAACUUCAUGCGCA----GAGAAG-
ends         uuGCGCAACUUCAUGCGCAU---GAGAAGc
#=GC SS_cons ..<<<<..AAAA..>>>>.......aaaa.
#=GC RF      ..GCGCAACUUCAUGCGCAU...GAGAAG.
//
"""


@pytest.fixture(scope="module")
def grammar():
    return scfgc.family(Record("one", ANCESTOR, from_brackets(CONSENSUS)))


@pytest.fixture(scope="module")
def aligned(grammar):
    records = [Record(name, row.replace("-", "").upper()) for name, row in MEMBERS.items()]
    return scfgc.align(grammar, records, threads=2)


@pytest.fixture
def file(aligned, tmp_path):
    (tmp_path / "out.sto").write_text(format_alignment(aligned))
    return tmp_path / "out.sto"


def test_gaps_go_where_they_were_made(aligned, file):
    assert file.read_text() == EXPECTED
    assert scfgc.read_alignment(file) == aligned


def test_biopython_reads_it(aligned, file):
    found = pytest.importorskip("Bio.AlignIO").read(file, "stockholm")
    assert tuple(str(row.seq) for row in found) == aligned.rows
    assert "AAAA" in found.column_annotations["secondary_structure"]


@pytest.mark.skipif(not shutil.which("cmbuild"), reason="needs Infernal")
def test_infernal_reads_it(file):
    subprocess.run(["cmbuild", "--hand", file.with_suffix(".cm"), file], check=True)
    assert "CLEN     24" in file.with_suffix(".cm").read_text()


def test_each_row_keeps_its_residues_and_the_pairs_of_its_best_parse():
    parser = scfgc.load("trna")
    sequences = [parse.sequence for parse in parser.sample(30, seed=1)]
    for sequence, row in zip(sequences, scfgc.align("trna", sequences).records(), strict=True):
        assert row.sequence.upper() == sequence
        assert row.pairs == parser.parse(sequence).pairs


def test_a_sequence_outside_the_limits_is_aligned_without_them():
    grammar = scfgc.family(Alignment(("a",), (ANCESTOR,), from_brackets(CONSENSUS)), tail=0.2)
    long = ANCESTOR[:18] + "c" * 20 + ANCESTOR[18:]
    with pytest.raises(scfgc.NoParse):
        scfgc.load(grammar).parse(long)
    assert scfgc.align(grammar, [long]).rows == (long,)


def test_bad_records_are_named_and_repeated_names_numbered(grammar):
    records = [Record("a", ANCESTOR), Record("b", "AC!"), Record("c", "A" * 999), Record("d", "")]
    errors = []
    with pytest.warns(UserWarning, match="this row is a.2"):
        found = scfgc.align(grammar, [*records, records[0]], on_error=errors.append)
    assert found.names == ("a", "a.2")
    assert [str(error)[0] for error in errors] == ["b", "c", "d"]
    with pytest.raises(scfgc.SequenceError, match="scfgc scan"):
        scfgc.align(grammar, records[2:])


def test_another_kind_of_grammar_is_refused():
    with pytest.raises(scfgc.GrammarError, match="not a family grammar"):
        scfgc.align("g6", [ANCESTOR])

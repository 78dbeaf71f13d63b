import csv
import io
import shutil
import subprocess
from urllib.parse import unquote

import pytest

from scfgc.errors import FormatError
from scfgc.seqio.read import read
from scfgc.seqio.records import Record
from scfgc.seqio.write import FORMATS, bed_line, cell, format_record, gff3_line

HAIRPIN = Record("hp", "GGGAAACCC", [(0, 8), (1, 7), (2, 6)], description="a hairpin")
KNOT = Record("knot/1-10", "GGACAUCCUG", [(0, 7), (1, 6), (2, 5), (3, 9), (4, 8)], [(3, 9), (4, 8)])
HOSTILE = [
    "a\nb",
    "a\r>b",
    "a\tb c",
    '"q',
    "=1+1",
    "#=GC",
    "//",
    "*/ {{ $x",
    "a\u2028b",
    "\udc80",
    "",
]


def text_of(records, format):
    return "".join(format_record(record, format, -3.456) for record in records)


def test_dot_bracket_is_laid_out_as_rnafold_does():
    assert format_record(HAIRPIN, "dbn", -3.456) == ">hp a hairpin\nGGGAAACCC\n(((...))) ( -3.46)\n"
    assert format_record(HAIRPIN).endswith("\n(((...)))\n")


def test_ct_and_bpseq_rows():
    record = Record("x", "GAC", [(0, 2)])
    assert [line.split() for line in format_record(record, "ct", -1.0).splitlines()] == [
        ["3", "ENERGY", "=", "-1.00", "x"],
        ["1", "G", "0", "2", "3", "1"],
        ["2", "A", "1", "3", "0", "2"],
        ["3", "C", "2", "0", "1", "3"],
    ]
    assert format_record(record, "bpseq") == "#Name: x\n1 G 3\n2 A 0\n3 C 1\n"


@pytest.mark.parametrize("format", FORMATS)
def test_records_are_read_back(saved, format):
    records = [HAIRPIN, KNOT, Record("long", "G" + "A" * 10_000 + "C", [(0, 10_001)])]
    found = list(read(saved(text_of(records, format))))
    assert found == records
    assert found[0].description == "a hairpin"


@pytest.mark.parametrize("format", FORMATS)
def test_a_record_with_no_parse_says_so_and_harms_no_other(parsed, format):
    text = text_of([Record("none", "ACGU"), Record("empty", "", []), HAIRPIN], format)
    assert "no parse" in text
    found = parsed(text)
    assert (found[0][:2], found[-1]) == (("none", "ACGU"), ("hp", "GGGAAACCC", "(((...)))"))


@pytest.mark.parametrize("format", FORMATS)
def test_hostile_names_stay_within_their_record(saved, format):
    records = [Record(name, "GAC", [(0, 2)], description=name) for name in HOSTILE]
    found = list(read(saved(text_of(records, format))))
    assert [(r.sequence, r.pairs) for r in found] == [("GAC", [(0, 2)])] * len(HOSTILE)


def test_words_are_residues_on_request():
    record = Record("s", "dogs often bark", [(0, 2)])
    assert format_record(record, words=True) == ">s\ndogs often bark\n(.)\n"
    assert format_record(record, "bpseq", words=True).endswith("2 often 0\n3 bark 1\n")
    for format, words in [("stockholm", True), ("ct", False), ("fastq", False)]:
        with pytest.raises(FormatError):
            format_record(record, format, words=words)


def test_viennarna_loads_dot_bracket(saved):
    rna = pytest.importorskip("RNA")
    with open(saved(text_of([HAIRPIN, KNOT], "dbn"))) as stream:
        for record in (HAIRPIN, KNOT):
            _, title, sequence, rest = rna.file_fasta_read(stream, 0)
            table = rna.ptable(rest[0].split()[0], rna.BRACKETS_ANY)
            assert (title[1:].split()[0], sequence) == (record.name, record.sequence)
            assert [(i - 1, j - 1) for i, j in enumerate(table) if 0 < i < j] == record.pairs


def test_biopython_loads_stockholm():
    align_io = pytest.importorskip("Bio.AlignIO")
    align = pytest.importorskip("Bio.Align")
    text = text_of([HAIRPIN, KNOT], "stockholm")
    rows = [row for found in align_io.parse(io.StringIO(text), "stockholm") for row in found]
    assert [(r.id, str(r.seq), r.letter_annotations["secondary_structure"]) for r in rows] == [
        ("hp", "GGGAAACCC", "<<<--->>>"),
        ("knot/1-10", "GGACAUCCUG", "<<<AA>>>aa"),
    ]
    newer = align.parse(io.StringIO(text), "stockholm")
    assert [found[0] for found in newer] == ["GGGAAACCC", "GGACAUCCUG"]


@pytest.mark.skipif(not shutil.which("cmbuild"), reason="needs Infernal")
def test_infernal_builds_models_from_stockholm(saved, tmp_path):
    path = saved(text_of([HAIRPIN, KNOT, Record("#a b\n", "GAAAC", [(0, 4)])], "stockholm"))
    subprocess.run(["cmbuild", tmp_path / "out.cm", path], check=True, capture_output=True)
    models = (tmp_path / "out.cm").read_text().split("INFERNAL1")[1:]
    assert [model.count("[ MATP") for model in models] == [3, 3, 1]


def test_bed_counts_from_zero_and_gff3_from_one():
    hit = ("chr1", 10, 15, "-", 31.234, "(...)", "trna")
    assert bed_line(*hit) == "chr1\t10\t15\ttrna\t31.23\t-\t(...)"
    assert gff3_line(*hit) == "chr1\tscfgc\tregion\t11\t15\t31.23\t-\t.\tName=trna;structure=(...)"
    assert bed_line(*hit[:5]) == "chr1\t10\t15\t.\t31.23\t-"
    assert gff3_line(*hit[:5]).endswith("\t-\t.\t.")


@pytest.mark.parametrize("name", [*HOSTILE, "-2", "@x", "+x", "a;b=c,d%20"])
def test_hostile_names_stay_text_in_tables(name):
    hit = (name, 0, 5, "+", 1.0, "(...)", name)
    for line, count in [(bed_line(*hit), 7), (gff3_line(*hit), 9), (f"{cell(name)}\tx", 2)]:
        (row,) = csv.reader(line.encode().decode().splitlines(), delimiter="\t")
        assert len(row) == count
        assert not row[0].startswith(tuple("=+-@#"))
    if name and name != "\udc80":
        fields = gff3_line(*hit).split("\t")
        attributes = dict(item.split("=") for item in fields[8].split(";"))
        assert unquote(fields[0]) == unquote(attributes["Name"]) == name

import gzip

import pytest

import scfgc
from scfgc import Record

RECORDS = [
    Record("é1", "GGACAUCCUG", [(0, 7), (1, 6), (2, 5), (3, 9), (4, 8)], [(3, 9), (4, 8)], "a, b"),
    Record("=two", "GAAAC", [(0, 4)]),
]


@pytest.mark.parametrize(
    "name", ["x", "x.dbn", "x.ct", "x.bpseq", "x.STO", "x.tsv", "x.csv.xz", "x.ct.zst", "x.db.bz2"]
)
def test_what_is_written_is_read_back(tmp_path, name):
    assert scfgc.write(tmp_path / name, iter(RECORDS)) == 2
    back = list(scfgc.read(tmp_path / name))
    assert back == RECORDS
    assert back[0].description == "a, b"


def test_the_extension_or_the_option_chooses_the_format(tmp_path, capsys):
    scfgc.write(RECORDS, tmp_path / "x.fa.gz")
    text = gzip.decompress((tmp_path / "x.fa.gz").read_bytes()).decode()
    assert text == ">é1 a, b\nGGACAUCCUG\n>=two\nGAAAC\n"
    scfgc.write("-", ["ACGU", "GG"], format="lines")
    assert capsys.readouterr().out == "ACGU\nGG\n"


def test_parses_and_their_trees(tmp_path):
    parse = scfgc.compile('S -> <"a" S "b"> [0.5] | "c" [0.5]', backend="python").parse("acb")
    scfgc.write(tmp_path / "x", parse)
    assert (tmp_path / "x").read_text() == ">1\nacb\n(.) ( -1.39)\n"
    scfgc.write(tmp_path / "x", [parse.tree])
    assert (tmp_path / "x").read_text() == "(S a (S c) b)\n"


def test_a_treebank_keeps_its_trees(saved, tmp_path):
    text = "(S (NP le café) (VP ouvre))\n(S (X 0=a 2=b) (Y 1=c))\n"
    scfgc.write(tmp_path / "x", scfgc.read(saved(text), alphabet="words"))
    assert (tmp_path / "x").read_text("utf-8") == text


def test_an_alignment_keeps_its_columns(saved, tmp_path):
    alignment = scfgc.read_alignment(saved("# STOCKHOLM 1.0\na GAC\nb G-C\n#=GC SS_cons <.>\n//\n"))
    scfgc.write(tmp_path / "x", alignment)
    assert scfgc.read_alignment(tmp_path / "x") == alignment
    scfgc.write(tmp_path / "x.fa", alignment)
    assert (tmp_path / "x.fa").read_text() == ">a\nGAC\n>b\nG-C\n"


def test_hits_are_bed_or_gff3(tmp_path):
    hit = scfgc.Hit("chr1", 10, 13, "-", 20.5, "(.)", "GAC")
    scfgc.write(tmp_path / "x", [hit])
    assert (tmp_path / "x").read_text() == "chr1\t10\t13\t.\t20.50\t-\t(.)\n"
    scfgc.write(tmp_path / "x.gff", [hit])
    assert (tmp_path / "x.gff").read_text().splitlines()[1].split("\t")[3:5] == ["11", "13"]
    scfgc.write(tmp_path / "x.tsv", hit)
    rows = [line.split("\t") for line in (tmp_path / "x.tsv").read_text().splitlines()]
    assert dict(zip(*rows, strict=True))["end"] == "13"


@pytest.mark.parametrize(
    "name, last, message",
    [
        ("x.ct", Record("a", "ACGU"), "record 3 has no structure"),
        ("x.dbn", 7, "record 3 is int"),
        ("x.bed", None, "hits of a scan"),
        ("x.fastq", None, "only read"),
    ],
)
def test_a_failure_leaves_the_earlier_file(tmp_path, name, last, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(scfgc.ScfgError, match=message):
        scfgc.write(tmp_path / name, [*RECORDS, last])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]

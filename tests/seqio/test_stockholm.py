import pytest

from scfgc.errors import FormatError
from scfgc.seqio.alignments import read_alignment, read_alignments
from scfgc.seqio.read import read

FAMILY = """\
# STOCKHOLM 1.0
#=GF ID knot
a            GGaCC
b            G-.CC
#=GC SS_cons <<.AA
#=GC RF      xx.xx

a            CCGG
b            CCG~
#=GC SS_cons >>aa
#=GC RF      xxxx
//
"""


def test_an_alignment_keeps_its_columns(saved):
    alignment = read_alignment(saved(FAMILY))
    assert (alignment.name, alignment.names) == ("knot", ("a", "b"))
    assert alignment.rows == ("GGaCCCCGG", "G--CCCCG-")
    assert alignment.pairs == [(0, 6), (1, 5), (3, 8), (4, 7)]
    assert alignment.knots == [(3, 8), (4, 7)]
    assert alignment.reference == "xx.xxxxxx"


def test_a_row_loses_the_pairs_with_an_end_in_its_gaps(saved):
    path = saved(FAMILY)
    records = list(read(path))
    assert (records[1].sequence, records[1].pairs) == ("GCCCCG", [(0, 4), (2, 5)])
    assert records[1].knots == [(2, 5)]
    assert list(read_alignment(path).records()) == records


@pytest.mark.parametrize("marks", [">>.AAA<<aaa", "{<_AAA>}aaa", "(( ,AAA)) aaa (-3.2)"])
def test_knots_are_the_letters_even_when_they_are_the_majority(saved, marks):
    (record,) = read(saved(f"# STOCKHOLM 1.0\nx 1 GGAGG GCCCC C 11\n#=GR x SS {marks}\n//\n"))
    assert record.pairs_without_knots == [(0, 7), (1, 6)]
    assert record.knots == [(3, 10), (4, 9), (5, 8)]


def test_a_protein_structure_is_not_pairs(parsed):
    text = "# STOCKHOLM 1.0\nx MKV-LE\n#=GR x SS CHH-EE\n//\n"
    assert parsed(text) == [("x", "MKVLE", None)]


def test_a_missing_terminator_is_forgiven_only_where_a_structure_shows_the_row_whole(parsed):
    assert len(parsed(FAMILY.removesuffix("//\n"))) == 2
    with pytest.raises(FormatError, match=":2: .*cut short"):
        parsed("# STOCKHOLM 1.0\nx ACG")


def test_a_structure_for_no_sequence_is_reported(parsed):
    with pytest.raises(FormatError, match=":12: record 'c'"):
        parsed(FAMILY.replace("//", "#=GR c SS ...\n//"))


@pytest.mark.parametrize(
    "text, message",
    [
        (FAMILY.replace("SS_cons", "PP_cons"), ":1: .*no consensus structure"),
        (
            FAMILY.replace("CCG~", "CCG"),
            ":9: 'b': the row has 8 columns, .* 9: the rows are ragged",
        ),
        (FAMILY.replace("GGaCC", "GGaaCC"), ":3: 'a': the row has 10 columns"),
        (FAMILY.replace("<<.AA", "<<AA"), ":5: '#=GC SS_cons': the row has 8 columns"),
        (FAMILY.replace(">>aa", ">>>a"), ":10: '>' at position 8 .*unbalanced"),
        (FAMILY.replace(">>aa", ">>a."), ":5: 'A' at position 4 .*unbalanced"),
        (FAMILY * 2, ":13: a second alignment"),
        ("# STOCKHOLM 1.0\n//\n", ":1: .*no sequences"),
        (">a\nACGU\n", ":1: expected '# STOCKHOLM 1.0'"),
    ],
)
def test_a_bad_alignment_is_refused_with_the_line(saved, text, message):
    with pytest.raises(FormatError, match="input" + message):
        read_alignment(saved(text))


def test_rows_agree_with_biopython(data):
    align_io = pytest.importorskip("Bio.AlignIO")
    path = data / "rfam" / "tRNA.sto"
    theirs = align_io.read(path, "stockholm")
    ours = read_alignment(path)
    assert list(zip(ours.names, ours.rows, strict=True)) == [(r.id, str(r.seq)) for r in theirs]


def test_further_consensus_lines_add_the_pairs_whose_columns_are_free(saved):
    text = "# STOCKHOLM 1.0\nx GGAACCAAUU\n#=GC SS_cons <<..>>....\n"
    text += "#=GC SS_cons_1 ..<<....>>\n#=GC SS_cons_2 <......>..\n//\n"
    for found in (read_alignment(saved(text)), next(read(saved(text)))):
        assert (found.pairs, found.knots) == ([(0, 5), (1, 4), (2, 9), (3, 8)], [(2, 9), (3, 8)])


@pytest.mark.parametrize(
    "text, structure",
    [
        ("CLUSTAL W\n\na GGaCC\nb G--CC\n  *\n\na CCGG\nb CCG-\n", False),
        ("CLUSTAL W\n\na GGaCCCCGG\nb G--CCCCG-\n#S ((...))..\n", True),
        (" 2 9\na GGaCC\nb G--CC\n\nCCGG\nCCG-\n", False),
        (">a\nGGaCC\nCCGG\n>b\nG..CC\nCCG.\n", False),
        (">a\nGGaCCCCGG\n>b\nG--CCCCG-\n>SS_cons\n((...))..\n", True),
        (">a\nGGaCCCCGG\n>b\nG--CCCCG-\n((...))..\n", True),
    ],
)
def test_alignments_of_other_formats(saved, text, structure):
    (alignment,) = read_alignments(saved(text))
    assert (alignment.names, alignment.rows) == (("a", "b"), ("GGaCCCCGG", "G--CCCCG-"))
    assert (alignment.has_structure, alignment.pairs) == (structure, [(0, 6), (1, 5)] * structure)
    assert read_alignment(saved(text), need_structure=False) == alignment


def test_each_alignment_of_a_file_is_read_or_reported(saved):
    second = FAMILY.replace("ID knot", "ID other\n#=GF AC RF1.2")
    path, errors = saved(FAMILY + FAMILY.replace("CCG~", "C") + second), []
    assert [a.name for a in read_alignments(path, on_error=errors.append)] == ["knot", "other"]
    assert len(errors) == 1
    assert read_alignment(path, name="RF1") == read_alignment(path, name="other")
    with pytest.raises(FormatError, match="no alignment whose ID or accession is 'x'"):
        read_alignment(path, name="x")

import gzip
from math import nan

import pytest

import scfgc

RECORD = scfgc.Record("x", "GAuCC")
VALUES = pytest.approx([0.5, nan, -0.25, 2, nan], nan_ok=True)

FILES = {
    "shape": "1 0.5\n2 -999\n3 -0.25\n4 2\n5 -999.0\n",
    "aligned": "  1   .5\n\n  2   nan\n  3 -0.25 \n  4 2e0\n  5   NA",
    "sparse": "# comment\n4\t2\n1\t0.5\n3\t-0.25\n",
    "two tabs": "1\t\t0.5\n3\t\t-0.25\n4\t\t2\n",
    "map": "1\t0.5\t0.1\tG\n2\t-999\t0\tA\n3\t-0.25\t0.1\tT\n4\t2\t0.3\tN\n5\t-999\t0\tC\n",
    "three columns": "1 G 0.5\n2 A\n3 U -0.25\n4 2\n5\n",
    "letter last": "1 0.5 g\n2 -999 a\n3 -0.25 u\n4 2 c\n5 -999 c\n",
    "values": "reactivity\n0.5\nNaN\n-0.25\n2\n-999\n",
    "spreadsheet": 'Run A;\n"Position";"SHAPE value"\n1;0,5\n2;\n3;-0,25\n4;2\n5;\n;\n',
    "header": "raw count,Reactivity,base,pos\n7,0.5,G,1\n7,,A,2\n7,-0.25,U,3\n7,2,C,4\n7,,C,5\n",
    "ShapeMapper": "Nucleotide,Sequence,Rate,Norm_profile\n1,G,9,0.5\n3,U,9,-0.25\n4,C,9,2\n",
    "table": "y 1 9\nx 1 0.5\ny 2 9\nx 3 -0.25\nx 4 2\n",
    "table with letters": "a,b,c,d\nx,1,G,0.5\nx,3,U,-0.25\nx,4,C,2\ny,1,A,9\n",
    "rows": "y,1,1,1,1,1,1,1\nx,0.5,NA,-0.25,2,NA,,\n",
    "lists": "name\tsequence\treactivity\nx\tGAUCC\t0.5,,-0.25,2,\ny\tA\t1\n",
    "blocks": ">y\n1 9\n>x a title\n1 0.5\n3 -0.25\n4 2\n",
}


@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-16", "\r\n")])
@pytest.mark.parametrize("layout", FILES)
def test_every_layout_gives_the_same_values(tmp_path, layout, encoding, newline):
    (tmp_path / "f").write_text(FILES[layout], encoding, newline=newline)
    assert scfgc.read_reactivity(tmp_path / "f").of(RECORD) == VALUES


def test_a_folder_is_searched_by_name_and_reagent(tmp_path):
    (tmp_path / "x.SHAPE.gz").write_bytes(gzip.compress(FILES["shape"].encode()))
    (tmp_path / "x.dms").write_text("1 7\n5 7\n")
    (tmp_path / "x.fa").write_text(">x\nGAUCC\n")
    (tmp_path / "y_1-5.map").write_text(FILES["map"])
    folder = scfgc.read_reactivity(tmp_path)
    assert folder.of(RECORD) == folder.of("GAUCC", "y/1-5") == VALUES
    assert scfgc.read_reactivity(tmp_path, "dms").of(RECORD)[0] == 7
    with pytest.raises(scfgc.SequenceError, match="no reactivities for the name 'z'"):
        folder.of("GAUCC", "z")


@pytest.mark.parametrize(
    "text, message",
    [
        ("1 0\n2 0\n3 0\n4 0\n", "f has 4 positions, but x has 5 residues"),
        ("1 0\n6 0\n", "f has 6 positions, but x has 5 residues"),
        ("1 G 0\n5 A 0\n", "f:2: position 5 is 'A', but in x it is 'C'"),
        ("y 1 0\n", "no reactivities for the name 'x'; its first are 'y'"),
        ("0 0.1\n1 0.1\n", "f:1: expected a position, counted from 1"),
        ("1 0.1\n1 0.1\n", "f:2: position 1 comes twice"),
        ("1 0.1\n2 high\n", "f:2: 'high' is not a reactivity"),
        ("1 0.1\n2 inf\n", "f:2: 'inf' is not a reactivity"),
        ("1 0.1\n2 1e999\n", "f:2: '1e999' is not a reactivity"),
        ("1 0.1 0.2 0.3\n", "name them 'position' and 'reactivity'"),
        ("".join(f"{i} {i} 0.1\n" for i in range(1, 6)), "name them 'position'"),
        (">x\nGAUCC\n", "f:1: expected reactivities"),
        ("", "f has no reactivities"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, text, message):
    (tmp_path / "f").write_text(text)
    with pytest.raises(scfgc.ScfgError, match=message):
        scfgc.read_reactivity(tmp_path / "f").of(RECORD)

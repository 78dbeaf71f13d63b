"""Each kind of file is read on evidence of its own, and what is doubtful is refused by name."""

import bz2
import lzma
import re

import pytest

from scfgc.errors import ArgumentError, FormatError
from scfgc.seqio.read import read, read_pieces
from tests.seqio.test_read import characters, words

PARTS = {"S": "GGGAGCUCAAAAGAGCUCCC", "T": "GCGGAUUUAGCUCAGUUGGGAGAGC", "D": "((((((((....))))))))"}
S, T, D = PARTS.values()


def spelled(text):
    """The text with $S, $T and $D written out."""
    return re.sub(r"\$([STD])", lambda match: PARTS[match[1]], text)


def listed(text):
    """`a $S $D; b $T` as (name, sequence, structure) records. `_` in a name is a space."""
    rows = ([*spelled(part).split(), None][:3] for part in text.split(";") if part)
    return [(name.replace("_", " "), *rest) for name, *rest in rows]


@pytest.mark.parametrize(
    "text, records",
    [
        # Tables
        ('Hairpins,,\n,,\nName,Sequence,Note\na,$S,"x, y"\nb,$T,"two\nlines"\n', "a $S; b $T"),
        ("CAT\t$S\n", "CAT $S"),
        ("CAT $S\nMYC $T\n", "CAT $S; MYC $T"),
        ("$S MYC\n$T KRAS\n", "MYC $S; KRAS $T"),
        ("$S\t1\n$T\t2\n", "1 $S; 2 $T"),
        ("101 $S\n205 $T\n", "101 $S; 205 $T"),
        ("sequence\n$S\n$T\n", "1 $S; 2 $T"),
        ('"$S"\n"$T"\n', "1 $S; 2 $T"),
        (",name,seq\n0,a,$S\n1,b,$T\n", "a $S; b $T"),
        ('"name" "seq"\n"1" "a" "$S"\n"2" "b" "$T"\n', "a $S; b $T"),
        ("name,primer,sequence\na,$T,$S\n", "a $S"),
        ("seq,name,oligo\n1,a,$S\n", "a $S"),
        ("'name','sequence (5'-3')'\n'a','$S'\n", "a $S"),
        ("Name\tSequence 5' to 3'\tScale\na\t$S\t25nm\n", "a $S"),
        ("a $S\nb $T\na $T\n", "a $S; b $T; a $T"),
        ("The GATA set\nLOCUS  X 20 bp\nORIGIN\n 1 $S\n//\n", "X $S"),
        ("sep=;\nname;seq\na;$S\n", "a $S"),
        ("| name | sequence |\n|---|---|\n| a | $S |\n", "a $S"),
        ("my gene   $S\nother one   $T\n", "my_gene $S; other_one $T"),
        ("a $S $D\nb $S $D (-1.20)\n", "a $S $D; b $S $D"),
        ("$S $D 0.5 CAT\n", "CAT $S $D"),
        ("structure,sequence,name\n$D,$S,a\n,$T,b\n", "a $S $D; b $T"),
        ("#name\tseq\n#1\t$S\n# b\t$T\nc\t$T\n", "#1 $S; c $T"),
        ("name;seq\n;$S\nb;$T\n", "1 $S; b $T"),
        ("a\t$S\n\t$T\n\t$S\n", "a $S; 2 $T; 3 $S"),
        ("gene,mutant\na,$S\n", "a $S"),
        ("a,GGGRYYCCC\nb,$S\nc,$T\n", "a GGGRYYCCC; b $S; c $T"),
        ("name,seq\na,$S\nname,seq\nb,$T\n", "a $S; b $T"),
        (">a\t$S\n>b\t$T\n", "a $S; b $T"),
        ("@a,$S\n", "@a $S"),
        ("a,5'-$S-3'\n", "a $S"),
        ("Muscle genes\nACTB $S\n", "ACTB $S"),
        ("name,seq\n", ""),
        # Positions, and digits that are residues
        ("1 $S\n21 $T\n", "1 $S$T"),
        ("$S 20\n$T 45\n", "1 $S$T"),
        ("1 $S\n2 $T\n", "1 $S; 2 $T"),
        ("GGGAGC UCAAAAGA GCUCCC\n", "1 $S"),
        (">a\n1$S\n21$T\n", "a $S$T"),
        (">a\n        10         20\nGGGAGCUCAA AAGAGCUCCC\n", "a $S"),
        (">a\nGGG 1 CCC\n7\n", "a GGG1CCC7"),
        (">a\n1GG7AGC2\n", "a 1GG7AGC2"),
        # Dots as gaps, and as a structure
        (">a\n..........\nGGGAAACCCA\n>b\nAAGGG...CC\nAA........\n", "a GGGAAACCCA; b AAGGGCCAA"),
        (">a\nAA......\n>b\nAAGG..CC\n", "a AA; b AAGGCC"),
        (">a\nGGAC\n....\n", "a GGAC ...."),
        (">a\nGGG.AA\n......\nACCC\n(((...\n......\n.)))\n", "a GGGAAACCC (((...)))"),
        ("@a\nGG.C\n+\nII!I\n", "a GGNC"),
        # RNAfold
        (
            "Input string (upper or lower case); @ to quit\n....,....1....,....2\nlength = 20\n"
            "$S\n$D\n minimum free energy =  -1.90 kcal/mol\n((((((({....})))))))\n"
            " free energy of ensemble =  -2.86 kcal/mol\n$D {  0.80 d=2.81}\n",
            "1 $S $D",
        ),
        (">a\nGGAGGAGGAGG\n++.++.++.++ (-12.00)\n", "a GGAGGAGGAGG ..........."),
        (">a\n$S\n$D (-1.00)\n$S\n$D (-1.00)\n", "a $S $D; 2 $S $D"),
        ("$S\n$D (-1.00)\nspecified motif detected in MFE structure: [1:3] & [4:5]\n", "1 $S $D"),
        ("\x1b[33m>a\x1b[0m\n$S\n$D\x1b[32m ( -1.00)\x1b[0m\n", "a $S $D"),
        # Others
        (">a\n1 G 3\n2 A 0\n3 C 1\n", "a GAC (.)"),
        ("3 dG=-1.2 a\n1 G 0 2 3 1\n2 A 1 3 0 2\n3 C 2 0 1 3\n", "a GAC (.)"),
        ("2 20\nArchaeoptx$S\nB. virgini$S\n", "Archaeoptx $S; B._virgini $S"),
        ("CLUSTAL W\n\nseq $S 20\nb $S 20\n  ***\n\nseq $T 45\nb $T 45\n", "seq $S$T; b $S$T"),
        (";\nGATA\n$S\n$T1\n;\n\n$S1\n", "GATA $S$T; 2 $S"),
        ("; a comment\n$S\n$T\n", "1 $S; 2 $T"),
        ("$S\x0b$T\u2028$S\n", "1 $S; 2 $T; 3 $S"),
    ],
)
def test_what_is_read(parsed, text, records):
    assert parsed(spelled(text), alphabet="rna") == listed(records)


@pytest.mark.parametrize(
    "text, message",
    [
        ("name,fwd,rev\na,$S,$T\n", "columns 2 .'fwd'. and 3 .'rev'. .* --column 3"),
        ("sequence,mfe,mea\n$S,$D,$D\n", "--column structure=3"),
        ("$S $T\n", "--column 2; .* --input-format lines"),
        ("a,$S\nb,NA\n", ":2: record 'b': the row has no sequence"),
        ("name,seq\na,$S\nb,$S\nc,Pending\n", ":4: .*'Pending', which is not a sequence"),
        ("name,seq\na,$S\nb,$S\nc,$S,$T\n", ":4: .*3 cells"),
        ("$S\n$T\nMYC\t$S\n", ":3: .*several fields"),
        ("MYC\t$S\n>a\n$T\n", ":1: .*several fields"),
        ("my gene GGGGAAAACCCC\na $S\nb $T\n", ":1: .*not in the column of sequences"),
        ("1 G 0 1\n2 A 1 1\n3 C 0 1\n", "a row for each residue"),
        ("a,$S\nb;$T\n", ":1: .*part of no record"),
        ("name,sequence\na,XYZ!!\n", "'XYZ!!', which is not a sequence"),
        ("CLUSTAL W\n\nmy cat $S\nmy rat $S\n", ":3: expected a name and a row"),
        ("hp1:$S\n", "several fields"),
        (">a\n$S\n>b $T\n", "line of its title"),
        ("MYC\n$S\nKRAS\n$T\n", "'MYC' looks like the name"),
        ("MYC\nKRAS\nACTB\n", "not recognised"),
        ("$S$S$S\n$S$S$S\n$T\n", "wrapped at 60"),
        ("a $S\nb $S\n\na $T\nb $T\n", "--input-format clustal"),
        ("1 gggagctcaa aagagctccc\n41 gggag\n", "starts at 41, not at 21"),
        (">a\n$S>b\n$T\n", "middle of a line"),
        (">a\n3'-$S-5'\n", "from 3' to 5'"),
        (">a\n$S\n...................\n", "length 19"),
        *((f"a,{oligo}\n", "vendor") for oligo in ("rGrGrGrA", "$SdTdT", "mG*mG*rGrArGrC")),
        (">a\n/5Phos/GGGAGC\n", "vendor"),
        (">a\nrgrgrgrargrcru\n", "vendor"),
        ("$S+$T\n", "two strands"),
        ("GGC&GCC\n(((&))) (-3.0)\n", "two strands"),
        ("3 x\n1 G 0 2 0 1\n2 G 1 0 3 2\n3 C 0 0 2 1\n", "second strand"),
        ("1 G 0\n2 A 0.3\n3 C -999\n", "--shape or --dms"),
        ("0.1,0.2,0.3\n", "--shape or --dms"),
        ("Nucleotide,Sequence,Depth\n1,G,90\n2,A,80\n3,C,70\n", "--shape or --dms"),
        (">a\nGGG\n0.1 0.2 0.3\n", "--shape or --dms"),
        *((f">a\n$S\n{mark * 20}\n", ":3: .*constraint.* -C") for mark in "x|"),
        ("$S\n" + "x" * 20, ":2: .*constraint"),
        ("##maf version=1\na score=1\ns hg.1 0 20 + 100 $S\n", "MAF"),
        ("PileUp\n\n MSF: 20 Type: N Check: 1 ..\n", "MSF"),
        (">DL;a\nA gene\n$S*\n", "PIR"),
        ("r1\t0\tchr1\t7\t60\t20M\t*\t0\t0\t$S\t*\n", "SAM"),
        ('{"name": "a", "sequence": "$S"}\n', "JSON"),
        ("2 21\na $S\nb $S\n", "PHYLIP .* 2 rows of 21"),
        ("LOCUS  X 20 bp\nCONTIG join(A:1..20)\n//\n", "no sequence below an ORIGIN"),
        ("LOCUS  X 21 bp\nORIGIN\n 1 $S\n//\n", "promises 21 residues, but 20"),
        (";\nA title\n$S\n$T\n", r"\.seq format"),
        ("CLUSTAL W\n\na $S\nb $T\nc $S\n", ":4: 'b': .*ragged"),
        ("CLUSTAL W\n\na $S\nb $S\na $S\n", ":5: the name 'a' is repeated"),
        ("# STOCKHOLM 1.0\na $S\n\nb $S\n\na $T\n//\n", ":6: the name 'a' is repeated"),
        ("# STOCKHOLM 1.0\na $S\n#=GR a SS $D\na $S\n#=GR a SS $D\n//\n", ":4: .* is repeated"),
        ("1 G 0\n2 A 0\n$S\n", ":3: .*part of no record"),
    ],
)
def test_what_is_refused(parsed, text, message):
    with pytest.raises(FormatError, match=message):
        parsed(spelled(text), alphabet="rna")


@pytest.mark.parametrize(
    "text, options, records",
    [
        ("name,fwd,rev\na,$S,$T\n", {"column": "REV"}, "a $T"),
        ("a,b,$S,$T\n", {"column": {"sequence": 3, "name": 2}}, "b $S"),
        ("seq,mfe,mea\nGAC,...,(.)\n", {"column": {"structure": "mea"}}, "1 GAC (.)"),
        ("$S $T\n", {"format": "lines"}, "1 $S$T"),
        ("a $S\nb $S\n\na $T\nb $T\n", {"format": "clustal"}, "a $S$T; b $S$T"),
        ("a $S\nb $S\n\na $T\nb $T\n", {"format": "table"}, "a $S; b $S; a $T; b $T"),
        (">a\nGGrAG&C\nxxxxxxx\n", {"format": "fasta"}, "a GGrAG&Cxxxxxxx"),
    ],
)
def test_the_flag_that_a_message_names_settles_the_doubt(parsed, text, options, records):
    assert parsed(spelled(text), alphabet="rna", **options) == listed(records)


def test_a_column_that_is_not_there_is_an_error(parsed):
    with pytest.raises(FormatError, match="no column 'x'; its columns are 1 .'id'., 2 .'seq'."):
        parsed(f"id,seq\na,{S}\n", column="x")
    with pytest.raises(ArgumentError, match="not 'colour'"):
        parsed(f"id,seq\na,{S}\n", column={"colour": 1})


@pytest.mark.parametrize(
    "alphabet, text, records",
    [
        (words("a b ,"), "a , b\nb , a\n", [("1", "a , b"), ("2", "b , a")]),
        (words("a b"), "a\tb\nb\ta\n", [("1", "a b"), ("2", "b a")]),
        (words("a b"), "s1\ta b\ns2\tb\n", [("s1", "a b"), ("s2", "b")]),
        (words("a b ,"), 'id,sentence\n7,"a , b"\n8,x y z\n', [("7", "a , b"), ("8", "x y z")]),
        (words("a b"), "# a note\n#MeToo a\n#----\n##s\n", [("1", "#MeToo a"), ("2", "##s")]),
        (words("a #b"), "# a note\n#b a\n", [("1", "#b a")]),
        (characters("ab"), "ab1,abba\nba2,bb\n", [("ab1", "abba"), ("ba2", "bb")]),
        (characters("01"), "name,sequence\nx,0110\n", [("x", "0110")]),
        ("protein", "KRAS\tMTEYKLVVVGAGGVGKSALTIQ\n", [("KRAS", "MTEYKLVVVGAGGVGKSALTIQ")]),
        ("protein", "KRAS MTEYKLVVVGAGGVGKSALTIQ\n", [("KRAS", "MTEYKLVVVGAGGVGKSALTIQ")]),
    ],
)
def test_other_alphabets(parsed, alphabet, text, records):
    assert [record[:2] for record in parsed(text, alphabet=alphabet)] == records


@pytest.mark.parametrize(
    "text, constraint",
    [
        (">a\nGGGAAACCC\nxxxxxxxxx\n", "xxxxxxxxx"),
        (">a\nGGGAAACCC\n(((...)))\n", "(((...)))"),
        (">a\nGGGAAACCC\n.........\n", "........."),
        (">a\nGGG\nAAA\nCCC\n|..\nxxx\n>>.\n", "|..xxx>>."),
        (">a\nGG-AAACCC\n(((.x.)))\n", "((.x..))"),
        (">a\nGGGAAACCC\n", None),
        ("GGGAAACCC\n<..xx....\n", "<..xx...."),
        ("seq,structure,constraint\nGGGAAACCC,(((...))),(..xxx..)\n", "(..xxx..)"),
        ("1 G 4\n2 A -1\n3 A 0\n4 C 1\n", "(.x)"),
    ],
)
def test_constraints_are_read_when_they_are_asked_for(saved, text, constraint):
    (record,) = read(saved(text), alphabet="rna", constraints=True)
    assert (record.constraint, record.pairs) == (constraint, None)


def test_a_structure_that_is_known_only_in_part_is_not_taken_for_whole(parsed):
    assert parsed("1 G 4\n2 A -1\n3 A 0\n4 C 1\n") == [("1", "GAAC", None)]


@pytest.mark.parametrize("repeats", [1, 3000])
def test_pieces_keep_their_gaps_and_digits_whether_or_not_they_are_streamed(saved, repeats):
    path = saved(">a\n" + "AC--G7\n......\nAA....\n" * repeats)
    for gaps, row in ((True, "AC--G7------AA----"), (False, "ACG7AA")):
        found = [(name, "".join(parts)) for name, parts in read_pieces(path, gaps=gaps, size=7)]
        assert found == [("a", row * repeats)]


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress])
def test_nothing_after_a_compressed_stream_is_ignored(parsed, pack):
    first, second = pack(b">a\nAC\n"), pack(b">b\nGU\n")
    assert parsed(first + bytes(8) + second + bytes(4)) == listed("a AC; b GU")
    for damaged in (b">b\nGU\n" * 5, second[:-5]):
        with pytest.raises(FormatError, match="cannot read"):
            parsed(first + damaged)

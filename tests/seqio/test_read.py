import csv
import pickle
from types import SimpleNamespace

import pytest

from scfgc.errors import FormatError
from scfgc.seqio.read import read
from scfgc.seqio.records import Bracketed
from tests.seqio.samples import SAMPLES

HAIRPIN = ("GGGAAACCC", "(((...)))")


def characters(letters):
    return SimpleNamespace(kind="characters", letters=tuple(letters))


def words(text):
    return SimpleNamespace(kind="words", letters=tuple(text.split()))


@pytest.mark.parametrize(
    "body",
    [
        "GGGAAACCC\n(((...))) (-1.20)",
        "GGGAAACCC\n(((...)))( -1.20)",
        "GGGAAACCC\n(((...)))\t-1.2 kcal/mol",
        "GGGAAACCC\n(((...))) dG = -1.2",
        "GGGAAACCC\n(((...))) (  -inf)",
        "GGGAAACCC\n<<<___>>>",
        "GGGAAACCC\nAAA...aaa",
        "GGG\nAAA\nCCC\n<<<\n...\n>>>",
        "GGG\nAAA\nCCC\n(AA\n...\naa)",
        "GGGAAAC\nCC\nAA(...)\naa",
        "  1 GGG AAA 6\n  7 CCC\n  1 ((( ...\n  7 )))",
        "G-GGAAACC.C\n((((...))))",
        "GGGAAACCC\n(((...))) (-1.20)\n{((,.|))} [-1.31]\n(((...))) {-1.20 d=0.4}\n"
        " frequency of mfe structure in ensemble 0.8; ensemble diversity 0.7",
        "GGGAAACCC   -120    100\n(((...)))  -1.20\n((.....))  -0.30",
    ],
)
def test_dot_bracket_as_other_tools_and_people_write_it(parsed, body):
    assert parsed(f">a\n{body}\n>b\n{body}\n") == [("a", *HAIRPIN), ("b", *HAIRPIN)]
    assert parsed(f"{body}\n{body}\n") == [("1", *HAIRPIN), ("2", *HAIRPIN)]


def test_sequence_and_structure_may_alternate_in_blocks(parsed):
    assert parsed(">a\nGGGAA\n(((..\n\nACCC\n.)))\n") == [("a", *HAIRPIN)]


def test_untitled_records_may_have_a_bare_name_or_no_structure(parsed):
    assert parsed("my_hairpin\nGGGAAACCC\n(((...)))\nACGU\nGGGAAACCC\n(((...)))\nGG\n") == [
        ("my_hairpin", *HAIRPIN),
        ("2", "ACGU", None),
        ("3", *HAIRPIN),
        ("4", "GG", None),
    ]


def test_letters_are_kept_as_written_but_layout_is_not(parsed):
    assert parsed(">a\n 1 acgT uP=D 8\n9G7G--A.C14\n") == [("a", "acgTuP=DG7GAC", None)]
    assert parsed(">a\n7GGAAACCC\n(((...)))\n") == [("a", "7GGAAACCC", "(((...)))")]


def test_a_title_is_a_name_and_a_description(saved):
    (record,) = read(saved("\n>  tRNA-Phe  from yeast \nACGU\n"))
    assert (record.name, record.description, record.line) == ("tRNA-Phe", "from yeast", 2)


def test_knots_are_all_but_a_largest_nested_subset(saved):
    (record,) = read(saved(">a\nGGAAACCUUU\n(([[[))]]]\n"))
    assert record.knots == [(0, 6), (1, 5)]
    assert record.pairs_without_knots == [(2, 9), (3, 8), (4, 7)]


@pytest.mark.parametrize(
    "alphabet, text, sequences",
    [
        (None, "the  dog has 2 bones .\n\na cat\n", ["the dog has 2 bones .", "a cat"]),
        (None, "1 ACGUA CGUAC\nGGGG\n", ["ACGUACGUAC", "GGGG"]),
        ("rna", "GGGG\n@bad\nCCCC\n", ["GGGG", "@bad", "CCCC"]),
        ("protein", "MKV LE\nWQ\n", ["MKVLE", "WQ"]),
        ("words", "# note\n1 a 2\n@you  ran\n...\n", ["1 a 2", "@you ran", "..."]),
        ("words", ">s1\nthe dog\nran 2\n", ["the dog ran 2"]),
        (words("( ) a + > #"), "( a + a )\n# a\n", ["( a + a )", "# a"]),
        (words("a >"), "> a\na\n", ["> a", "a"]),
        ("characters", "# 1 a\n(a b)\n", ["# 1 a", "(a b)"]),
        (characters("01"), "0 1 0\n11\n", ["010", "11"]),
        (characters("ab"), ">x\na1-b\nB\n", ["a1-bB"]),
        (characters("a b"), "a b \n a\n", ["a b ", " a"]),
        (characters("()"), "(())\n()()\n", ["(())", "()()"]),
        (characters("()."), ">x\n(.)\n(.)\n", ["(.)(.)"]),
        (characters("<>"), "><\n<>\n", ["><", "<>"]),
    ],
)
def test_the_alphabet_says_what_is_layout(saved, alphabet, text, sequences):
    assert [record.sequence for record in read(saved(text), alphabet=alphabet)] == sequences


def test_any_characters_may_have_a_structure(parsed):
    assert parsed("abba\n(())\n", alphabet=characters("ab")) == [("1", "abba", "(())")]


@pytest.mark.parametrize(
    "format, old, new, message",
    [
        ("dbn", ")))]]", ")))]", ":3: record 'é1': the structure has length 9, but the seq.* 10"),
        ("dbn", ")))]] ", "\n))))] ", ":4: record 'é1': '\\)' at position 9 .* closes nothing"),
        ("dbn", "(((", "((?", ":3: .*'\\?' at position 3"),
        ("fastq", "@III+II", "II", ":5: record 'é1': the qualities"),
        ("fastq", "III\n@III+II\n", "", ":5: record 'é1': the qualities"),
        ("fastq", "+\nIII\n@III+II\n", "", ":1: record 'é1': no '\\+' line"),
        ("stockholm", "é1 UCCUG", "é1 UCCU", ":7: record 'é1': the row has 9 columns"),
        ("stockholm", "//", "#=GR é1 SS <<<....>>.\n//", ":10: .*never closed"),
        ("ct", "10 ENERGY", "11 ENERGY", ":1: record 'é1': .* promises 11 rows, but 10"),
        ("ct", "4\tC\t3\t5\t10\t4", "4\tC\t3", ":5: .*cannot read the row"),
        ("ct", "4\tC\t3\t5\t10\t4\n", "", ":5: .*expected row 4, not row 5"),
        ("bpseq", "4 C 10", "4 C 11", ":5: record 'é1': .*only 10 rows"),
        ("bpseq", "4 C 10", "4 C 4", ":5: .*itself"),
        ("bpseq", "4 C 10", "4 C 9", ":5: .*row 9 has 5"),
        ("bpseq", "10 G 4", "10 G", ":11: .*cannot read the row"),
        ("st", ")))]]", ")))].", ":5: record 'é1': .*never closed"),
        ("trees", "ouvre))", "ouvre)", ":1: record '1': .* lacks a '\\)'"),
        ("trees", "ouvre))", "ouvre)))", ":2: .*closes nothing"),
        ("trees", "(NP le café)", "((N le) (N café))", ":1: .*no label"),
    ],
)
def test_a_bad_record_is_located_and_the_rest_go_on(parsed, format, old, new, message):
    text, expected = SAMPLES[format]
    text = text.replace(old, new, 1)
    with pytest.raises(FormatError, match="input" + message):
        parsed(text)
    errors = []
    assert parsed(text, on_error=errors.append) == expected[1:]
    assert len(errors) == 1


def test_an_empty_file_has_no_records(parsed):
    assert parsed("") == parsed("\n# only a note\n") == []


@pytest.mark.parametrize("option", [{"format": "nexus"}, {"alphabet": "klingon"}, {"format": "ct"}])
def test_a_wrong_option_is_an_error(parsed, option):
    with pytest.raises(FormatError, match="use |no record in the ct"):
        parsed(">a\nACGU\n", **option)


def test_trees_agree_with_nltk(saved):
    nltk = pytest.importorskip("nltk")
    text = "(S (NP-SBJ (DT The) (NN cat)) (VP sat (E ) (PP on (NP (PRP$ its) (NN mat)))) (. .))"
    tree = nltk.Tree.fromstring(text)
    layouts = [text, tree.pformat(margin=20), tree.pformat(margin=20).replace("  ", "")]

    def convert(node):
        return node if isinstance(node, str) else Bracketed(node.label(), tuple(map(convert, node)))

    records = list(read(saved("\n".join(layouts) + f" ({text})"), alphabet="words"))
    assert [record.tree for record in records] == [convert(tree)] * 4
    assert records[0].sequence.split() == tree.leaves()
    assert [node.label for node in records[0].tree.walk()] == [t.label() for t in tree.subtrees()]


def test_escaped_parentheses_are_restored_for_a_grammar_that_has_them(parsed):
    text = "(E -LRB- (E a) -RRB-)"
    assert parsed(text, alphabet=words("( ) a"))[0][1] == "( a )"
    assert parsed(text, alphabet=words("-LRB- -RRB- a"))[0][1] == "-LRB- a -RRB-"
    assert parsed(text, alphabet=characters("()a"), format="trees")[0][1] == "(a)"


def test_one_unclosed_tree_does_not_swallow_a_treebank(parsed):
    errors = []
    assert len(parsed("(S (N a)\n" + "(S (N b))\n" * 2500, on_error=errors.append)) == 2500
    assert len(errors) == 1


def test_a_very_deep_tree_is_read_and_pickled(saved):
    (record,) = read(saved("(S a " * 20_000 + ")" * 20_000))
    assert len(record.sequence.split()) == 20_000
    assert {pickle.loads(pickle.dumps(record))} == {record}


def test_files_from_other_tools_give_their_known_counts(data):
    with open(data / "formats" / "expected.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) == 20
    for row in rows:
        for alphabet in (None, "rna"):
            records = list(read(data / "formats" / row["file"], alphabet=alphabet))
            residues = sum(len(record.sequence) for record in records)
            pairs = sum(len(record.pairs or ()) for record in records)
            expected = [int(row[key]) for key in ("records", "residues", "pairs")]
            assert [len(records), residues, pairs] == expected, row["file"]


def test_both_stockholm_conventions_give_the_same_structures(data):
    folder = data / "dowell2004"
    newer = [r for name in ("RNaseP", "SRP", "tmRNA") for r in read(folder / f"{name}.sto")]
    older = list(read(folder / "benchmark.stk"))
    assert len(older) == 403
    assert sorted((r.sequence, r.pairs, r.knots) for r in older) == sorted(
        (r.sequence, r.pairs, r.knots) for r in newer
    )


def test_rnasubopt_has_numbers_after_the_sequence(parsed):
    text = ">a [300]\nGGGAAACCC  -5.40   3.00\n(((...)))  -5.40\n((.....))  -3.10\n"
    assert parsed(text) == [("a", "GGGAAACCC", "(((...)))")]


@pytest.mark.parametrize("title", ["", ">1\n"])
def test_a_structure_beside_its_sequence(parsed, title):
    assert parsed(f"{title}GGGAAACCC\t(((...))) (-1.20)\n") == [("1", "GGGAAACCC", "(((...)))")]


@pytest.mark.parametrize("constraint", ["xxx......", "(..xxx..)", "||.......", "x<.....>x"])
def test_a_constraint_is_neither_sequence_nor_structure(parsed, constraint):
    with pytest.raises(FormatError, match=r":3: .*--constraint"):
        parsed(f">a\nGGGAAACCC\n{constraint}\n")

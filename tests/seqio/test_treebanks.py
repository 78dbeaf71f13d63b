import pickle

import pytest

import scfgc
from scfgc.seqio.trees import leaves

CROSSING = "(ROOT (S (VP (ADV 0=Darüber) (VVPP 2=nachgedacht)) (VMFIN 1=muss)) ($. 3=.))\n"
EXPORT = """%% a comment
#FORMAT 3
#BOT ORIGIN
0	somewhere
#EOT ORIGIN
#BOS 7 2 1000 0
Darüber		ADV	--	MO	500
muss		VMFIN	3.Sg	HD	501	SB	500
nachgedacht	VVPP	--	HD	500	%% a remark
.		$.	--	--	0
#500		VP	--	OC	501
#501		S	--	--	0
#EOS 7
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "bank").write_text(text, encoding="utf-8")
        errors = []
        records = list(scfgc.read(tmp_path / "bank", on_error=errors.append, **options))
        return records, [str(error).rpartition("bank:")[2] for error in errors]

    return read


def test_positions_give_the_order_of_the_words(read):
    (record,), errors = read(CROSSING)
    assert (record.sequence, errors) == ("Darüber muss nachgedacht .", [])
    assert leaves(record.tree)[1] == (1, "muss", "VMFIN")
    assert pickle.loads(pickle.dumps(record.tree)) == record.tree


def test_positions_that_are_in_order_make_no_difference(read):
    (numbered, plain), _ = read("(S (A 0=a) (B 1=b))\n(S (A a) (B b))\n")
    assert numbered.tree == plain.tree


def test_an_equation_is_a_word(read):
    assert read("(S (A so) (B 1=1) (C holds))")[0][0].sequence == "so 1=1 holds"


def test_what_a_tuple_grammar_prints_is_read_back(read):
    parser = scfgc.compile('S -> X.1 "b" X.2\nX -> ("a", "c")', backend="python")
    (record,), _ = read(str(parser.parse("abc").tree), alphabet=parser.grammar.alphabet)
    assert record.sequence == "abc"


@pytest.mark.parametrize("lemmas", [False, True])
def test_export_is_the_same_tree(read, lemmas):
    rows = [row.split("\t", 1) for row in EXPORT.splitlines()]
    (record,), errors = read("\n".join(("\t--\t" if lemmas else "\t").join(row) for row in rows))
    assert (record.name, record.line, errors) == ("7", 6, [])
    assert record.tree == read(CROSSING)[0][0].tree


@pytest.mark.parametrize(
    ("good", "old", "new", "error"),
    [
        (CROSSING, "2=", "1=", "1: record '1': position 1 is repeated"),
        (CROSSING, "2=", "4=", "1: record '1': position 2 is missing"),
        (CROSSING, "2=", "", "1: record '1': the position of 'nachgedacht' is missing"),
        (EXPORT, "#EOS 7", "", "6: record '7': the sentence that starts here lacks its #EOS"),
        (EXPORT, "#BOS 7 2 1000 0", "", "7: record '1': #BOS is missing"),
        (EXPORT, "MO\t500", "MO\t555", "7: record '7': the parent #555 is missing"),
        (EXPORT, "MO\t500", "MO\tx", "7: record '7': 'Darüber"),
        (EXPORT, "#501\t", "#500\t", "12: record '7': node #500 is repeated"),
        (EXPORT, "S\t--\t--\t0", "S\t--\t--\t500", "11: record '7': node #500 does not lead up"),
        (EXPORT, "#EOS", "#502 X -- -- 0\n#EOS", "13: record '7': node #502 has no children"),
    ],
)
def test_a_bad_tree_is_named_and_the_rest_go_on(read, good, old, new, error):
    records, (found,) = read(good.replace(old, new) + good)
    assert found.startswith(error)
    assert [record.sequence for record in records] == ["Darüber muss nachgedacht ."]


def test_one_parenthesis_too_many_leaves_no_part_of_its_tree(read):
    good = "( (S\n    (NP (N a))\n    (VP (V b))\n    (. c)))\n"
    records, errors = read(good.replace("a))", "a))))") + good)
    assert [record.sequence for record in records] == ["a b c"]
    assert errors == ["4: record '1': ')' closes nothing"]


def test_two_faults_do_not_cancel(read):
    records, errors = read("(ROOT (S a)\n(ROOT (S b))\n(ROOT (S c)))\n")
    assert [record.sequence for record in records] == ["b"]
    assert [error[:2] for error in errors] == ["1:", "3:"]


def test_a_grammar_that_reads_any_word_is_not_given_empty_elements(read):
    alphabet = scfgc.compile('alphabet words\nunknown "?"\nS -> "?"').grammar.alphabet
    text = "( (S (NP (-NONE- *)) (VP (V go))) (. !) )"
    assert read(text, alphabet=alphabet)[0][0].sequence == "go !"
    assert read(text)[0][0].sequence == "* go !"

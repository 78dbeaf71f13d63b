from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

import scfgc
from scfgc import Accuracy, Record
from scfgc.dsl.read import loads
from scfgc.seqio.brackets import from_brackets

# Every sequence that it derives has just one parse: Gs paired with Cs, around As.
STEM = 'alphabet rna\nS -> <"G" S "C"> | L\nL -> "A" L | "A"'


@pytest.fixture(scope="module")
def parser():
    return scfgc.Parser(loads(STEM), shared=True)


def known(sequence, structure):
    return Record(sequence, sequence, from_brackets(structure))


RECORDS = [known("GGGAAACCC", "(((...)))"), known("GGAAACC", "(.(.).)"), known("GAC", "...")]


@pytest.mark.parametrize("decode", ["cyk", "mea", "centroid"])
def test_pairs_are_pooled(parser, decode):
    each = []
    total = scfgc.evaluate(parser, RECORDS, decode=decode, on_record=lambda _, a: each.append(a))
    assert (total.sequences, total.reference, total.predicted, total.correct) == (3, 5, 6, 4)
    assert (total.sensitivity, total.ppv, total.f1) == approx((4 / 5, 4 / 6, 8 / 11))
    assert [one.f1 for one in each] == [1, 0.5, 0]
    assert total.mean_f1 == approx(0.5)


def test_a_fraction_of_nothing_is_none():
    nothing = Accuracy.of([], [])
    assert (nothing.sensitivity, nothing.ppv, nothing.f1, nothing.mean_f1) == (None, None, None, 1)


def test_a_sequence_without_a_parse_counts_as_missed(parser):
    with pytest.warns(UserWarning, match="no parse for 1 record"):
        total = scfgc.evaluate(parser, [RECORDS[0], known("UAAA", "(..)")])
    assert (total.unparsed, total.sensitivity, total.ppv) == (1, 0.75, 1)


@pytest.mark.parametrize(
    ("text", "kept", "correct"),
    [
        (">x\nGGAAAAAACC\n[(((]..)))\n", 3, 0),
        ("# STOCKHOLM 1.0\nx GGAAAAAACC\n#=GR x SS A<BB.bb.>a\n//\n", 1, 1),
    ],
    ids=["a largest nested subset", "all but letters"],
)
def test_knots_can_be_ignored(parser, tmp_path, text, kept, correct):
    (tmp_path / "known").write_text(text)
    assert scfgc.evaluate(parser, tmp_path / "known").reference == 4
    total = scfgc.evaluate(parser, tmp_path / "known", knots="ignore")
    assert (total.reference, total.correct) == (kept, correct)


def test_knots_are_found_in_records_from_no_file(parser):
    assert scfgc.evaluate(parser, [known("GGAACC", "([()])")], knots="ignore").reference == 3
    assert scfgc.evaluate(parser, [known("GGAACC", "[((]))")], knots="ignore").reference == 2


def test_a_record_without_a_structure_is_an_error_unless_it_is_handled(parser):
    records = [Record("bare", "GAC"), *RECORDS]
    with pytest.raises(scfgc.SequenceError, match="bare: it has no structure"):
        scfgc.evaluate(parser, records)
    errors = []
    assert scfgc.evaluate(parser, records, on_error=errors.append).correct == 4
    assert len(errors) == 1
    with pytest.raises(scfgc.SequenceError, match="no records"):
        scfgc.evaluate(parser, [])


def test_threads_and_executors_keep_the_order(parser):
    with ThreadPoolExecutor(2) as pool:
        for how in {"threads": 3}, {"executor": pool}:
            seen = {}
            records = [Record(str(at), r.sequence, r.pairs) for at, r in enumerate(RECORDS * 50)]
            total = scfgc.evaluate(parser, records, on_record=seen.__setitem__, **how)
            assert list(seen) == records and total.correct == 200

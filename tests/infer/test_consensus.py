from random import Random

import numpy as np
import pytest

import scfgc
from scfgc.infer.consensus.columns import Columns
from scfgc.seqio.brackets import from_brackets
from scfgc.seqio.records import Alignment

# In the first row the middle can pair with either end.
SWITCH = "GGGGGAAAACCCCCAAAAGGGGG"
FIRST, SECOND = "(((((....))))).........", ".........(((((....)))))"


def aligned(*rows):
    return Alignment(tuple(f"r{k}" for k in range(len(rows))), rows, [], has_structure=False)


def evolved(structure, seed):
    """A row whose pairs have changed together, and which keeps the rest of SWITCH."""
    random, row = Random(seed), list(SWITCH)
    for i, j in from_brackets(structure):
        row[i], row[j] = random.choice(["GC", "CG", "AU", "UA"])
    return "".join(row)


@pytest.mark.parametrize("grammar", ["rna", "g6"])
@pytest.mark.parametrize("structure", [FIRST, SECOND])
def test_covariation_decides_between_two_folds(grammar, structure):
    rows = [evolved(structure, seed) for seed in range(5)]
    assert scfgc.consensus(grammar, aligned(SWITCH, *rows)).structure == structure


def test_the_features_of_two_columns_are_as_counted_by_hand():
    columns = Columns.of(["GAAC", "CCCG", "GUUU", "AGGA", "-ACG"])
    assert columns.weights == pytest.approx([0.2] * 5) and columns.depth == pytest.approx(5)
    found = {name: values[0, 3] for name, values in columns.features(nucleic=True)}
    assert [found[name] for name in ("mismatch", "wobble", "one gap")] == pytest.approx([0.2] * 3)
    # GC and CG differ by 2, GC and GU by 1, and CG and GU by 2; each in both orders, of 25.
    assert found["covariation by depth"] == pytest.approx(10 / 25 * np.log(5))


def test_a_crowd_of_similar_rows_does_not_outvote_the_diverse_ones():
    crowd = [evolved(SECOND, 9) + f"{k:07b}".replace("0", "A").replace("1", "C") for k in range(30)]
    diverse = [evolved(FIRST, seed) + "A" * 7 for seed in range(8)]
    assert scfgc.consensus("rna", aligned(*crowd, *diverse)).structure == FIRST + "." * 7


def test_order_repeats_spelling_and_empty_columns_change_nothing():
    rows = [evolved(FIRST, seed) for seed in range(4)]
    plain = scfgc.consensus("rna", aligned(*rows))
    respelt = ["-" + row.lower().replace("u", "t") for row in [*rows[::-1], rows[0], "-" * 23]]
    found = scfgc.consensus("rna", aligned(*respelt), threads=2)
    assert found.sequence == "-" + plain.sequence
    assert [(i - 1, j - 1, p) for i, j, p in found.probable_pairs] == plain.probable_pairs
    assert found.alignment.rows == tuple(respelt)


def test_pairs_cross_only_under_a_grammar_of_tuples():
    knot = from_brackets(".(((((..[[[[[)))))......]]]]].")
    random, rows = Random(0), []
    for _ in range(5):
        row = ["A"] * 30
        for i, j in knot:
            row[i], row[j] = random.choice(["GC", "CG", "GC", "CG", "AU", "UA"])
        rows.append("".join(row))
    found = scfgc.consensus("pseudoknot", aligned(*rows))
    assert found.pairs == knot and len(found.alignment.knots) == 5
    assert "[" not in scfgc.consensus("rna", aligned(*rows)).structure


def test_rows_without_a_parse_are_left_out_with_a_warning():
    parser = scfgc.compile('S -> <"a" S "b"> [0.5] | "c"')
    with pytest.warns(UserWarning, match="no parse for 1 of the 2 rows"):
        assert scfgc.consensus(parser, aligned("aacbb", "abcbb")).structure == "((.))"
    with pytest.raises(scfgc.NoParse):
        scfgc.consensus(parser, aligned("ab"))


@pytest.mark.parametrize(
    "rows, message",
    [
        (["GAC", "G!C"], "row r1: .*'!'"),
        (["GAC", "GC"], "row r1: it has 2 columns, not 3"),
        (["---"], "no residues"),
        (["A" * 5001], "at most 5,000"),
    ],
)
def test_a_bad_alignment_is_refused(rows, message):
    with pytest.raises(scfgc.ScfgError, match=message):
        scfgc.consensus("rna", aligned(*rows))

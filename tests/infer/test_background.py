import itertools
import math

import numpy as np
import pytest

from scfgc import Background, ScfgError
from scfgc.dsl.alphabet import BUILT_IN, Encoder
from scfgc.dsl.read import loads
from scfgc.infer.scan.background import BackgroundCounter, reverse_complement

RNA = BUILT_IN["rna"]
AB = loads('alphabet "ab"\nS -> "a" | "b"').alphabet


def chance(chain, sequence):
    return math.exp(chain.log_prob(sequence))


def test_order_0_counts_both_strands_with_one_pseudocount_a_letter():
    chain = Background.fit(RNA, ["AAAG", "aN"])  # with the other strand: A 4, C 1, G 1, U 4
    assert [chance(chain, letter) for letter in "ACGT"] == pytest.approx(
        np.array([5, 2, 2, 5]) / 14
    )


def test_order_1_backs_off_to_order_0():
    chain = Background.fit(AB, "aaab", order=1)  # order 0 has a 4/6 and b 2/6
    assert chance(chain, "ab") == pytest.approx(4 / 6 * (1 + 2 * 2 / 6) / (3 + 2))
    assert chance(chain, "ba") == pytest.approx(2 / 6 * 4 / 6)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_sequences_of_one_length_sum_to_1(order):
    chain = Background.fit(RNA, ["GGGAUUACAGGCUUUAAC"], order)
    words = map("".join, itertools.product("ACGU", repeat=4))
    assert sum(chance(chain, word) for word in words) == pytest.approx(1)


def test_an_ambiguous_residue_sums_its_letters_and_is_no_context():
    chain = Background.fit(RNA, ["GGGAUUACAGGCUUUAAC"], 2)
    assert chance(chain, "GGR") == pytest.approx(chance(chain, "GGA") + chance(chain, "GGG"))
    assert chance(chain, "GNAC") == pytest.approx(chance(chain, "G") * chance(chain, "AC"))


def test_a_fit_depends_on_neither_strand_nor_pieces():
    codes = Encoder(RNA).encode("GGGAUUNACAGGCUUUAAC")
    fits = []
    for pieces in [codes], np.split(codes, [1, 2, 2, 9]), [reverse_complement(RNA, codes)]:
        counter = BackgroundCounter(RNA, 3)
        counter.add(pieces)
        fits.append(counter.background().tables[3])
    assert np.allclose(fits[1], fits[0])
    assert np.allclose(fits[2], fits[0])


def test_ambiguity_codes_have_complements():
    encode = Encoder(RNA).encode
    assert list(reverse_complement(RNA, encode("ACGURYKMBDSWN"))) == list(encode("NWSHVKMRYACGU"))


@pytest.mark.parametrize(
    ("frequencies", "message"),
    [
        ({"A": 1, "C": 1, "G": 1}, "above 0 for"),
        ({"A": 1, "C": 1, "G": 1, "U": -1}, "above 0 for"),
        ({"A": 1, "C": 1, "G": 1, "U": math.nan}, "above 0 for"),
        ({"A": 1, "C": 1, "G": 1, "U": 1, "T": 1}, "twice"),
        ({"N": 1}, "not a letter"),
    ],
)
def test_bad_frequencies_are_refused(frequencies, message):
    with pytest.raises(ScfgError, match=message):
        Background.given(RNA, frequencies)


def test_an_order_whose_table_is_too_large_is_refused():
    with pytest.raises(ScfgError, match="from 0 to 10"):
        Background.fit(RNA, "ACGU", order=11)

"""The same bits from any number of threads or processes, and refusal of what is too large."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np
import pytest

from scfgc.dsl.read import loads
from scfgc.errors import SequenceError, TooLarge
from scfgc.infer.parser import Parser
from tests.oracle.examples import case


def random_rna(length):
    return "".join(Random(length).choices("ACGU", k=length))


def everything(parser, sequence, threads=1):
    posterior = parser.posterior(sequence, threads=threads)
    best = parser.parse(sequence, threads=threads)
    return parser.log_prob(sequence, threads=threads), best, posterior.pairs.tobytes()


@pytest.mark.parametrize(
    ("name", "length", "span"),
    [
        ("g6-weighted", 300, None),
        ("g6-weighted", 1250, None),
        ("g6-weighted", 1500, 150),
        ("g2", 750, None),
        ("g3-lengths", 720, None),
        ("knot", 40, None),
    ],
)
def test_threads_within_a_sequence_change_no_bit(name, length, span):
    parser, sequence = Parser(case(name), shared=True, max_span=span), random_rna(length)
    expected = everything(parser, sequence)
    for threads in (2, 3):
        assert everything(parser, sequence, threads) == expected


def test_a_result_does_not_depend_on_what_was_parsed_before():
    sequences = [random_rna(length) for length in (300, 5, 130, 1, 64, 17)] + ["C" * 500, "GGAACC"]
    parser = Parser(case("g6-weighted"))
    fresh = [everything(Parser(case("g6-weighted")), sequence) for sequence in sequences]
    assert [everything(parser, sequence) for sequence in sequences] == fresh
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda one: everything(parser, one), sequences * 3)) == fresh * 3


@pytest.mark.parametrize("threads", [1, 2, 5, None])
def test_batches_give_what_single_calls_give(threads):
    parser = Parser(case("g6-weighted"))
    sequences = [random_rna(length) for length in range(1, 140, 3)]
    expected = [parser.log_prob(sequence) for sequence in sequences]
    assert parser.log_prob_batch(["", *sequences], threads).tolist() == [-np.inf, *expected]
    assert parser.parse_batch(["", *sequences], threads) == [None, *map(parser.parse, sequences)]


def test_a_pickled_parser_keeps_its_options():
    parser = Parser(case("g6-weighted"), shared=True, max_span=12, unknown="N")
    sequence = "GGGGGGAAAA?CCCCCC"
    expected = everything(parser, sequence)
    assert everything(pickle.loads(pickle.dumps(parser)), sequence) == expected
    assert max(j - i + 1 for i, j in expected[1].pairs) <= 12


def test_results_pickle_however_deep():
    parser = Parser(case("by-length"), shared=True)
    parse = parser.parse("ab" * 1500)
    assert pickle.loads(pickle.dumps(parse)) == parse
    posterior = Parser(case("g6-weighted")).posterior(random_rna(30))
    spans = posterior.spans("L")
    copy = pickle.loads(pickle.dumps(posterior))
    assert np.array_equal(copy.pairs, posterior.pairs)
    assert np.array_equal(copy.spans("L"), spans)


@pytest.mark.parametrize("method", ["log_prob", "parse", "parses", "posterior"])
@pytest.mark.parametrize(("name", "length"), [("g6-weighted", 2_000_000), ("knot", 2000)])
def test_too_large_names_a_length_that_fits(name, length, method):
    call = getattr(Parser(case(name), shared=True, max_memory=4_000_000), method)
    with pytest.raises(TooLarge, match="fits") as refusal:
        call("ACGU" * (length // 4))
    fits = int(re.search(r"fits has ([\d,]*\d)", str(refusal.value))[1].replace(",", ""))
    assert fits > 10
    assert call(random_rna(fits))
    with pytest.raises(TooLarge):
        call(random_rna(2 * fits))


def test_a_bounded_grammar_has_no_parse_of_a_huge_sequence_and_needs_no_memory():
    parser = Parser(loads('S -> "a"{1..9}'), shared=True, max_memory=100_000)
    assert parser.log_prob("a" * 1_000_000) == -np.inf


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_raises_the_error_of_its_first_bad_sequence(threads):
    sequences = ["GGAACC", "GG!", random_rna(200), random_rna(90) + "?"]
    with pytest.raises(SequenceError, match="'!' at position 3"):
        Parser(case("g6-weighted")).log_prob_batch(sequences, threads)

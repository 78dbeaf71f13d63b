"""NLTK's published grammars give NLTK's numbers."""

from math import exp, log

import pytest

import scfgc


def test_atis_has_the_published_number_of_parses(shared):
    folder = shared / "data" / "nltk"
    lines = (folder / "atis_sentences.txt").read_text("latin-1").splitlines()
    published = [line.split(" : ") for line in lines if line[:1].isdigit()]
    found = scfgc.load(folder / "atis.cfg").log_prob_batch([text for _, text in published])
    assert len(found) == 98
    assert [round(exp(value)) for value in found] == [int(count) for count, _ in published]


@pytest.mark.parametrize("name", ["basque1", "spanish2"])
def test_best_parses_are_those_of_nltks_viterbi_parser(shared, name):
    nltk, path = pytest.importorskip("nltk"), shared / "data" / "nltk" / f"{name}.pcfg"
    peer = nltk.ViterbiParser(nltk.PCFG.fromstring(path.read_text(encoding="utf-8")))
    parser = scfgc.Parser(scfgc.read_grammar(path), shared=True)
    for drawn in parser.sample(20, seed=1, max_length=12):
        (expected,) = peer.parse(drawn.sequence)
        assert parser.parse(drawn.sequence).log_prob == pytest.approx(log(expected.prob()))

import math
import random
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

import scfgc
from scfgc.dsl.read import loads
from scfgc.infer.parser import Parser
from scfgc.infer.scan.chunks import Running
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.infer.scan.search import Search, scan
from scfgc.infer.scan.settings import Scoring, Selection

TABLES = """
alphabet rna
single base = {A: 0.4, C: 0.1, G: 0.2, U: 0.3}
pair bp = {AU: 0.1, UA: 0.2, CG: 0.25, GC: 0.35, GU: 0.1}
"""
GRAMMARS = {
    "plain": "S -> L S [0.6] | L\nL -> <bp F bp> [0.5] | base\nF -> <bp F bp> [0.7] | L S",
    "lengths": """
        lengths 0, 1..3, 4..6, 7..
        prior = {4: 0.2, 5..6: 0.3, 8..10: 0.5}
        S -> <bp S bp> [1..3: 0.1, 4..6: 0.5, 7..: 0.8] | base S | base
    """,
    "tuples": """
        S -> X.1 Y.1 X.2 Y.2 [0.7] | base S
        X -> (<bp X.1, X.2 bp>) [0.5] | (<bp, bp>)
        Y -> (<bp Y.1, Y.2 bp>) [0.3] | (Y.1, base Y.2) [0.2] | (<bp, bp>)
    """,
}
FREQUENCIES = {"A": 0.35, "C": 0.15, "G": 0.2, "U": 0.3}
# Phenylalanine tRNA of yeast, and leucine tRNA of E. coli with its long variable arm.
PHE = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCA"
LEU = "GCGAAGGUGGCGGAAUUGGUAGACGCGCUAGCUUCAGGUGUUAGUGUCCUUACGGACGUGGGGGUUCAAGUCCCCCCCCUCGCA"


@cache
def parser(kind):
    return Parser(loads(TABLES + GRAMMARS[kind]), shared=True)


@cache
def trna():
    return Parser(scfgc.read_grammar("trna"), shared=True)


def genome(length, seed=1, gc=0.5):
    return "".join(random.Random(seed).choices("ACGU", [1 - gc, gc, gc, 1 - gc], k=length))


def other_strand(sequence):
    return sequence[::-1].translate(str.maketrans("ACGU", "UGCA"))


def places(hits):
    return [(hit.start, hit.end, hit.strand) for hit in hits]


@cache
def alone(kind, window, best=False):
    """The log-odds of a window, from the reference parser."""
    reference = Parser(parser(kind).grammar, backend="python")
    log_prob = reference.log_prob(window)
    if best and log_prob > -math.inf:
        log_prob = reference.parse(window).log_prob
    if kind == "lengths":
        prior = {4: 0.2, 5: 0.15, 6: 0.15, 8: 0.5 / 3, 9: 0.5 / 3, 10: 0.5 / 3}.get(len(window))
        log_prob += math.log(prior) if prior else -math.inf
    return log_prob / math.log(2) - sum(math.log2(FREQUENCIES[letter]) for letter in window)


def greedy(kind, sequence, lengths, best):
    """Every window of both strands is parsed alone, and the best are taken while they fit."""
    hits = []
    for strand, read in ("+", str), ("-", other_strand):
        spans = [(i, i + n) for n in lengths for i in range(len(sequence) - n + 1)]
        scores = {(i, j): alone(kind, read(sequence[i:j]), best) for i, j in spans}
        taken = set()
        for i, j in sorted(spans, key=lambda span: -round(scores[span], 9)):
            if scores[i, j] > -math.inf and taken.isdisjoint(range(i, j)):
                taken.update(range(i, j))
                hits.append((i, strand, j, scores[i, j]))
    return sorted(hits)


@pytest.mark.parametrize("kind", GRAMMARS)
@pytest.mark.parametrize("best", [False, True])
@pytest.mark.parametrize("lengths", [[8], [4, 5, 6, 7, 8, 9]])
def test_hits_are_those_of_parsing_each_window_alone(kind, best, lengths):
    sequence = genome(36, seed=3, gc=0.6)
    choice = {"window": 8} if lengths == [8] else {"min_length": 4, "max_length": 9}
    hits = list(
        parser(kind).scan(sequence, background=FREQUENCIES, threshold=-1000, best=best, **choice)
    )
    expected = greedy(kind, sequence, lengths, best)
    assert len(expected) > 1
    assert places(hits) == [(i, j, strand) for i, strand, j, _ in expected]
    assert [hit.score for hit in hits] == pytest.approx([hit[3] for hit in expected], abs=1e-8)
    for hit in hits:
        window = sequence[hit.start : hit.end]
        assert hit.sequence == (window if hit.strand == "+" else other_strand(window))
        assert parser(kind).log_prob(hit.sequence, structure=hit.structure) > -math.inf


@pytest.mark.parametrize("kind", GRAMMARS)
def test_the_best_subsequence_is_the_best_of_all_parsed_alone(kind):
    sequence = genome(11, seed=4, gc=0.7)
    scores = {(i, j): alone(kind, sequence[i:j]) for j in range(12) for i in range(j)}
    background = scfgc.Background.given(parser(kind).grammar.alphabet, FREQUENCIES)
    start, end, score = LogOdds(parser(kind).engine, background).local(sequence)
    assert score == pytest.approx(max(scores.values()))
    assert score == pytest.approx(scores[start, end])


def test_both_models_read_their_context_from_the_surrounding_sequence():
    text = 'alphabet "abc"\nsingle x given left = {c: {a: 0.9, b: 0.1}}\nS -> x "b"'
    scanner = Parser(loads(text), shared=True)
    chain = scfgc.Background.fit(scanner.grammar.alphabet, "cacbcbcbabaa", order=1)
    (hit,) = scanner.scan("ccabc", background=chain, threshold=-99)
    after_c = chain.log_prob("cab") - chain.log_prob("c")
    assert (hit.start, hit.score) == (2, pytest.approx((math.log(0.9) - after_c) / math.log(2)))


def chunked(kind, sequence, chunk, threads=1, executor=None):
    scoring = Scoring(min_length=4, max_length=10, order=2)
    search = Search(parser(kind).engine, scoring, Selection(threshold=-9))
    hits = scan(search, sequence, Running(threads, executor, chunk=chunk))
    return [(*places([hit])[0], round(hit.score, 8)) for hit in hits]


@pytest.mark.parametrize("kind", GRAMMARS)
def test_hits_depend_on_neither_chunks_nor_threads_nor_the_executor(kind):
    sequence = genome(300) + "GC" * 40 + "N" * 30 + genome(200, seed=2)  # a repeat makes ties
    whole = chunked(kind, sequence, 10_000)
    assert len(whole) > 30
    assert chunked(kind, sequence, 7) == whole
    assert chunked(kind, sequence, 101, threads=3) == whole
    with ThreadPoolExecutor(2) as executor:
        assert chunked(kind, sequence, 64, executor=executor) == whole


def test_a_cluster_finds_the_same_hits(dask_client):
    sequence = genome(500)
    assert chunked("plain", sequence, 90, executor=dask_client) == chunked("plain", sequence, 90)


@pytest.mark.parametrize("gc", [0.28, 0.5, 0.68])
def test_trnas_are_found_on_both_strands_with_introns_and_long_arms(gc):
    spliced = PHE[:37] + genome(60, seed=9, gc=gc) + PHE[37:]
    sequence, expected = genome(1500, gc=gc), []
    for seed, (gene, strand) in enumerate([(PHE, "+"), (LEU, "-"), (spliced, "-")], 2):
        expected.append((len(sequence), len(sequence) + len(gene), strand))
        sequence += (gene if strand == "+" else other_strand(gene)) + genome(1500, seed, gc)
    hits = list(trna().scan(sequence.replace("U", "t")))
    assert places(hits) == expected
    assert hits[0].structure == (
        "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))."
    )
    assert places(trna().scan(sequence, strand="+")) == expected[:1]
    assert places(trna().scan(sequence, strand="-")) == expected[1:]


def test_the_default_threshold_rises_in_a_stretch_of_unusual_composition():
    island = genome(700, seed=2, gc=0.72) + PHE + genome(700, seed=3, gc=0.72)
    sequence = genome(20_000, gc=0.25) + island
    flat = math.log2(10 * len(sequence))
    assert len(list(trna().scan(sequence, strand="+", threshold=flat))) > 2
    (hit,) = trna().scan(sequence, strand="+")
    assert hit.start < 20_736 < hit.end


@pytest.mark.parametrize(("length", "found"), [(3200, 1), (3300, 0)])
def test_the_default_threshold_follows_from_the_size_of_the_search(length, found):
    motif = Parser(loads('alphabet rna\nS -> "GAUCCAUG"'), shared=True)  # 16 bits: 6,553.6 starts
    hits = motif.scan("GAUCCAUG".ljust(length, "A"), background="uniform")
    assert len(list(hits)) == found


def test_runs_of_n_give_no_hits():
    assert not list(trna().scan("N" * 3000, threshold=-50))
    hits = trna().scan("N" * 1000 + PHE + "N" * 1000)
    assert places(hits) == [(1000, 1073, "+")]


def test_records_keep_their_names_and_no_hit_spans_two():
    records = [scfgc.Record("a", PHE[:36]), scfgc.Record("b", PHE[36:]), scfgc.Record("c", PHE)]
    assert [hit.name for hit in trna().scan(records, threshold=15)] == ["c"]
    assert [hit.name for hit in trna().scan(["", PHE, "A"])] == ["2"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, scfgc.GrammarError, "no bound on length.*--window.*--max-length"),
        ({"window": 5, "background": "none"}, scfgc.ScfgError, "give --threshold"),
        ({"window": 5, "max_length": 9}, ValueError, "either window"),
        ({"window": 0}, ValueError, "at least 1"),
        ({"window": 5, "strand": "up"}, ValueError, "strand"),
        ({"window": 5, "background": "uniform", "order": 1}, ValueError, "order"),
    ],
)
def test_bad_settings_are_refused_before_any_input_is_read(options, error, message):
    with pytest.raises(error, match=message):
        parser("plain").scan("ACGU", **options)


def test_a_bad_residue_is_placed_within_the_whole_sequence():
    with pytest.raises(scfgc.SequenceError, match="sequence 1: .*position 1100001"):
        list(trna().scan("A" * 1_100_000 + "!"))

"""Filtered scans against exact ones; E-values against counts; cut genes; many grammars."""

import math
import random
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

import scfgc
from scfgc.infer.scan import costs
from scfgc.infer.scan.chunks import Running
from scfgc.infer.scan.search import Search, scan
from scfgc.infer.scan.settings import Scoring, Selection
from tests.infer.test_scan import LEU, PHE, genome, other_strand, places, trna

PAIRS = "alphabet rna\nsingle base\npair bp = {GC: 0.3, CG: 0.3, AU: 0.2, UA: 0.2}\n"
HAIRPIN = PAIRS + "S -> <bp S bp> [0.9] | base{3..6}\nlimit S 3..40"


def stem(name, pairs):
    """Rules for the two strands of a stem."""
    rules = [
        f"{name}{k} -> (<bp {name}{k - 1}.1, {name}{k - 1}.2 bp>)" for k in range(2, pairs + 1)
    ]
    return "\n".join([f"{name}1 -> (<bp, bp>)", *rules, ""])


STEMS = PAIRS + "start S\n" + stem("X", 11) + stem("Y", 5)
BARE_KNOT = STEMS + "S -> X11.1 base{1..9} Y5.1 base{0..9} X11.2 base{2..12} Y5.2"
SMALL_KNOT = STEMS + "S -> X4.1 base{1..3} Y3.1 base{0..3} X4.2 base{2..6} Y3.2"
MOTIF_KNOT = STEMS + 'S -> X11.1 "GGAUCA" Y5.1 base{0..4} X11.2 base{2..6} "CUAAGUCC" Y5.2'


@cache
def parser(text):
    return scfgc.compile(text)


def planted(scanner, count, gap, shortest=0):
    """A genome with samples on alternate strands."""
    samples = [
        s.sequence for s in scanner.sample(20 * count, seed=1) if len(s.sequence) >= shortest
    ]
    genes = [other_strand(gene) if k % 2 else gene for k, gene in enumerate(samples[:count])]
    return "".join(genome(gap, seed) + gene for seed, gene in enumerate(genes)) + genome(gap)


def assert_same(found, expected):
    assert places(found) == places(expected)
    assert [h.score for h in found] == pytest.approx([h.score for h in expected], abs=0.01)
    assert [h.evalue for h in found] == pytest.approx([h.evalue for h in expected], rel=0.01)


@pytest.mark.parametrize("options", [{}, {"best": True}, {"order": 1}])
def test_the_filters_keep_the_exact_searchs_hits_and_scores(options):
    sequence, notes = planted(parser(MOTIF_KNOT), 12, 4000), []
    hits = list(parser(MOTIF_KNOT).scan(sequence, evalue=1e-4, on_note=notes.append, **options))
    assert len(hits) == 12
    assert "regular filter passed" in notes[1]
    assert_same(hits, list(parser(MOTIF_KNOT).scan(sequence, evalue=1e-4, exact=True, **options)))
    assert all("[" in hit.structure for hit in hits)


def test_a_weak_gene_is_found_right_after_a_strong_one():
    sequence = genome(20_000) + (PHE + "AU" + LEU + "UUA") * 2 + genome(20_000, seed=2)
    hits = list(trna().scan(sequence, strand="+", evalue=1e-3))
    assert [hit.sequence for hit in hits] == [PHE, LEU] * 2


def test_a_grammar_without_a_signal_in_its_sequence_loses_no_hit():
    sequence, notes = planted(parser(HAIRPIN), 10, 2000, shortest=34), []
    hits = list(parser(HAIRPIN).scan(sequence, evalue=1, on_note=notes.append))
    assert len(hits) >= 10
    assert "regular filter was left out" in notes[1]
    assert hits == list(parser(HAIRPIN).scan(sequence, evalue=1, exact=True))


def test_a_bare_knot_is_found_through_the_nested_filter(monkeypatch):
    monkeypatch.setattr("scfgc.infer.scan.design._NESTED_SCORES", 0)  # as if the search were large
    monkeypatch.setattr(costs, "_PLANNED_STEP", 0)
    monkeypatch.setattr("scfgc.infer.scan.design._SPARE_SECONDS", 0)
    sequence, notes = planted(parser(BARE_KNOT), 6, 1500), []
    hits = list(parser(BARE_KNOT).scan(sequence, on_note=notes.append))
    assert len(hits) >= 6
    assert "nested filter passed" in notes[2]
    assert_same(hits, list(parser(BARE_KNOT).scan(sequence, exact=True)))


def test_filtered_hits_depend_on_neither_chunks_nor_threads_nor_the_executor(dask_client):
    sequence = PHE[20:] + planted(trna(), 6, 5000) + LEU + PHE[:55]
    search = Search(trna().engine, Scoring(), Selection(evalue=1e-3))
    whole = list(scan(search, sequence, Running()))
    assert [hit.truncated for hit in whole] == [True, *[False] * 7, True]
    with ThreadPoolExecutor(2) as executor:
        for running in Running(3, chunk=5040), Running(1, executor), Running(1, dask_client):
            assert list(scan(search, sequence, running)) == whole


@pytest.mark.parametrize(
    ("text", "options"),
    [(HAIRPIN, {}), (HAIRPIN, {"best": True}), (SMALL_KNOT, {})],
    ids=["hairpin", "best", "knot"],
)
def test_random_sequence_gives_as_many_hits_as_the_evalue_says(text, options):
    hits = parser(text).scan(genome(40_000, gc=0.4), evalue=40, exact=True, **options)
    assert 40 / 2.5 < len(list(hits)) < 40 * 2.5


def test_the_evalue_of_a_word_is_its_expected_count():
    motif = scfgc.compile('alphabet rna\nS -> "GAUCCAUG" [0.9] | "GAUCCAUGA"')
    sequence = "C" * 500 + "GAUCCAUG" + "C" * 492
    (hit,) = motif.scan(sequence, background="uniform", strand="+")
    assert hit.evalue == pytest.approx(1000 * 4.0**-8, rel=0.25)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("flip", [str, other_strand])
def test_genes_cut_by_a_records_ends_are_marked(exact, flip):
    flank = genome(150)
    records = [PHE[25:] + flank, flank + PHE[:48], PHE[8:-8], flank + PHE + flank, PHE]
    hits = list(trna().scan(map(flip, records), evalue=1e-3, exact=exact))
    assert [(hit.sequence, hit.truncated) for hit in hits] == [
        *((part, True) for part in (PHE[25:], PHE[:48], PHE[8:-8])),
        *[(PHE, False)] * 2,
    ]
    assert hits[0].structure == ".(((((.......))))).....(((((.......)))))........"
    assert all(0 <= hit.start < hit.end <= len(records[int(hit.name) - 1]) for hit in hits)


def test_a_cut_genes_score_sums_over_the_missing_residues():
    motif = scfgc.compile('alphabet rna\nsingle x\nS -> x x "GAUCCAUGGUUACGA" x')
    (hit,) = motif.scan("CCAUGGUUACGAUCCCC", background="uniform", strand="+")
    assert (hit.start, hit.end, hit.truncated) == (0, 13, True)
    assert hit.score == pytest.approx(2 * 12 - math.log2(18))  # less the choice of the cut


def test_short_random_records_give_few_cut_hits():
    chance = random.Random(1)
    records = ["".join(chance.choices("ACGU", k=60)) for _ in range(100)]
    assert len(list(trna().scan(records, evalue=1))) <= 4


def test_many_grammars_keep_their_overlapping_hits_and_outlast_a_bad_one(tmp_path):
    (tmp_path / "arm.scfg").write_text(f'alphabet dna\nS -> "{PHE[20:50]}"'.replace("U", "T"))
    (tmp_path / "bad.scfg").write_text("S -> Nowhere")
    (tmp_path / "endless.scfg").write_text('alphabet rna\nS -> "A" S | "C"')
    (tmp_path / "letters.scfg").write_text('S -> "xyz"')
    trna().grammar.save(tmp_path / "trna.scfg")
    records, errors = iter([genome(100) + PHE + genome(100), PHE]), []
    hits = scfgc.scan(tmp_path, records, on_error=errors.append)
    assert [(hit.name, hit.grammar, hit.start) for hit in hits] == [
        ("1", "trna", 100),
        ("1", "arm", 120),
        ("2", "trna", 0),
        ("2", "arm", 20),
    ]
    assert [str(error).split(".scfg")[0].split("/")[-1] for error in errors] == [
        "bad",
        "letters",
        "endless",
    ]
    with pytest.raises(scfgc.GrammarError, match="bad.scfg"):
        scfgc.scan(tmp_path, PHE)


def test_results_do_not_depend_on_the_cache(tmp_path, monkeypatch):
    sequence = planted(parser(MOTIF_KNOT), 2, 300)
    monkeypatch.setattr("scfgc.runtime.values.folders", lambda create: iter([tmp_path]))
    first = list(parser(MOTIF_KNOT).scan(sequence))
    assert first
    assert any((tmp_path / "values").iterdir())
    assert list(parser(MOTIF_KNOT).scan(sequence)) == first


def test_a_long_scan_says_so_before_it_starts():
    def stop(note):
        raise KeyboardInterrupt(note)

    with pytest.raises(KeyboardInterrupt, match=r"about \d+ \w+ of CPU time.*leaving out --exact"):
        next(trna().scan("ACGU" * 2_000_000, exact=True, on_note=stop))


def test_free_weights_have_no_evalues():
    free = scfgc.compile('alphabet rna\nweights free\nS -> "GAUC" [3]')
    with pytest.raises(scfgc.GrammarError, match="E-values have no meaning; give --threshold"):
        free.scan("GAUC")
    assert [hit.evalue for hit in free.scan("GAUC", threshold=0, strand="+")] == [None]

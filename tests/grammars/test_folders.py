"""The bundled general folders, `rna` and `pseudoknot`."""

import math
import random
from functools import cache

import pytest

import scfgc
from benchmarks import held_out
from benchmarks.timing import ROOT
from scfgc.dsl.read import loads
from scfgc.seqio.brackets import from_brackets, largest_nested

NAMES = ["rna", "pseudoknot"]


def source(name):
    return (ROOT / "benchmarks" / "untrained" / f"{name}.scfg").read_text(encoding="utf-8")


@cache
def trained(name):
    return scfgc.Parser(scfgc.read_grammar(name), shared=True)


@cache
def counter(name):
    """A parser whose inside value is the number of parses."""
    return scfgc.Parser(loads(source(name) + "weights free\n"), shared=True)


def parses_of(name, structure):
    return round(math.exp(counter(name).log_prob("A" * len(structure), structure=structure)))


@cache
def nested(n):
    """Every nested structure whose hairpin loops have three or more bases."""
    if n == 0:
        return [""]
    closed = [f"({a}){b}" for k in range(3, n - 1) for a in nested(k) for b in nested(n - k - 2)]
    return ["." + rest for rest in nested(n - 1)] + closed


@cache
def number_nested(n):
    """`len(nested(n))`, by Stein and Waterman's recurrence."""
    closed = sum(number_nested(k) * number_nested(n - k - 2) for k in range(3, n - 1))
    return number_nested(n - 1) + closed if n else 1


@pytest.mark.parametrize("name", NAMES)
def test_the_bundled_grammar_is_its_source_with_numbers(name):
    def form(grammar):
        return [(rule.symbol, len(rule.components)) for rule in grammar.rules]

    bundled, untrained = trained(name).grammar, counter(name).grammar
    assert form(bundled) == form(untrained)
    assert [table.name for table in bundled.tables] == [table.name for table in untrained.tables]
    assert not scfgc.check(name).warnings
    assert scfgc.check(name).time_exponent == 3


@pytest.mark.parametrize("name", NAMES)
def test_each_nested_structure_has_one_parse(name):
    for n in 0, 1, 5, 15:
        assert {parses_of(name, structure) for structure in nested(n)} == {1}


@pytest.mark.parametrize("n", [20, 45, 150])
def test_rna_has_as_many_parses_as_there_are_structures(n):
    assert counter("rna").log_prob("A" * n) == pytest.approx(math.log(number_nested(n)), abs=1e-10)


@pytest.mark.parametrize("left", [0, 1, 2, 6, 7, 8, 9, 70])
@pytest.mark.parametrize("right", [0, 1, 2, 6, 7, 8, 9, 70])
def test_rna_allows_loops_of_any_size(left, right):
    structure = f"(({'.' * left}(({'.' * (3 + left + right)})){'.' * right}))"
    assert parses_of("rna", structure) == 1
    assert trained("rna").log_prob("A" * len(structure), structure=structure) > -math.inf


def test_no_two_parses_of_pseudoknot_share_a_structure():
    structures = [parse.structure for parse in counter("pseudoknot").parses("A" * 15, k=10_000)]
    assert len(nested(15)) < len(set(structures)) == len(structures) < 10_000
    drawn = counter("pseudoknot").sample(200, given="A" * 45, seed=1)
    assert sum("[" in parse.structure for parse in drawn) > 20
    assert {parses_of("pseudoknot", parse.structure) for parse in drawn} == {1}


@pytest.mark.parametrize(
    ("structure", "parses"),
    [
        ("..((((..[[[[))))....]]]].", 1),
        ("((..((.[[.[[..)).))...]]..]]", 1),  # loops in both stems
        ("(((.(...)[[[(...))))(...).]]]", 1),  # a hairpin in each of the three loops
        ("((.(((.[[[)))..]]].))", 1),  # within a helix
        ("((.(((.[[[)))..]]](...)))", 1),  # in a multiloop
        ("(((.[[[)))..]]](((.[[[)))..]]]", 1),
        ("(((.[[[.)))(((.]]].)))", 0),  # kissing hairpins
        ("(" * 14 + ".[[[" + ")" * 14 + "..]]]", 0),  # past the limit on the first stem
    ],
)
def test_which_knots_pseudoknot_derives(structure, parses):
    assert parses_of("pseudoknot", structure) == parses


@pytest.mark.parametrize("name", NAMES)
def test_any_sequence_folds(name):
    noise = "".join(random.Random(0).choices("ACGUNRY", k=60))
    for sequence in "", "A", "N" * 30, noise:
        assert len(trained(name).fold(sequence)) == len(sequence)
    assert trained(name).fold("A" * 40) == "." * 40
    assert trained(name).fold("GGGGCGAAAGCCCC") == "(((((....)))))"


def test_only_pseudoknot_finds_two_crossing_stems():
    sequence = "AGGCGCAAGACCUGGCGCCAAAUAACAGGUCA"
    stems = from_brackets(".(((((..[[[[[[)))))......]]]]]].")
    assert from_brackets(trained("pseudoknot").fold(sequence)) == stems
    pairs = from_brackets(trained("rna").fold(sequence))
    assert largest_nested(pairs) == pairs


def test_rna_beats_rnafold_on_test_set_b(shared):
    """54.5 is the pooled F of RNAfold 2.8's best decoder. `rna` was trained on these families."""
    records = shared / "data" / "rivas2012" / "TestSetB.sto"
    assert scfgc.evaluate(trained("rna"), records).f1 > 0.545


def test_pseudoknot_beats_rna_on_short_knots(shared):
    records = scfgc.read(shared / "data" / "pseudobase" / "test.dbn")
    short = [record for record in records if len(record.sequence) <= 60]
    with_knots, without = (scfgc.evaluate(trained(name), short).f1 for name in NAMES[::-1])
    assert with_knots > without + 0.1


def test_cross_validation_keeps_a_family_in_one_fold(shared):
    families = [family for family in held_out.rivas() if family.file == 1]
    assert sorted(len(family.records) for family in families)[-2:] == [156, 181]
    assert sum(len(family.records) for family in families) == 1094
    assert {family.fold for family in families} == set(range(held_out.FOLDS))


def test_rna_crf_has_the_form_of_rna_and_folds_a_cloverleaf():
    crf, rna = scfgc.load("rna-crf"), scfgc.load("rna")
    assert crf.parameter_names == rna.parameter_names
    sequence = "GGGGCUAUAGCUCAGCUGGGAGAGCGCUUGCAUGGCAUGCAAGAGGUCAGCGGUUCGAUCCCGCUUAGCUCCACCA"
    known = "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))...."
    assert len(set(from_brackets(crf.fold(sequence))) & set(from_brackets(known))) >= 17

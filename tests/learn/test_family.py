import itertools
import math
import random
import re
import warnings
from functools import cache

import numpy as np
import pytest

import scfgc
from scfgc.infer.parser import Parser
from scfgc.learn.family.emissions import Mixture
from scfgc.learn.family.knots import inexpressible
from scfgc.seqio.records import Alignment

CONSENSUS = {
    "no pairs": "........",
    "hairpin": ".(((....))).",
    "multiloop": "((.((...)).(...)(...))).",
    "H-type knot": ".(((..[[[.)))..]]].",
    "knot without loops": "(([[))]]",
    "kissing hairpins": "((.[[.)).((.]].))",
    "knot inside a stem": "((.((.[[.)).]].))",
    "hairpins inside a knot": "((.<...>[[.<...>))<...>.]]",
    "hairpins bulging from crossing stems": "(<...>([[)).]<...>]",
    "knot inside a knot": "(([[.<{.>}.))]]",
    "two knots in a row": "([.)].([.)]",
    "three stems that all cross": "(([[{{.))]]}}",
}
PARTNER = dict(zip("ACGU", "UGCA", strict=True))


def pairs_of(structure):
    pairs, opened = [], {bracket: [] for bracket in "([{<"}
    for at, mark in enumerate(structure):
        if mark in opened:
            opened[mark].append(at)
        elif mark != ".":
            pairs.append((opened["([{<"[")]}>".index(mark)]].pop(), at))
    return sorted(pairs)


def alignment(rows, structure):
    return Alignment(tuple(f"row{k}" for k in range(len(rows))), tuple(rows), pairs_of(structure))


def relatives(structure, count):
    """Rows that each differ from one ancestor at a column, and at its partner."""
    chance, pairs = random.Random(1), pairs_of(structure)
    ancestor, rows = chance.choices("ACGU", k=len(structure)), []
    for _ in range(count):
        row = list(ancestor)
        row[chance.randrange(len(row))] = chance.choice("ACGU")
        for i, j in pairs:
            row[j] = PARTNER[row[i]]
        rows.append("".join(row))
    return rows


def parser(rows, structure, **options):
    return Parser(scfgc.family(alignment(rows, structure), **options), shared=True)


@pytest.mark.parametrize("name", CONSENSUS)
def test_unseen_relatives_fold_to_the_consensus(name):
    structure = CONSENSUS[name]
    rows = relatives(structure, 12)
    with warnings.catch_warnings(action="error"):
        family = parser(rows[:8], structure)
    for row in rows[8:]:
        assert family.parse(row).pairs == pairs_of(structure)
    report = scfgc.check(family.grammar)
    assert report.dimension == (2 if "[" in structure else 1)
    assert not report.warnings


def test_nested_parts_of_a_knotted_family_stay_at_dimension_1():
    structure = "((.([.<..>)].))"
    grammar = scfgc.family(alignment(relatives(structure, 4), structure))
    pairs = {s.name: s.dimension for s in grammar.nonterminals if s.name[0] == "P"}
    assert pairs == {"P1_15": 1, "P2_14": 1, "P4_11": 2, "P5_12": 2, "P7_10": 1}


@pytest.mark.parametrize("prior", ["rna", "laplace"])
def test_gappy_rows_fold_to_what_is_left_of_the_consensus(prior):
    structure = "((((..[[[[.....))))....]]]]"
    rows = [
        "GCGCAACUUCA----GCGCAUUAGAAG",
        "GCGCAACUUCA----GCGCAUUAGAAG",
        "GCGCAACUUCAUUUUGCGCAUUAGAAG",  # a run of insertions
        "GCGCAACUUCA----GCGC----GAAG",  # a run of deletions
        "GC-CAACUUCA----G-GCAUUAGAAG",  # a lost pair
        "GCGCAA-UUCA----GCGCAUUAGAAG",  # half of a pair
        "GCGCAACUUCA----GCGCAUUAGAAG",
    ]
    family = parser(rows, structure, prior=prior)
    for record in alignment(rows, structure).records():
        assert family.parse(record.sequence).pairs == record.pairs


def test_gaps_that_no_row_has_are_allowed():
    family = parser(["GGCGCUUCGGCGCC"] * 3, "(((((....)))))")
    assert family.fold("GGCGCUUAAAAAAAACGGCGCC") == "(((((............)))))"
    assert family.fold("GGACGCUUCGGCGCC") == "((.(((....)))))"
    assert family.fold("GGGCUUCGGCCC") == "((((....))))"


def test_a_hairpin_that_is_lost_or_replaced_leaves_the_rest_folded():
    outer, hairpin, other = "GGCUCAGG", "GCCGCGCGUUCGCGCGCGGC", "GACUGUCGAAAGACAGUC"
    structure = "((((((((.((((((((....)))))))).(((((((....)))))))))))))))"
    family = parser([f"{outer}A{hairpin}A{other}CCUGAGCC"], structure)
    for middle in "", "AAAUAAUAAAUAAAUUAAAAUAAAA":
        parse = family.parse(f"{outer}A{middle}A{other}CCUGAGCC")
        assert parse.structure == structure[:9] + "." * len(middle) + structure[29:]
        assert "Any" in {node.symbol for node in parse.tree.walk()}


def test_a_mixture_gives_the_mean_of_its_posterior():
    """After one A, the kinds (3, 1) and (1, 1) have the odds 3/4 to 1/2."""
    mixture = Mixture(np.array([0.5, 0.5]), np.array([[3.0, 1.0], [1.0, 1.0]]))
    ((a, b),) = mixture.estimate(np.array([[1.0, 0.0]]))
    assert (a, b) == pytest.approx((0.6 * 4 / 5 + 0.4 * 2 / 3, 0.6 / 5 + 0.4 / 3))


@pytest.mark.parametrize(("columns", "bits"), [(200, 0.8 * 200), (70, 60)])
def test_close_relatives_give_tables_of_bounded_information(columns, bits):
    chance = random.Random(3)
    ancestor = chance.choices("ACGU", k=columns)
    rows = [
        "".join(chance.choice("ACGU") if chance.random() < 0.1 else x for x in ancestor)
        for _ in range(30)
    ]
    tables = np.array([t.rows[0] for t in scfgc.family(alignment(rows, "." * columns)).tables])
    assert (tables * np.log2(4 * tables)).sum() == pytest.approx(bits, rel=0.01)


def test_laplace_adds_one_to_each_count():
    text = scfgc.family(alignment(["GAC", "GAC", "GCC", "A-U"], "(.)"), prior="laplace").text
    assert "single m2 = {A: 0.42857, C: 0.28571, G: 0.14286, U: 0.14286}" in text  # of 3 + 4
    assert "GC: 0.2," in text  # 3 + 1 of 4 + 16
    assert "AU: 0.1," in text
    match, delete = re.search(r'^M2 -> m2 \[(.*?)\] \| "" \[(.*?)\]', text, re.M).groups()
    assert float(match) / float(delete) == pytest.approx((3 + 1) / (1 + 1), rel=1e-4)


def test_copies_of_a_row_count_as_one():
    rows, structure = ["GGCAAAAGCC", "CAGUUCGCUG"], "(((....)))"
    once, often = parser(rows, structure), parser(rows + rows[:1] * 20, structure)
    assert often.log_prob(rows[1]) == pytest.approx(once.log_prob(rows[1]), abs=1e-3)


@pytest.mark.parametrize("structure", ["((...))", "([..).]"])
@pytest.mark.parametrize("tail", [0.02, 0.001])
def test_limits_cut_off_the_tail_of_the_lengths_and_no_more(structure, tail):
    """N matches any residue, so a run of n has the probability of the length n."""
    rows = ["GCAAAGC", "GCAUAGC", "GCA-AGC"]
    free = parser(rows, structure, tail=0)
    assert "\nlimit" not in free.grammar.text
    limited = scfgc.family(alignment(rows, structure), tail=tail)
    (limit,) = next(s.limits for s in limited.nonterminals if s.name == limited.start)
    up_to = np.cumsum([math.exp(free.log_prob("N" * n)) for n in range(limit.high + 1)])
    rounding = 2e-5  # weights are written with five digits
    assert 1 - up_to[-1] - rounding <= tail / 2 < 1 - up_to[-2] + rounding
    assert limit.low == np.argmax(up_to > tail / 2)


def test_limits_admit_every_row():
    rows = ["GC" + "-" * 40 + "AAAGC"] * 5 + ["GC" + "U" * 40 + "AAAGC"]
    family = parser(rows, "((" + "." * 43 + "))", tail=0.1)
    assert family.fold(rows[-1]) == "((" + "." * 43 + "))"


@cache
def derivable(pairs):
    """By definition: a set of pairs with at most two stretches, that splits into two such sets."""
    rank = {end: at for at, end in enumerate(sorted(itertools.chain(*pairs)))}

    @cache
    def can(some):
        ends = {rank[end] for pair in some for end in pair}
        if sum(end - 1 not in ends for end in ends) > 2:
            return False
        parts = (c for k in range(1, len(some)) for c in itertools.combinations(some, k))
        return len(some) < 2 or any(
            can(part) and can(tuple(p for p in some if p not in part)) for part in parts
        )

    return can(pairs)


def test_the_fewest_pairs_are_lost():
    chance, losses = random.Random(2), 0
    for _ in range(60):
        ends = chance.sample(range(16), 16)
        pairs = sorted((min(ends[k : k + 2]), max(ends[k : k + 2])) for k in range(0, 16, 2))
        lost = inexpressible(pairs)
        assert derivable(tuple(pair for pair in pairs if pair not in lost))
        if lost:
            assert not any(map(derivable, itertools.combinations(pairs, 8 - len(lost) + 1)))
            losses += 1
    assert losses > 10


def test_a_consensus_beyond_two_components_loses_its_shortest_stem_with_a_warning():
    marks = "AABBCDDEEaaceebbdd"  # any two of these stems lie in three stretches or more
    ends = {mark: [at for at, other in enumerate(marks) if other == mark] for mark in marks}
    pairs = [p for m in "ABCDE" for p in zip(ends[m], ends[m.lower()][::-1], strict=True)]
    assert not derivable(tuple(pairs))
    row = marks.translate(str.maketrans("ABCDEabcde", "GAGCUCUCGA"))
    with pytest.warns(UserWarning, match=r"left unpaired: 5-12\.$"):
        grammar = scfgc.family(Alignment(("one",), (row,), pairs))
    assert Parser(grammar, shared=True).parse(row).pairs == [p for p in pairs if p != (4, 11)]
    assert "5-12" in grammar.text


def test_case_and_thymine_make_no_difference():
    first, second = (
        scfgc.family(alignment(rows, "((...))")).text
        for rows in (["GUAAYAC", "GCA-NGC"], ["gtaayac", "GcA-nGC"])
    )
    assert first == second


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (Alignment((), (), []), "one or more named rows"),
        (Alignment(("a", "b"), ("ACG", "AC"), []), "same width"),
        (Alignment(("a",), ("ACG",), [(0, 3)]), "two columns of its own"),
        (Alignment(("a",), ("ACG",), [(0, 2), (1, 2)]), "two columns of its own"),
        (Alignment(("a",), ("---",), []), "nothing but gaps"),
        (Alignment(("a",), ("AC!",), []), "a: .*position 3.*--unknown N"),
        (Alignment(("a",), ("A" * 10_001,), []), "limit is 10,000"),
        (Alignment(("a",), ("A" * 202,), [(i, i + 101) for i in range(101)]), "limit is 100"),
    ],
)
def test_a_bad_alignment_is_refused(bad, message):
    with pytest.raises(scfgc.SequenceError, match=message):
        scfgc.family(bad)


def test_a_name_cannot_leave_the_header_comment():
    name = 'x\nstart Evil\rEvil -> "A"\u2028'
    text = scfgc.family(Alignment(("a",), ("GAAAC",), [(0, 4)], name=name, file=name)).text
    assert all(line.startswith("#") for line in text.splitlines() if "Evil" in line)

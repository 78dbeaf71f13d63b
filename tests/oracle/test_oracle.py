"""The oracles themselves: against known values, against each other, and not vacuous."""

from collections import Counter
from math import log

import pytest

from scfgc.dsl.grammar import Part, Run
from tests.depth import THOROUGH
from tests.oracle.chart import chart_value
from tests.oracle.enumeration import Enumeration, TooMany, log_total
from tests.oracle.examples import ACYCLIC, CYCLIC, case, example, expected_rows, seeds

many_grammars = pytest.mark.skipif(not THOROUGH, reason="counts over all the random grammars")

SHORT_ROWS = [
    row
    for row in expected_rows()
    if len(row["sequence"]) <= 12
    and row["grammar"] not in ("cycles", "critical", "knot", "hairpin")
]
LINEAR_ROWS = [
    row
    for row in expected_rows()
    if all(symbol.dimension == 1 for symbol in case(row["grammar"]).nonterminals)
    and row["grammar"] != "critical"
]


@pytest.mark.parametrize("row", SHORT_ROWS, ids=lambda row: row["grammar"])
def test_enumeration_gives_the_expected_values(row):
    sequence = row["sequence"]
    enumeration = Enumeration(case(row["grammar"]), len(sequence), most=10_000)
    parses = enumeration.parses(sequence)
    assert log_total(parses) == pytest.approx(float(row["log_prob"]), abs=1e-6)
    if parses:
        assert log(parses[0].best) == pytest.approx(float(row["best_log_prob"]), abs=1e-6)


@pytest.mark.parametrize("row", LINEAR_ROWS, ids=lambda row: row["grammar"])
def test_the_chart_gives_the_expected_values(row):
    for best, column in [(False, "log_prob"), (True, "best_log_prob")]:
        value = chart_value(case(row["grammar"]), row["sequence"], best)
        assert value == pytest.approx(float(row[column]), abs=1e-6)


def test_enumeration_refuses_a_silent_cycle():
    with pytest.raises(TooMany):
        Enumeration(case("cycles"), 1).parses("a")


@pytest.mark.parametrize(("kind", "seed"), seeds(["plain", "lengths"], 10))
def test_the_chart_agrees_with_enumeration(kind, seed):
    grammar, _, parses, _ = example(kind, seed)
    for sequence, expected in parses.items():
        assert chart_value(grammar, sequence) == pytest.approx(log_total(expected), abs=1e-9)


@many_grammars
@pytest.mark.parametrize("kind", ACYCLIC + CYCLIC)
def test_most_random_sequences_have_parses_and_many_have_several(kind):
    examples = [example(*key) for key in seeds([kind], 25)]
    counts = [len(parses) for one in examples for parses in one.parses.values()]
    assert len(counts) >= 60
    assert sum(count > 0 for count in counts) >= 0.6 * len(counts)
    assert sum(count > 2 for count in counts) >= 0.25 * len(counts)
    assert kind in CYCLIC or sum(one.complete for one in examples) >= 12


@many_grammars
def test_the_parses_of_random_grammars_use_the_whole_language():
    seen = Counter()
    for key in seeds(ACYCLIC, 25):
        grammar, _, parses, _ = example(*key)
        layouts = [parse.layout for found in parses.values() for parse in found]
        sites = {site for layout in layouts for site in layout.sites}
        sources = {site.source for site in sites}
        rules = [grammar.rules[k] for k in {use.rule for one in layouts for use in one.uses}]
        items = [item for rule in rules for own in rule.components for item in own]
        seen.update({(t.kind, t.given, t.by_length) for t in grammar.tables if t.name in sources})
        seen.update({("arguments", len(rule.arguments)) for rule in rules})
        seen.update({("components", len(rule.components)) for rule in rules})
        seen["when"] += any(rule.when for rule in rules)
        seen["run"] += any(isinstance(item, Run) for item in items)
        seen["empty"] += any(not any(rule.components) for rule in rules)
        seen["unit"] += any(rule.components == ((Part(0),),) for rule in rules)
        seen["erased"] += any(not site.positions for site in sites)
        seen["swapped"] += any(list(at) != sorted(at) for _, at in sites)
        seen["crossing"] += any(
            i < k < j < m for one in layouts for i, j in one.pairs for k, m in one.pairs
        )
    assert len(seen) == 8 + 4 + 3 + 7
    assert min(seen.values()) >= 2, seen

"""Blocked kernels give what the plain loops give, on sequences too long for the oracles."""

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest

from scfgc.dsl.read import loads
from scfgc.infer.engine import chunked
from scfgc.infer.engine.counts import Example, expected_counts
from scfgc.infer.parser import Parser
from tests.depth import share, some
from tests.oracle.examples import case


def random_rna(length):
    return "".join(Random(length).choices("ACGU", k=length))


def unblocked(grammar, **options):
    parser = Parser(grammar, shared=True, **options)
    plan = parser.engine.plan
    tables = (
        table._replace(wide=False, steps=tuple(step._replace(sliding=-1) for step in table.steps))
        for table in plan.tables
    )
    parser.engine.plan = replace(plan, tables=tuple(tables))
    assert parser.engine.plan != plan
    return parser


def results(parser, sequence):
    posterior = parser.posterior(sequence)
    return posterior.log_prob, parser.parse(sequence).log_prob, posterior.pairs


def outside_results(parser, sequence):
    posterior, counts = (
        parser.posterior(sequence),
        expected_counts(parser.engine, [Example(sequence)]),
    )
    return [posterior.spans("G"), posterior.spans("H"), counts.rules, *counts.tables.values()]


def assert_same(found, expected):
    assert found[0] == pytest.approx(expected[0], rel=1e-11)
    assert found[1] == pytest.approx(expected[1], rel=1e-5)
    np.testing.assert_allclose(found[2], expected[2], atol=1e-9)


@cache
def untiled(name, length):
    return results(unblocked(case(name)), random_rna(length))


@pytest.mark.parametrize("length", some([531, 815], [1233]))
@pytest.mark.parametrize("name", ["g6-weighted", "g2", "g3-lengths"])
def test_tiles(isa, name, length):
    found = results(Parser(case(name), shared=True), random_rna(length))
    assert_same(found, untiled(name, length))


def attaching(random):
    """Strings attached to each end of each component, under random limits and contexts."""

    def bounds():
        return f"{random.choice([0, 0, 1, 3])}..{random.choice(['', '', 20, 27])}"

    start = random.choice(["A.1 A.2", "A.1 G A.2", "G A.1 A.2 G", "A.1 G A.2 G", "x A.1 x x A.2"])
    return loads(f"""
        alphabet rna
        weights free
        {random.choice(["", "lengths 0..9, 10..20, 21.."])}
        single x = {{A: 0.4, C: 0.1, G: 0.2, U: 0.3}}
        pair p = {{GC: 0.9, CG: 0.7, AU: 0.5, UA: 0.6, AA: 0.01}}
        S -> {start}
        A -> (H A.1, A.2) [0.2] | (A.1 H, A.2) when {bounds()} [0.3] | (<p A.1, A.2 p>)
           | (A.1, H A.2) [0.4] | (A.1, A.2 G) [0.1] | (G, G)
        H -> x H [0.5] | <p H p> | x
        G -> G x [0.7] | ""
        limit A {bounds()}, {bounds()}
        limit H {bounds()}
        limit G 0..{random.choice(["", 18, 22])}
    """)


@pytest.mark.parametrize("seed", range(share(32)))
def test_strings_attached_to_pairs(isa, seed):
    random = Random(seed)
    grammar, sequence = attaching(random), random_rna(random.randrange(20, 56))
    blocked, plain = Parser(grammar, shared=True), unblocked(grammar)
    assert_same(results(blocked, sequence), results(plain, sequence))
    found, expected = (outside_results(parser, sequence) for parser in (blocked, plain))
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


@pytest.mark.parametrize("name", ["g6-weighted", "g2", "stacking"])
@pytest.mark.parametrize("sequence", [random_rna(3100), "C" * 1500 + "GGGAAACCC" * 180], ids=len)
def test_pieces_give_what_one_chart_gives(monkeypatch, name, sequence):
    grammar = case(name)
    if name == "stacking":
        grammar = loads(grammar.text + f"\nstart All\nAll -> {grammar.start} All | base All | base")
    parser = Parser(grammar, shared=True, max_span=40)
    assert chunked.applies(parser.engine, len(sequence))
    found = results(parser, sequence)
    assert parser.log_prob(sequence) == found[0]
    monkeypatch.setattr(chunked, "applies", lambda engine, n: False)
    assert_same(found, results(parser, sequence))

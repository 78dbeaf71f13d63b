"""A long sequence's compact chart gives what whole tables give, in less memory."""

from random import Random

import numpy as np
import pytest

import scfgc
from scfgc.dsl.read import loads
from scfgc.infer.engine import engine
from scfgc.infer.parser import Parser
from scfgc.native.contract import Extent
from tests.depth import share

TABLES = """
    alphabet rna
    single x = {A: 0.4, C: 0.1, G: 0.2, U: 0.3}
    pair p = {GC: 0.3, CG: 0.3, AU: 0.15, UA: 0.15, GU: 0.05, UG: 0.05}
    joint q given outer
"""


def random_rna(random, length):
    return "".join(random.choices("ACGUN", [9, 9, 9, 9, 0.1], k=length))


def loop_model(random):
    """Stems and loops, whose tables are read from none to 40 starts away."""

    def run():
        return random.choice(["x", "x x", "x{0..3}", "x{1..9}", "x{30}", "x{2..40}"])

    top = random.choice(["Top -> x Top | A Top | x", "Top -> Top x | Top A | x", "Top -> M | H"])
    branches = random.choice(["M -> A M | A | x M", "M -> M M | A | M x", "M -> x M | A x | A"])
    return loads(f"""{TABLES}
        {random.choice(["", "lengths 0..20, 21..300, 301.."])}
        {top}
        A -> <p B p>
        B -> <p C p> | <p L p>
        C -> <p D p> | <p L p> | {run()} B
        D -> <p E p> | <q F q>
        E -> <p F p> | F x
        F -> <p G p> | x G
        G -> <p G p> | <p L p>
        L -> H | <q I q> | {run()} A | A {run()} | M x
        I -> <q I q> | J | K
        J -> {run()} J | A
        K -> K {run()} | {run()} B
        H -> x H | {random.choice(['""', "x x x"])}
        {branches}
    """)


def results(parser, sequence, threads=1):
    posterior = parser.posterior(sequence, threads=threads)
    best = parser.parse(sequence, threads=threads)
    return best, parser.log_prob(sequence, threads=threads), posterior.pairs


def is_compact(parser):
    compact, whole = (
        parser.engine.memory(1024, engine.BEST, False, e) for e in (Extent.COMPACT, Extent.WHOLE)
    )
    return compact < whole


def assert_as_whole(monkeypatch, parser, sequence):
    best, total, pairs = results(parser, sequence)
    threaded = results(parser, sequence, 3)
    assert threaded[:2] == (best, total) and np.array_equal(threaded[2], pairs)
    assert is_compact(parser)
    monkeypatch.setattr(engine, "COMPACT", engine.WHOLE)
    expected = results(parser, sequence)
    assert (best, total) == expected[:2]
    np.testing.assert_allclose(pairs, expected[2], rtol=1e-11, atol=1e-200)


@pytest.mark.parametrize("seed", range(share(16)))
def test_random_loop_models(monkeypatch, seed):
    random = Random(seed)
    span = random.choice([None, None, 700])
    drawn = (Parser(loop_model(random), shared=True, max_span=span) for _ in range(5))
    parser = next(filter(is_compact, drawn))
    assert_as_whole(
        monkeypatch, parser, random_rna(random, random.choice([1024, 1025, 1151, 1160]))
    )


@pytest.mark.parametrize("cyclic", [False, True])
def test_own_code(own_code, monkeypatch, cyclic):
    grammar = loop_model(Random(0)) if cyclic else scfgc.read_grammar("rna")
    parser = Parser(grammar)
    assert bool(parser.engine.plan.cycles) == cyclic
    assert_as_whole(monkeypatch, parser, random_rna(Random(0), 1030))


def test_the_memory_that_is_reported():
    parser = scfgc.load("rna")
    assert parser.memory(2900) < 170e6 and parser.memory(2900, "posterior") < 600e6
    assert parser.memory(10_769) < 2e9 and parser.memory(10_769, "posterior") < 8e9


def test_threads_give_way_to_a_memory_limit():
    sequence = random_rna(Random(1), 1100)
    parser = scfgc.load("rna", max_memory=scfgc.load("rna").memory(1100, "inside"))
    assert parser.log_prob(sequence, threads=4) == parser.log_prob(sequence)

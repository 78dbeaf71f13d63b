"""A grammar's own code: it is right, it gives the library's bits, and it is compiled when due."""

from collections import defaultdict
from contextlib import suppress
from itertools import cycle, islice, product
from math import log
from random import Random
from types import SimpleNamespace

import pytest

import scfgc
from scfgc.codegen.emit import loops_unit
from scfgc.dsl.read import loads
from scfgc.infer.engine import code
from scfgc.infer.parser import Parser
from scfgc.native.contract import Semiring
from scfgc.runtime import build
from tests.depth import THOROUGH, some
from tests.oracle.agreement import assert_parses, assert_posterior
from tests.oracle.examples import ACYCLIC, CYCLIC, case, example, seeds
from tests.oracle.long import assert_long, long_sequences
from tests.oracle.parsers import parser_of

OWN = Semiring.BEST, Semiring.INSIDE


def random_rna(length):
    return "".join(Random(length).choices("ACGU", k=length))


def has_own_code(parser, semiring):
    return parser.engine.code.kernels(semiring, 0).own is not None


def everything(parser, sequence):
    try:
        posterior = parser.posterior(sequence)
    except scfgc.NoParse:
        return None
    spans = posterior.spans(parser.grammar.start)
    return parser.parse(sequence), posterior.log_prob, posterior.pairs.tobytes(), spans.tobytes()


def richest(kind, rank):
    """The seed of the grammar with the `rank`-most parses."""

    def parses(seed):
        return sum(map(len, example(kind, seed).parses.values()))

    def has_rules(seed):
        with suppress(pytest.skip.Exception):
            return parser_of(kind, seed).engine.plan.steps

    ranked = sorted((seed for _, seed in seeds([kind], 40)), key=parses, reverse=True)
    return next(islice(filter(has_rules, ranked), rank, None))


# Each costs two builds.
@pytest.mark.parametrize(
    ("kind", "rank"), list(product(ACYCLIC + CYCLIC, range(8 if THOROUGH else 1)))
)
def test_random_grammars(own_code, kind, rank):
    seed = richest(kind, rank)
    parser, plain, one = (
        parser_of(kind, seed),
        parser_of(kind, seed, shared=True),
        example(kind, seed),
    )
    for sequence, parses in one.parses.items():
        if parses and one.complete:
            assert_parses(parser, sequence, parses)
            assert_posterior(parser, sequence, parses)
        else:
            assert_long(parser, sequence)
    for sequence in long_sequences(kind, seed):
        assert_long(parser, sequence)
        assert everything(parser, sequence) == everything(plain, sequence)
    assert all(has_own_code(parser, semiring) for semiring in OWN)


@pytest.mark.parametrize("name", some(["g6", "rna"], ["wn-g4-lengths", "g6s", "trna"]))
def test_own_code_gives_the_librarys_bits(own_code, name):
    grammar = scfgc.read_grammar(name)
    parser, plain = Parser(grammar), Parser(grammar, shared=True)
    for sequence in (random_rna(9), random_rna(75) + "N", random_rna(300), "GC" * 35):
        assert everything(parser, sequence) == everything(plain, sequence)
    assert all(has_own_code(parser, semiring) for semiring in OWN)
    assert not any(has_own_code(plain, semiring) for semiring in OWN)


def test_one_loop_reads_a_cycle_before_and_after_it_is_closed(own_code):
    parser = Parser(loads('S -> S | "a" C | C "b"\nC -> S | "b"'))
    # S -> S makes each of the other two rules worth 1/2 in the sum, and leaves it 1/3 at best.
    assert parser.log_prob("aab") == pytest.approx(log(1 / 16))
    assert parser.parse("aab").log_prob == pytest.approx(log(1 / 36))


@pytest.fixture
def builds(monkeypatch):
    """The units that are asked for, as if none were cached."""
    asked = []

    def load(unit):
        asked.append(unit.name)
        raise scfgc.BuildError("no compiler")

    monkeypatch.setattr(code, "_at_hand", lambda unit, semiring: None)
    monkeypatch.setattr(code, "_forgone", defaultdict(float))
    monkeypatch.setattr(code, "build", SimpleNamespace(load=load))
    return asked


def test_auto_compiles_once_the_work_repays_it_and_survives_a_failure(builds, monkeypatch):
    monkeypatch.delenv("SCFGC_COMPILE", raising=False)
    parser, sequence = Parser(case("g6-weighted")), random_rna(100)
    first = parser.log_prob(sequence)
    assert not builds
    monkeypatch.setattr(code, "_SAVED_BY_STEP_AND_RESIDUE", 1e-3)
    assert [parser.log_prob(sequence) for _ in range(8)] == [first] * 8
    assert builds == ["inside"]


def test_always_warns_if_it_cannot_compile(builds, monkeypatch):
    monkeypatch.setenv("SCFGC_COMPILE", "Always")
    with pytest.warns(UserWarning, match="library alone. no compiler"):
        assert Parser(case("g6-weighted")).fold("GGGGAAAACCCC") == "((((....))))"


def test_auto_uses_what_is_cached_and_never_does_not(monkeypatch):
    parser = Parser(case("g6-weighted"))
    build.build(loops_unit(parser.grammar, parser.engine.plan, Semiring.BEST))
    for setting, expected in (("auto", True), ("never", False)):
        monkeypatch.setenv("SCFGC_COMPILE", setting)
        assert has_own_code(Parser(case("g6-weighted")), Semiring.BEST) is expected


@pytest.mark.parametrize(("own_seconds", "kept"), [(0.5, True), (1.05, True), (2.0, False)])
def test_own_loops_are_kept_unless_they_measure_slower(monkeypatch, own_seconds, kept):
    parser = Parser(case("g6-weighted"))
    parser.engine.code.when = "built"
    clock = cycle([0.0, own_seconds, 0.0, 1.0])
    monkeypatch.setattr(code, "time", SimpleNamespace(thread_time=lambda: next(clock)))
    assert parser.fold("GGGGAAAACCCC") == "((((....))))"
    assert has_own_code(parser, Semiring.BEST) is kept


def test_an_unknown_setting_is_refused(monkeypatch):
    monkeypatch.setenv("SCFGC_COMPILE", "sometimes")
    with pytest.raises(scfgc.BuildError, match="'sometimes'.*auto, always or never"):
        scfgc.load("g6")

"""Cycles of many unit rules, which are solved through a few hubs."""

import math
import random

import numpy as np
import pytest

import scfgc
from scfgc.codegen.pipeline import plan_for


def ring(size, back=False):
    return "\n".join(
        f"N{i} -> N{(i + 1) % size} [0.2] | {f'N{(i - 1) % size}' if back else f'N{i} N{i}'} [0.2]"
        ' | "a" [0.6]'
        for i in range(size)
    )


def tangle(seed, size=40):
    """A ring with chords, loops, empty rules and pairs. Weights differ, so that no parses tie."""
    rng = random.Random(seed)
    lines = ['alphabet "ab"']
    for i in range(size):
        one, other = (f"N{rng.randrange(size)}" for _ in range(2))
        bodies = [f"N{(i + 1) % size}", rng.choice(['"a"', '"b"']), f'"a" {other}']
        extra = [one, f"N{i}", f"{one} E", f'<"a" {one} "b">', f'{one} "b" {other}']
        bodies += rng.sample(extra, 1) + ['""'] * (i == 3 and seed % 2)
        bodies = list(dict.fromkeys(bodies))
        weights = [rng.uniform(0.2, 1) for _ in bodies]
        rules = (f"{b} [{w / sum(weights)!r}]" for b, w in zip(bodies, weights, strict=True))
        lines.append(f"N{i} -> {' | '.join(rules)}")
    return "\n".join([*lines, 'E -> "" [0.4] | "b" [0.6]'])


def test_a_ring_of_a_thousand_has_the_values_of_one_nonterminal():
    parser = scfgc.compile(ring(1000))
    one = 0.6 / 0.8
    two = 0.2 * one * one / 0.8
    assert parser.log_prob("aaa") == pytest.approx(math.log(0.2 * 2 * one * two / 0.8))
    assert parser.parse("aaa").log_prob == pytest.approx(math.log(0.2**2 * 0.6**3))
    assert len(plan_for(parser.grammar).steps) < 20_000


@pytest.mark.parametrize("seed", range(3))
def test_hubs_give_what_a_term_for_every_two_members_gives(seed):
    def results(text):
        parser = scfgc.compile(text)
        found = [bool(cycle.others) for cycle in plan_for(parser.grammar).cycles]
        values = []
        for sequence in ("a", "abab", "aabbab"):
            best = parser.parse(sequence)
            values += [parser.log_prob(sequence), best.log_prob]
            values += [parser.log_prob(sequence, structure=best.structure)]
            values += [parse.log_prob for parse in parser.parses(sequence, 3)]
            values += parser.posterior(sequence).pairs.ravel().tolist()
        squares = np.triu(np.random.default_rng(seed).uniform(-2, 0, (9, 5, 5)), 1)
        scores = scfgc.Scores(spans={f"N{i}": square for i, square in enumerate(squares)})
        gradient = parser.gradient("abab", scores=scores)
        values += [gradient.log_prob, parser.parse("abab", scores=scores).log_prob]
        values += np.ravel(list(gradient.scores.spans.values())).tolist()
        for record in ("abab", scfgc.Record("x", "aabb", [])):
            trained = scfgc.train(parser.grammar, [record], iterations=1)
            values += [rule.weights[0] for rule in trained.rules]
        return found, values

    with_hubs, ours = results(tangle(seed))
    # A limit that no sequence here reaches makes every member a hub.
    without, theirs = results(tangle(seed) + "\nlimit N1 0..99")
    assert any(with_hubs) and not any(without)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-12)
    reference = scfgc.compile(tangle(seed), backend="python")
    assert ours[0] == pytest.approx(reference.log_prob("a"))


def test_a_large_cycle_whose_sum_is_infinite_is_refused():
    text = "weights free\n" + ring(50).replace("[0.2]", "[1.1]")
    with pytest.raises(scfgc.GrammarError, match="N9 and 40 more has an infinite sum"):
        scfgc.compile(text)


def test_a_cycle_that_needs_too_many_hubs_is_refused():
    with pytest.raises(scfgc.GrammarError, match="cycle through N0, .* too large"):
        scfgc.compile(ring(1100, back=True))

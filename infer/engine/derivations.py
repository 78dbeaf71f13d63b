"""From the choices of a traceback to parses in the user's own rules; and the k best."""

from __future__ import annotations

import heapq
import math
from array import array
from functools import partial
from itertools import count
from typing import Any

from scfgc.codegen.ir import RuleWeight
from scfgc.dsl.alphabet import Encoder
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Codes, Input
from scfgc.infer.labels import labelled
from scfgc.infer.results import Parse, Span, Tree
from scfgc.infer.tagged import TaggedSentence
from scfgc.native.contract import Kind

Text = str | list[str]


def text_of(encoder: Encoder, sequence: object, codes: Codes | None = None) -> Text:
    """The sequence as a result keeps it."""
    if isinstance(sequence, TaggedSentence):
        return sequence.words
    words = encoder.alphabet.kind == "words"
    sequence = getattr(sequence, "sequence", sequence)
    if isinstance(sequence, str):
        return sequence.split() if words else sequence
    if words and isinstance(sequence, list | tuple):
        return list(sequence)
    return encoder.decode(encoder.encode(sequence) if codes is None else codes)


def to_parse(engine: Engine, derivation: Any, sequence: Text, offset: int = 0) -> Parse:
    """The parse for what `Tables.derive` returned. Its tree is built when it is first read."""
    log_prob, pairs, choices, _ = derivation
    return Parse(sequence, log_prob, pairs, partial(_tree, engine, choices, sequence, offset))


def _tree(engine: Engine, choices: bytes, sequence: Text, offset: int) -> Tree:
    plan, steps = engine.plan, engine.plan.steps
    numbers = iter(memoryview(choices).cast("i"))
    cells = []
    for index in numbers:
        term = steps[index].term
        starts_and_sizes = [(next(numbers) - offset, next(numbers)) for _ in term.pattern]
        cells.append((term, [(start, start + size) for start, size in starts_and_sizes]))
    # Cells come parents first, so in reverse each finds its operands' trees on top of the stack.
    stack: list[list[Tree]] = []
    for term, spans in reversed(cells):
        below = [o for o in term.operands if plan.tables[o].node.kind == Kind.SUM]
        trees = [tree for _ in below for tree in stack.pop()]
        if isinstance(term.weight, RuleWeight):
            rule = engine.grammar.rules[term.weight.rule]
            kept: dict[int, Span] = dict(zip(plan.tables[term.node].node.kept, spans, strict=False))
            written = tuple(kept.get(component) for component in range(len(rule.components)))
            by_argument = dict(zip(term.arguments, trees, strict=True))
            children = tuple(by_argument[argument] for argument in range(len(trees)))
            trees = [Tree(rule.symbol, rule.text, term.weight.rule, written, children, sequence)]
        stack.append(trees)
    return labelled(stack[0][0], engine.grammar)


def k_best(engine: Engine, chart: Any, input: Input, sequence: Text, k: int) -> list[Parse]:
    """The k best parses, for which `chart` is filled.

    A parse is the rank of the edge taken at each choice, and after its last detour those are all
    0. Its successors take the next edge at that detour or at one later choice, so each parse is
    reached exactly once, and never before a better one (Lawler's method).
    """
    found: list[Parse] = []
    best, sharpness = engine.fill_best(chart, input)
    order = count()
    waiting: list[tuple[float, int, list[int], int]] = [(0.0, next(order), [], -1)]
    while best and waiting and len(found) < k:
        _, _, earlier, choice = heapq.heappop(waiting)
        ranks = (earlier + [0] * (choice + 1))[: choice + 1]
        if ranks:
            ranks[-1] += 1
        derivation = input.scored(chart.derive(0, len(sequence), array("l", ranks)), sharpness)
        # A tie with the first, whose terms were only added in another order, must not displace it.
        if found and math.isclose(derivation[0], found[0].log_prob, rel_tol=1e-12):
            derivation = (found[0].log_prob, *derivation[1:])
        found.append(to_parse(engine, derivation, sequence))
        regrets = memoryview(derivation[3]).cast("d")
        later = ((regrets[at], at) for at in range(max(choice, 0), len(regrets)))
        for regret, at in heapq.nsmallest(k - len(found), later):
            if regret < math.inf:
                heapq.heappush(
                    waiting, (regret / sharpness - derivation[0], next(order), ranks, at)
                )
    return sorted(found, key=lambda parse: -parse.log_prob)

"""Structure refinement (Bockhorst and Craven): training and EXPAND in turn."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral, Real

from scfgc.dsl.diagnostics import counted
from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, SequenceError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.arguments import seeded
from scfgc.infer.parallel import Executor
from scfgc.infer.scan.settings import BackgroundChoice, Scoring
from scfgc.learn.corpus import (
    Knots,
    OnError,
    Records,
    check_choice,
    known_pairs,
    records_of,
    split_off,
)
from scfgc.learn.refine.contexts import block_of, check_size, occurrences, uses_by_context
from scfgc.learn.refine.expand import expand
from scfgc.learn.refine.heuristics import Candidate, Heuristic, choose
from scfgc.learn.refine.rounds import Rounds
from scfgc.learn.train.admission import Admission
from scfgc.learn.train.blocks import weights_of, with_weights
from scfgc.learn.train.estimate import starting_point
from scfgc.learn.train.expectation import Observation, Refused
from scfgc.learn.train.fit import Method
from scfgc.seqio.records import Record


@dataclass(frozen=True)
class Expansion:
    """`name` took the place of `symbol` in `rule`, as occurrence `occurrence` (from 1) of it."""

    symbol: str
    name: str
    rule: str
    occurrence: int
    occurrences: int
    score: float


@dataclass(frozen=True)
class Step:
    """A trained grammar after `number` expansions, of which `expansion` was the last.

    `log_likelihood` is that of what it was trained on. `held_out` is that of the held-out records,
    or with `local` the sum of their best subsequences' scores. Both are natural logs.
    """

    number: int
    expansion: Expansion | None
    log_likelihood: float
    held_out: float | None
    converged: bool
    grammar: Grammar = field(repr=False)


def refine(
    grammar: GrammarLike,
    records: Records,
    *,
    steps: int = 10,
    heuristic: Heuristic = "chi2",
    local: bool = False,
    background: BackgroundChoice = "fit",
    order: int = 0,
    window: int | None = None,
    min_length: int | None = None,
    max_length: int | None = None,
    best: bool = False,
    held_out: Records | float | None = None,
    patience: int = 3,
    method: Method | None = None,
    knots: Knots = "include",
    pseudocount: float = 1.0,
    iterations: int = 100,
    tolerance: float = 1e-6,
    seed: int = 0,
    threads: int | None = 1,
    executor: Executor | None = None,
    unknown: str | None = None,
    max_memory: int | None = None,
    on_step: Callable[[Step], object] | None = None,
    on_error: OnError = None,
    on_warning: Callable[[str], object] | None = None,
) -> Grammar:
    """The grammar after up to `steps` expansions, with training before and after each.

    An expansion gives one occurrence of a nonterminal or a table its own copy of it: the one that
    is used least like the others by `heuristic`, or one drawn with `seed`. `local` trains on each
    sequence's best subsequence by `background` to `best`, which are as in `Parser.scan`.
    With `held_out` (records, or a share of `records`) it stops after `patience` steps without a
    gain there, and returns the best grammar. `on_step` is told of each step, `on_error` of each
    record that is left out. The other options are those of `train`.

    >>> from scfgc.dsl.read import loads
    >>> grammar = loads('S -> "a" X | "b" X\\nX -> "a" | "b"')
    >>> print(refine(grammar, ["ab", "ba"] * 8, steps=1).text)
    S -> "a" X_2 | "b" X
    X -> "a" [0.9] | "b" [0.1]
    # X, as used by S; step 1, chi2 6.4
    X_2 -> "a" [0.1] | "b" [0.9]
    """
    _check(steps, heuristic, local, held_out, patience, method, knots)
    grammar = starting_point(resolve(grammar))
    if steps:
        check_size(grammar)
    warn = on_warning or warnings.warn
    scoring = Scoring(window, min_length, max_length, background, order, best)
    if scoring != Scoring() and not local:
        raise ArgumentError("without local, the options that score subsequences cannot apply")
    settings = pseudocount, iterations, tolerance, threads, executor, unknown, max_memory
    rounds = Rounds(scoring if local else None, *settings)
    admit = _Admitter(grammar, rounds, "em" if local else method, knots, on_error, warn).admit
    data, unseen = admit(records, "train on"), None
    if isinstance(held_out, float | Real):
        data, unseen = split_off(data, float(held_out), seed)
    elif held_out is not None:
        unseen = admit(held_out, "hold out")
    taken = _steps(rounds.fitted(grammar, data), grammar, data, unseen, heuristic, seed)
    kept = None
    for step in taken:
        if on_step is not None:
            on_step(step)
        if kept is None or _improves(step, kept):
            kept = step
        if step.number == steps or step.number - kept.number >= patience:
            break
    else:
        warn(
            f"stopped after {counted(step.number, 'expansion')}: "
            "the data use no nonterminal or table that occurs more than once."
        )
    assert kept is not None
    return kept.grammar


def _steps(
    rounds: Rounds,
    grammar: Grammar,
    data: list[Observation],
    unseen: list[Observation] | None,
    heuristic: Heuristic,
    seed: int,
) -> Iterator[Step]:
    """Step 0, which only trains, and then one for each expansion while there can be any."""
    number, expansion, rng = 0, None, seeded(seed)
    while True:
        pieces = rounds.pieces(grammar, data)
        training = rounds.train(grammar, pieces)
        grammar = training.grammar
        log_likelihood = rounds.log_likelihood(grammar, pieces)
        held_out = None if unseen is None else rounds.score(grammar, unseen)
        yield Step(number, expansion, log_likelihood, held_out, training.converged, grammar)
        uses = uses_by_context(grammar, partial(rounds.counts, pieces=pieces))
        if (chosen := choose(uses, heuristic, rng)) is None:
            return
        number += 1
        why = "at random" if heuristic == "random" else f"{heuristic} {chosen.score:.4g}"
        grammar, expansion = _expanded(grammar, chosen, f"; step {number}, {why}")


def _expanded(grammar: Grammar, chosen: Candidate, remark: str) -> tuple[Grammar, Expansion]:
    symbol, index, ordinal = chosen.context
    rule = grammar.rules[index]
    grammar, name = expand(grammar, chosen.context, remark)
    blocks = weights_of(grammar)
    blocks[block_of(name, blocks)] = chosen.weights
    times = occurrences(rule).count(symbol)
    expansion = Expansion(symbol, name, rule.text, ordinal + 1, times, chosen.score)
    return with_weights(grammar, blocks), expansion


def _improves(step: Step, best: Step) -> bool:
    """A gain as small as rounding error is none."""
    if step.held_out is None or best.held_out is None:
        return True
    return step.held_out > best.held_out and not math.isclose(step.held_out, best.held_out)


def _check(
    steps: int,
    heuristic: str,
    local: bool,
    held_out: object,
    patience: int,
    method: str | None,
    knots: str,
) -> None:
    check_choice("heuristic", heuristic, "chi2", "kl", "random")
    check_choice("method", method, "counts", "em", None)
    check_choice("knots", knots, "include", "ignore")
    if not (isinstance(steps, Integral) and steps >= 0 and patience >= 1):
        raise ArgumentError("steps must be a whole number from 0 up, and patience at least 1")
    if isinstance(held_out, Real) and not 0 < float(held_out) < 1:
        raise ArgumentError(f"the share held out must be between 0 and 1, not {held_out}")
    if local and method == "counts":
        raise ArgumentError("local trains on bare subsequences, so its method cannot be 'counts'")


@dataclass(frozen=True)
class _Admitter:
    """Finds the records that the grammar derives, which no expansion changes."""

    grammar: Grammar
    rounds: Rounds
    method: Method | None
    knots: Knots
    on_error: OnError
    warn: Callable[[str], object]

    def admit(self, records: Records, purpose: str) -> list[Observation]:
        seen = [self._observe(r) for r in records_of(records, self.grammar.alphabet, self.on_error)]
        admission = Admission(self.on_error)
        admission.keep(each for each in seen if isinstance(each, Refused))
        observations = [each for each in seen if isinstance(each, Observation)]
        kept = admission.keep(self.rounds.admit(self.grammar, observations))
        admission.require_any(purpose, f"no record is fit to {purpose}")
        if admission.counts.skipped_records and self.on_error is None:
            self.warn(admission.counts.left_out)
        if admission.counts.opened_pairs:
            self.warn(admission.counts.opened)
        return [each.observation for each in kept]

    def _observe(self, record: Record) -> Observation | Refused:
        """A tree is not used, since its labels stop matching as nonterminals are copied."""
        pairs = None if self.method == "em" else known_pairs(record, self.knots)
        if self.method == "counts" and pairs is None:
            problem = "it has no structure to count. For bare sequences the method is em."
            return Refused(record.where, SequenceError(problem))
        return Observation(record.where, record.sequence, pairs=pairs)

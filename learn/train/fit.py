"""Training: expectation-maximisation over whatever is known of each parse, or conditional."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Literal, NamedTuple

from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, GrammarError, ScfgError, SequenceError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.arguments import positive, seeded, whole
from scfgc.infer.parallel import Executor
from scfgc.infer.parser import Parser
from scfgc.learn.corpus import (
    Knots,
    OnError,
    Records,
    Spool,
    check_choice,
    known_pairs,
    split_off,
    weighted_records,
)
from scfgc.learn.train.admission import Admission, RecordCounts
from scfgc.learn.train.conditional import ConditionalTrainer, Pass, Settings
from scfgc.learn.train.estimate import estimate, log_prior, starting_point, with_length_prior
from scfgc.learn.train.expectation import Expectation, Observation
from scfgc.learn.train.passes import Passes, total
from scfgc.learn.train.smoothing import smoothed
from scfgc.learn.train.splits import with_learnt_splits
from scfgc.seqio.records import Record

Method = Literal["counts", "em"]

# Sums of counts, and their products with logs, stay in range below this.
LARGEST_COUNT = 1e100
# Unless told otherwise, conditional training holds out this share, of at least so many records.
_SHARE_HELD_OUT, _FEWEST_TO_SHARE = 0.1, 50


class Iteration(NamedTuple):
    """One pass over the data, and how well the weights that it started from did.

    `objective` adds the log-likelihood of the pseudocounts, and never falls within one restart.
    In conditional training, `log_likelihood` is summed as the weights change. `objective` is that
    of the held-out records after the pass; or, with none, `log_likelihood` less the penalty.
    """

    restart: int
    iteration: int
    log_likelihood: float
    objective: float


@dataclass(kw_only=True)
class Training(RecordCounts):
    """A trained grammar, what became of the records, and the trace of the restart that won.

    In conditional training, `kept_iteration` is the pass whose weights were kept, or 0 if none
    improved on the start.
    """

    grammar: Grammar
    trace: list[Iteration]
    converged: bool
    held_out_records: int = 0
    kept_iteration: int | None = None


def train(grammar: GrammarLike, records: Records, **options: Any) -> Grammar:
    """The grammar with weights estimated from `records`. The options are those of `fit`.

    It warns if it opens pairs, or leaves out records without calling `on_error`.

    >>> from scfgc.dsl.read import loads
    >>> train(loads('S -> "a" S | ""'), ["aaa"], pseudocount=0).text
    'S -> "a" S [0.75] | "" [0.25]'
    """
    training = fit(grammar, records, **options)
    if training.opened_pairs:
        warnings.warn(training.opened, stacklevel=2)
    if training.errors and options.get("on_error") is None:
        warnings.warn(training.left_out, stacklevel=2)
    return training.grammar


def fit(
    grammar: GrammarLike,
    records: Records,
    *,
    method: Method | Literal["conditional"] | None = None,
    pseudocount: float = 1.0,
    smooth: bool = False,
    learn_splits: bool = False,
    weights: Sequence[float] | None = None,
    knots: Knots = "include",
    iterations: int = 100,
    tolerance: float = 1e-6,
    restarts: int = 0,
    seed: int = 0,
    l2: float = 1.0,
    learning_rate: float = 0.03,
    batch_size: int = 32,
    held_out: Records | float | None = None,
    patience: int = 3,
    threads: int | None = 1,
    executor: Executor | None = None,
    unknown: str | None = None,
    max_memory: int | None = None,
    shared: bool = False,
    on_error: OnError = None,
    on_iteration: Callable[[Iteration], object] | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Training:
    """As `train`, but the result also has the trace and says what became of the records.

    `records` is a file, or an iterable of records, parses, NLTK trees or sequences, which is read
    once. With `weights` it is a list of those, one for each weight. The `method` "counts" needs a
    structure or a tree with each record, "em" ignores them, and the default uses any there are.

    `pseudocount` goes to each feasible entry that is not 0, and `smooth` also borrows from
    neighbouring intervals, rows and run lengths. `learn_splits` replaces the uniform division of a
    length among a rule's symbols. EM stops after `iterations`, or once a pass gains less than
    `tolerance` times the log-likelihood; it is then run from `restarts` random points.

    The `method` "conditional" maximises the log probability of the structures or trees given the
    sequences, less `l2` / 2 times the squared distance of the log weights from their start. It
    stops after `patience` passes with no gain on `held_out`: records, or a share of the input.
    That is by default a tenth of 50 or more records. `seed` also sets the minibatches.

    A record with no parse is left out, and any other bad one raises an error; or, given
    `on_error`, that is called for both. `on_progress` is told each number of records done.
    `unknown`, `max_memory` and `shared` go to the `Parser`.
    """
    check_choice("method", method, "counts", "em", "conditional", None)
    check_choice("knots", knots, "include", "ignore")
    for name, value in ("pseudocount", pseudocount), ("tolerance", tolerance), ("l2", l2):
        if not isinstance(value, Real) or not 0 <= float(value) <= LARGEST_COUNT:
            raise ArgumentError(f"{name} must be a number from 0 to {LARGEST_COUNT:g}, not {value}")
    if isinstance(weights, Real):
        raise ArgumentError("weights must be a list, with one for each set of records")
    if not all(0 < weight <= LARGEST_COUNT for weight in (() if weights is None else weights)):
        raise ArgumentError(f"each weight must be above 0, and at most {LARGEST_COUNT:g}")
    iterations, restarts = whole("iterations", iterations, 1), whole("restarts", restarts)
    start = starting_point(given := resolve(grammar))
    if learn_splits and not start.length_dependent:
        raise GrammarError(f"{start.source.name}: learning splits needs a 'lengths' line.")
    parser = partial(Parser, unknown=unknown, max_memory=max_memory, shared=shared)
    if method == "conditional":
        if smooth or learn_splits or restarts:
            raise ArgumentError("conditional training has no smooth, learn_splits or restarts")
        settings = Settings(
            l2=l2,
            learning_rate=positive("learning_rate", learning_rate),
            batch_size=whole("batch_size", batch_size, 1),
            patience=whole("patience", patience, 1),
            iterations=iterations,
            tolerance=tolerance,
            pseudocount=pseudocount,
            seed=seed,
        )
        trainer = ConditionalTrainer(parser, settings, threads, executor, on_progress)
        return _conditional(
            trainer, given, records, weights, held_out, knots, on_error, on_iteration
        )
    if held_out is not None:
        raise ArgumentError('held_out needs method="conditional"')
    with Spool[list[Observation]]() as spool:
        admission = Admission(on_error)
        passes = Passes(spool, parser, admission, threads, executor, on_progress)
        weighted = weighted_records(records, weights, start.alphabet, admission.skip)
        folds = passes.first(start, _observations(weighted, method, knots, admission.skip), smooth)
        climb = _Climber(passes, pseudocount, iterations, tolerance, on_iteration).climb
        best, source = climb(0, start, folds), seeded(seed)
        for restart in range(1, 1 + restarts if total(folds).counts.ambiguous else 0):
            shaken = starting_point(start, source)
            found = climb(restart, shaken, passes.again(shaken))
            best = max(best, found, key=lambda summit: summit.trace[-1].objective)
    counts = total(best.folds).counts
    if smooth:
        trained = smoothed(best.grammar, [fold.counts for fold in best.folds], pseudocount)
    else:
        trained = estimate(best.grammar, counts, pseudocount)
    if learn_splits:
        trained = with_learnt_splits(trained, counts, max(passes.lengths), pseudocount)
        Parser(trained)  # free weights could make a silent cycle diverge
    return Training(
        grammar=with_length_prior(trained, passes.lengths, pseudocount),
        trace=best.trace,
        converged=best.converged,
        **vars(admission.counts),
    )


def _conditional(
    trainer: ConditionalTrainer,
    grammar: Grammar,
    records: Records,
    weights: Sequence[float] | None,
    held_out: Records | float | None,
    knots: Knots,
    on_error: OnError,
    on_iteration: Callable[[Iteration], object] | None,
) -> Training:
    def admitted(
        source: Records, weights: Sequence[float] | None, purpose: str
    ) -> list[Observation]:
        weighted = weighted_records(source, weights, grammar.alphabet, admission.skip)
        seen = _observations(weighted, "counts", knots, admission.skip)
        kept = trainer.admit(grammar, seen, admission)
        admission.require_any(purpose, "no record can be trained on")
        if not kept:
            raise SequenceError(f"there are no usable records to {purpose}.")
        return kept

    def passed(done: Pass) -> None:
        trace.append(Iteration(0, len(trace) + 1, *done))
        if on_iteration is not None:
            on_iteration(trace[-1])

    if isinstance(held_out, Real) and not 0 <= float(held_out) < 1:
        raise ArgumentError(f"the share held out must be from 0 to below 1, not {held_out}")
    admission, trace, unseen = Admission(on_error), list[Iteration](), list[Observation]()
    data = admitted(records, weights, "train on")
    if held_out is None:
        held_out = _SHARE_HELD_OUT * (len(data) >= _FEWEST_TO_SHARE)
    if not isinstance(held_out, float | Real):
        unseen = admitted(held_out, None, "hold out")
    elif held_out:
        data, unseen = split_off(data, float(held_out), trainer.settings.seed)
    trained, kept, converged = trainer.train(grammar, data, unseen, passed)
    return Training(
        grammar=trained,
        trace=trace,
        converged=converged,
        held_out_records=len(unseen),
        kept_iteration=kept,
        **vars(replace(admission.counts, records=len(data))),
    )


def _observations(
    weighted: Iterable[tuple[Record, float]],
    method: Method | None,
    knots: Knots,
    skip: Callable[[ScfgError], None],
) -> Iterator[Observation]:
    for record, weight in weighted:
        bare = Observation(record.where, record.sequence, weight)
        if method == "em":
            yield bare
        elif record.tree is not None:
            yield bare._replace(tree=record.tree)
        elif record.pairs is not None or method is None:
            yield bare._replace(pairs=known_pairs(record, knots))
        else:
            problem = "it has no structure to count. For bare sequences the method is em."
            skip(SequenceError(f"{record.where}: {problem}"))


class _Summit(NamedTuple):
    """The last weights that were tried, and the counts under them."""

    grammar: Grammar
    folds: list[Expectation]
    trace: list[Iteration]
    converged: bool


@dataclass(frozen=True)
class _Climber:
    passes: Passes
    pseudocount: float
    iterations: int
    tolerance: float
    on_iteration: Callable[[Iteration], object] | None

    def climb(self, restart: int, grammar: Grammar, folds: list[Expectation]) -> _Summit:
        """EM from `grammar`, whose counts are `folds`."""
        trace: list[Iteration] = []
        while True:
            counts, log_likelihood, _ = total(folds)
            objective = log_likelihood + log_prior(grammar, self.pseudocount)
            gain = objective - trace[-1].objective if trace else math.inf
            trace.append(Iteration(restart, len(trace) + 1, log_likelihood, objective))
            if self.on_iteration is not None:
                self.on_iteration(trace[-1])
            converged = not counts.ambiguous or gain <= self.tolerance * abs(log_likelihood)
            if converged or len(trace) >= self.iterations:
                return _Summit(grammar, folds, trace, converged)
            grammar = estimate(grammar, counts, self.pseudocount)
            folds = self.passes.again(grammar)

"""`Parser`: all that can be asked of a grammar about a sequence."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.emit import Semiring
from scfgc.codegen.plan import Complexity, complexity
from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import log_length_prob
from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, NoParse, ScfgError, SequenceError
from scfgc.infer import constraints
from scfgc.infer.arguments import positive, seeded, whole
from scfgc.infer.constraints import FREE, Restriction, Structure
from scfgc.infer.engine import chunked
from scfgc.infer.engine.bind import check_sums
from scfgc.infer.engine.budget import Budget
from scfgc.infer.engine.derivations import Text, k_best, to_parse
from scfgc.infer.engine.engine import BEST, Codes, Engine
from scfgc.infer.parallel import Executor, map_list, ordered_map, thread_count
from scfgc.infer.posterior import Posterior, pair_posteriors
from scfgc.infer.results import Pair, Parse
from scfgc.native import load as extension
from scfgc.runtime.build import Unit
from scfgc.seqio.brackets import to_brackets

if TYPE_CHECKING:
    from scfgc.infer.reference import Reference
    from scfgc.infer.scan.search import BackgroundChoice, Hit

Decoder = Literal["cyk", "mea", "centroid"]
Result = TypeVar("Result")

_WORDS_SHOWN = 5


class Folded(NamedTuple):
    """A decoded structure. `log_prob` is None if the grammar cannot derive it."""

    structure: str
    pairs: list[Pair]
    log_prob: float | None


class Parser:
    """A grammar, ready to parse. Native code is built when it is first needed.

    A sequence is a `str`, `bytes`, a Biopython `Seq`, a record or a list of words. `max_memory`
    bounds the bytes of all threads' tables, `unknown` stands in for residues outside the alphabet,
    and `max_span` bounds the stretch that a base pair closes, both ends included. A `shared` parser
    runs on the kernels that all grammars share, so that nothing is compiled for it alone.
    """

    def __init__(
        self,
        grammar: Grammar,
        *,
        backend: Literal["native", "python"] = "native",
        max_memory: int | None = None,
        unknown: str | None = None,
        max_span: int | None = None,
        shared: bool = False,
    ) -> None:
        if backend not in ("native", "python"):
            raise ArgumentError(f'backend must be "native" or "python", not {backend!r}')
        if max_span is not None:
            max_span = whole("max_span", max_span, 1)
            if backend == "python":
                raise ArgumentError("max_span needs the native backend")
        if max_memory is not None:
            max_memory = math.ceil(positive("max_memory, in bytes,", max_memory))
        self.grammar = grammar
        self._options = {
            "backend": backend,
            "max_memory": max_memory,
            "unknown": unknown,
            "max_span": max_span,
            "shared": shared,
        }
        self._encoder = Encoder(grammar.alphabet, unknown)
        budget = Budget(max_memory)
        self._engine = Engine(grammar, self._encoder, budget, max_span=max_span, shared=shared)
        self._watchers: dict[str, Engine] = {}
        check_sums(grammar, self._engine.plan)
        self._reference: Reference | None = None
        if backend == "python":
            from scfgc.infer import reference

            self._reference = reference.Reference(grammar)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Parser, **self._options), (self.grammar,)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return f"<scfgc.Parser for {self.grammar.source.name}>"

    def log_prob(
        self, sequence: object, *, structure: Structure | None = None, threads: int | None = 1
    ) -> float:
        """The natural log of the sum over all parses, or over those with exactly `structure`."""
        codes = self._encoder.encode(sequence)
        if structure is not None:
            return self._structure_log_prob(codes, constraints.pairs_of(structure, len(codes)))
        if self._reference is not None:
            return self._reference.log_prob(codes)
        if chunked.suit(self._engine, len(codes)):
            return chunked.inside(self._engine, codes, FREE, thread_count(threads), None)
        tables = self._engine.take()
        try:
            return self._engine.inside(tables, codes, FREE, thread_count(threads))[0]
        finally:
            self._engine.put_back(tables)

    def parse(
        self, sequence: object, *, constraint: str | None = None, threads: int | None = 1
    ) -> Parse:
        """The most probable parse. Raises `NoParse` if there is none."""
        codes = self._encoder.encode(sequence)
        text = self._text(sequence, codes)
        if self._reference is not None and constraint is None:
            found = self._reference.parse(codes, text)
        else:
            restriction = _restriction(constraint, codes)
            derivation = self._native().best(codes, restriction, thread_count(threads))
            found = derivation and to_parse(self._engine, derivation, text)
        if found is None:
            raise self._no_parse(sequence, constraint)
        return found

    def parses(self, sequence: object, k: int = 10) -> list[Parse]:
        """The k most probable parses, best first; fewer if there are not so many."""
        k = whole("k", k)
        engine, codes = self._native(), self._encoder.encode(sequence)
        tables = engine.take()
        try:
            if not (engine.prepare(tables, codes, BEST, engine.scale) and tables.fill_best(1)):
                return []
            return k_best(engine, tables, self._text(sequence, codes), k)
        finally:
            engine.put_back(tables)

    def posterior(
        self, sequence: object, *, constraint: str | None = None, threads: int | None = 1
    ) -> Posterior:
        """Posterior probabilities over all parses. Raises `NoParse` if there is none."""
        codes = self._encoder.encode(sequence)
        restriction = _restriction(constraint, codes)
        log_prob, pairs = pair_posteriors(self._native(), codes, restriction, thread_count(threads))
        if pairs is None:
            raise self._no_parse(sequence, constraint)
        return Posterior(self, codes, restriction, log_prob, pairs)

    def fold(
        self,
        sequence: object,
        decode: Decoder | None = None,
        gamma: float | None = None,
        constraint: str | None = None,
        *,
        threads: int | None = 1,
    ) -> str:
        """A structure in dot-bracket notation. `decode` and `gamma` default to the grammar's.

        `constraint` is in ViennaRNA's notation, and is enforced.
        """
        pairs, n, _ = self._decode(sequence, decode, gamma, constraint, threads)
        return to_brackets(pairs, n)

    def folded(
        self,
        sequence: object,
        decode: Decoder | None = None,
        gamma: float | None = None,
        constraint: str | None = None,
        *,
        threads: int | None = 1,
    ) -> Folded:
        """What `fold` finds, with its pairs and its log probability.

        That is the best parse's under "cyk", and otherwise the sum over the structure's parses.
        """
        pairs, n, log_prob = self._decode(sequence, decode, gamma, constraint, threads)
        if log_prob is None:
            log_prob = self._structure_log_prob(self._encoder.encode(sequence), pairs)
        return Folded(to_brackets(pairs, n), pairs, log_prob if log_prob > -math.inf else None)

    def sample(
        self,
        n: int = 1,
        *,
        given: object = None,
        seed: int | None = None,
        length: int | None = None,
        max_length: int = 10_000,
    ) -> list[Parse]:
        """n parses drawn from the grammar, or from the posterior of the sequence `given`.

        A length-dependent grammar draws each length from its prior, unless `length` is set.
        """
        n = whole("n", n)
        if given is None:
            from scfgc.infer.sampling.generate import generate

            span = self._engine.max_span
            return generate(
                self.grammar, n, seed=seed, length=length, max_length=max_length, max_span=span
            )
        if length is not None:
            raise ArgumentError("length does not apply to a given sequence")
        engine, codes = self._native(), self._encoder.encode(given)
        text, source = self._text(given, codes), seeded(seed)
        tables = engine.take()
        try:
            if engine.inside(tables, codes)[0] == -math.inf:
                raise self._no_parse(given, None)
            drawn = (tables.derive(0, len(codes), None, source.getrandbits(64)) for _ in range(n))
            return [to_parse(engine, derivation, text) for derivation in drawn]
        finally:
            engine.put_back(tables)

    def log_prob_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        executor: Executor | None = None,
    ) -> NDArray[np.float64]:
        """`log_prob` of each sequence. `threads=None` uses every core."""
        return np.array(_each(self.log_prob, sequences, threads, executor), np.float64)

    def parse_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        executor: Executor | None = None,
    ) -> list[Parse | None]:
        """`parse` of each sequence, with None where there is no parse."""
        return _each(self.parse, sequences, threads, executor)

    def fold_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        decode: Decoder | None = None,
        gamma: float | None = None,
        executor: Executor | None = None,
    ) -> list[str | None]:
        """`fold` of each sequence, with None where there is no parse."""
        return _each(partial(self.fold, decode=decode, gamma=gamma), sequences, threads, executor)

    def posterior_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        executor: Executor | None = None,
    ) -> list[Posterior | None]:
        """`posterior` of each sequence, with None where there is no parse."""
        return _each(self.posterior, sequences, threads, executor)

    def scan(
        self,
        genome: object,
        *,
        window: int | None = None,
        min_length: int | None = None,
        max_length: int | None = None,
        threshold: float | None = None,
        background: BackgroundChoice = "fit",
        order: int = 0,
        best: bool = False,
        strand: Literal["both", "+", "-"] = "both",
        threads: int | None = 1,
        executor: Executor | None = None,
    ) -> Iterator[Hit]:
        """The hits in a sequence, a record or an iterable of either, in order of position.

        A score is log-odds in bits, of all parses or the `best`, against `background`: "fit" (to
        the input, with this Markov `order`), "uniform", "none", frequencies or a `Background`.
        Of overlapping subsequences on one strand, the better is kept. `threshold` defaults to
        log2 of ten times the number of residues on the strands that are searched.
        """
        from scfgc.infer.scan.search import Scoring, Search, scan

        scoring = Scoring(window, min_length, max_length, background, order, best)
        return scan(Search(self, scoring, threshold, strand), genome, threads, executor)

    def log_length_prob(self, n: int) -> float:
        """The natural log of the grammar's `prior` for n residues."""
        return log_length_prob(self.grammar, n)

    @property
    def complexity(self) -> Complexity:
        return complexity(self.grammar, self._engine.plan)

    def memory(self, n: int, algorithm: Literal["best", "inside", "posterior"] = "best") -> int:
        """About how many bytes of tables an algorithm needs for n residues."""
        if algorithm not in ("best", "inside", "posterior"):
            raise ArgumentError(
                f'algorithm must be "best", "inside" or "posterior", not {algorithm!r}'
            )
        if algorithm != "best" and chunked.suit(self._engine, n):
            return int(chunked.memory(self._engine, n, algorithm == "posterior"))
        semiring = BEST if algorithm == "best" else Semiring.INSIDE
        return int(self._engine.memory(n, semiring, algorithm == "posterior"))

    def _units(self, portable: bool = False) -> list[Unit]:
        """All the native code that this parser could need."""
        return [*extension.units(), *(self._engine.unit(kind, portable) for kind in Semiring)]

    def _native(self) -> Engine:
        if self._reference is not None:
            raise ScfgError('backend="python" offers only log_prob, parse and the "cyk" decoder')
        return self._engine

    def _watching(self, symbol: str) -> Engine:
        if symbol not in self._watchers:
            self._watchers[symbol] = self._native().variant(watched=symbol)
        return self._watchers[symbol]

    def _text(self, sequence: object, codes: Codes) -> Text:
        """The sequence as a result keeps it."""
        words = self.grammar.alphabet.kind == "words"
        sequence = getattr(sequence, "sequence", sequence)
        if isinstance(sequence, str):
            return sequence.split() if words else sequence
        if words and isinstance(sequence, list | tuple):
            return list(sequence)
        return self._encoder.decode(codes)

    def _structure_log_prob(self, codes: Codes, pairs: list[Pair]) -> float:
        engine = self._native()
        tables = engine.take()
        try:
            if not engine.prepare_forest(tables, codes, constraints.exactly(pairs, len(codes))):
                return -math.inf
            return float(tables.sum_forest(1.0, None, None, None))
        finally:
            engine.put_back(tables)

    def _decode(
        self,
        sequence: object,
        decode: Decoder | None,
        gamma: float | None,
        constraint: str | None,
        threads: int | None,
    ) -> tuple[list[Pair], int, float | None]:
        """The pairs, the length, and the log probability if it came with them."""
        decode = decode or ("cyk" if self._reference else self.grammar.decode)
        gamma = self.grammar.gamma if gamma is None else positive("gamma", gamma)
        if decode not in ("cyk", "mea", "centroid"):
            raise ArgumentError(f'decode must be "cyk", "mea" or "centroid", not {decode!r}')
        if decode == "cyk":
            best = self.parse(sequence, constraint=constraint, threads=threads)
            return best.pairs, len(best.sequence), best.log_prob
        posterior = self.posterior(sequence, constraint=constraint, threads=threads)
        return posterior.decode(decode, gamma), len(posterior.unpaired), None

    def _no_parse(self, sequence: object, constraint: str | None) -> NoParse:
        if unknown := self._encoder.unknown_words(sequence):
            words = ", ".join(map(repr, unknown[:_WORDS_SHOWN]))
            return NoParse(f"no parse: no rule has the word{'s' * (len(unknown) > 1)} {words}")
        if constraint is not None:
            return NoParse("no parse meets the constraint")
        n, (low, high) = len(self._encoder.encode(sequence)), self._engine.plan.lengths
        if low <= high and not low <= n <= high:
            bound = f"at least {low:,}" if n < low else f"at most {high:,}"
            return NoParse(f"no parse: the length is {n:,}, and the grammar yields {bound}")
        return NoParse("no parse: the grammar does not derive this sequence")


def _restriction(constraint: str | None, codes: Codes) -> Restriction:
    return FREE if constraint is None else constraints.constrained(constraint, len(codes))


def _each(
    function: Callable[..., Result],
    sequences: Iterable[object],
    threads: int | None,
    executor: Executor | None,
) -> list[Result | None]:
    if isinstance(sequences, str | bytes):
        raise ArgumentError("a batch is a list of sequences, not one sequence")
    if executor is None and (count := thread_count(threads)) > 1:
        items = list(sequences)
        each = partial(function, threads=max(1, count // max(1, len(items))))
        return map_list(partial(_or_none, each), items, count, _size)
    task = partial(_or_none, function)
    return list(ordered_map(task, sequences, threads=threads, executor=executor, size=_size))


def _or_none(function: Callable[[object], Result], sequence: object) -> Result | None:
    try:
        return function(sequence)
    except NoParse:
        return None
    except SequenceError as error:
        which = getattr(sequence, "name", None) or reprlib.repr(sequence)
        raise SequenceError(f"{which}: {error}") from None


def _size(sequence: Any) -> int:
    sequence = getattr(sequence, "sequence", sequence)
    return len(sequence) if hasattr(sequence, "__len__") else 0

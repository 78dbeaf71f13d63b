"""`Parser`: all that can be asked of a grammar about a sequence."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial, wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scfgc.codegen.plan import Complexity, complexity
from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import log_length_prob
from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, NoParse, ScfgError
from scfgc.infer.arguments import positive, seeded, whole
from scfgc.infer.batch import Found
from scfgc.infer.constraints import Structure, pairs_of
from scfgc.infer.each import OnError, for_each
from scfgc.infer.engine import chunked
from scfgc.infer.engine.budget import Budget
from scfgc.infer.engine.derivations import k_best, text_of, to_parse
from scfgc.infer.engine.engine import BEST, COMPACT, INSIDE, Engine
from scfgc.infer.engine.lanes import Request
from scfgc.infer.engine.large_scores import check_precision
from scfgc.infer.gradient import Gradient, gradient_of
from scfgc.infer.input import Input, make_input
from scfgc.infer.no_parse import no_parse
from scfgc.infer.parallel import Executor, thread_count
from scfgc.infer.posterior import Posterior, pair_posteriors
from scfgc.infer.results import Folded, Pair, Parse
from scfgc.infer.scores import Scores
from scfgc.infer.tagged import TaggedGrammar, TaggedSentence, is_tagged
from scfgc.native.batch import Task
from scfgc.seqio.brackets import to_brackets

if TYPE_CHECKING:
    from scfgc.infer.reference import Reference
    from scfgc.infer.scan import BackgroundChoice, Hit
    from scfgc.infer.scan.local import Local
    from scfgc.native.chart import Chart

Decoder = Literal["cyk", "mea", "centroid"]
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _or_tagged(method: _Method) -> _Method:
    """Let a method take a sentence as a list of `(word, tag)`."""

    @wraps(method)
    def either(self: Parser, sequence: object, *arguments: Any, **options: Any) -> Any:
        if is_tagged(sequence):
            self, sequence = self._for_tags(sequence, options.get("scores"))
        return method(self, sequence, *arguments, **options)

    return cast(_Method, either)


class Parser:
    """A grammar, ready to parse. Its own code is compiled as `SCFGC_COMPILE` says.

    A sequence is a `str`, `bytes`, a Biopython `Seq`, a record or a list of words. `max_memory`
    bounds the bytes of all threads' tables, `unknown` stands in for residues outside the alphabet,
    and `max_span` bounds the stretch that a base pair closes, both ends included. A `shared` parser
    runs on the library that all grammars share, and nothing is compiled for it alone.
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
        self._options = {
            "backend": backend,
            "max_memory": max_memory,
            "unknown": unknown,
            "max_span": max_span,
            "shared": shared,
        }
        self.encoder = Encoder(grammar.alphabet, unknown)
        budget = Budget(max_memory)
        self._engine = Engine(grammar, self.encoder, budget, max_span=max_span, shared=shared)
        self._engine.check_sums()
        self._reference: Reference | None = None
        if backend == "python":
            from scfgc.infer import reference

            self._reference = reference.Reference(grammar)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Parser, **self._options), (self.grammar,)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return f"<scfgc.Parser for {self.grammar.source.name}>"

    @cached_property
    def grammar(self) -> Grammar:
        """The grammar, with this parser's weights."""
        return self._engine.grammar

    @property
    def parameters(self) -> NDArray[np.float64]:
        """The natural log of every weight of the rules, tables and runs, in a new flat array."""
        return self._engine.parameters.logs.copy()

    @property
    def parameter_names(self) -> list[str]:
        """A distinct name for each of `parameters`, such as `S -> L S` or `base[A]`."""
        return list(self._engine.parameters.places.names)

    def with_parameters(self, parameters: ArrayLike) -> Parser:
        """A parser with these log weights, normalised or not. It shares this one's code."""
        checked = self._engine.parameters.with_logs(parameters)
        if self._reference is not None:
            return Parser(checked.grammar, **self._options)  # type: ignore[arg-type]
        other = object.__new__(Parser)
        other._options, other.encoder, other._reference = self._options, self.encoder, None
        other._engine = self._engine.with_parameters(checked)
        other._engine.check_sums()
        return other

    @property
    def engine(self) -> Engine:
        # The way in for the rest of the package, which is no part of the documented interface.
        if self._reference is not None:
            raise ScfgError(
                'backend="python" offers only log_prob, parse and the "cyk" decoder, '
                "without structures, constraints or scores"
            )
        return self._engine

    @_or_tagged
    def log_prob(
        self,
        sequence: object,
        *,
        structure: Structure | None = None,
        scores: Scores | None = None,
        threads: int | None = 1,
    ) -> float:
        """The natural log of the sum over all parses, or over those with exactly `structure`."""
        input = make_input(self.encoder, sequence, None, scores)
        if structure is not None:
            return self._sum_structure(input, pairs_of(structure, len(input.codes)))
        if self._reference is not None and scores is None:
            return self._reference.log_prob(input.codes)
        count = thread_count(threads)
        if (total := self._engine.at_once(input, INSIDE, False, _total)) is not None:
            return total - len(input.codes) * self._engine.scale
        engine, input = self.engine.fitted(input)
        if input.cells is None and chunked.applies(engine, len(input.codes)):
            return chunked.inside(engine, input, count, None)
        with engine.chart() as chart:
            return engine.inside(chart, input, count, compact=True)[0]

    @_or_tagged
    def parse(
        self,
        sequence: object,
        *,
        constraint: str | None = None,
        scores: Scores | None = None,
        threads: int | None = 1,
    ) -> Parse:
        """The most probable parse. Raises `NoParse` if there is none."""
        input = make_input(self.encoder, sequence, constraint, scores)
        text = text_of(self.encoder, sequence, input.codes)
        if self._reference is not None and constraint is None and scores is None:
            found = self._reference.parse(input.codes, text)
        else:
            engine, count = self.engine, thread_count(threads)
            if (derivation := engine.at_once(input, BEST, False, _best)) is None:
                engine, input = engine.fitted(input)
                derivation = engine.best(input, count)
            found = derivation and to_parse(engine, derivation, text)
        if found is None:
            raise no_parse(self._engine, sequence, constraint, scores)
        return found

    @_or_tagged
    def parses(
        self,
        sequence: object,
        k: int = 10,
        *,
        constraint: str | None = None,
        scores: Scores | None = None,
    ) -> list[Parse]:
        """The k most probable parses, best first; fewer if there are not so many."""
        k = whole("k", k)
        engine, input = self.engine.fitted(make_input(self.encoder, sequence, constraint, scores))
        with engine.chart() as chart:
            return k_best(engine, chart, input, text_of(self.encoder, sequence, input.codes), k)

    @_or_tagged
    def posterior(
        self,
        sequence: object,
        *,
        constraint: str | None = None,
        scores: Scores | None = None,
        threads: int | None = 1,
    ) -> Posterior:
        """Posterior probabilities over all parses. Raises `NoParse` if there is none."""
        engine, input = self.engine, make_input(self.encoder, sequence, constraint, scores)
        log_prob, pairs = pair_posteriors(engine, input, thread_count(threads))
        if pairs is None:
            raise no_parse(engine, sequence, constraint, scores)
        return Posterior(engine, input, log_prob, pairs)

    def gradient(
        self, sequence: object, structure: Structure | None = None, scores: Scores | None = None
    ) -> Gradient:
        """`log_prob`, with its derivatives by `parameters` and by `scores`.

        Each is an expected count. Raises `NoParse` if there is no parse.
        """
        input = make_input(self.encoder, sequence, None, scores)
        pairs = None if structure is None else pairs_of(structure, len(input.codes))
        found = gradient_of(self.engine, input, pairs)
        if found.log_prob > -math.inf:
            return found
        if pairs is not None:
            raise NoParse("no parse has this structure")
        raise no_parse(self.engine, sequence, None, scores)

    def fold(
        self,
        sequence: object,
        decode: Decoder | None = None,
        gamma: float | None = None,
        constraint: str | None = None,
        *,
        scores: Scores | None = None,
        threads: int | None = 1,
    ) -> str:
        """A structure in dot-bracket notation. `decode` and `gamma` default to the grammar's.

        `constraint` is in ViennaRNA's notation, and is enforced.
        """
        pairs, n, _ = decoded(self, sequence, decode, gamma, constraint, scores, threads)
        return to_brackets(pairs, n)

    def folded(
        self,
        sequence: object,
        decode: Decoder | None = None,
        gamma: float | None = None,
        constraint: str | None = None,
        *,
        scores: Scores | None = None,
        threads: int | None = 1,
    ) -> Folded:
        """What `fold` finds, with its pairs and its log probability.

        That is the best parse's under "cyk", and otherwise the sum over the structure's parses.
        """
        pairs, n, log_prob = decoded(self, sequence, decode, gamma, constraint, scores, threads)
        if log_prob is None:
            input = make_input(self.encoder, sequence, None, scores)
            log_prob = self._sum_structure(input, pairs)
        return Folded(to_brackets(pairs, n), pairs, log_prob if log_prob > -math.inf else None)

    def sample(
        self,
        n: int = 1,
        *,
        given: object = None,
        seed: int | None = None,
        length: int | None = None,
        max_length: int = 10_000,
        constraint: str | None = None,
        scores: Scores | None = None,
    ) -> list[Parse]:
        """n parses drawn from the grammar, or from the posterior of the sequence `given`.

        A length-dependent grammar draws each length from its prior, unless `length` is set.
        """
        known: dict[str, Any] = {"given": given, "constraint": constraint, "scores": scores}
        return list(self.samples(n, seed=seed, length=length, max_length=max_length, **known))

    def samples(
        self,
        n: int = 1,
        *,
        given: object = None,
        seed: int | None = None,
        length: int | None = None,
        max_length: int = 10_000,
        constraint: str | None = None,
        scores: Scores | None = None,
    ) -> Iterator[Parse]:
        """The parses of `sample`, each drawn when it is asked for, so that none need be kept."""
        n = whole("n", n)
        if given is None:
            from scfgc.infer.sampling.generate import draws

            if constraint is not None or scores is not None:
                raise ArgumentError("a constraint or scores need a given sequence")
            span = self._engine.max_span
            yield from draws(
                self.grammar, n, seed=seed, length=length, max_length=max_length, max_span=span
            )
            return
        if length is not None:
            raise ArgumentError("length does not apply to a given sequence")
        if is_tagged(given):
            parser, given = self._for_tags(given, scores)
            yield from parser.samples(
                n, given=given, seed=seed, constraint=constraint, scores=scores
            )
            return
        engine, input = self.engine.fitted(make_input(self.encoder, given, constraint, scores))
        text, source = text_of(self.encoder, given, input.codes), seeded(seed)
        with engine.chart() as chart:
            if engine.inside(chart, input)[0] == -math.inf:
                raise no_parse(engine, given, constraint, scores)
            check_precision(chart.total(), input)
            size = len(input.codes)
            for _ in range(n):
                derivation = chart.derive(0, size, None, source.getrandbits(64))
                yield to_parse(engine, input.scored(derivation), text)

    def log_prob_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        scores: Iterable[Scores | None] | None = None,
        executor: Executor | None = None,
        on_error: OnError = None,
    ) -> NDArray[np.float64]:
        """`log_prob` of each sequence. `threads=None` uses every core.

        In this and the other batch calls, `scores` has an entry for each sequence. One that is bad
        or too large raises its error; or that goes to `on_error`, and its result is NaN or None.
        """
        natively = partial(self._natively, Request(Task.TOTAL), Found.totals)
        found = for_each(self.log_prob, sequences, scores, threads, executor, on_error, natively)
        return np.array(found, np.float64)

    def parse_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        scores: Iterable[Scores | None] | None = None,
        executor: Executor | None = None,
        on_error: OnError = None,
    ) -> list[Parse | None]:
        """`parse` of each sequence, with None where there is no parse."""
        natively = partial(self._natively, Request(Task.PARSE), Found.parses)
        return for_each(self.parse, sequences, scores, threads, executor, on_error, natively)

    def fold_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        decode: Decoder | None = None,
        gamma: float | None = None,
        scores: Iterable[Scores | None] | None = None,
        executor: Executor | None = None,
        on_error: OnError = None,
    ) -> list[str | None]:
        """`fold` of each sequence, with None where there is no parse."""
        fold = partial(self.fold, decode=decode, gamma=gamma)
        natively = partial(self._natively, _request(self, decode, gamma), Found.structures)
        return for_each(fold, sequences, scores, threads, executor, on_error, natively)

    def folded_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        decode: Decoder | None = None,
        gamma: float | None = None,
        scores: Iterable[Scores | None] | None = None,
        executor: Executor | None = None,
        on_error: OnError = None,
    ) -> list[Folded | None]:
        """`folded` of each sequence, with None where there is no parse."""
        folded = partial(self.folded, decode=decode, gamma=gamma)
        request = _request(self, decode, gamma)._replace(scored=True)
        natively = partial(self._natively, request, Found.folds)
        return for_each(folded, sequences, scores, threads, executor, on_error, natively)

    def posterior_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        scores: Iterable[Scores | None] | None = None,
        executor: Executor | None = None,
        on_error: OnError = None,
    ) -> list[Posterior | None]:
        """`posterior` of each sequence, with None where there is no parse."""
        return for_each(self.posterior, sequences, scores, threads, executor, on_error)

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
        evalue: float | None = None,
        exact: bool = False,
        filter: bool = False,
        on_note: Callable[[str], object] | None = None,
    ) -> Iterator[Hit]:
        """The hits in a sequence, a record or an iterable of either, in order of position.

        A score is log-odds in bits, of all parses or the `best`, against `background`: "fit" (to
        the input, with this Markov `order`), "uniform", "none", frequencies or a `Background`.
        Of overlapping subsequences on one strand, the better is kept. Hits go up to `evalue`, by
        default 0.1, and are found through filters unless `exact`. With a `threshold` in bits the
        search is exact unless `filter`. `on_note` hears of a long search, and of each stage.
        """
        from scfgc.infer.scan.chunks import Running, ignore
        from scfgc.infer.scan.search import Search, scan
        from scfgc.infer.scan.settings import Scoring, Selection

        scoring = Scoring(window, min_length, max_length, background, order, best)
        search = Search(self.engine, scoring, Selection(threshold, evalue, exact, filter, strand))
        tell = on_note or ignore
        return scan(search, genome, Running(threads, executor, on_note=tell, on_stage=tell))

    def local_batch(
        self,
        sequences: Iterable[object],
        threads: int | None = 1,
        *,
        executor: Executor | None = None,
        **scoring: Any,
    ) -> list[Local | None]:
        """Each sequence's best subsequence: `.start`, `.end`, `.score` and `.log_prob`; or None.

        `scoring` is `window`, `min_length`, `max_length`, `background`, `order` and `best`, as in
        `scan`. A background is fitted to all the sequences together.
        """
        from scfgc.infer.scan.local import local_batch
        from scfgc.infer.scan.settings import Scoring

        options = Scoring(**scoring)
        return local_batch(self.engine, self.log_prob, options, sequences, threads, executor)

    def local(self, sequence: object, **scoring: Any) -> Local | None:
        """`local_batch` for one sequence."""
        return self.local_batch([sequence], **scoring)[0]

    def prefix_log_probs(self, sequence: object) -> NDArray[np.float64]:
        """For each k, the natural log of the probability that a sequence starts with `[:k + 1]`.

        The grammar must be a plain one, without bounds, `given` tables or free weights.
        """
        from scfgc.infer.prefix.forward import prefix_log_probs

        return prefix_log_probs(self.engine, self.encoder.encode(sequence))

    def surprisal(self, sequence: object) -> NDArray[np.float64]:
        """Each word's surprisal in bits, and last that of the end of the sequence.

        A word that cannot come next has infinity, and all after it have NaN.
        """
        from scfgc.infer.prefix.forward import surprisal

        return surprisal(self.engine, self.encoder.encode(sequence))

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
        if algorithm != "best" and chunked.applies(self._engine, n):
            return int(chunked.memory(self._engine, n, algorithm == "posterior"))
        semiring = BEST if algorithm == "best" else INSIDE
        return int(self._engine.memory(n, semiring, algorithm == "posterior", COMPACT))

    @cached_property
    def _tagged(self) -> tuple[TaggedGrammar, Parser]:
        tagged = TaggedGrammar(self.grammar, self.encoder.unknown)
        return tagged, Parser(tagged.grammar, **self._options | {"unknown": None})  # type: ignore[arg-type]

    def _for_tags(self, pairs: object, scores: Scores | None) -> tuple[Parser, TaggedSentence]:
        if isinstance(scores, Scores) and scores.emissions:
            raise ArgumentError("give either tags or scores.emissions, which replace the words")
        tagged, parser = self._tagged
        return parser, tagged.sentence(pairs)

    def _sum_structure(self, input: Input, pairs: list[Pair]) -> float:
        engine, input = self.engine.fitted(input)
        return engine.sum_structure(input, pairs)

    def _natively(
        self,
        request: Request,
        read: Callable[[Found], list[Any]],
        sequences: list[Any],
        threads: int,
    ) -> tuple[list[Any], list[int]]:
        """What the native loop finds for a batch, and the places of those that it leaves."""
        if self._reference is not None:
            return [None] * len(sequences), list(range(len(sequences)))
        found = Found(self._engine, sequences, request, threads)
        return read(found), found.left


def _total(chart: Chart) -> float | None:
    return None if chart.fill(1, False) else chart.total()


def _best(chart: Chart) -> Any:
    return chart.fill_best(1)


def decoded(
    parser: Parser,
    sequence: object,
    decode: Decoder | None = None,
    gamma: float | None = None,
    constraint: str | None = None,
    scores: Scores | None = None,
    threads: int | None = 1,
) -> tuple[list[Pair], int, float | None]:
    """The pairs that `fold` finds, the length, and the log probability if it came with them."""
    task, gamma, _ = _request(parser, decode, gamma)
    if task == Task.STRUCTURE:
        best = parser.parse(sequence, constraint=constraint, scores=scores, threads=threads)
        return best.pairs, len(best.sequence), best.log_prob
    posterior = parser.posterior(sequence, constraint=constraint, scores=scores, threads=threads)
    return posterior.decode(task.name.lower(), gamma), len(posterior.unpaired), None


def _request(parser: Parser, decode: Decoder | None, gamma: float | None) -> Request:
    decode = decode or ("cyk" if parser._reference else parser.grammar.decode)
    gamma = parser.grammar.gamma if gamma is None else positive("gamma", gamma)
    if decode not in ("cyk", "mea", "centroid"):
        raise ArgumentError(f'decode must be "cyk", "mea" or "centroid", not {decode!r}')
    return Request(Task.STRUCTURE if decode == "cyk" else Task[decode.upper()], gamma)

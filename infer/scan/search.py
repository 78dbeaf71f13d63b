"""The search of long sequences for what a grammar describes."""

from __future__ import annotations

import contextlib
import heapq
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

from scfgc.dsl.alphabet import described
from scfgc.dsl.grammar import Alphabet, Range
from scfgc.errors import ArgumentError, GrammarError, ScfgError, SequenceError
from scfgc.infer.engine.engine import Engine
from scfgc.infer.parallel import Executor, ordered_map, thread_count
from scfgc.infer.scan.background import Background, Census, Codes, has_strands, reverse_complement
from scfgc.infer.scan.log_odds import LogOdds, Scored, scorable_lengths
from scfgc.infer.scan.overlaps import settle
from scfgc.infer.scan.spool import Spool, Stored

BackgroundChoice = Background | Mapping[str, float] | Literal["fit", "uniform", "none"] | None

# The odds of all the windows at one start have a mean of at most 1 under the background. So by
# Markov's inequality, a threshold of log2(starts / this) expects at most this many chance hits.
FALSE_HITS = 0.1
# That fails where a genome departs from its mean composition, as GC-rich rRNA genes do in an
# AT-rich one. So the default rises by the bits, beyond those that chance gives, by which the
# composition within so many residues explains a hit better than the fitted background does.
_NEARBY, _CHANCE_BITS = 200, 8.0
_PIECE = 1 << 20


@dataclass(frozen=True)
class Hit:
    """A stretch of the sequence `name`, 0-based and half-open on the strand that was given.

    `score` is in bits. `sequence` and `structure` run from 5' to 3' on the hit's own strand.
    """

    name: str
    start: int
    end: int
    strand: str
    score: float
    structure: str
    sequence: str


@dataclass(frozen=True)
class Scoring:
    """Which subsequences are scored, and how. See `Parser.scan`."""

    window: int | None = None
    min_length: int | None = None
    max_length: int | None = None
    background: BackgroundChoice = "fit"
    order: int = 0
    best: bool = False

    def __post_init__(self) -> None:
        if any(n is not None and n < 1 for n in (self.window, self.min_length, self.max_length)):
            raise ArgumentError("window, min_length and max_length must be at least 1")
        if self.window is not None and (self.min_length or self.max_length):
            raise ArgumentError("give either window, or min_length and max_length")
        if isinstance(self.background, str) and self.background not in ("fit", "uniform", "none"):
            raise ArgumentError(
                'background must be "fit", "uniform", "none", frequencies or a Background, '
                f"not {self.background!r}"
            )
        if self.order and self.background != "fit":
            raise ArgumentError('order applies only to background="fit"')

    @property
    def lengths(self) -> Range:
        return Range(self.window or self.min_length or 1, self.window or self.max_length)

    def check(self, engine: Engine) -> Range:
        """The lengths that are left to score. Raises if there are none."""
        Census(engine.grammar.alphabet, self.order)
        lengths = scorable_lengths(engine, self.lengths)
        if lengths.high is not None and lengths.low > lengths.high:
            raise GrammarError(
                f"{engine.grammar.source.name}: the grammar yields nothing of length "
                f"{self.lengths}; its lengths lie within {scorable_lengths(engine)}."
            )
        return lengths

    def odds(self, engine: Engine, sequences: Iterable[Iterable[Codes]]) -> LogOdds:
        """`sequences`, each in pieces, are read only to fit the background."""
        chain = _background(self.background, engine.grammar.alphabet, self.order, sequences)
        return LogOdds(engine, chain, lengths=self.lengths, best=self.best)


def _background(
    choice: BackgroundChoice, alphabet: Alphabet, order: int, sequences: Iterable[Iterable[Codes]]
) -> Background | None:
    if isinstance(choice, Mapping):
        return Background.given(alphabet, choice)
    if not isinstance(choice, str):
        return choice
    if choice != "fit":
        return Background.uniform(alphabet) if choice == "uniform" else None
    census = Census(alphabet, order)
    for pieces in sequences:
        census.add(pieces)
    return census.background()


class _Chunk(NamedTuple):
    """Residues `first` to `last` of a sequence, within `codes`, which start at `origin`."""

    sequence: Stored
    first: int
    last: int
    origin: int
    codes: Codes


class Search:
    """A scan's settings, checked before any input is read."""

    def __init__(
        self, engine: Engine, scoring: Scoring, threshold: float | None, strand: str = "both"
    ) -> None:
        grammar = engine.grammar
        if strand not in ("both", "+", "-"):
            raise ArgumentError(f'strand must be "both", "+" or "-", not {strand!r}')
        if threshold is not None and math.isnan(threshold):
            raise ArgumentError("threshold must be a number")
        if strand == "-" and not has_strands(grammar.alphabet):
            raise ScfgError(f"there is no second strand in {described(grammar.alphabet)}")
        if threshold is None and scoring.background in ("none", None):
            raise ScfgError("without a background there is no default threshold; give --threshold.")
        longest = scoring.check(engine).high
        if longest is None:
            raise GrammarError(
                f"{grammar.source.name}: the grammar has no bound on length. "
                "Give --window for one length, or --max-length for all up to a maximum."
            )
        self.engine, self._scoring, self._threshold = engine, scoring, threshold
        self._strands = strand.replace("both", "+-" if has_strands(grammar.alphabet) else "+")
        self._longest = longest
        flat = all(symbol.dimension == 1 for symbol in grammar.nonterminals)
        self.chunk = max(24 * longest, 1 << 14 if flat else 1 << 10)

    def spool(self) -> Spool:
        return Spool(self.engine.encoder)

    def threshold(self, spool: Spool) -> float:
        if self._threshold is not None:
            return self._threshold
        return math.log2(max(1, spool.residues) * len(self._strands) / FALSE_HITS)

    def hits(
        self,
        spool: Spool,
        threads: int | None = 1,
        executor: Executor | None = None,
        on_progress: Callable[[int], object] = int,
    ) -> Generator[Hit, None, None]:
        """The hits of each sequence in turn, in order of start."""
        odds = self._scoring.odds(self.engine, map(spool.pieces, spool))
        threshold = self.threshold(spool)
        work = partial(_candidates, odds, self._strands, threshold)
        chunks = self._chunks(spool, self._longest + odds.context)
        results = ordered_map(work, chunks, threads=threads, executor=executor, size=_size)
        undecided = dict.fromkeys(self._strands, Scored.join())
        ready: list[tuple[int, str, int, float]] = []
        with contextlib.closing(results):
            for (sequence, first, last), found in results:
                frontier = math.inf if last == sequence.length else last - self._longest
                for strand, new in found.items():
                    sure, undecided[strand] = settle(Scored.join(undecided[strand], new), frontier)
                    for start, end, score in zip(*(a.tolist() for a in sure), strict=True):
                        heapq.heappush(ready, (start, strand, end, score))
                waiting = (rest.starts.min() for rest in undecided.values() if len(rest.starts))
                done = min([frontier, *waiting])
                while ready and ready[0][0] < done:
                    start, strand, end, score = heapq.heappop(ready)
                    if not self._is_biased(odds, spool, sequence, start, end, score - threshold):
                        yield _hit(odds, spool, sequence, start, strand, end, score)
                on_progress(last - first)

    def _is_biased(
        self, odds: LogOdds, spool: Spool, sequence: Stored, start: int, end: int, lead: float
    ) -> bool:
        """Whether a hit owes its `lead` over the default threshold to the composition nearby."""
        if self._threshold is not None or self._scoring.background != "fit" or not odds.background:
            return False
        nearby = spool.read(sequence, max(0, start - _NEARBY), end + _NEARBY)
        return odds.background.bias(spool.read(sequence, start, end), nearby) > lead + _CHANCE_BITS

    def _chunks(self, spool: Spool, margin: int) -> Iterator[_Chunk]:
        for sequence in spool:
            for first in range(0, sequence.length, self.chunk):
                last, origin = min(first + self.chunk, sequence.length), max(0, first - margin)
                yield _Chunk(
                    sequence, first, last, origin, spool.read(sequence, origin, last + margin)
                )


def _size(chunk: _Chunk) -> int:
    return len(chunk.codes)


def _candidates(
    odds: LogOdds, strands: str, threshold: float, chunk: _Chunk
) -> tuple[tuple[Stored, int, int], dict[str, Scored]]:
    """For each strand, the candidates whose 5' end lies in the chunk."""
    sequence, first, last, origin, codes = chunk
    found = {}
    if "+" in strands:
        starts, ends, scores = odds.candidates(codes, first - origin, last - origin, threshold)
        found["+"] = Scored(origin + starts, origin + ends, scores)
    if "-" in strands:
        end, other = origin + len(codes), reverse_complement(odds.engine.grammar.alphabet, codes)
        starts, ends, scores = odds.candidates(other, end - last, end - first, threshold)
        found["-"] = Scored(end - ends, end - starts, scores)
    return (sequence, first, last), found


def _hit(
    odds: LogOdds, spool: Spool, sequence: Stored, start: int, strand: str, end: int, score: float
) -> Hit:
    origin = max(0, start - odds.context)
    codes, at = spool.read(sequence, origin, end + odds.context), start - origin
    if strand == "-":
        codes = reverse_complement(odds.engine.grammar.alphabet, codes)
        at = origin + len(codes) - end
    parse, exact = odds.parse(codes, at, at + end - start)
    text = parse.sequence if isinstance(parse.sequence, str) else " ".join(parse.sequence)
    start, end = sequence.gaps.columns(start, end)
    return Hit(
        sequence.name, start, end, strand, exact if odds.best else score, parse.structure, text
    )


def scan(
    search: Search, genome: object, threads: int | None, executor: Executor | None
) -> Iterator[Hit]:
    """The hits in one sequence, in one record, or in an iterable of either."""
    thread_count(threads)
    alphabet = search.engine.grammar.alphabet

    def hits() -> Iterator[Hit]:
        with search.spool() as spool:
            for name, sequence in _named(genome, alphabet):
                try:
                    spool.add(name, _pieces(sequence, alphabet))
                except SequenceError as error:
                    raise SequenceError(f"sequence {name}: {error}") from None
            yield from search.hits(spool, threads, executor)

    return hits()


def _named(genome: Any, alphabet: Alphabet) -> Iterator[tuple[str, object]]:
    """Records are ours or Biopython's. A bare sequence is named by its place, from 1."""
    sentence = (
        alphabet.kind == "words"
        and isinstance(genome, list | tuple)
        and all(isinstance(word, str) for word in genome)
    )
    single = sentence or isinstance(genome, str | bytes | bytearray | memoryview)
    single = single or not isinstance(genome, Iterable)
    single = single or hasattr(genome, "__bytes__") or hasattr(genome, "seq")
    for number, item in enumerate([genome] if single else genome, 1):
        if hasattr(item, "sequence"):
            yield (
                getattr(item, "name", str(number)),
                getattr(item, "aligned", None) or item.sequence,
            )
        else:
            yield (item.id, item.seq) if hasattr(item, "seq") else (str(number), item)


def _pieces(sequence: object, alphabet: Alphabet) -> Iterable[object]:
    if not isinstance(sequence, str) or alphabet.kind == "words":
        return [sequence]
    return (sequence[at : at + _PIECE] for at in range(0, len(sequence), _PIECE))

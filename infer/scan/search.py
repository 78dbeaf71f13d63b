"""The search of long sequences for what a grammar describes."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from scfgc.dsl.alphabet import described
from scfgc.errors import GrammarError, ScfgError
from scfgc.infer.engine.engine import Engine
from scfgc.infer.scan import costs
from scfgc.infer.scan.background import (
    Background,
    Codes,
    has_strands,
    padded,
    reverse_complement,
    uninformative,
    wildcard,
)
from scfgc.infer.scan.chunks import Place, Running, places
from scfgc.infer.scan.design import Design, Size, design, unfiltered
from scfgc.infer.scan.genome import store
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.infer.scan.measurements import Measurements
from scfgc.infer.scan.pipeline import Passed, Pipeline
from scfgc.infer.scan.scorer import Region, Scorer
from scfgc.infer.scan.settings import DEFAULT_EVALUE, Scoring, Selection
from scfgc.infer.scan.significance import Tail
from scfgc.infer.scan.spool import Spool, Stored
from scfgc.seqio.brackets import to_brackets

# E-values fail where a genome departs from its mean composition, as GC-rich rRNA genes do in an
# AT-rich one. So a hit's is that of its score less the bits, beyond those that chance gives, by
# which the composition within so many residues explains it better than the fitted background does.
_NEARBY, _CHANCE_BITS = 200, 8.0
_FEW_BLANKS = 0.05  # the share of Ns with which a hit still counts as drawn from the background
_MIRROR_BITS = 10.0
_HOPELESS = 1000.0  # an E-value that nobody needs to have corrected
_ROUNDING = 1e-9
LONG_SECONDS = 30


@dataclass(frozen=True)
class Hit:
    """A stretch of the sequence `name`, 0-based and half-open on the strand that was given.

    `score` is in bits. `sequence` and `structure` run from 5' to 3' on the hit's own strand.
    `evalue` is how many hits as good chance would give in the whole search, or None where that has
    no meaning. A `truncated` hit is cut by an end of the sequence. `grammar` is the grammar's name.
    """

    name: str
    start: int
    end: int
    strand: str
    score: float
    structure: str
    sequence: str
    evalue: float | None = None
    truncated: bool = False
    grammar: str = ""


class Search:
    """One grammar's settings, checked before any input is read."""

    def __init__(self, engine: Engine, scoring: Scoring, selection: Selection) -> None:
        grammar = engine.grammar
        where, stranded = grammar.source.name, has_strands(grammar.alphabet)
        if selection.strand == "-" and not stranded:
            raise ScfgError(f"there is no second strand in {described(grammar.alphabet)}")
        raw = scoring.background in ("none", None)
        if raw and selection.threshold is None:
            raise ScfgError("without a background there are no E-values; give --threshold.")
        if raw and selection.filter:
            raise ScfgError("the filters need a background; leave out --filter.")
        if grammar.weights_free and selection.threshold is None:
            raise GrammarError(
                f"{where}: the grammar has `weights free`, so its scores are not log-odds and "
                "E-values have no meaning; give --threshold."
            )
        if scoring.check(engine).high is None:
            raise GrammarError(
                f"{where}: the grammar has no bound on length. "
                "Give --window for one length, or --max-length for all up to a maximum."
            )
        self.engine, self.scoring, self.selection = engine, scoring, selection
        self.name = "" if where.startswith("<") else PurePath(where).stem
        self.strands = selection.strand.replace("both", "+-" if stranded else "+")
        self.has_evalues = not (raw or grammar.weights_free)

    def hits(self, spool: Spool, running: Running) -> Generator[Hit, None, None]:
        """The hits of each sequence in turn, in order of start."""
        chain = self.scoring.chain(self.engine.grammar.alphabet, map(spool.pieces, spool))
        with contextlib.closing(Run(self, spool, chain).hits(running)) as hits:
            yield from (hit for _, hit in hits)


class Run:
    """A search of the sequences in a spool, whose size decides its thresholds and its filters."""

    def __init__(self, search: Search, spool: Spool, chain: Background | None) -> None:
        self._search, self._spool, self._selection = search, spool, search.selection
        scoring = search.scoring
        self._odds = LogOdds(search.engine, chain, lengths=scoring.lengths, best=scoring.best)
        self._scorer = Scorer(self._odds)
        self._residues = max(1, spool.residues) * len(search.strands)
        self._ends = 2 * max(1, len(spool)) * len(search.strands)
        self._evalue = self._selection.evalue or DEFAULT_EVALUE
        has_wildcard = wildcard(self._odds.chain.alphabet) is not None
        self._seeks_cuts = has_wildcard and self._selection.threshold is None

    @cached_property
    def design(self) -> Design:
        size = Size(self._residues, self._ends * self._seeks_cuts)
        if not self._selection.filtered:
            return unfiltered(self._scorer, size, "the search is exact")
        return design(self._scorer, self._measured, self._threshold, size)

    def hits(self, running: Running) -> Generator[tuple[Stored, Hit], None, None]:
        """Each hit with its sequence."""
        if not self._spool.residues:
            return
        if self.design.seconds > LONG_SECONDS:
            running.on_note(self._warning())
        cut = None
        if self._seeks_cuts:
            cut = max(self._threshold, self._bound.score(self._evalue / self._ends))
        scorer = self._banded if self.design.filters else self._scorer
        pipeline, passed = (
            Pipeline(scorer, self.design.filters, self._threshold, cut),
            Passed(),
        )
        found = places(pipeline, self._spool, self._search.strands, running, passed)
        with contextlib.closing(found):
            for place in found:
                if hit := self._hit(pipeline, place, passed):
                    passed["hits"] += 1
                    yield place.sequence, hit
        for line in self._stages(passed):
            running.on_stage(f"{self._search.name or 'scan'}: {line}")

    @cached_property
    def _measured(self) -> Measurements:
        return Measurements(self._scorer)

    @cached_property
    def _threshold(self) -> float:
        if self._selection.threshold is not None:
            return self._selection.threshold
        return self._measured.calibration.tail.score(self._evalue / self._residues)

    @cached_property
    def _bound(self) -> Tail:
        """Markov's bound, which holds for the cut windows at each end of a sequence."""
        return Tail(self._measured.calibration.tail.mass)

    def _hit(self, pipeline: Pipeline, place: Place, passed: Passed) -> Hit | None:
        """None if the place is too weak after all."""
        sequence, start, strand, end, score = place
        first, last = max(0, start), min(end, sequence.length)
        codes, at = self._around(place, self._odds.context, strand)
        truncated, n = last - first < end - start, last - first
        before = first - start if strand == "+" else end - last  # Ns at the hit's 5' end
        again, pairs = pipeline.scorer.describe(codes, at, at + end - start)
        score = score if again is None else again - pipeline.penalty * truncated
        if pipeline.scorer.width and score < self._threshold - _ROUNDING:
            return None
        evalue = None
        if self._search.has_evalues:
            evalue = self._evalue_of(place, score, codes[at + before : at + before + n])
            if self._selection.threshold is None and evalue > self._evalue * (1 + _ROUNDING):
                passed["guarded"] += 1
                return None
        kept = [(i - before, j - before) for i, j in pairs if before <= i and j < before + n]
        text = self._odds.engine.encoder.decode(codes[at + before : at + before + n])
        return Hit(
            sequence.name,
            *sequence.gaps.columns(first, last),
            strand,
            score,
            to_brackets(kept, n),
            text if isinstance(text, str) else " ".join(text),
            evalue,
            truncated,
            self._search.name,
        )

    def _around(self, place: Place, flank: int, strand: str) -> tuple[Codes, int]:
        """The place's window on a strand, with flanks or with Ns where it is cut; and its start."""
        sequence, start, _, end, _ = place
        alphabet, origin = self._odds.chain.alphabet, max(0, start - flank)
        codes = self._spool.read(sequence, origin, end + flank)
        codes = padded(alphabet, codes, max(0, -start), max(0, end - sequence.length))
        at = max(0, start) - origin
        if strand == "+":
            return codes, at
        return reverse_complement(alphabet, codes), len(codes) - at - (end - start)

    def _evalue_of(self, place: Place, score: float, codes: Codes) -> float:
        """Calibration knows only whole windows of background. Other hits get Markov's bound."""
        first, last = max(0, place.start), min(place.end, place.sequence.length)
        score -= self._bias(place.sequence, first, last)
        evalue = self._residues * self._measured.calibration.tail.rate(score)
        bound = self._bound.rate(score)
        if last - first < place.end - place.start:
            evalue = max(evalue, self._ends * bound)
        doubtful = self._residues * bound > DEFAULT_EVALUE and evalue < _HOPELESS
        blank = uninformative(self._odds.chain.alphabet, codes).mean() > _FEW_BLANKS
        if blank or (doubtful and self._is_mirror(place)):
            evalue = max(evalue, self._residues * bound)
        return evalue

    def _is_mirror(self, place: Place) -> bool:
        """Whether the other strand holds a far better hit, whose stems pair on this one too."""
        if not has_strands(self._odds.chain.alphabet):
            return False
        size = place.end - place.start
        codes, at = self._around(place, size, "-" if place.strand == "+" else "+")
        floor = max(place.score, self._bound.score(1 / self._residues)) + _MIRROR_BITS
        overlapping = Region((0, at + size - 1), (at + 1, len(codes)))
        found, _ = self._banded.windows(codes, overlapping, floor)
        return len(found.scores) > 0

    @cached_property
    def _banded(self) -> Scorer:
        return self._scorer.with_width(self._measured.calibration.width)

    def _bias(self, sequence: Stored, start: int, end: int) -> float:
        if self._search.scoring.background != "fit":
            return 0.0
        nearby = self._spool.read(sequence, max(0, start - _NEARBY), end + _NEARBY)
        bits = self._odds.chain.bias(self._spool.read(sequence, start, end), nearby)
        return max(0.0, bits - _CHANCE_BITS)

    def _warning(self) -> str:
        helps, because = ["more --threads", "a smaller --max-length"], ""
        if not self._selection.filtered:
            helps.insert(0, "leaving out --exact" if self._selection.exact else "--filter")
        elif not self.design.filters:
            because = f", with no filter, as {self.design.omitted['regular']}"
        return (
            f"{self._search.name or 'the grammar'}: this scan will take about "
            f"{costs.spoken(self.design.seconds)} of CPU time{because}. "
            f"What would help: {', '.join(helps)}."
        )

    def _stages(self, passed: Passed) -> Iterator[str]:
        filters = self.design.filters
        yield f"searched {self._residues:,} residues for hits of {self._threshold:.1f} bits or more"
        for stage, bits in ("regular", filters.regular), ("nested", filters.nested):
            if bits is not None:
                yield (
                    f"the {stage} filter passed {passed[stage]:,} regions at {bits:.1f} bits, "
                    f"as it does {1 - self.design.losses[stage]:.1%} of the grammar's samples"
                )
            elif stage in self.design.omitted:
                yield f"the {stage} filter was left out, as {self.design.omitted[stage]}"
        if filters:
            bands = ", within bands," * bool(self._banded.width)
            yield f"the exact score{bands} passed {passed['exact']:,} regions"
        yield f"hits: {passed['hits']:,}; left out by the guards: {passed['guarded']:,}"


def scan(search: Search, genome: object, running: Running) -> Iterator[Hit]:
    """The hits in one sequence, in one record, or in an iterable of either."""
    with Spool(search.engine.encoder) as spool:
        store(genome, search.engine.grammar.alphabet, spool)
        yield from search.hits(spool, running)

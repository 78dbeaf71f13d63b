"""A grammar for one RNA family, from an alignment with a consensus structure."""

from __future__ import annotations

import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, count
from typing import Any, Literal

from scfgc.dsl.grammar import Grammar
from scfgc.dsl.read import loads
from scfgc.errors import ArgumentError, GrammarError, ScfgError, SequenceError
from scfgc.infer.results import Parse
from scfgc.learn.family.counts import Tally, place_of, tally
from scfgc.learn.family.knots import inexpressible, knots_of, stems_of
from scfgc.learn.family.layout import layout
from scfgc.learn.family.limits import SMALLEST_TAIL, limits
from scfgc.learn.family.text import LEGEND, Writer
from scfgc.learn.family.weights import weigh
from scfgc.seqio.alignments import read_alignment, read_alignments
from scfgc.seqio.brackets import Pair
from scfgc.seqio.records import Alignment, Record
from scfgc.seqio.write import cell

TAIL = 1e-4
MAX_COLUMNS = 10_000  # of the consensus
MAX_CROSSING_STEMS = 100  # in one knot
_LONGEST_NAME = 100


def family(
    alignment: Alignment | Record | Parse | str | os.PathLike[str],
    *,
    name: str | None = None,
    tail: float = TAIL,
    prior: Literal["rna", "laplace"] = "rna",
    unknown: str | None = None,
    on_warning: Callable[[str], object] | None = None,
) -> Grammar:
    """The grammar of an alignment with a consensus structure, or of one sequence with its pairs.

    A file holds one of those, or `name` is the ID or accession of the one to take.

    Each `limit` cuts off at most `tail` of its component's lengths, and 0 writes no limits. The
    prior "rna" leaves room for distant members, and counts nearly equal rows as one; "laplace"
    adds 1 to the plain counts. `unknown` stands in for residues outside the alphabet. Pairs that
    two components cannot express are left unpaired, with a warning.
    """
    if not (tail == 0 or SMALLEST_TAIL <= tail < 1):
        raise ArgumentError(f"tail must be 0, or from {SMALLEST_TAIL} to below 1, not {tail}")
    if prior not in ("rna", "laplace"):
        raise ArgumentError(f'prior must be "rna" or "laplace", not {prior!r}')
    alignment = _as_alignment(alignment, name)
    where = place_of(alignment)
    _check(alignment, where)
    lost = inexpressible(alignment.pairs)
    if lost:
        warn = on_warning or partial(warnings.warn, stacklevel=2)
        warn(f"{where}: {_loss(lost)}")
    kept = sorted(set(alignment.pairs) - set(lost))
    counts = tally(alignment, kept, unknown, weighted=prior == "rna")
    if len(counts.columns) > MAX_COLUMNS:
        raise SequenceError(
            f"{where}: the consensus has {len(counts.columns):,} columns, "
            f"and the limit is {MAX_COLUMNS:,}"
        )
    nodes = layout(len(counts.columns), counts.pairs)
    choices = weigh(nodes, counts, laplace=prior == "laplace")
    allowed = limits(nodes, choices, counts, tail) if tail else {}
    header = _header(alignment, counts, lost, f"--tail {tail:g} --prior {prior}")
    return loads(header + Writer(nodes, choices, allowed, counts).text(), "<family>")


def families(
    alignments: Iterable[Alignment] | str | os.PathLike[str],
    *,
    on_error: Callable[[ScfgError], object] | None = None,
    **options: Any,
) -> Iterator[tuple[str, Grammar]]:
    """A name and a grammar for each alignment of a file or an iterable, one at a time.

    The name is the ID, or else the accession, made safe and unique as the name of a file. A bad
    alignment raises an error; or, given `on_error`, that is called and the rest go on. The other
    options are those of `family`.
    """
    if isinstance(alignments, str | os.PathLike):
        alignments = read_alignments(alignments, on_error=on_error)
    taken: set[str] = set()
    for alignment in alignments:
        try:
            grammar = family(alignment, **options)
        except (SequenceError, GrammarError) as error:
            if on_error is None:
                raise
            on_error(error)
            continue
        file = os.path.splitext(os.path.basename(alignment.file))[0]
        wanted = re.sub(r"[^A-Za-z0-9_.+-]", "_", alignment.name or alignment.accession or file)
        stem = wanted.strip(".-")[:_LONGEST_NAME] or "family"
        numbered = (f"{stem}-{number}" for number in count(2))
        name = next(name for name in chain([stem], numbered) if name.lower() not in taken)
        taken.add(name.lower())
        yield name, grammar


def _as_alignment(given: Any, name: str | None) -> Alignment:
    if not isinstance(given, Alignment | Record | Parse):
        return read_alignment(given, name=name)
    if name is not None:
        raise ArgumentError("name chooses among the alignments of a file")
    if isinstance(given, Alignment):
        return given
    name, pairs = getattr(given, "name", ""), given.pairs
    if pairs is None:
        raise SequenceError(f"{name}: the sequence has no structure to make a family from")
    return Alignment((name,), ("".join(given.sequence),), pairs, name=name)


def _check(alignment: Alignment, where: str) -> None:
    """A file's reader checks most of this, but an `Alignment` may have been made by hand."""
    if not alignment.has_structure:
        raise SequenceError(
            f"{where}: the alignment has no consensus structure; add a '#=GC SS_cons' line or a "
            "row of brackets, or predict one with `scfgc consensus`"
        )
    widths, ends = set(map(len, alignment.rows)), [end for pair in alignment.pairs for end in pair]
    if len(widths) != 1 or len(alignment.names) != len(alignment.rows):
        raise SequenceError(f"{where}: it needs one or more named rows, all of the same width")
    width = widths.pop()
    if len(set(ends)) < len(ends) or not all(0 <= i < j < width for i, j in alignment.pairs):
        raise SequenceError(f"{where}: each pair needs two columns of its own, the lower first")
    stems = max((len(stems_of(knot)) for knot in knots_of(alignment.pairs)), default=0)
    if stems > MAX_CROSSING_STEMS:
        raise SequenceError(
            f"{where}: one knot has {stems} stems, and the limit is {MAX_CROSSING_STEMS}"
        )


def _loss(lost: list[Pair]) -> str:
    named = ", ".join(f"{i + 1}-{j + 1}" for i, j in lost)
    return (
        "two components cannot express the whole consensus structure, so these pairs of columns "
        f"are left unpaired: {named}."
    )


def _header(alignment: Alignment, counts: Tally, lost: list[Pair], options: str) -> str:
    file = cell(os.path.basename(alignment.file))
    name = cell(alignment.name or os.path.splitext(file)[0])[:200]
    paragraphs = [
        f"The {name} family." if name else "An RNA family.",
        f"Made by `scfgc family {options}` from {file or 'an alignment'}. "
        f"Sequences: {len(counts.weights)}. Consensus columns: {len(counts.columns)}. "
        f"Pairs: {len(counts.pairs)}.",
        *([_loss(lost).capitalize()] if lost else []),
    ]
    lines = (
        line for text in paragraphs for line in textwrap.wrap(text, 98, break_on_hyphens=False)
    )
    return "".join(f"# {line}\n" for line in lines) + "#\n" + LEGEND

"""A grammar for one RNA family, from an alignment with a consensus structure."""

from __future__ import annotations

import os
import textwrap
import warnings
from collections.abc import Callable
from functools import partial
from typing import Literal

from scfgc.dsl.grammar import Grammar
from scfgc.dsl.read import loads
from scfgc.errors import ArgumentError, SequenceError
from scfgc.learn.family.counts import Tally, tally
from scfgc.learn.family.knots import inexpressible, knots_of, stems_of
from scfgc.learn.family.layout import layout
from scfgc.learn.family.limits import SMALLEST_TAIL, limits
from scfgc.learn.family.text import LEGEND, Writer
from scfgc.learn.family.weights import weigh
from scfgc.seqio.alignments import read_alignment
from scfgc.seqio.brackets import Pair
from scfgc.seqio.records import Alignment
from scfgc.seqio.write import cell

TAIL = 1e-4
MAX_COLUMNS = 10_000  # of the consensus
MAX_CROSSING_STEMS = 100  # in one knot


def family(
    alignment: Alignment | str | os.PathLike[str],
    *,
    tail: float = TAIL,
    prior: Literal["rna", "laplace"] = "rna",
    unknown: str | None = None,
    on_warning: Callable[[str], object] | None = None,
) -> Grammar:
    """The grammar of an `Alignment`, or of a Stockholm file with a `#=GC SS_cons` line.

    Each `limit` cuts off at most `tail` of its component's lengths, and 0 writes no limits. The
    prior "rna" expects canonical pairs and few gaps, and counts nearly equal rows as one; "laplace"
    adds 1 to the plain counts. `unknown` stands in for residues outside the alphabet. Pairs that
    two components cannot express are left unpaired, with a warning.
    """
    if not (tail == 0 or SMALLEST_TAIL <= tail < 1):
        raise ArgumentError(f"tail must be 0, or from {SMALLEST_TAIL} to below 1, not {tail}")
    if prior not in ("rna", "laplace"):
        raise ArgumentError(f'prior must be "rna" or "laplace", not {prior!r}')
    if not isinstance(alignment, Alignment):
        alignment = read_alignment(alignment)
    where = alignment.file or "the alignment"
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


def _check(alignment: Alignment, where: str) -> None:
    """A file's reader checks most of this, but an `Alignment` may have been made by hand."""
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

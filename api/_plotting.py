"""From a grammar and a sequence to a picture."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from scfgc._loading import load
from scfgc.draw.arcs import arc_diagram
from scfgc.draw.dots import dot_plot
from scfgc.draw.figure import save, to_svg
from scfgc.draw.lengths import length_plot
from scfgc.draw.shading import Shading
from scfgc.draw.structure import structure_diagram
from scfgc.dsl.analysis.lengths import feasible
from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, GrammarError, SequenceError
from scfgc.grammars import GrammarLike, resolve
from scfgc.infer.constraints import Pair, Structure, pairs_of
from scfgc.infer.parser import Decoder, Parser
from scfgc.infer.posterior import Posterior
from scfgc.infer.probing import Reagent, normalised
from scfgc.infer.scores import Scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal["structure", "arcs", "dots", "tree", "lengths"]
Color = Literal["probability", "reactivity", "none"]


@dataclass(frozen=True)
class Picture:
    """What `plot` returns. A notebook shows it, and `figure()` draws it as a Matplotlib figure."""

    figure: Callable[[], Figure]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write SVG, PNG or PDF, as the extension says."""
        save(self.figure(), path)

    def _repr_svg_(self) -> str:
        return to_svg(self.figure())


def plot(
    grammar: GrammarLike,
    sequence: object = None,
    kind: Kind | None = None,
    *,
    structure: Structure | None = None,
    predict: bool | None = None,
    color: Color | None = None,
    decode: Decoder | None = None,
    gamma: float | None = None,
    constraint: str | None = None,
    shape: Any = None,
    dms: Any = None,
    scores: Scores | None = None,
    title: str | None = None,
    threads: int | None = 1,
) -> Picture:
    """A picture of one sequence or record, or for "lengths" of the grammar's weights.

    `kind` defaults to "arcs", or to "tree" if no rule pairs. A known structure is `structure`, or
    else the record's own. With `predict=False` it is drawn, and with `True` a prediction is. By
    default "structure" draws the known one, unless `decode`, `gamma` or `constraint` is given, and
    "arcs" draws a prediction above it. `shape` and `dms` are reactivities, which count as further
    `scores` and are the default `color`.
    """
    _check_choice("kind", kind, Kind)
    _check_choice("color", color, Color)
    if (kind == "lengths") != (sequence is None):
        raise ArgumentError('kind="lengths" takes no sequence, and every other kind needs one')
    if kind == "lengths":
        return _weights_by_length(resolve(grammar), title)
    parser = grammar if isinstance(grammar, Parser) else load(grammar)
    kind = kind or ("arcs" if any(rule.pairs for rule in parser.grammar.rules) else "tree")
    if kind in ("dots", "tree") and color not in (None, "none"):
        raise ArgumentError(f"only structure and arcs are coloured by {color}, not {kind}")
    name = getattr(sequence, "name", "") if title is None else title
    given: dict[Reagent, Any] = {"shape": shape, "dms": dms}
    probed = {reagent: values for reagent, values in given.items() if values is not None}
    if color == "reactivity" and not probed:
        raise ArgumentError("colouring by reactivity needs SHAPE or DMS data")
    for reagent, values in probed.items():
        paired = Scores.from_reactivity(values, reagent, sequence=sequence).paired
        scores = _with_paired(scores, paired)
    evidence: dict[str, Any] = {"constraint": constraint, "scores": scores, "threads": threads}
    if kind == "tree":
        if structure is not None or predict is False:
            raise ArgumentError("a tree is that of the best parse, not of a given structure")
        return Picture(partial(parser.parse(sequence, **evidence).tree.figure, name))

    letters = _residues(parser.grammar, sequence)
    structure = getattr(sequence, "pairs", None) if structure is None else structure
    known = None if structure is None else pairs_of(structure, len(letters))
    if predict is None:
        asked = any(option is not None for option in (decode, gamma, constraint))
        predict = kind != "structure" or known is None or asked
    if predict:
        pairs = parser.folded(sequence, decode, gamma, **evidence).pairs
    elif known is None:
        raise SequenceError("there is no given structure to draw")
    else:
        pairs = known
    if kind == "dots":
        probabilities = parser.posterior(sequence, **evidence).pairs
        return Picture(partial(dot_plot, letters, probabilities, pairs, name))

    shading = None
    if color == "probability":
        shading = Shading(color, _confidence(parser.posterior(sequence, **evidence), pairs))
    elif probed and color != "none":
        reagent = next(iter(probed))
        shading = Shading("reactivity", normalised(probed[reagent], reagent, sequence))
    if kind == "arcs":
        reference = known if predict else None
        return Picture(partial(arc_diagram, letters, pairs, reference, name, shading))
    if known is not None and title is None:
        name = f"{name} ({'predicted' if predict else 'given'})".lstrip()
    return Picture(partial(structure_diagram, letters, pairs, name, shading))


def _check_choice(name: str, value: str | None, choices: Any) -> None:
    if value is not None and value not in get_args(choices):
        raise ArgumentError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _with_paired(scores: Scores | None, paired: Any) -> Scores:
    if scores is None or scores.paired is None:
        return replace(scores or Scores(), paired=paired)
    if np.shape(scores.paired) != paired.shape:
        raise SequenceError(f"scores.paired must have the shape {paired.shape}")
    return replace(scores, paired=paired + scores.paired)


def _residues(grammar: Grammar, sequence: object) -> Sequence[str]:
    sequence = getattr(sequence, "sequence", sequence)
    if isinstance(sequence, list | tuple):
        return sequence
    text = sequence.decode("latin-1") if isinstance(sequence, bytes) else str(sequence)
    return text.split() if grammar.alphabet.kind == "words" else text


def _confidence(posterior: Posterior, pairs: list[Pair]) -> Any:
    """For each residue, the probability of its pair, or of having none."""
    probability = {(i, j): p for i, j, p in posterior.probable_pairs(1e-3)}
    values = np.array(posterior.unpaired)
    for i, j in pairs:
        values[i] = values[j] = probability.get((i, j), 0.0)
    return values


def _weights_by_length(grammar: Grammar, title: str | None) -> Picture:
    if not grammar.length_dependent:
        raise GrammarError(
            f"{grammar.source.name} has no `lengths` line, so its weights do not depend on length."
        )
    weights: dict[str, dict[str, list[float | None]]] = {}
    for number, (rule, possible) in enumerate(
        zip(grammar.rules, feasible(grammar), strict=True), 1
    ):
        rules = weights.setdefault(rule.symbol, {})
        label = f"{rule.text} (rule {number})" if rule.text in rules else rule.text
        rules[label] = [w if ok else None for w, ok in zip(rule.weights, possible, strict=True)]
    intervals = [(interval.low, interval.high) for interval in grammar.intervals]
    title = Path(grammar.source.name).stem if title is None else title
    return Picture(partial(length_plot, intervals, weights, title))

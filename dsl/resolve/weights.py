"""The weight of each rule in each interval, from what was written and what was left out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from scfgc.dsl.diagnostics import Mistake, Report, shown
from scfgc.dsl.resolve.settings import Settings, weight_of
from scfgc.dsl.syntax import statements as st

_NOTHING = 1e-12  # a remainder this small is rounding error


def rule_weights(
    document: st.Document,
    feasible: Sequence[Sequence[bool]] | None,
    settings: Settings,
    report: Report,
) -> list[tuple[float, ...]]:
    """A weight for each alternative and interval.

    `feasible` says in which intervals each alternative can yield a length. It is None for a plain
    grammar, and for one with errors, of which as much is checked as can be.
    """
    groups = defaultdict(list)
    for index, alternative in enumerate(document.alternatives):
        groups[alternative.symbol.value].append(index)
    weights: list[tuple[float, ...]] = [()] * len(document.alternatives)
    for name, indices in groups.items():
        if name in document.broken:
            continue
        alternatives = [document.alternatives[index] for index in indices]
        possible = [feasible[index] for index in indices] if feasible else None
        try:
            columns = _columns(alternatives, possible, settings)
        except Mistake as mistake:
            report.add(mistake)
            continue
        for index, row in zip(indices, zip(*columns, strict=True), strict=False):
            weights[index] = row
    return weights


def _columns(
    alternatives: list[st.Alternative],
    feasible: list[Sequence[bool]] | None,
    settings: Settings,
) -> list[list[float]]:
    """For each interval, the weights of one nonterminal's alternatives."""
    masks = list(zip(*feasible, strict=True)) if feasible else []
    if not any(isinstance(alternative.weight, st.Values) for alternative in alternatives):
        written = [
            a.weight.value if isinstance(a.weight, st.Number) else None for a in alternatives
        ]
        plain = _completed(written, alternatives, "", settings)
        return [_renormalised(plain, mask, settings) for mask in masks] or [plain]
    rows = [_by_interval(alternative, settings) for alternative in alternatives]
    columns = []
    for index, mask in enumerate(masks):
        written = [row[index] if can else 0.0 for row, can in zip(rows, mask, strict=True)]
        if all(weight == 0 for weight in written):  # definition 3 allows a sum of 0
            columns.append([0.0] * len(written))
            continue
        where = f" that can yield a length in {settings.intervals[index]}"
        columns.append(_completed(written, alternatives, where, settings))
    return columns


def _by_interval(alternative: st.Alternative, settings: Settings) -> list[float | None]:
    weight = alternative.weight
    if not isinstance(weight, st.Values):
        return [None if weight is None else weight.value] * len(settings.intervals)
    if not settings.length_dependent:
        message = "weights by length need intervals. Add a line such as 'lengths 0..9, 10..'."
        raise Mistake(weight.start, message)
    row: list[float | None] = [None] * len(settings.intervals)
    for entry in weight.entries:
        for index in settings.covered(entry):
            if row[index] is not None:
                message = (
                    f"this key overlaps another at {settings.intervals[index]}. Narrow either."
                )
                raise Mistake(entry.start, message)
            row[index] = weight_of(entry)
    return row


def _completed(
    written: list[float | None], alternatives: list[st.Alternative], where: str, settings: Settings
) -> list[float]:
    """The weights with the omitted ones filled in, and their sum checked."""
    total = sum(weight for weight in written if weight is not None)
    omitted = written.count(None)
    symbol = alternatives[0].symbol
    what = f"the weights of the alternatives of {shown(symbol.value)}{where}"
    share = 1.0
    if not omitted:
        settings.check_sum(total, symbol.start, what)
    elif not settings.weights_free:
        if not 1 - total > _NOTHING:
            raise Mistake(
                alternatives[written.index(None)].body.start,
                f"nothing is left for this alternative: {what} already sum to {total:.6g}. "
                "Lower them, or give this one a weight.",
            )
        share = (1 - total) / omitted
    return [share if weight is None else weight for weight in written]


def _renormalised(plain: list[float], mask: Sequence[bool], settings: Settings) -> list[float]:
    kept = [weight if can else 0.0 for weight, can in zip(plain, mask, strict=True)]
    total = sum(kept)
    return kept if settings.weights_free or not total else [weight / total for weight in kept]

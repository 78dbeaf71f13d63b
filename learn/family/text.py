"""A family's nodes, weights and limits as grammar text. Names have the alignment's columns."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from scfgc.dsl.grammar import Range
from scfgc.dsl.write.format import fresh_name, listing
from scfgc.learn.family.counts import Array, Tally
from scfgc.learn.family.knots import Spans
from scfgc.learn.family.layout import Join, Node, Step
from scfgc.learn.family.weights import END_LENGTH, Choices

LEGEND = """\
# Numbers in names are columns of the alignment. M12 matches column 12, and P3_40 the pair of
# columns 3 and 40. Each may instead insert a `base`, or delete a column. I12 is a run of
# insertions after column 12, and G12 has only the insertions there. D12 goes on with a run of
# deletions. J3_40 joins the parts from column 3 to column 40. Any is a local end: any residues
# in place of a pair and all that it closes.
"""


class Writer:
    def __init__(
        self,
        nodes: dict[Spans, Node],
        choices: dict[Spans, Choices],
        limits: dict[Spans, tuple[Range, ...]],
        tally: Tally,
    ) -> None:
        self._nodes, self._choices, self._limits, self._tally = nodes, choices, limits, tally
        taken: set[str] = set()
        self._names = {spans: fresh_name(self._name(node), taken) for spans, node in nodes.items()}

    def text(self) -> str:
        start = next(iter(self._names.values()))
        blocks = ["alphabet rna", f"start {start}\nsingle base"]
        for spans, node in self._nodes.items():
            lines = list(self._step(node) if isinstance(node, Step) else self._join(node))
            if spans in self._limits:
                ranges = (f"{limit.low}..{limit.high}" for limit in self._limits[spans])
                lines.append(f"limit {self._names[spans]} {', '.join(ranges)}")
            blocks.append("\n".join(lines))
        if any(choices.end for choices in self._choices.values()):
            more = 1 - 1 / (1 + END_LENGTH)
            blocks.append(_rule("Any", {"base Any": more, '""': 1 - more}))
        return "\n\n".join(blocks) + "\n"

    def _numbered(self, letter: str, slots: tuple[int, ...]) -> str:
        return letter + "_".join(str(self._tally.column(slot)) for slot in slots)

    def _name(self, node: Node) -> str:
        if isinstance(node, Join):
            return self._numbered("J", (node.spans[0][0] | 1, node.spans[-1][1]))
        return self._numbered("GMP"[len(node.columns)], node.columns or node.sites[:1])

    def _after_gap(self, spans: Spans | None) -> str | None:
        """The nonterminal that a deletion leads to."""
        if spans is None:
            return None
        node = self._nodes[spans]
        skips = isinstance(node, Step) and self._choices[spans].skip
        return "D" + self._names[spans][1:] if skips else self._names[spans]

    def _join(self, join: Join) -> Iterator[str]:
        components = [
            " ".join(self._names[part] + f".{k + 1}" * (len(part) > 1) for part, k in pieces)
            for pieces in join.components()
        ]
        body = components[0] if len(components) == 1 else f"({', '.join(components)})"
        yield f"{self._names[join.spans]} -> {body}"

    def _step(self, step: Step) -> Iterator[str]:
        name, choices, dimension = (
            self._names[step.spans],
            self._choices[step.spans],
            len(step.spans),
        )
        inner = None if step.inner is None else self._names[step.inner]
        skipped = _around("", self._after_gap(step.inner), "", dimension)

        def emitting(slot: int, table: str, rest: str | None) -> str:
            ends = (table, "") if slot in (step.before, step.left) else ("", table)
            return _around(ends[0], rest, ends[1], dimension)

        bodies, more = {}, []
        for columns, weight in choices.emitted.items():
            table = self._numbered("p" if len(columns) == 2 else "m", columns)
            if len(columns) == 2:
                bodies[_around(f"<{table}", inner, f"{table}>", dimension)] = weight
            else:
                bodies[emitting(columns[0], table, inner) if columns else skipped] = weight
            if columns:
                yield _table(table, choices.tables[columns])
        for site, insertion in choices.inserted.items():
            last, run = emitting(site, "base", name), self._numbered("I", (site,))
            bodies[last] = insertion.single
            if insertion.run:
                bodies[run] = insertion.run
                going_on = {emitting(site, "base", run): insertion.more, last: 1 - insertion.more}
                more.append(_rule(run, going_on))
        if choices.end:
            bodies["Any"] = choices.end
        if choices.skip:
            more.append(_rule("D" + name[1:], {skipped: choices.skip, name: 1 - choices.skip}))
        yield _rule(name, bodies)
        yield from more


def _around(left: str, inner: str | None, right: str, dimension: int) -> str:
    """An alternative with `left` and `right` at the outer ends of `inner`, which may be None."""
    if dimension == 1 or (inner and not left and not right):
        return _joined(left, inner, right)
    first, second = (inner and f"{inner}.{k}" for k in (1, 2))
    return f"({_joined(left, first)}, {_joined(second, right)})"


def _joined(*items: str | None) -> str:
    return " ".join(filter(None, items)) or '""'


def _rule(name: str, bodies: dict[str, float]) -> str:
    lines = [f"{name} ->"]
    for at, (body, weight) in enumerate(bodies.items()):
        text = f"{' |' * (at > 0)} {body} [{weight:.5g}]"
        if at and len(lines[-1] + text) > 100:
            lines.append(" " * (len(name) + 1))
        lines[-1] += text
    return "\n".join(lines)


def _table(name: str, values: Array) -> str:
    pair = len(values) > 4
    keys = map("".join, product("ACGU", repeat=1 + pair))
    entries = [f"{key}: {value:.5g}" for key, value in zip(keys, values, strict=True)]
    start = f"{'pair' if pair else 'single'} {name} = "
    return start + listing("{}", entries, len(start), most=4)

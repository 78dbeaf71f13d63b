"""The one namespace of nonterminals, tables and functions, and each nonterminal's dimension."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from scfgc.dsl.diagnostics import Mistake, Report, counted, shown, suggestion
from scfgc.dsl.grammar import Nonterminal, Range
from scfgc.dsl.limits import MAX_DIMENSION
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.tokens import Token

_NO_LIMITS = [(Range(),) * dimension for dimension in range(MAX_DIMENSION + 1)]


class Unreadable(Exception):
    """A name's own definition has an error, so its uses cannot be checked."""


class Names:
    """Looks names up. A name's kind is nonterminal, function, single, pair or joint."""

    def __init__(self, document: st.Document, report: Report) -> None:
        self._document = document
        self._report = report
        self._defined: dict[str, tuple[str, Token]] = {}
        self.functions = {function.name.value: function for function in document.functions[::-1]}
        self.unreadable = set(document.broken)
        definitions = [("nonterminal", rule.symbol) for rule in document.alternatives]
        definitions += (("function", function.name) for function in document.functions)
        definitions += ((table.keyword.value, table.name) for table in document.tables)
        for kind, name in sorted(definitions, key=lambda definition: definition[1].start):
            first_kind, first = self._defined.setdefault(name.value, (kind, name))
            if first is not name and not kind == first_kind == "nonterminal":
                report.error(
                    name.start,
                    f"duplicate definition: {shown(name.value)} is already {a_kind(first_kind)}, "
                    f"on line {report.place(first.start).line}. Rename either.",
                )
                if kind != first_kind:
                    self.unreadable.add(name.value)
        self._dimensions, self._doubtful = self._infer_dimensions()

    def kind(self, name: Token, also_known: Iterable[str] = ()) -> str:
        if name.value in self.unreadable:
            raise Unreadable
        if name.value not in self._defined:
            hint = suggestion(name.value, [*self._defined, *also_known])
            raise Mistake(
                name.start,
                f"undefined name {shown(name.value)}.{hint} "
                "Define it, or put it in double quotes if it is a terminal.",
            )
        return self._defined[name.value][0]

    def dimension(self, name: Token) -> int:
        """The dimension of what must be a nonterminal."""
        if (kind := self.kind(name)) != "nonterminal":
            raise Mistake(
                name.start,
                f"{shown(name.value)} is {a_kind(kind)}, and a nonterminal is needed here. "
                "Name it with a rule.",
            )
        if name.value in self._doubtful:
            raise Unreadable
        return self._dimensions.get(name.value, 1)

    def sole_nonterminal(self, body: st.Body) -> Token | None:
        """The nonterminal that is the whole of an alternative, which then yields its tuple."""
        if len(body.components) != 1 or len(body.components[0]) != 1:
            return None
        token = body.components[0][0].token
        if token.kind != "NAME" or (token.start, token.end) != (body.start, body.end):
            return None
        kind, _ = self._defined.get(token.value, ("nonterminal", token))
        return token if kind == "nonterminal" else None

    def nonterminals(self) -> tuple[Nonterminal, ...]:
        """The nonterminals with their limits, in the order of their first rules."""
        limits: dict[str, tuple[Range, ...]] = {}
        for limit in self._document.limits:
            try:
                limits[limit.name.value] = self._limit(limit, limit.name.value in limits)
            except Mistake as mistake:
                self._report.add(mistake)
            except Unreadable:
                pass
        return tuple(
            Nonterminal(
                name,
                limits.get(name) or _NO_LIMITS[self._dimensions.get(name, 1)],
                self._report.place(token.start),
            )
            for name, (kind, token) in self._defined.items()
            if kind == "nonterminal"
        )

    def _limit(self, limit: st.Limit, repeated: bool) -> tuple[Range, ...]:
        name, dimension = shown(limit.name.value), self.dimension(limit.name)
        if repeated:
            raise Mistake(limit.name.start, f"duplicate limit for {name}. Remove either.")
        if len(limit.ranges) != dimension:
            raise Mistake(
                limit.ranges[0].start,
                f"{name} has dimension {dimension}, but this limit has "
                f"{counted(len(limit.ranges), 'range')}. Give one for each component.",
            )
        return tuple(lengths.range for lengths in limit.ranges)

    def _infer_dimensions(self) -> tuple[dict[str, int], set[str]]:
        """The dimensions, and the names whose dimension an error hides.

        The first alternative that shows a dimension settles it, and unit rules pass it on.
        """
        dimensions: dict[str, int] = {}
        users: dict[str, list[str]] = defaultdict(list)
        doubtful = set(self.unreadable)
        for alternative in self._document.alternatives:
            name, body = alternative.symbol.value, alternative.body
            if sole := self.sole_nonterminal(body):
                users[sole.value].append(name)
                if sole.value not in self._defined:
                    doubtful.add(sole.value)
                continue
            if body.call:
                function = self.functions.get(body.call[0].value)
                if function is None or function.body.call:
                    doubtful.add(name)
                    continue
                body = function.body
            if len(body.components) > MAX_DIMENSION:
                raise self._report.refusal(
                    body.start,
                    f"this tuple has dimension {len(body.components):,}, and the limit is "
                    f"{MAX_DIMENSION}. Use fewer components.",
                )
            dimensions.setdefault(name, len(body.components))
        _pass_on(dimensions, users)
        hidden = dict.fromkeys(doubtful - dimensions.keys(), 1)
        _pass_on(hidden, users)
        return dimensions, hidden.keys() - dimensions.keys()


def _pass_on(dimensions: dict[str, int], users: dict[str, list[str]]) -> None:
    pending = list(dimensions)
    for name in pending:
        for user in users[name]:
            if user not in dimensions:
                dimensions[user] = dimensions[name]
                pending.append(user)


def a_kind(kind: str) -> str:
    return f"a {kind}" if kind in ("nonterminal", "function") else f"a '{kind}' table"

"""What each rule of scfg.lark builds from its children, punctuation included."""

from __future__ import annotations

import math
from typing import Any

from scfgc.dsl.diagnostics import Mistake
from scfgc.dsl.grammar import Range
from scfgc.dsl.limits import MAX_LENGTH, MAX_REPEAT
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.tokens import Token


class Transformer:
    """Lark calls the method that is named after a rule, as soon as it has read that rule."""

    def rule(self, children: list[Any]) -> list[st.Alternative]:
        return [st.Alternative(children[0], *rest) for rest in children[2::2]]

    def alternative(self, children: list[Any]) -> tuple[Any, ...]:
        body, *tail = children
        when, weight, start, end = (), None, body.end, body.end
        if tail and isinstance(tail[0], list):
            ranges = tail.pop(0)
            when, start, end = tuple(r.range for r in ranges), ranges[-1].end, ranges[-1].end
        if tail:
            weight, start, end = tail[0]
        return body, when, weight, start, end

    def condition(self, children: list[Any]) -> list[st.Lengths]:
        return children[1::2]

    def weight(self, children: list[Any]) -> tuple[st.Number | st.Values, int, int]:
        values = self.values(children)
        return values if values.entries else number(children[1]), values.start, values.end

    def body(self, children: list[Any]) -> st.Body:
        first, last = children[0], children[-1]
        if isinstance(last, st.Group):
            return st.Body([], first.start, last.end, (first, last))
        if isinstance(first, list):
            return st.Body([first], first[0].start, first[-1].end)
        return st.Body(children[1::2], first.start, last.end)

    def symbols(self, children: list[Any]) -> list[st.Symbol]:
        return children

    def symbol(self, children: list[Any]) -> st.Symbol:
        first: Token = children[0]
        if isinstance(repeat := children[-1], st.Repeat):
            return st.Symbol(first, first.start, repeat.end, repeat=repeat)
        last: Token = children[-1]
        if first.kind == "<":
            return st.Symbol(last, first.start, last.end, "<")
        if last.kind == "NUMBER":
            return st.Symbol(first, first.start, last.end, component=_whole(last))
        return st.Symbol(first, first.start, last.end, ">" if last.kind == ">" else "")

    def repeat(self, children: list[Any]) -> st.Repeat:
        weights = [number(c) for c in children[2:] if c.kind == "NUMBER"]
        return st.Repeat(children[1], weights, children[0].start, children[-1].end)

    def function(self, children: list[Any]) -> st.Function:
        return st.Function(children[1], children[2], children[4])

    def group(self, children: list[Any]) -> st.Group:
        members = children[1:-1:2]
        return st.Group(members, children[0].start, children[-1].end)

    def table(self, children: list[Any]) -> st.TableStatement:
        values = children[-1] if isinstance(children[-1], st.Values) else None
        keyword, name, *qualifiers = children[:-2] if values else children
        return st.TableStatement(keyword, name, qualifiers, values)

    def values(self, children: list[Any]) -> st.Values:
        return st.Values(_only(st.Entry, children), children[0].start, children[-1].end)

    def entry(self, children: list[Any]) -> st.Entry:
        first, last = children[0], children[-1]
        value = last if isinstance(last, st.Values) else number(last)
        if isinstance(first, st.Lengths):
            return st.Entry(first, value, first.start)
        return st.Entry(children[:-2], value, first.start)

    def limit_line(self, children: list[Any]) -> st.Limit:
        return st.Limit(children[1], children[2::2])

    def lengths_line(self, children: list[Any]) -> st.Setting:
        cuts = tuple(cut for cut, _ in children[1::2])
        return st.Setting(children[0], children[-1][1], cuts=cuts)

    def cut(self, children: list[Any]) -> tuple[st.Cut, int]:
        if len(children) == 1:
            return st.Cut(children[0], None), children[0].end
        word, step = children[1], children[2]
        if word.value != "by":
            raise Mistake(word.start, "expected 'by' or a comma. Write 'lengths 0..9 by 2, 10..'.")
        return st.Cut(children[0], _whole(step)), step.end

    def prior_line(self, children: list[Any]) -> st.Setting:
        return st.Setting(children[0], children[2].end, values=children[2])

    def setting(self, children: list[Any]) -> st.Setting:
        keyword, *rest = children
        word = rest[0] if rest else None
        value = number(rest[1]) if len(rest) > 1 else None
        return st.Setting(keyword, children[-1].end, word, value)

    def range(self, children: list[Any]) -> st.Lengths:
        first, last = children[0], children[-1]
        low, high = _whole(first), _whole(last) if last.kind == "NUMBER" else None
        if high is not None and high < low:
            raise Mistake(first.start, f"this range runs backwards. Write {high}..{low}.")
        return st.Lengths(Range(low, high), len(children) > 1, first.start, last.end)


def number(token: Token) -> st.Number:
    """A weight, which is finite and not negative."""
    value = float(token.value)
    if value < 0:
        raise Mistake(token.start, "this number is negative. Write a weight, not its logarithm.")
    if not math.isfinite(value):
        raise Mistake(token.start, "this number is not finite. Write one below 1e308.")
    if value == 0 and token.value.lower().partition("e")[0].strip("-0."):
        raise Mistake(token.start, "this number would round to 0. Write 0, or one above 1e-308.")
    return st.Number(abs(value), token.start, token.end)


def _whole(token: Token) -> int:
    if not token.value.isdigit():
        raise Mistake(token.start, "this must be a whole number, 0 or more. Write digits only.")
    if len(token.value) > 20 or int(token.value) > MAX_LENGTH:
        raise Mistake(
            token.start,
            f"this number is too large: the limit is {MAX_REPEAT:,} for a repeat count, and "
            f"{MAX_LENGTH:,} for a length. Write a smaller one.",
        )
    return int(token.value)


def _only(kind: type, children: list[Any]) -> list[Any]:
    return [child for child in children if type(child) is kind]

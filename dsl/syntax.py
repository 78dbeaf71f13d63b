"""Text to statements, with Lark's LALR parser."""

from __future__ import annotations

import math
import os
from functools import cache
from typing import Any

import lark

from scfgc.dsl import statements as st
from scfgc.dsl.diagnostics import Mistake, Report, shown, suggestion
from scfgc.dsl.grammar import Range
from scfgc.dsl.sizes import MAX_LENGTH
from scfgc.dsl.tokens import KEYWORDS, Token, statements
from scfgc.dsl.wrong import Situation, explain


def parse(report: Report) -> st.Document:
    """The statements of the report's source. Those that cannot be read become errors."""
    document = st.Document()
    homes: dict[type, list[Any]] = {
        st.Function: document.functions,
        st.TableStatement: document.tables,
        st.Limit: document.limits,
        st.Setting: document.settings,
    }
    can_go_on = True
    for line in statements(report):
        try:
            if line.mistake:
                raise line.mistake
            statement = _statement(line.tokens)
        except Mistake as mistake:
            report.add(mistake)
            can_go_on &= _note_broken(line.tokens, document)
            continue
        if isinstance(statement, list):
            document.alternatives += statement
        else:
            homes[type(statement)].append(statement)
    if not can_go_on:
        report.raise_errors()
    return document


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


def _note_broken(tokens: list[Token], document: st.Document) -> bool:
    """Note what an unreadable statement defines, and say whether the rest can be checked."""
    kinds = [token.kind for token in tokens[:2]]
    if kinds == ["NAME", "->"]:
        document.broken.add(tokens[0].value)
    elif kinds in (["TABLE", "NAME"], ["def", "NAME"]):
        document.broken.add(tokens[1].value)
    else:
        return kinds[0] in ("limit", "prior")
    return True


def _statement(tokens: list[Token]) -> Any:
    result = attempt(tokens)
    if not isinstance(result, Situation):
        return result
    first = tokens[0]
    if first.kind == "NAME" and result.position == 1 and all(t.kind != "->" for t in tokens):
        hint = suggestion(first.value, KEYWORDS) if len(first.value) > 2 else ""
        if hint:
            raise Mistake(first.start, f"no statement starts with {shown(first.value)}.{hint}")
    at = tokens[result.position].start if result.position < len(tokens) else tokens[-1].end
    raise Mistake(at, explain(result, attempt))


def attempt(tokens: list[Token]) -> Any:
    """The statement that `tokens` make, or the `Situation` in which the parser stopped."""
    parser, terminals = _parser()
    state: Any = parser.parse_interactive("")
    index = 0
    try:
        for index, token in enumerate(tokens):  # noqa: B007
            state.feed_token(lark.Token(terminals.get(token.kind, token.kind), token))
        index += 1
        return state.feed_eof()
    except lark.UnexpectedToken:
        found = tokens[index].kind if index < len(tokens) else "end"
        return Situation(tokens[0].kind, _expected(state, terminals), found, index)


def _expected(state: Any, terminals: dict[str, str]) -> frozenset[str]:
    kinds = {name: kind for kind, name in terminals.items()} | {"$END": "end"}
    return frozenset(kinds.get(name, name) for name in state.accepts())


@cache
def _parser() -> tuple[lark.Lark, dict[str, str]]:
    """The parser, and its name for each literal token."""
    with open(os.path.join(os.path.dirname(__file__), "scfg.lark"), encoding="utf-8") as file:
        parser = lark.Lark(
            file.read(), parser="lalr", lexer="basic", keep_all_tokens=True, transformer=_Build()
        )
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}


def _whole(token: Token) -> int:
    if not token.value.isdigit():
        raise Mistake(token.start, "this must be a whole number, 0 or more. Write digits only.")
    if len(token.value) > 20 or int(token.value) > MAX_LENGTH:
        raise Mistake(
            token.start,
            f"this repeat count or length is too large: the limit on any whole number is "
            f"{MAX_LENGTH:,}. Write a smaller one.",
        )
    return int(token.value)


def _only(kind: type, children: list[Any]) -> list[Any]:
    return [child for child in children if type(child) is kind]


class _Build(lark.Transformer[Any, Any]):
    """One method for each rule of scfg.lark. A Lark token carries one of ours as its value."""

    def rule(self, children: list[Any]) -> list[st.Alternative]:
        return [st.Alternative(children[0].value, *rest) for rest in children[2::2]]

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
        return values if values.entries else number(children[1].value), values.start, values.end

    def body(self, children: list[Any]) -> st.Body:
        first, last = children[0], children[-1]
        if isinstance(last, st.Group):
            return st.Body([], first.value.start, last.end, (first.value, last))
        if isinstance(first, list):
            return st.Body([first], first[0].start, first[-1].end)
        return st.Body(children[1::2], first.value.start, last.value.end)

    def symbols(self, children: list[Any]) -> list[st.Symbol]:
        return children

    def symbol(self, children: list[Any]) -> st.Symbol:
        first: Token = children[0].value
        if isinstance(repeat := children[-1], st.Repeat):
            return st.Symbol(first, first.start, repeat.end, repeat=repeat)
        last: Token = children[-1].value
        if first.kind == "<":
            return st.Symbol(last, first.start, last.end, "<")
        if last.kind == "NUMBER":
            return st.Symbol(first, first.start, last.end, component=_whole(last))
        return st.Symbol(first, first.start, last.end, ">" if last.kind == ">" else "")

    def repeat(self, children: list[Any]) -> st.Repeat:
        weights = [number(c.value) for c in children[2:] if c.value.kind == "NUMBER"]
        return st.Repeat(children[1], weights, children[0].value.start, children[-1].value.end)

    def function(self, children: list[Any]) -> st.Function:
        return st.Function(children[1].value, children[2], children[4])

    def group(self, children: list[Any]) -> st.Group:
        members = [c if isinstance(c, st.Group) else c.value for c in children[1:-1:2]]
        return st.Group(members, children[0].value.start, children[-1].value.end)

    def table(self, children: list[Any]) -> st.TableStatement:
        values = children[-1] if isinstance(children[-1], st.Values) else None
        keyword, name, *qualifiers = (c.value for c in (children[:-2] if values else children))
        return st.TableStatement(keyword, name, qualifiers, values)

    def values(self, children: list[Any]) -> st.Values:
        return st.Values(_only(st.Entry, children), children[0].value.start, children[-1].value.end)

    def entry(self, children: list[Any]) -> st.Entry:
        first, last = children[0], children[-1]
        value = last if isinstance(last, st.Values) else number(last.value)
        if isinstance(first, st.Lengths):
            return st.Entry(first, value, first.start)
        return st.Entry([child.value for child in children[:-2]], value, first.value.start)

    def limit(self, children: list[Any]) -> st.Limit:
        return st.Limit(children[1].value, children[2::2])

    def lengths(self, children: list[Any]) -> st.Setting:
        cuts = tuple(cut for cut, _ in children[1::2])
        return st.Setting(children[0].value, children[-1][1], cuts=cuts)

    def cut(self, children: list[Any]) -> tuple[st.Cut, int]:
        if len(children) == 1:
            return st.Cut(children[0], None), children[0].end
        word, step = children[1].value, children[2].value
        if word.value != "by":
            raise Mistake(word.start, "expected 'by' or a comma. Write 'lengths 0..9 by 2, 10..'.")
        return st.Cut(children[0], _whole(step)), step.end

    def prior(self, children: list[Any]) -> st.Setting:
        return st.Setting(children[0].value, children[2].end, values=children[2])

    def setting(self, children: list[Any]) -> st.Setting:
        keyword, *rest = (child.value for child in children)
        word = rest[0] if rest else None
        value = number(rest[1]) if len(rest) > 1 else None
        return st.Setting(keyword, children[-1].value.end, word, value)

    def range(self, children: list[Any]) -> st.Lengths:
        first, last = children[0].value, children[-1].value
        low, high = _whole(first), _whole(last) if last.kind == "NUMBER" else None
        if high is not None and high < low:
            raise Mistake(first.start, f"this range runs backwards. Write {high}..{low}.")
        return st.Lengths(Range(low, high), len(children) > 1, first.start, last.end)

"""EXPAND (Bockhorst and Craven, table 1), done on a grammar's text so that its comments stay."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import count, groupby

from scfgc.dsl.diagnostics import Report
from scfgc.dsl.grammar import Grammar, Source
from scfgc.dsl.labels import label_of
from scfgc.dsl.read import loads
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.parse import parse
from scfgc.dsl.syntax.tokens import Token
from scfgc.dsl.write import format
from scfgc.dsl.write.patch import Edit, applied
from scfgc.learn.refine.contexts import Context


def expand(grammar: Grammar, context: Context, remark: str = "") -> tuple[Grammar, str]:
    """The grammar with a new copy of the context's symbol in that context, and the copy's name.

    The copy has the same weights, so no probability changes. As in the paper the symbol is
    replaced first and copied second: a copy made for a rule of its own uses itself there.
    `remark` ends the comment above the copy.
    """
    text = _Text(grammar.text, grammar.source.name)
    name = text.fresh_name(context.symbol, _mark_for_copy(grammar, context.symbol))
    text = text.edited(text.replacing(context, name))
    user = grammar.rules[context.rule].symbol
    note = f"{format.name(context.symbol)}, as used by {format.name(user)}{remark}"
    edits = text.copying(context.symbol, name, note)
    return loads(applied(text.text, edits), grammar.source.name), name


def _mark_for_copy(grammar: Grammar, symbol: str) -> str:
    """What goes before a copy's number, so that trees give the copy the label of the original."""
    is_table = any(table.name == symbol for table in grammar.tables)
    return "" if is_table or label_of(grammar, symbol) != symbol else grammar.annotation


class _Text:
    """A grammar's text with its statements."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self._name = text, name
        self._document = document = parse(Report(Source(name, text)))
        self._functions = {function.name.value: function for function in document.functions}
        self._taken = {
            *self._functions,
            *(name for f in document.functions for name in _variables(f.parameters)),
            *(table.name.value for table in document.tables),
            *(alternative.symbol.value for alternative in document.alternatives),
        }

    def edited(self, edits: Sequence[Edit]) -> _Text:
        return _Text(applied(self.text, edits), self._name)

    def fresh_name(self, original: str, mark: str = "") -> str:
        """X gives X_2, and X_2 gives X_3. Primes stay last, where a plain name has them."""
        stem = _stem(original) if _stem(original) in self._taken else original
        bare = original + mark if mark else stem.rstrip("'")
        names = (f"{bare}_{number}{stem[len(bare) :]}" for number in count(2))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return name

    def replacing(self, context: Context, name: str) -> list[Edit]:
        """The edits that put `name` in the context."""
        body, new = self._document.alternatives[context.rule].body, format.name(name)
        if body.call is None:
            return _in_body(body, context.symbol, context.ordinal, new)
        called, arguments = body.call
        given = [a for a in arguments.members if isinstance(a, Token) and a.value == context.symbol]
        if context.ordinal < len(given):
            return [_renaming(given[context.ordinal], new)]
        function = self._functions[called.value]
        edits = _in_body(function.body, context.symbol, context.ordinal - len(given), new)
        calls = (a.body.call[0].value for a in self._document.alternatives if a.body.call)
        if list(calls).count(called.value) == 1:
            return edits
        copy = format.name(self.fresh_name(called.value))
        definition = applied(self.text, edits, function.name.end, function.body.end)
        return [_renaming(called, copy), self._after(function.body.end, f"def {copy}{definition}")]

    def copying(self, symbol: str, name: str, note: str) -> list[Edit]:
        """The edits that define `name` as `symbol` is defined, below it and its other copies."""
        document, new = self._document, format.name(name)
        definitions = [(t.keyword, t.name, _end(t)) for t in document.tables]
        if all(head.value != symbol for _, head, _ in definitions):
            statements = groupby(document.alternatives, lambda alternative: alternative.symbol)
            definitions = [(head, head, list(rest)[-1].end) for head, rest in statements]
        lines = [f"# {note}"]
        for first, head, end in definitions:
            if head.value == symbol:
                indent = " " * (len(new) - (head.end - head.start)) if first is head else ""
                rest = self.text[head.end : end].replace("\n", "\n" + indent)
                lines.append(self.text[first.start : head.start] + new + rest)
        for limit in document.limits:
            if limit.name.value == symbol:
                lines.append(f"limit {new} {', '.join(str(r.range) for r in limit.ranges)}")
        last = max(end for _, head, end in definitions if _stem(head.value) == _stem(symbol))
        return [self._after(last, "\n".join(lines))]

    def _after(self, offset: int, lines: str) -> Edit:
        end = self.text.find("\n", offset)
        end = len(self.text) if end < 0 else end
        return Edit(end, end, "\n" + lines)


def _in_body(body: st.Body, symbol: str, ordinal: int, new: str) -> list[Edit]:
    """The edits that rename one occurrence. A repeat is cut in up to three around it."""
    for written in _occurrences(body, symbol):
        first = written[0]
        times = first.repeat.lengths.range.low if first.repeat and not first.repeat.is_run else 1
        if ordinal >= times:
            ordinal -= times
        elif times == 1:
            return [_renaming(each.token, new) for each in written]
        else:
            old = format.name(symbol)
            pieces = (old, ordinal), (new, 1), (old, times - ordinal - 1)
            text = " ".join(name if n == 1 else f"{name}{{{n}}}" for name, n in pieces if n)
            return [Edit(first.start, first.end, text)]
    raise AssertionError("a context is an occurrence")


def _occurrences(body: st.Body, name: str) -> list[list[st.Symbol]]:
    """The places where `name` is written, with a pair's ends and a tuple's components together."""
    found: list[list[st.Symbol]] = []
    open_pairs: list[list[st.Symbol]] = []
    components: list[st.Symbol] = []
    for symbol in (symbol for symbols in body.components for symbol in symbols):
        if symbol.token.kind == "STRING" or symbol.token.value != name:
            continue
        if symbol.mark == ">":
            open_pairs.pop().append(symbol)
        elif symbol.component is None:
            found.append([symbol])
            open_pairs += found[-1:] if symbol.mark else []
        else:
            found += [] if components else [components]
            components.append(symbol)
    return found


def _stem(name: str) -> str:
    return re.sub(r"_\d+(?='*$)", "", name)


def _end(table: st.TableStatement) -> int:
    return (table.values or (table.name, *table.qualifiers)[-1]).end


def _renaming(token: Token, new: str) -> Edit:
    return Edit(token.start, token.end, new)


def _variables(group: st.Group) -> Iterator[str]:
    for member in group.members:
        if isinstance(member, st.Group):
            yield from _variables(member)
        else:
            yield member.value

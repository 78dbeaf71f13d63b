"""New numbers in the user's own text, with its comments, layout and order kept."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from scfgc.dsl.diagnostics import Report
from scfgc.dsl.grammar import Grammar, Run, Table
from scfgc.dsl.read import checked, loads
from scfgc.dsl.resolve.settings import Settings
from scfgc.dsl.resolve.tables import key_index, width, written_rows
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.parse import parse
from scfgc.dsl.syntax.tokens import Token, comments
from scfgc.dsl.write import format
from scfgc.dsl.write.compose import bracketed
from scfgc.dsl.write.format import WIDTH, Numbers
from scfgc.errors import GrammarError


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def patched(grammar: Grammar) -> str | None:
    """The source with the grammar's numbers in it, or None if it has another structure."""
    if grammar.source.language != "scfg":
        return None
    report = Report(grammar.source)
    try:
        if loads(grammar.source.text, grammar.source.name) == grammar:  # from the cache, if large
            return grammar.source.text
        document = parse(report)
        original = checked(document, report)
    except GrammarError:
        return None
    if _structure(original) != _structure(grammar):
        return None
    return applied(grammar.source.text, _Patch(grammar, original, document, report).edits())


def _structure(grammar: Grammar) -> tuple[object, ...]:
    """All of a grammar that `_Patch` cannot change."""
    rules = [
        (
            rule.symbol,
            rule.arguments,
            rule.pairs,
            rule.when,
            [
                [replace(item, weights=()) if isinstance(item, Run) else item for item in component]
                for component in rule.components
            ],
        )
        for rule in grammar.rules
    ]
    tables = [(table.name, table.kind, table.given, table.by_length) for table in grammar.tables]
    lengths = grammar.intervals, grammar.length_dependent, grammar.split_free
    marks = grammar.annotation, grammar.hidden
    return grammar.alphabet, grammar.start, grammar.nonterminals, rules, tables, lengths, marks


def applied(text: str, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> str:
    """`text[start:end]` after the edits, which lie within it and do not overlap."""
    pieces: list[str] = []
    for edit in sorted(edits, key=lambda edit: edit[:2]):
        pieces += text[start : edit.start], edit.text
        start = edit.end
    return "".join(pieces) + text[start:end]


class _Patch:
    """The edits that turn the source of `original` into a text for `grammar`."""

    def __init__(
        self, grammar: Grammar, original: Grammar, document: st.Document, report: Report
    ) -> None:
        self._grammar = grammar
        self._original = original
        self._document = document
        self._text = grammar.source.text
        self._settings = Settings(document, report)
        implicit = grammar.alphabet.kind == "words" or "alphabet" not in self._settings.written
        self._numbers = Numbers(grammar, implicit)
        # `weights free` changes what an omitted number means, so then none can stay as it is.
        self._everything = self._numbers.free != original.weights_free

    def edits(self) -> Iterator[Edit]:
        grammar, original = self._grammar, self._original
        if self._everything:
            yield self._setting("weights", "weights free" * self._numbers.free, after="alphabet")
        if (grammar.decode, grammar.gamma) != (original.decode, original.gamma):
            yield self._setting("decode", format.decode_line(grammar), after="alphabet")
        if grammar.prior != original.prior:
            yield self._setting("prior", format.prior_line(grammar), after="lengths")
        for statement, table, old in zip(
            self._document.tables, grammar.tables, original.tables, strict=True
        ):
            if self._everything or table.rows != old.rows:
                yield from self._table(statement, table)
        runs = [] if grammar.length_dependent else sorted(self._runs(), key=lambda edit: edit[:2])
        yield from runs
        yield from self._weights(runs)

    def _setting(self, keyword: str, line: str, after: str) -> Edit:
        """Replace, add or (for an empty line) remove a one-off statement."""
        written = self._settings.written
        if setting := written.get(keyword):
            return self._replacing(setting.keyword.start, setting.end, line)
        if after in written:
            end = self._line_end(written[after].end)
            return Edit(end, end, "\n" + line)
        return Edit(len(self._text), len(self._text), "\n" * (self._text[-1] != "\n") + line + "\n")

    def _table(self, statement: st.TableStatement, table: Table) -> list[Edit]:
        values = statement.values
        if values is None:
            end = (statement.name, *statement.qualifiers)[-1].end
            text = self._numbers.table_values(table, self._column(end) + 3)
            return [Edit(end, end, f" = {text}")] if text else []
        commented = comments(self._text[values.start : values.end])
        if commented and (edits := self._entries_in_place(table, values)):
            return edits
        text = self._numbers.table_values(table, self._column(values.start))
        return [self._replacing(values.start, values.end, text or "{}")]

    def _entries_in_place(self, table: Table, values: st.Values) -> list[Edit]:
        """Edits of the numbers alone; none if the table now needs keys that it does not have."""
        edits: list[Edit] = []
        unlisted = set(range(len(table.rows)))
        for indices, entries, _ in written_rows(table, values, self._settings):
            row = table.rows[indices[0]]
            keys = {key_index(e, width(table), self._settings): e.value for e in entries.entries}
            lacks_key = any(value and index not in keys for index, value in enumerate(row))
            if not keys or lacks_key or any(table.rows[index] != row for index in indices):
                return []
            edits += (Edit(v.start, v.end, format.number(row[i])) for i, v in keys.items())
            unlisted.difference_update(indices)
        return edits if all(self._numbers.is_default(table.rows[i]) for i in unlisted) else []

    def _runs(self) -> Iterator[Edit]:
        functions = {function.name.value: function for function in self._document.functions}
        calls: dict[str, dict[tuple[Edit, ...], list[Token]]] = defaultdict(dict)
        for alternative, rule, old in zip(
            self._document.alternatives, self._grammar.rules, self._original.rules, strict=True
        ):
            call = alternative.body.call
            body = functions[call[0].value].body if call else alternative.body
            repeats = [s.repeat for c in body.components for s in c if s.repeat and s.repeat.is_run]
            edits = tuple(
                self._replacing(
                    repeat.start,
                    repeat.end,
                    format.run_braces(run, not self._numbers.is_default(run.weights)),
                )
                for repeat, run, old_run in zip(
                    repeats, format.runs(rule), format.runs(old), strict=True
                )
                if self._everything or run != old_run
            )
            if call:
                calls[call[0].value].setdefault(edits, []).append(call[0])
            else:
                yield from edits
        yield from self._runs_in_functions(calls, functions)

    def _runs_in_functions(
        self,
        calls: dict[str, dict[tuple[Edit, ...], list[Token]]],
        functions: dict[str, st.Function],
    ) -> Iterator[Edit]:
        """Calls that now differ in their runs each get a copy of the function."""
        taken = {*functions, *(t.name for t in self._grammar.tables)}
        taken.update(nonterminal.name for nonterminal in self._grammar.nonterminals)
        for name, variants in calls.items():
            function = functions[name]
            first, *others = variants
            yield from first
            for edits in others:
                copy = format.name(format.fresh_name(name, taken))
                rest = applied(self._text, edits, function.name.end, function.body.end)
                end = self._line_end(function.body.end)
                yield Edit(end, end, f"\ndef {copy}{rest}")
                yield from (Edit(call.start, call.end, copy) for call in variants[edits])

    def _weights(self, runs: list[Edit]) -> Iterator[Edit]:
        rules, old = self._grammar.rules, self._original.rules
        entries: dict[int, list[str]] = {}
        for indices in format.rules_by_symbol(self._grammar).values():
            if self._everything or any(rules[i].weights != old[i].weights for i in indices):
                entries.update(zip(indices, self._numbers.weights(indices), strict=True))
        alternatives = self._document.alternatives
        for _, statement in groupby(sorted(entries), lambda index: alternatives[index].symbol):
            yield from self._statement([(alternatives[i], entries[i]) for i in statement], runs)

    def _statement(
        self, alternatives: list[tuple[st.Alternative, list[str]]], runs: list[Edit]
    ) -> list[Edit]:
        """New weights for one statement. If it grows too wide, each alternative gets a line."""
        first = alternatives[0][0]
        indent = max(self._column(first.body.start), 2)
        edits = []
        for alternative, entries in alternatives:
            start = alternative.body.start + len(
                self._text[alternative.body.start : alternative.weight_start].rstrip()
            )
            column = indent + start - alternative.body.start + 1
            text = bracketed(entries, column, indent)
            if text and alternative.weight is not None:
                start, text = alternative.weight_start, text.lstrip()
            edits.append(self._replacing(start, alternative.end, text))
        start, end = first.symbol.start, alternatives[-1][0].end
        together = edits + runs[bisect_left(runs, (start,)) : bisect_left(runs, (end,))]
        lines = applied(self._text, together, start, end).split("\n")
        if max(map(len, lines)) > WIDTH or any("\n" in edit.text for edit in together):
            for (before, _), (after, _) in pairwise(alternatives):
                if "\n" not in self._text[before.end : after.body.start]:
                    edits.append(Edit(before.end, after.body.start, f"\n{' ' * (indent - 2)}| "))
        return edits

    def _replacing(self, start: int, end: int, text: str) -> Edit:
        """An edit that keeps the comments in what it replaces, inside the new brackets if any."""
        kept = "".join(f"\n    {comment}" for comment in comments(self._text[start:end]))
        opening = next((i for i, character in enumerate(text) if character in "[{"), None)
        if kept and opening is None:
            text += kept + "\n"
        elif kept and opening is not None:
            rest = text[opening + 1 :]
            text = text[: opening + 1] + kept + ("" if rest[0] == "\n" else "\n    ") + rest
        return Edit(start, end, text)

    def _column(self, offset: int) -> int:
        return offset - self._text.rfind("\n", 0, offset) - 1

    def _line_end(self, offset: int) -> int:
        end = self._text.find("\n", offset)
        return len(self._text) if end < 0 else end

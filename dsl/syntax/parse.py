"""Text to statements, by the rules of scfg.lark."""

from __future__ import annotations

from typing import Any

from scfgc.dsl.diagnostics import Mistake, Report, shown, suggestion
from scfgc.dsl.limits import MAX_RULES
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.lark_parser import Situation, parse_statement
from scfgc.dsl.syntax.tokens import KEYWORDS, Token, statements
from scfgc.errors import GrammarError


def parse(report: Report) -> st.Document:
    """The statements of the report's source. Those that cannot be read become errors."""
    if report.source.text.lstrip().startswith((">", "# STOCKHOLM 1")):
        raise report.refusal(0, "this is a sequence file, not a grammar. Name the grammar first.")
    document = st.Document()
    homes: dict[type, list[Any]] = {
        st.Function: document.functions,
        st.TableStatement: document.tables,
        st.Limit: document.limits,
        st.Setting: document.settings,
    }
    can_go_on = True
    for count, line in enumerate(statements(report)):
        if max(count, len(document.alternatives)) > MAX_RULES:
            raise too_many_rules(line.tokens[0].start, report)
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


def too_many_rules(at: int, report: Report) -> GrammarError:
    return report.refusal(at, f"too many rules: the limit is {MAX_RULES:,}. Remove some.")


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
    result = parse_statement(tokens)
    if not isinstance(result, Situation):
        return result
    from scfgc.dsl.syntax.errors import explain

    first = tokens[0]
    if first.kind == "NAME" and result.position == 1 and all(t.kind != "->" for t in tokens):
        hint = suggestion(first.value, KEYWORDS) if len(first.value) > 2 else ""
        if hint:
            raise Mistake(first.start, f"no statement starts with {shown(first.value)}.{hint}")
    position = result.position - (result.expected == {":"})  # blame what was taken for a key
    at = tokens[position].start if position < len(tokens) else tokens[-1].end
    raise Mistake(at, explain(result))

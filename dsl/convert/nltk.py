"""NLTK's grammar format: .pcfg and .cfg files in, and .pcfg text out."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scfgc.dsl.convert import nltk_tokens
from scfgc.dsl.convert.productions import Production, productions
from scfgc.dsl.diagnostics import Mistake, Report, shown, suggestion
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.limits import MAX_RULES
from scfgc.dsl.resolve.settings import SUM_TOLERANCE
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.parse import too_many_rules
from scfgc.dsl.syntax.tokens import ESCAPES, Token
from scfgc.dsl.syntax.transform import number as read_number
from scfgc.dsl.write.format import fresh_name, mark_lines, number
from scfgc.errors import GrammarError

_FORM = "NLTK's format"
_RENAMED_SHOWN = 200
# Lines of this project's language that NLTK has no form for are kept as comments.
_OWN_LINE = "# scfgc: "
_MARK = re.compile(rf'^{_OWN_LINE}(unknown|annotation|hidden) "((?:[^"\\\n]|\\.)*)"$', re.M)


def parse_nltk(report: Report, weighted: bool) -> st.Document:
    """The statements that an NLTK grammar amounts to. Without weights it has `weights free`.

    A grammar as NLTK prints it shows for itself whether it is `weighted`.
    """
    lines = list(nltk_tokens.lines(report.source.text))
    if header := nltk_tokens.HEADER.search(report.source.text):
        weighted = any(tokens[-1].kind == "NUMBER" for tokens in lines)
    document = st.Document(settings=[setting("alphabet", "words")])
    if not weighted:
        document.settings.append(setting("weights", "free"))
    document.settings += map(_mark, _MARK.finditer(report.source.text))
    for tokens in lines:
        try:
            if tokens[0].kind == "%":
                document.settings.append(_directive(tokens))
            else:
                document.alternatives += _alternatives(tokens, weighted)
        except Mistake as mistake:
            report.add(mistake)
        if len(document.alternatives) > MAX_RULES:
            raise too_many_rules(tokens[0].start, report)
    report.raise_errors()
    if header:
        _take_header(header, document, report)
    if weighted:
        _check_sums(document, report)
    else:
        _drop_repeated(document, report)
    _define_missing(document, report)
    return document


def to_pcfg(grammar: Grammar) -> str:
    """The grammar as text for `nltk.PCFG.fromstring`. Tables and runs become rules.

    Labels that NLTK cannot read are renamed, with a warning that lists them.
    """
    rules: dict[str, list[Production]] = defaultdict(list, {grammar.start: []})
    for production in productions(grammar, _FORM):
        rules[production.head].append(production)
    taken = {head for head in rules if re.fullmatch(nltk_tokens.NAME, head)}
    names = {head: head for head in taken}
    lines = [f"{_OWN_LINE}{line}" for line in mark_lines(grammar)]

    def spelled(symbol: str | int) -> str:
        if isinstance(symbol, int):
            return _terminal(grammar, symbol)
        if symbol not in names:
            stem = re.sub(r"[^\w/^<>-]|^[\^<>-]", "_", symbol)
            names[symbol] = fresh_name(stem, taken)
        return names[symbol]

    for head, group in rules.items():
        merged: dict[tuple[str | int, ...], float] = defaultdict(float)
        for _, body, weight in group:
            merged[body] += weight
        total = sum(merged.values())
        if not abs(total - 1) < 0.01 or max(merged.values()) > 1 + 1e-13:
            own = grammar.source.language == "scfg"
            advice = "Remove 'weights free', or train" if own else "Train"
            raise GrammarError(
                f"{grammar.source.name}: {_FORM} needs probabilities, but the weights of "
                f"{shown(head)} sum to {total:.6g}. {advice} the grammar."
            )
        for body, weight in merged.items():
            digits = np.format_float_positional(float(number(weight)), trim="0")
            lines.append(" ".join([spelled(head), "->", *map(spelled, body), f"[{digits}]"]))
    if renamed := [f"{shown(old)} as {new}" for old, new in names.items() if old != new]:
        more = len(renamed) - _RENAMED_SHOWN
        listed = ", ".join(renamed[:_RENAMED_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
        message = f"NLTK cannot read some labels, so they are renamed: {listed}."
        warnings.warn(f"{grammar.source.name}: {message}", stacklevel=2)
    return "\n".join(lines) + "\n"


def _terminal(grammar: Grammar, letter: int) -> str:
    word = grammar.alphabet.letters[letter]
    if "\n" in word or "\r" in word or ("'" in word and '"' in word):
        raise GrammarError(
            f"{grammar.source.name}: {_FORM} cannot express the terminal {word[:60]!r}, "
            "since it has no escapes. Change that terminal first."
        )
    return f'"{word}"' if "'" in word else f"'{word}'"


def setting(keyword: str, word: str) -> st.Setting:
    """A line of this project's language that another format implies."""
    return st.Setting(Token("SETTING", keyword, 0, 0), 0, Token("NAME", word, 0, 0))


def _mark(match: re.Match[str]) -> st.Setting:
    text = re.sub(r"\\(.)", lambda escape: ESCAPES.get(escape[1], escape[1]), match[2])
    keyword = Token("SETTING", match[1], *match.span(1))
    return st.Setting(keyword, match.end(), Token("STRING", text, *match.span(2)))


def _take_header(header: re.Match[str], document: st.Document, report: Report) -> None:
    """NLTK prints the rules in any order, and so only its header gives the start symbol."""
    if not any(line.keyword.value == "start" for line in document.settings):
        start = Token("NAME", header[2] or nltk_tokens.NAMELESS, *header.span(2))
        document.settings.append(st.Setting(start._replace(value="start"), start.end, start))
    if int(header[1]) != len(document.alternatives):
        report.warn(
            header.start(1),
            f"the header promises {int(header[1]):,} productions, but there are "
            f"{len(document.alternatives):,}. Is the file cut short? If not, correct the number.",
        )


def _check_sums(document: st.Document, report: Report) -> None:
    """This format cannot say `weights free`, so the advice is not that of other grammars."""
    totals: dict[str, float] = defaultdict(float)
    first: dict[str, Token] = {}
    for alternative in document.alternatives:
        assert isinstance(alternative.weight, st.Number)
        totals[alternative.symbol.value] += alternative.weight.value
        first.setdefault(alternative.symbol.value, alternative.symbol)
    for name, total in totals.items():
        if not abs(total - 1) <= SUM_TOLERANCE:
            advice = (
                f"Divide each by {total:.6g}; or, to have counts normalised, write a .gr file."
                if total
                else "Give each a probability, as in [0.5]; or, with none, use the extension .cfg."
            )
            what = f"the probabilities of {shown(name)} sum to {total:.6g}, not 1."
            report.error(first[name].start, f"{what} {advice}")
    report.raise_errors()


def _directive(tokens: list[Token]) -> st.Setting:
    if [token.kind for token in tokens] != ["%", "NAME", "NAME"] or tokens[1].value != "start":
        raise Mistake(tokens[0].start, "the only directive names the start. Write '%start S'.")
    return st.Setting(tokens[1], tokens[2].end, tokens[2])


def _alternatives(tokens: list[Token], weighted: bool) -> Iterator[st.Alternative]:
    head = tokens[0]
    if head.kind != "NAME" or len(tokens) < 2 or tokens[1].kind != "->":
        at = head.end if head.kind == "NAME" else head.start
        raise Mistake(at, "expected a name, a space and '->'. Write a rule as \"S -> NP 'ran'\".")
    symbols: list[st.Symbol] = []
    weight = None
    start = tokens[1].end
    for token in (*tokens[2:], Token("|", "|", tokens[-1].end, tokens[-1].end)):
        if token.kind in ("NAME", "STRING"):
            symbols.append(st.Symbol(token, token.start, token.end))
        elif token.kind == "NUMBER" and weighted and weight is None:
            weight = read_number(token)
        elif token.kind == "|":
            start, end = (symbols[0].start, symbols[-1].end) if symbols else (start, start)
            if weighted and weight is None:
                weight = st.Number(0.0, end, end)  # as NLTK reads it
            yield st.Alternative(head, st.Body([symbols], start, end), (), weight, end, end)
            symbols, weight, start = [], None, token.end
        else:
            raise Mistake(token.start, _unexpected(token, weighted))


def _unexpected(token: Token, weighted: bool) -> str:
    if token.kind == "NUMBER" and not weighted:
        return "a .cfg file has no probabilities. Give the file the extension .pcfg."
    if token.value in "'\"":
        return "this terminal does not end on its line. Add the closing quote."
    if token.value in "‘’“”":
        return f"{shown(token.value)} is a curly quote. Use a straight one: ' or \"."
    return (
        f"{shown(token.value)} cannot come here. Write names, quoted terminals and '|', and in "
        "a .pcfg file one probability such as [0.5] for each alternative."
    )


def _drop_repeated(document: st.Document, report: Report) -> None:
    """NLTK's parsers count a tree once however often its rules are listed."""
    first: dict[object, st.Alternative] = {}
    for alternative in document.alternatives:
        key = alternative.symbol.value, *(s.token[:2] for s in alternative.body.components[0])
        if first.setdefault(key, alternative) is not alternative:
            report.warn(alternative.body.start, "this rule is listed twice, and counts once.")
    document.alternatives = list(first.values())


def _define_missing(document: st.Document, report: Report) -> None:
    """NLTK allows a nonterminal with no rules. Here it gets one that derives nothing."""
    defined = dict.fromkeys(alternative.symbol.value for alternative in document.alternatives)
    missing = {
        symbol.token.value: symbol
        for alternative in reversed(document.alternatives)
        for symbol in reversed(alternative.body.components[0])
        if symbol.token.kind == "NAME" and symbol.token.value not in defined
    }
    for count, (name, symbol) in enumerate(reversed(missing.items())):
        hint = suggestion(name, defined) if count < 10 else ""
        message = f"{shown(name)} has no rules.{hint} Quote it if it is a terminal."
        report.warn(symbol.start, message)
        body = st.Body([[symbol, symbol]], symbol.start, symbol.end)
        document.alternatives.append(st.Alternative(symbol.token, body, (), None, 0, 0))

"""Text to a checked `Grammar`. `checked` shows the stages."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike

from scfgc.dsl.alphabet import composed
from scfgc.dsl.analysis.checks import check_intervals, check_uses, reachable
from scfgc.dsl.analysis.erasure import check_erasures
from scfgc.dsl.analysis.lengths import feasible_in
from scfgc.dsl.analysis.lengthsets import settled
from scfgc.dsl.diagnostics import Mistake, Report, shown
from scfgc.dsl.files import read_text, too_long
from scfgc.dsl.grammar import Grammar, Range, Source
from scfgc.dsl.limits import MAX_NUMBERS, MAX_TEXT
from scfgc.dsl.resolve.names import Names, Unreadable
from scfgc.dsl.resolve.rules import build_rules
from scfgc.dsl.resolve.settings import Settings
from scfgc.dsl.resolve.tables import build_tables
from scfgc.dsl.resolve.weights import rule_weights
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.parse import parse
from scfgc.runtime.values import cached


def loads(text: str, name: str = "<grammar>") -> Grammar:
    """The grammar that `text` describes. `name` is the file name that messages give.

    >>> [rule.weights for rule in loads('S -> "a" S [0.25] | ""').rules]
    [(0.25,), (0.75,)]
    """
    return _cached(Source(name, _normalised(text, name)), parse)


def read(path: str | PathLike[str]) -> Grammar:
    """The grammar in a file. Its name's ending or NLTK's header may show it to be another kind."""
    name = os.fspath(path)
    text = _normalised(read_text(path), name)
    if name.lower().endswith((".pcfg", ".cfg")) or text.lstrip().startswith("Grammar with "):
        from scfgc.dsl.convert.nltk import parse_nltk

        source = Source(name, composed(text), "nltk")
        return _cached(source, partial(parse_nltk, weighted=name.lower().endswith(".pcfg")))
    if name.lower().endswith(".gr"):
        from scfgc.dsl.convert.gr import is_gr, parse_gr

        if is_gr(text):
            return _cached(Source(name, composed(text), "gr"), parse_gr)
    return loads(text, name)


def _cached(source: Source, parse_source: Callable[[Report], st.Document]) -> Grammar:
    def make() -> Grammar:
        report = Report(source)
        return checked(parse_source(report), report)

    inputs = f"{source.language} {source.name!r} {source.text}".encode("utf-8", "surrogatepass")
    return cached(make, inputs, ("scfgc.dsl",))


def checked(document: st.Document, report: Report) -> Grammar:
    """The grammar that the statements make. Raises all the errors that can be found together."""
    settings = Settings(document, report)
    names = Names(document, report)
    grammar = Grammar(
        alphabet=settings.alphabet,
        start=_start(document, names, settings, report),
        nonterminals=names.nonterminals(),
        tables=build_tables(document, settings, report),
        rules=tuple(build_rules(document, names, settings, report)),
        intervals=settings.intervals,
        length_dependent=settings.length_dependent,
        split_free=settings.split_free,
        weights_free=settings.weights_free,
        prior=_prior(settings, report),
        decode=settings.decode,
        gamma=settings.gamma,
        source=report.source,
        annotation=settings.marks.get("annotation", ""),
        hidden=settings.marks.get("hidden", ""),
    )
    if len(document.alternatives) * len(grammar.intervals) > MAX_NUMBERS:
        raise report.refusal(
            settings.written["lengths"].keyword.start,
            f"too many weights: the limit on rules times intervals is {MAX_NUMBERS:,}. "
            "Use fewer intervals.",
        )
    sets = feasible = None
    reached = reachable(grammar)
    if _is_whole(grammar, document, names) and check_erasures(grammar, reached, report):
        if grammar.length_dependent:
            sets = settled(grammar)
            feasible = feasible_in(grammar, sets)
            check_intervals(grammar, sets, report)
        check_uses(grammar, reached, sets, report)
    weights = rule_weights(document, feasible, settings, report)
    report.raise_errors()
    rules = tuple(
        rule if rule.weights == row else replace(rule, weights=row)
        for rule, row in zip(grammar.rules, weights, strict=True)
    )
    return replace(grammar, rules=rules, warnings=report.warnings())


def _normalised(text: str, name: str) -> str:
    if len(text) > MAX_TEXT:
        raise too_long(name)
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _is_whole(grammar: Grammar, document: st.Document, names: Names) -> bool:
    """Whether the rules and the start symbol are free of errors, so that they can be analysed."""
    complete = len(grammar.rules) == len(document.alternatives)
    return complete and bool(grammar.start) and not names.unreadable


def _start(document: st.Document, names: Names, settings: Settings, report: Report) -> str:
    """The start symbol, or "" after an error."""
    if not document.alternatives:
        report.raise_errors()
        raise report.refusal(0, 'the grammar has no rules. Add one, such as \'S -> "a" S | ""\'.')
    start = settings.start or document.alternatives[0].symbol
    if document.broken and settings.start is None:
        return ""  # the first rule may be among those that could not be read
    try:
        if (dimension := names.dimension(start)) == 1:
            return start.value
        report.error(
            start.start,
            f"the start symbol {shown(start.value)} has dimension {dimension}, and must have "
            "dimension 1. Start from a rule that joins its components, as in 'S -> X.1 X.2'.",
        )
    except Mistake as mistake:
        report.add(mistake)
    except Unreadable:
        pass
    return ""


def _prior(settings: Settings, report: Report) -> tuple[tuple[Range, float], ...]:
    try:
        return settings.prior()
    except Mistake as mistake:
        report.add(mistake)
        return ()

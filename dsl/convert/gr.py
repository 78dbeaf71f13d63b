"""`.gr` files, as courses use them: on each line a weight, a left side and a right side."""

from __future__ import annotations

import math
import re
from collections import defaultdict

from scfgc.dsl.convert.nltk import setting
from scfgc.dsl.convert.productions import productions
from scfgc.dsl.diagnostics import Mistake, Report, shown
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.limits import MAX_RULES
from scfgc.dsl.resolve.settings import SUM_TOLERANCE
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.parse import too_many_rules
from scfgc.dsl.syntax.tokens import Token
from scfgc.dsl.syntax.transform import number as read_number
from scfgc.dsl.write.format import number
from scfgc.errors import GrammarError

FORM = "the .gr format"

# The start symbol is the first of these that has rules, or else the first left side.
_STARTS = ("ROOT", "START", "TOP")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_LINE = re.compile(r"[^\n]+")
_WORD = re.compile(r"[^\s\u200b\ufeff\x1a]+")
_ARROWS = ("->", "-->", "→")
_EXAMPLE = "Write a rule as '1 S NP VP'."


def is_gr(text: str) -> bool:
    """Whether a file that is named `.gr` is not in this project's language after all."""
    first = next(
        (words for line in text.split("\n") if (words := line.partition("#")[0].split())), []
    )
    return not first or bool(_NUMBER.fullmatch(first[0])) or not any(a in text for a in _ARROWS)


def parse_gr(report: Report) -> st.Document:
    """The statements that the rules amount to. A symbol that has no rules is a word."""
    text = report.source.text
    lines = [
        [Token("NAME", word[0], *word.span()) for word in _WORD.finditer(text, *line.span())]
        for line in _LINE.finditer(text)
    ]
    lines = [tokens for tokens in lines if tokens and tokens[0].value[0] != "#"]
    if not lines:
        raise report.refusal(0, f"the grammar has no rules. {_EXAMPLE}")
    if len(lines) > MAX_RULES:
        raise too_many_rules(lines[MAX_RULES][0].start, report)
    heads = {tokens[1].value: tokens[1] for tokens in reversed(lines) if len(tokens) > 1}
    document = st.Document(settings=[setting("alphabet", "words")])
    rules = []
    for tokens in lines:
        try:
            rules.append((_weight(tokens), tokens[1], _right_side(tokens[2:], heads)))
        except Mistake as mistake:
            report.add(mistake)
    totals: dict[str, float] = defaultdict(float)
    for weight, head, _ in rules:
        totals[head.value] += weight.value
    for name, total in totals.items():
        if not 0 < total < math.inf:
            advice = "Give one a weight above 0." if not total else "Make them smaller."
            report.error(
                heads[name].start, f"the weights of {shown(name)} sum to {total:g}. {advice}"
            )
    report.raise_errors()
    for weight, head, right in rules:
        symbols = [st.Symbol(token, token.start, token.end) for token in right]
        start, end = (right[0].start, right[-1].end) if right else (head.end, head.end)
        share = weight._replace(value=weight.value / totals[head.value])
        body = st.Body([symbols], start, end)
        document.alternatives.append(st.Alternative(head, body, (), share, end, end))
    if root := next((heads[name] for name in _STARTS if name in heads), None):
        document.settings.append(st.Setting(root._replace(value="start"), root.end, root))
    return document


def _weight(tokens: list[Token]) -> st.Number:
    first = tokens[0]
    if not _NUMBER.fullmatch(first.value):
        raise Mistake(first.start, f"expected a weight, not {shown(first.value)}. {_EXAMPLE}")
    if len(tokens) == 1:
        raise Mistake(first.end, f"expected a left side after the weight. {_EXAMPLE}")
    return read_number(first)


def _right_side(tokens: list[Token], heads: dict[str, Token]) -> list[Token]:
    """`#` starts a comment, unless it has rules or is on a word that is the whole right side."""
    if len(tokens) > 1 and tokens[0].value in _ARROWS:
        tokens = tokens[1:]
    right: list[Token] = []
    for token in tokens:
        if token.value[0] == "#" and len(tokens) > 1 and token.value not in heads:
            if right or token.value == "#":
                break
        elif (
            token.value == "#" and right and any(t.value not in heads for t in tokens[len(right) :])
        ):
            break
        right.append(token if token.value in heads else token._replace(kind="STRING"))
    return right


def to_gr(grammar: Grammar) -> str:
    """The grammar as the text of a `.gr` file, if that would be read back as the same."""
    rules = sorted(productions(grammar, FORM), key=lambda rule: rule.head != grammar.start)
    totals: dict[str, float] = defaultdict(float)
    for rule in rules:
        totals[rule.head] += rule.weight
    words = grammar.alphabet.letters
    faults = [
        f"the weights of {shown(n)} do not sum to 1"
        for n, total in totals.items()
        if not abs(total - 1) <= SUM_TOLERANCE
    ]
    faults += (
        f"{shown(word)} is both a word and a nonterminal" for word in words if word in totals
    )
    faults += (
        f"{shown(name)} would not be read as one symbol"
        for name in (*totals, *words)
        if not _WORD.fullmatch(name) or name[0] == "#" or name in _ARROWS
    )
    if (root := next((name for name in _STARTS if name in totals), grammar.start)) != grammar.start:
        faults.append(f"{shown(root)} would be the start symbol")
    if faults:
        raise GrammarError(f"{grammar.source.name}: in {FORM}, {faults[0]}. Save it as .scfg.")
    rights = (" ".join(s if isinstance(s, str) else words[s] for s in rule.body) for rule in rules)
    return "".join(
        f"{number(rule.weight)}\t{rule.head}\t{right}\n"
        for rule, right in zip(rules, rights, strict=True)
    )

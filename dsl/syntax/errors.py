"""Syntax errors, explained from a table of wrong examples.

A statement that stops the parser in the same situation as an example gets that example's message.
To improve a message, add an example; the tests check that each gives its own.
"""

from __future__ import annotations

from functools import cache

from scfgc.dsl.diagnostics import Report
from scfgc.dsl.grammar import Source
from scfgc.dsl.syntax.lark_parser import END, Situation, parse_statement
from scfgc.dsl.syntax.tokens import statements

WRONG: dict[str, list[str]] = {
    "a rule needs '->' after its name. Write it as 'S -> A B'.": [
        "S = A", "S : A", "S ::= A", "S A", 'S "a"', "S", "S > A", "S | A", "S <bp A bp>",
    ],
    "a rule takes no parameters. Write 'S -> A.1 A.2', or define a function with 'def'.": [
        "S(x) -> A",
    ],
    "a statement starts with a name or a keyword. To continue the line above, start with '|'.": [
        '"a" -> A', "-> A", "[0.5]", "<S> -> A", "(A, B)", "1 -> A", "= {A: 1}", "{A: 1}",
    ],
    "there is no rule above to continue. Start with 'Name ->'.": ["| A"],
    "'when' is reserved. To use it as a name, put it in backticks.": [
        "when -> A", "S -> when", "single when",
    ],
    'this alternative or component is empty. Write "" for the empty string, and a weight last.': [
        "S ->", "S -> | A", "S -> [0.5]", "S -> (A, )", "S -> (, A)", "def f(x) =",
        "def f(x) = (x, )", "def f(x) = (, x)",
    ],
    "a rule has one '->'. Start the next rule on a line of its own.": [
        "S -> A B -> C", "S -> A -> C", 'S -> "a" -> C',
    ],
    "a comma needs a tuple around it, as in '(A, B)'. Separate alternatives with '|'.": [
        "S -> A, B", "S -> A B, C", 'S -> "a", B', "S -> A.1, A.2", "S -> A [0.5], B",
        "def f(x, y) = x, y", "def f(x, y) = x y, z", 'def f(x) = x "a", y',
    ],
    "a weight goes in square brackets, as in [0.5]. A terminal goes in double quotes.": [
        "S -> A 0.5", "S -> A B 0.5", 'S -> "a" 0.5', "S -> 0.5 A", "S -> A.1 0.5",
        "S -> f(A) 0.5", "S -> A (0.5)", "S -> A : 0.5", "S -> A B : 0.5", 'S -> "a" : 0.5',
    ],
    "a weight is a finite number with a digit first, as in [0.5], or one for each interval, "
    "as in [1..2: 0.9, 3..: 0.2].": [
        "S -> A []", "S -> A [.5]", "S -> A [inf]", "S -> A [1.]", "S -> A [0,5]",
        "S -> A [1 2]", "S -> A [1..2]",
    ],
    "the weight ends an alternative. Add '|' before the next one.": [
        "S -> A [0.5] B", 'S -> A [0.5] "b"', "S -> A [0.5] [0.5]", "S -> A [0.5] <bp",
    ],
    "'when' goes before the weight. Write 'A when 3..9 [0.5]'.": ["S -> A [0.5] when 3"],
    "'when' takes lengths. Write them as in 'when 1, 4..6, 9..'.": [
        "S -> A when", "S -> A when x", "S -> A when ..3", "S -> A when 1 2", "S -> A when [1]",
        "S -> A when > 3", "S -> A when < 3",
    ],
    "a call or a tuple is a whole alternative, and parentheses do not group. "
    "Name the inner part with a rule of its own.": [
        "S -> A f(B)", 'S -> "a" (B)', "S -> f(A) B", 'S -> f(A) "b"', "S -> (A | B)",
        'S -> ("a" | B)', "S -> ((A))", "S -> (f(A), B)", "S -> (A){2}",
    ],
    "the arguments of a call are nonterminals, with commas between. Name this one with a rule.": [
        'S -> f("a")', 'S -> f(A, "a")', "S -> f(A B)", "S -> f(A.1)",
    ],
    "a pair's ends are a table or two terminals. Write '<bp X bp>' or '<\"G\" X \"C\">'.": [
        "S -> <", "S -> <>", "S -> <<bp", "S -> > A", "S -> <bp>", "S -> <bp A bp>>",
        "S -> <bp{2} A bp>", "S -> <bp A bp>{2}",
    ],
    "a dot is followed by a component's number, as in X.1. Put any other name in backticks.": [
        "S -> A.", "S -> A.x",
    ],
    "write a repeat as X{8}, and a run as base{3..5} or base{3..5: 0.5, 0.3, 0.2}.": [
        "S -> A{}", "S -> A{x}", "S -> A{3,5}", "S -> A{..5}", "S -> A{3..5:}",
        "S -> A{3..4: 0.5 0.5}", "S -> A{3..4, 1}", "S -> A{3..4: .5, .5}",
    ],
    "a name with letters beyond ASCII goes in backticks, and a terminal in double quotes.": [
        "é -> A", "S -> é", "S -> A é", "S -> A B é", 'S -> "a" é', "single é",
    ],
    "write a function as 'def f(h, (x1, x2)) = (h x1, x2)'.": [
        "def", "def f", "def f = x", "def f(x)", "def f(x) -> x", "def f(x): x", "def f(x y) = x",
        "def (x) = x",
    ],
    "a function has one body, and no weight or 'when'. Put those on the rules that call it.": [
        "def f(x) = x | x", "def f(x) = x [1]", "def f(x) = x when 1", "def f(x) = x x [1]",
        "def f(x) = (x, x) [1]",
    ],
    "write a table as 'single base' or 'single base = {A: 0.5, C: 0.5}'.": [
        "single", "single = {A: 1}", "single base {A: 1}", "single base =", "single base = A",
        "single base = [1]", "single base: A", "single a, b", "single base -> A",
    ],
    "an entry is a key, a colon and a finite number with a digit first, as in 'A: 0.5'. "
    "Quote a key unless it is all letters.": [
        "single b = {A 1}", "single b = {A = 1}", "single b = {A}", "single b = {A: .5}",
        "single b = {A: inf}", "single b = {A:}", "single b = {1, 2}", "single b = {A, C}",
        "pair b = {A C: 1}",
    ],
    "a comma is missing before this entry. Add one.": [
        "single b = {A: 1 C: 0}", 'single b = {"a": 1 "c": 0}', "prior = {1: 1 2: 0}",
        "pair b = {1: {AA: 1} 2: {AA: 1}}", "S -> A [1: 1 2: 1]",
    ],
    "write a limit as 'limit A 3..12', with a range for each component.": [
        "limit", "limit A", "limit 3..4", "limit A = 3", "limit A ..3", "limit A 1..2 3..4",
        "limit A (1..2, 3)", "limit A, B 3", "limit A.1 3",
    ],
    "write the intervals as in 'lengths 0..40 by 1, 41..60 by 2, 61..'.": [
        "lengths", "lengths = 1", "lengths 0 1..", "lengths 0..4 5..", "lengths 0..4 by",
        "lengths 0..3 by 2 4..", "lengths ..3",
    ],
    "write the prior as 'prior = {72: 0.4, 73..76: 0.6}'.": [
        "prior", "prior {1: 1}", "prior =", "prior = 1", "prior = [1: 1]",
    ],
    "a setting is a keyword and one word, as in 'alphabet rna', 'start S' or 'decode mea 4'.": [
        "alphabet = rna", "alphabet: rna", "alphabet rna dna", 'alphabet "a" "b"', "decode 4",
        "alphabet {a, b}", 'alphabet "a", "b"',
    ],
}  # fmt: skip

_KINDS = {
    "NAME": "a name",
    "WORD": "a word",
    "STRING": "a terminal",
    "NUMBER": "a number",
    "SETTING": "a keyword",
    "TABLE": "a keyword",
    END: "the end of the statement",
}


def explain(situation: Situation) -> str:
    """The message for a syntax error."""
    for detail in (4, 3):  # with the previous token, and then without
        matches = {text for known, text in _examples() if known[:detail] == situation[:detail]}
        if len(matches) == 1:
            return matches.pop()
    expected = sorted({_described(kind) for kind in situation.expected - {"WORD"}})
    choices = ", ".join(expected[:-1]) + " or " * (len(expected) > 1) + expected[-1]
    return f"{_described(situation.found)} cannot come here. Write {choices}."


def _described(kind: str) -> str:
    return _KINDS.get(kind, f"'{kind}'")


@cache
def _examples() -> list[tuple[Situation, str]]:
    return [
        (parse_statement(next(statements(Report(Source(text=example)))).tokens), message)
        for message, examples in WRONG.items()
        for example in examples
    ]

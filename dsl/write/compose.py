"""A readable text for a grammar that was built or restructured in code."""

from __future__ import annotations

import re
from collections import Counter
from itertools import groupby

from scfgc.dsl.diagnostics import shown
from scfgc.dsl.grammar import Emission, End, Grammar, Item, Part, Range, Rule, Run, Table, Terminal
from scfgc.dsl.write import format
from scfgc.dsl.write.format import WIDTH, Numbers, name, quoted
from scfgc.errors import GrammarError

_FEWEST_REPEATS = 4  # from which `B B B B` is written `B{4}`
_HEADER = re.compile(r"(?:[ \t]*#.*\n?)+")


def compose(grammar: Grammar) -> str:
    """The whole grammar, with its rules in order, under the opening comment of its source."""
    numbers = Numbers(grammar, implicit_alphabet=grammar.alphabet.kind == "words")
    bodies = Bodies(grammar, numbers)
    rules = _rules(grammar, numbers, bodies)
    header = _HEADER.match(grammar.source.text.lstrip())
    sections = [
        [header[0].rstrip()] if header else [],
        _settings(grammar, numbers.free),
        [_table(table, numbers) for table in grammar.tables],
        [f"def {function}{rest}" for rest, function in bodies.functions.items()],
        rules,
        [
            f"limit {name(nonterminal.name)} {', '.join(map(str, nonterminal.limits))}"
            for nonterminal in grammar.nonterminals
            if any(limit != Range() for limit in nonterminal.limits)
        ],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _settings(grammar: Grammar, free: bool) -> list[str]:
    alphabet = grammar.alphabet
    kind = quoted("".join(alphabet.letters)) if alphabet.kind == "characters" else alphabet.kind
    lines = [
        f"alphabet {kind}" if kind != '""' else "",
        *format.mark_lines(grammar),
        "weights free" if free else "",
        _lengths(grammar.intervals) if grammar.length_dependent else "",
        "split free" if grammar.split_free else "",
        format.prior_line(grammar),
        format.decode_line(grammar),
        f"start {name(grammar.start)}" if grammar.start != grammar.rules[0].symbol else "",
    ]
    return [line for line in lines if line]


def _lengths(intervals: tuple[Range, ...]) -> str:
    cuts = []
    for size, group in groupby(intervals, lambda i: None if i.high is None else i.high - i.low + 1):
        first, *rest = group
        cuts.append(f"{first.low}..{rest[-1].high} by {size}" if rest else str(first))
    return "lengths " + "\n".join(format.wrapped(cuts, len("lengths "))).strip(" ,")


def _table(table: Table, numbers: Numbers) -> str:
    qualifier = f" given {table.given}" if table.given else " by length" * table.by_length
    heading = f"{table.kind} {name(table.name)}{qualifier}"
    values = numbers.table_values(table, len(heading) + 3)
    return f"{heading} = {values}" if values else heading


def _rules(grammar: Grammar, numbers: Numbers, bodies: Bodies) -> list[str]:
    weights: dict[int, list[str]] = {}
    groups = format.rules_by_symbol(grammar)
    for indices in groups.values():
        weights.update(zip(indices, numbers.weights(indices), strict=True))
    for symbol in (grammar.start, *(a for rule in grammar.rules for a in rule.arguments)):
        if symbol not in groups:
            raise GrammarError(f"{shown(symbol)} has no rules, so the grammar cannot be written.")
    statements = []
    for symbol, group in groupby(enumerate(grammar.rules), lambda numbered: numbered[1].symbol):
        head = f"{name(symbol)} -> "
        alternatives = []
        for index, rule in group:
            text = bodies.text(rule)
            if rule.when:
                text += " when " + ", ".join(map(str, rule.when))
            column = len(head) + len(text.rpartition("\n")[2]) + 1
            alternatives.append(text + bracketed(weights[index], column, len(head)))
        line = head + " | ".join(alternatives)
        if len(line) > WIDTH or "\n" in line:
            line = head + f"\n{' ' * (len(head) - 2)}| ".join(alternatives)
        statements.append(line)
    return statements


def bracketed(entries: list[str], column: int, indent: int) -> str:
    """A space and an alternative's weight, if it has one."""
    if len(entries) <= 1:
        return "".join(f" [{entry}]" for entry in entries)
    return " " + format.listing("[]", entries, column, min(indent, WIDTH // 4))


class Bodies:
    """Writes the right sides of rules, and collects the functions that some of them need."""

    def __init__(self, grammar: Grammar, numbers: Numbers) -> None:
        self._grammar = grammar
        self._numbers = numbers
        self._dimensions = {n.name: n.dimension for n in grammar.nonterminals}
        self._tables = {table.name for table in grammar.tables}
        self._taken = self._tables | set(self._dimensions)
        self.functions: dict[str, str] = {}  # the name for each text that follows a name

    def text(self, rule: Rule) -> str:
        dimensions = [self._dimensions.get(argument, 1) for argument in rule.arguments]
        names = [name(argument) for argument in rule.arguments]
        if len(names) == 1 and rule.components == tuple((Part(0, i),) for i in range(*dimensions)):
            return names[0]
        if self._fits_inline(rule, dimensions):
            parts = [
                [f"{each}.{i + 1}" for i in range(dimension)] if dimension > 1 else [each]
                for each, dimension in zip(names, dimensions, strict=True)
            ]
            return self._tuple(rule, parts)
        taken = set(self._tables)
        variables = [
            [format.fresh_name(_variable(argument, i, dimension), taken) for i in range(dimension)]
            for argument, dimension in enumerate(dimensions)
        ]
        parameters = [v[0] if len(v) == 1 else f"({', '.join(v)})" for v in variables]
        rest = f"({', '.join(parameters)}) = {self._tuple(rule, variables)}"
        if rest not in self.functions:
            self.functions[rest] = format.fresh_name(f"f{len(self.functions) + 1}", self._taken)
        return f"{self.functions[rest]}({', '.join(names)})"

    @staticmethod
    def _fits_inline(rule: Rule, dimensions: list[int]) -> bool:
        """Whether `X.1` and `X.2` would be read back as the same arguments in the same order."""
        order = dict.fromkeys(i.argument for i in format.items(rule) if isinstance(i, Part))
        tuples = Counter(a for a, d in zip(rule.arguments, dimensions, strict=True) if d > 1)
        return list(order) == list(range(len(dimensions))) and max(tuples.values(), default=1) == 1

    def _tuple(self, rule: Rule, parts: list[list[str]]) -> str:
        open_pairs: list[int] = []
        for item in format.items(rule):
            if isinstance(item, End) and item.side == 0:
                open_pairs.append(item.pair)
            elif isinstance(item, End) and (not open_pairs or open_pairs.pop() != item.pair):
                raise GrammarError(
                    f"a rule of {shown(rule.symbol)} cannot be written: its pairs do not nest."
                )
        components = [self._component(rule, component, parts) for component in rule.components]
        return components[0] if len(components) == 1 else f"({', '.join(components)})"

    def _component(self, rule: Rule, component: tuple[Item, ...], parts: list[list[str]]) -> str:
        letters = self._grammar.alphabet.letters
        joined = self._grammar.alphabet.kind != "words"
        symbols = []
        for is_string, group in groupby(component, lambda i: joined and isinstance(i, Terminal)):
            stretch = list(group)
            if is_string:
                string = "".join(letters[i.letter] for i in stretch if isinstance(i, Terminal))
                symbols.append(quoted(string))
                continue
            for (text, bare), same in groupby(self._item(rule, item, parts) for item in stretch):
                count = len(list(same))
                repeat = bare and count >= _FEWEST_REPEATS
                symbols += [f"{text}{{{count}}}"] if repeat else [text] * count
        return " ".join(symbols) or '""'

    def _item(self, rule: Rule, item: Item, parts: list[list[str]]) -> tuple[str, bool]:
        """The text of an item, and whether a repeat count may follow it."""
        letters = self._grammar.alphabet.letters
        if isinstance(item, Part):
            return parts[item.argument][item.component], True
        if isinstance(item, Terminal):
            return quoted(letters[item.letter]), True
        if isinstance(item, Emission):
            return name(item.table), True
        if isinstance(item, Run):
            omit = self._grammar.length_dependent or self._numbers.is_default(item.weights)
            residue, _ = self._item(rule, item.residue, parts)
            return residue + format.run_braces(item, not omit), False
        pair = rule.pairs[item.pair]
        end = name(pair) if isinstance(pair, str) else quoted(letters[pair[item.side]])
        return f"{end}>" if item.side else f"<{end}", False


def _variable(argument: int, component: int, dimension: int) -> str:
    stem = "xyzuvw"[argument] if argument < 6 else f"x{argument + 1}_"
    return f"{stem}{component + 1}" if dimension > 1 else stem

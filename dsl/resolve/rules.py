"""Alternatives to rules: functions applied, repeats written out and pairs matched."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from sys import intern
from typing import Any

from scfgc.dsl.diagnostics import Mistake, Report, counted, shown
from scfgc.dsl.grammar import Emission, End, Item, Part, Rule, Run, Terminal
from scfgc.dsl.limits import MAX_REPEAT, MAX_RULE_SYMBOLS, MAX_RULES, MAX_SYMBOLS
from scfgc.dsl.resolve.names import Names, Unreadable, a_kind
from scfgc.dsl.resolve.settings import Settings
from scfgc.dsl.syntax import statements as st
from scfgc.dsl.syntax.parse import too_many_rules
from scfgc.dsl.syntax.tokens import Token, on_one_line


def build_rules(
    document: st.Document, names: Names, settings: Settings, report: Report
) -> list[Rule]:
    """A rule for each alternative that has no error. Weights are left for later."""
    if len(document.alternatives) > MAX_RULES:
        raise too_many_rules(document.alternatives[MAX_RULES].body.start, report)
    blank = partial(_RightSide, names, settings, report)
    functions = {}
    symbols = 0
    for function in document.functions:
        side = blank()
        if side.attempt(side.define, function):
            functions[function.name.value] = side
        symbols = _tally(symbols, side, function.body, report)
    text = report.source.text
    rules = []
    known: dict[Any, Any] = {}  # Equal values become one object, which is quicker to unpickle.
    for alternative in document.alternatives:
        symbol, body = alternative.symbol, alternative.body
        side = blank()
        if side.attempt(side.read, alternative, functions):
            rules.append(
                Rule(
                    intern(symbol.value),
                    tuple(map(intern, side.arguments)),
                    known.setdefault(components := tuple(side.components), components),
                    tuple(side.pairs),
                    when=alternative.when,
                    text=f"{text[symbol.start : symbol.end]} -> "
                    + (on_one_line(text[body.start : body.end]) or '""'),
                    place=report.place(body.start),
                )
            )
        symbols = _tally(symbols, side, body, report)
    return rules


def _tally(symbols: int, side: _RightSide, body: st.Body, report: Report) -> int:
    if symbols + side.size > MAX_SYMBOLS:
        raise report.refusal(
            body.start,
            f"the grammar is too large: the limit is {MAX_SYMBOLS:,} symbols, with repeats "
            "written out. Name repeated parts with rules.",
        )
    return symbols + side.size


class _RightSide:
    """The right side of one alternative or function, built up symbol by symbol."""

    def __init__(self, names: Names, settings: Settings, report: Report) -> None:
        self._names = names
        self._settings = settings
        self._report = report
        self.arguments: list[str] = []
        self.components: list[tuple[Item, ...]] = []
        self.pairs: list[str | tuple[int, int]] = []
        self.size = 0
        self._parameters: list[int] = []  # the dimension of each
        self._variables: dict[str, Part] = {}
        self._tuples: dict[str, int] = {}  # the argument that X.1 and X.2 share
        self._used: set[Part] = set()
        self._open: list[tuple[int, st.Symbol]] = []
        self._sound = True

    def attempt(self, step: Callable[..., None], *arguments: object) -> bool:
        """Take a step, report its mistake if any, and say whether all is well so far."""
        try:
            step(*arguments)
        except Mistake as mistake:
            self._report.add(mistake)
            self._sound = False
        except Unreadable:
            self._sound = False
        return self._sound

    def define(self, function: st.Function) -> None:
        for argument, member in enumerate(function.parameters.members):
            variables = member.members if isinstance(member, st.Group) else [member]
            if not variables:
                raise Mistake(member.start, "this tuple is empty. Name its components: (x1, x2).")
            for component, variable in enumerate(variables):
                if isinstance(variable, st.Group):
                    raise Mistake(variable.start, "tuples do not nest. Write (x1, x2, x3).")
                if variable.value in self._variables:
                    message = f"duplicate variable {shown(variable.value)}. Rename either."
                    raise Mistake(variable.start, message)
                self._variables[variable.value] = Part(argument, component)
            self._parameters.append(len(variables))
            self.arguments.append("")
        if function.body.call:
            message = "a function's body cannot be a call. Write its components out."
            raise Mistake(function.body.start, message)
        self._body(function.body)

    def read(self, alternative: st.Alternative, functions: dict[str, _RightSide]) -> None:
        body = alternative.body
        if body.call:
            self._call(*body.call, functions)
        elif sole := self._names.sole_nonterminal(body):
            self.arguments = [sole.value]
            self.components = [(Part(0, i),) for i in range(self._names.dimension(sole))]
        else:
            self._body(body)
        if not self._sound:
            return
        dimension = self._names.dimension(alternative.symbol)
        if len(self.components) != dimension:
            raise Mistake(
                body.start,
                f"this alternative has dimension {len(self.components)}, but another gives "
                f"{shown(alternative.symbol.value)} dimension {dimension}. "
                "Give them all the same number of components.",
            )

    def _call(self, name: Token, given: st.Group, functions: dict[str, _RightSide]) -> None:
        if (kind := self._names.kind(name)) != "function":
            raise Mistake(
                name.start,
                f"{shown(name.value)} is {a_kind(kind)}, not a function. Parentheses do not "
                "group: name the inner part with a rule.",
            )
        if (function := functions.get(name.value)) is None:
            raise Unreadable
        if len(given.members) != len(function._parameters):
            raise Mistake(
                name.start,
                f"{shown(name.value)} takes {counted(len(function._parameters), 'argument')}, "
                f"not {len(given.members)}. Change the call or the definition.",
            )
        for member, dimension in zip(given.members, function._parameters, strict=True):
            self.attempt(self._argument, name, member, dimension)
        self.arguments += function.arguments[len(given.members) :]
        self.components, self.pairs = function.components, function.pairs
        self.size = function.size

    def _argument(self, function: Token, member: Token | st.Group, expected: int) -> None:
        if isinstance(member, st.Group):
            raise Mistake(member.start, "an argument is one nonterminal. Name this with a rule.")
        if (dimension := self._names.dimension(member)) != expected:
            raise Mistake(
                member.start,
                f"{shown(member.value)} has dimension {dimension}, but {shown(function.value)} "
                f"takes dimension {expected} here. Change the argument or the parameter.",
            )
        self.arguments.append(member.value)

    def _body(self, body: st.Body) -> None:
        pairs_sound = True
        written = 0
        for symbols in body.components:
            items: list[Item] = []
            for symbol in symbols:
                if not symbol.mark:
                    self.attempt(self._symbol, symbol, items)
                elif pairs_sound:
                    pairs_sound = self.attempt(self._pair_end, symbol, items)
                if written + len(items) > MAX_RULE_SYMBOLS:
                    raise self._report.refusal(symbol.start, _TOO_LONG)
            written += len(items)
            self.components.append(tuple(items))
        self.size += written
        if pairs_sound and self._open:
            symbol = self._open[-1][1]
            closer = '"C"' if symbol.token.kind == "STRING" else symbol.token.value
            message = f"this pair is never closed. Add {shown(closer + '>')} in this alternative."
            raise Mistake(symbol.start, message)

    def _symbol(self, symbol: st.Symbol, items: list[Item]) -> None:
        repeat = symbol.repeat
        if repeat is None:
            items += self._once(symbol)
            return
        low, high = repeat.lengths.range.low, repeat.lengths.range.high
        if high is None:
            raise Mistake(repeat.start, "a run needs a longest length. Write it as in {3..30}.")
        if high > MAX_REPEAT:
            problem = f"this repeat count is too large: the limit is {MAX_REPEAT:,}"
            raise Mistake(repeat.start, f"{problem}. Use a recursive rule.")
        if repeat.is_run:
            items.append(self._run(symbol, repeat, low, high))
        elif symbol.token.kind == "NAME" and symbol.token.value in self._variables:
            items += (item for _ in range(low) for item in self._once(symbol))
        else:
            items += self._repeated(symbol, low)

    def _repeated(self, symbol: st.Symbol, count: int) -> list[Item]:
        once = self._once(symbol)
        if len(once) * count > MAX_RULE_SYMBOLS:
            raise self._report.refusal(symbol.start, _TOO_LONG)
        if not once or not isinstance(once[0], Part):
            return once * count
        first = once[0].argument
        self.arguments[first:] *= count
        return [Part(first + index) for index in range(count)]

    def _once(self, symbol: st.Symbol) -> list[Item]:
        token, name = symbol.token, symbol.token.value
        if token.kind == "STRING":
            if self._settings.alphabet.kind == "words" and name and name.split() != [name]:
                self._report.warn(
                    token.start,
                    f"{shown(name)} is one word, so only a list of words can match it. "
                    "Quote each word separately.",
                )
            return [Terminal(letter) for letter in self._settings.letters(token)]
        if name in self._variables:
            if symbol.component is not None:
                message = f"{shown(name)} is one component. Take a tuple as '(x1, x2)' instead."
                raise Mistake(token.start, message)
            return [self._use(self._variables[name], name, symbol)]
        kind = self._names.kind(token, self._variables)
        if kind == "nonterminal" or symbol.component is not None:
            return [self._nonterminal(symbol)]
        if kind == "single":
            return [Emission(name)]
        usage = (
            f"{name}(X)' as a whole alternative" if kind == "function" else f"<{name} X {name}>'"
        )
        raise Mistake(token.start, f"{shown(name)} is {a_kind(kind)}. Write '{usage}.")

    def _nonterminal(self, symbol: st.Symbol) -> Part:
        name, component = symbol.token.value, symbol.component
        dimension = self._names.dimension(symbol.token)
        if component is None:
            if dimension != 1:
                raise Mistake(
                    symbol.start,
                    f"{shown(name)} has dimension {dimension}, and a bare name here must have "
                    f"dimension 1. Write its components, as in {shown(f'{name}.1 {name}.2')}.",
                )
            self.arguments.append(name)
            return Part(len(self.arguments) - 1)
        if not 1 <= component <= dimension:
            raise Mistake(
                symbol.start,
                f"{shown(name)} has dimension {dimension}, so it has no component {component}. "
                "Number its components from 1.",
            )
        if name not in self._tuples:
            self._tuples[name] = len(self.arguments)
            self.arguments.append(name)
        return self._use(Part(self._tuples[name], component - 1), f"{name}.{component}", symbol)

    def _use(self, part: Part, name: str, symbol: st.Symbol) -> Part:
        if part in self._used:
            raise Mistake(
                symbol.start,
                f"{shown(name)} is used twice, and a component cannot be copied. "
                "For two of one nonterminal, call a function with two arguments.",
            )
        self._used.add(part)
        return part

    def _run(self, symbol: st.Symbol, repeat: st.Repeat, low: int, high: int) -> Run:
        once = self._once(symbol)
        if len(once) != 1 or not isinstance(residue := once[0], (Terminal, Emission)):
            raise Mistake(
                symbol.start,
                "a run repeats a 'single' table or a one-residue terminal. "
                "Write an alternative for each count, or a recursive rule.",
            )
        count = high - low + 1
        self.size += count
        if self.size > MAX_SYMBOLS:
            raise self._report.refusal(symbol.start, _TOO_LONG)
        weights = tuple(number.value for number in repeat.weights)
        if weights and len(weights) != count:
            raise Mistake(
                repeat.start,
                f"this run has {counted(count, 'length')} but {counted(len(weights), 'weight')}. "
                "Give one weight for each length.",
            )
        if self._settings.length_dependent:
            if weights:
                message = "under 'lengths' a run has no distribution, so these weights are ignored."
                self._report.warn(repeat.start, f"{message} Remove them.")
            return Run(residue, low, high, (1.0,) * count)
        if weights:
            self._settings.check_sum(sum(weights), repeat.start, "the weights of this run")
        return Run(residue, low, high, weights or self._settings.uniform(count))

    def _pair_end(self, symbol: st.Symbol, items: list[Item]) -> None:
        end = self._end(symbol.token)
        if symbol.mark == "<":
            items.append(End(len(self.pairs), 0))
            self._open.append((len(self.pairs), symbol))
            self.pairs.append(end if isinstance(end, str) else (end, end))
            return
        if not self._open:
            message = "this closes a pair that was never opened. Add its '<' in this alternative."
            raise Mistake(symbol.start, message)
        index, opener = self._open.pop()
        first = self.pairs[index]
        if isinstance(first, tuple) and isinstance(end, int):
            self.pairs[index] = (first[0], end)
        elif first != end:
            wanted = shown(f"{first}>") if isinstance(first, str) else "a terminal"
            raise Mistake(
                symbol.start,
                f"mismatched pair: the one that is open starts with {shown(opener.token.value)}. "
                f"Close it with {wanted}.",
            )
        items.append(End(index, 1))

    def _end(self, token: Token) -> str | int:
        """The table or the letter that one end of a pair names."""
        if token.kind == "STRING":
            letters = self._settings.letters(token)
            if len(letters) != 1:
                message = "each end of a pair is one residue. Write a pair for each."
                raise Mistake(token.start, message)
            return letters[0]
        kind = "variable" if token.value in self._variables else self._names.kind(token)
        if kind not in ("pair", "joint"):
            raise Mistake(
                token.start,
                f"{shown(token.value)} cannot be the end of a pair. Name a 'pair' or 'joint' "
                "table at both ends, as in '<bp X bp>'.",
            )
        return token.value


_TOO_LONG = (
    f"this alternative is too long: the limit is {MAX_RULE_SYMBOLS:,} symbols, with repeats "
    "written out. Name part of it with a rule."
)

"""The LALR table that Lark makes from scfg.lark, and the loop that runs it.

Importing Lark and building the table would be a quarter of the start-up of a short command, so the
table is kept in scfg.json. After a change to scfg.lark it is built afresh in each process, until
`python -m scfgc.dsl.syntax.lalr` has saved it again.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, TypedDict
from zlib import crc32

from scfgc.dsl.syntax.tokens import Token

END = "end"
SAVED = os.path.join(os.path.dirname(__file__), "scfg.json")


class Table(TypedDict):
    """`actions[state][kind]` is the next state, or ~i to reduce by `rules[i]`: a name and size."""

    checksum: int
    final: int
    rules: list[tuple[str, int]]
    actions: list[dict[str, int]]


class Situation(NamedTuple):
    """Where the parser stopped, in kinds of token: first, possible, actual and last accepted."""

    statement: str
    expected: frozenset[str]
    found: str
    previous: str
    position: int


def run(tokens: list[Token], builders: Mapping[str, Callable[[list[Any]], Any]]) -> Any:
    """What the builders make of the tokens, or the `Situation` in which they go wrong.

    A rule without a builder passes its children on to its parent.
    """
    table = _table()
    actions, rules = table["actions"], table["rules"]
    states, values, firsts = [0], list[Any](), [0]  # firsts: where each state's values begin
    for position, token in enumerate((*tokens, Token(END, "", 0, 0))):
        while (action := actions[states[-1]].get(token.kind)) is not None and action < 0:
            name, size = rules[~action]
            first = firsts[-size] if size else len(values)
            if size:
                del states[-size:], firsts[-size:]
            if build := builders.get(name):
                values[first:] = [build(values[first:])]
            states.append(actions[states[-1]][name])
            firsts.append(first)
        if states[-1] == table["final"] and token.kind == END:
            break
        if action is None:
            expected, previous = _expected(tokens[:position]), tokens[max(position - 1, 0)].kind
            return Situation(tokens[0].kind, expected, token.kind, previous, position)
        states.append(action)
        firsts.append(len(values))
        values.append(token)
    return values[0]


def _expected(tokens: list[Token]) -> frozenset[str]:
    """The kinds of token that can follow these. A state's own lookaheads are too many in LALR."""
    table = _table()
    states = [0]
    for token in tokens:
        _advance(table, states, token.kind)
    kinds = table["actions"][states[-1]].keys() - {name for name, _ in table["rules"]}
    return frozenset(kind for kind in kinds if _advance(table, states.copy(), kind))


def _advance(table: Table, states: list[int], kind: str) -> bool:
    actions = table["actions"]
    while (action := actions[states[-1]].get(kind)) is not None and action < 0:
        name, size = table["rules"][~action]
        del states[len(states) - size :]
        states.append(actions[states[-1]][name])
    if action is None:
        return kind == END and states[-1] == table["final"]
    states.append(action)
    return True


def _syntax() -> str:
    with open(os.path.join(os.path.dirname(__file__), "scfg.lark"), encoding="utf-8") as file:
        return file.read()


@cache
def _table() -> Table:
    with suppress(OSError), open(SAVED, encoding="utf-8") as file:
        saved: Table = json.load(file)
        if saved["checksum"] == crc32(_syntax().encode()):
            return saved
    return built()


def built() -> Table:
    """The table from Lark, with states numbered in a fixed order and literals as their own kind."""
    import lark
    from lark.parsers.lalr_analysis import Shift

    parser = lark.Lark(_syntax(), parser="lalr", lexer="basic")
    found = parser.parse_interactive("").parser_state.parse_conf
    kinds = {terminal.name: terminal.pattern.value for terminal in parser.terminals} | {"$END": END}
    rules = sorted({(str(rule.origin.name), len(rule.expansion)) for rule in parser.rules})
    order = [found.start_state]
    actions = []
    for state in order:
        row = {}
        for name, (action, target) in sorted(found.states[state].items()):
            if action is not Shift:
                row[kinds.get(name, name)] = ~rules.index(
                    (target.origin.name, len(target.expansion))
                )
                continue
            if target not in order:
                order.append(target)
            row[kinds.get(name, name)] = order.index(target)
        actions.append(row)
    return Table(
        checksum=crc32(_syntax().encode()),
        final=order.index(found.end_state),
        rules=rules,
        actions=actions,
    )


if __name__ == "__main__":
    with open(SAVED, "w", encoding="utf-8") as output:
        print(json.dumps(built(), separators=(",", ":")).replace("},{", "},\n{"), file=output)

"""A grammar as textbook productions, with only nonterminals and letters on the right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scfgc.dsl.analysis.checks import reachable
from scfgc.dsl.analysis.fixpoint import Diverges, least_fixed_point
from scfgc.dsl.diagnostics import error_at, shown
from scfgc.dsl.grammar import Emission, End, Grammar, Part, Place, Range, Rule, Run, Terminal
from scfgc.dsl.limits import MAX_SYMBOLS
from scfgc.dsl.write.format import fresh_name
from scfgc.errors import GrammarError

Symbol = str | int  # a nonterminal, or a letter


class Production(NamedTuple):
    head: str
    body: tuple[Symbol, ...]
    weight: float


def productions(grammar: Grammar, form: str) -> list[Production]:
    """Productions that give each sequence the same weight. Pairs are no longer marked.

    Raises an error that names the construct which the other `form` cannot express.
    """
    if found := extension(grammar):
        place, construct = found
        raise error_at(grammar, place, f"{form} cannot express {construct}. Remove that first.")
    expansion = _Expansion(grammar, form)
    own = [expansion.rule(rule) for rule in grammar.rules]
    return expansion.with_erased(own + expansion.added)


def solve(grammar: Grammar, equations: Sequence[Production], what: str) -> dict[str, float]:
    """The total weight of each nonterminal's derivations under `equations`; letters count 1."""
    index: dict[str, int] = defaultdict(lambda: len(index))
    terms = [
        (index[head], weight, tuple(index[symbol] for symbol in body if isinstance(symbol, str)))
        for head, body, weight in equations
    ]
    try:
        return dict(zip(index, least_fixed_point(len(index), terms).tolist(), strict=True))
    except Diverges as cycle:
        names = list(index)
        raise diverges(grammar, [names[variable] for variable in cycle.variables], what) from None


def diverges(grammar: Grammar, cycle: Sequence[str], what: str) -> GrammarError:
    own = [nonterminal for nonterminal in grammar.nonterminals if nonterminal.name in cycle]
    names = ", ".join(shown(nonterminal.name) for nonterminal in own[:10])
    return error_at(
        grammar,
        own[0].place if own else Place(),
        f"the sum over {what} diverges, in the cycle through {names}. Lower its weights.",
    )


def extension(grammar: Grammar) -> tuple[Place, str] | None:
    """The first construct that productions cannot express, and where it is."""
    obstacles = []
    if grammar.length_dependent:
        lines = grammar.source.text.split("\n")
        at = (i for i, line in enumerate(lines, 1) if line.lstrip().startswith("lengths"))
        obstacles.append((Place(next(at, 1)), "'lengths'"))
    for nonterminal in grammar.nonterminals:
        name, place = shown(nonterminal.name), nonterminal.place
        if nonterminal.dimension > 1:
            obstacles.append((place, f"tuples: {name} has dimension {nonterminal.dimension}"))
        elif nonterminal.limits != (Range(),):
            obstacles.append((place, f"the 'limit' on {name}"))
    obstacles += ((rule.place, "'when'") for rule in grammar.rules if rule.when)
    obstacles += (
        (t.place, f"the 'given' table {shown(t.name)}") for t in grammar.tables if t.given
    )
    return obstacles[0] if obstacles else None


class _Expansion:
    """Gives each table, pair and run a nonterminal, whose productions go to `added`."""

    def __init__(self, grammar: Grammar, form: str) -> None:
        self._grammar = grammar
        self._form = form
        self._tables = {table.name: table for table in grammar.tables}
        self._taken = {nonterminal.name for nonterminal in grammar.nonterminals} | {*self._tables}
        self._known: dict[object, str] = {}
        self._size = 0
        self.added: list[Production] = []

    def rule(self, rule: Rule) -> Production:
        levels: list[list[Symbol]] = [[]]  # one for each open pair
        for item in rule.components[0]:
            if isinstance(item, Part):
                levels[-1].append(rule.arguments[item.argument])
            elif isinstance(item, Run):
                levels[-1].append(self._run(item, rule))
            elif not isinstance(item, End):
                levels[-1].append(self._residue(item, rule))
            elif item.side == 0:
                levels.append([])
            else:
                inside = tuple(levels.pop())
                levels[-1] += self._pair(rule.pairs[item.pair], inside, rule)
        return Production(rule.symbol, tuple(levels[0]), rule.weights[0])

    def with_erased(self, expanded: list[Production]) -> list[Production]:
        """Multiply in the total weight of each argument that a function leaves out."""
        erased = {}
        for index, rule in enumerate(self._grammar.rules):
            used = {item.argument for item in rule.components[0] if isinstance(item, Part)}
            if names := [name for i, name in enumerate(rule.arguments) if i not in used]:
                erased[index] = names
        if not erased:
            return expanded
        whole = [p._replace(body=(*p.body, *erased.get(i, ()))) for i, p in enumerate(expanded)]
        roots = {name for names in erased.values() for name in names}
        needed = reachable(self._grammar, roots) | {p.head for p in self.added}
        own = {nonterminal.name for nonterminal in self._grammar.nonterminals}
        equations = [p for p in whole if p.head in needed and needed >= own.intersection(p.body)]
        totals = solve(self._grammar, equations, "what is left out")
        for index, names in erased.items():
            for name in names:
                weight = expanded[index].weight * totals.get(name, 0.0)
                expanded[index] = expanded[index]._replace(weight=weight)
        return expanded

    def _residue(self, item: Terminal | Emission, rule: Rule) -> Symbol:
        if isinstance(item, Terminal):
            return item.letter
        if item not in self._known:
            self._known[item] = item.table
            for letter, weight in enumerate(self._tables[item.table].rows[0]):
                self._add(item.table, (letter,), weight, rule)
        return item.table

    def _run(self, run: Run, rule: Rule) -> str:
        if run not in self._known:
            residue = self._residue(run.residue, rule)
            name = self._known[run] = fresh_name(f"{rule.symbol}_run", self._taken)
            for count, weight in enumerate(run.weights, run.low):
                self._add(name, (residue,) * count, weight, rule)
        return self._known[run]

    def _pair(
        self, pair: str | tuple[int, int], inside: tuple[Symbol, ...], rule: Rule
    ) -> tuple[Symbol, ...]:
        if isinstance(pair, tuple):
            return pair[0], *inside, pair[1]
        if (key := (pair, inside)) not in self._known:
            name = self._known[key] = fresh_name(f"{rule.symbol}_{pair}", self._taken)
            for index, weight in enumerate(self._tables[pair].rows[0]):
                first, second = divmod(index, len(self._grammar.alphabet.letters))
                self._add(name, (first, *inside, second), weight, rule)
        return (self._known[key],)

    def _add(self, head: str, body: tuple[Symbol, ...], weight: float, rule: Rule) -> None:
        if not weight:
            return
        self._size += len(body)
        if self._size > MAX_SYMBOLS:
            raise error_at(
                self._grammar,
                rule.place,
                f"written out for {self._form}, the tables and runs pass the limit of "
                f"{MAX_SYMBOLS:,} symbols. Make them smaller.",
            )
        self.added.append(Production(head, body, weight))

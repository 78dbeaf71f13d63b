"""Silent cycles: nodes that depend on each other over the very same span.

With M the weights of the silent steps and b the sum of all other terms, x = b + M x, so
x = (I - M)^-1 b. Each member of a cycle becomes two nodes. The *open* one keeps the terms and is
filled while the members' rows are still zero, which gives b. The member itself is then a sum of
open nodes with the weights of the closure. Empty yields are constants, found with the weights.

That sum has a term for every two members, so a large cycle is solved another way. A few members
are chosen as *hubs*, such that every loop through two or more members passes a hub. The others
then have an order, in which each follows those that it uses. With s = 1 / (1 - M[i, i]):

    y[i] = s (b[i] + sum of M[i, j] y[j] over non-hubs j)     the paths that meet no hub
    x[i] = s (b[i] + sum of M[i, j] x[j] over all other j)    for a non-hub
    x[i] = sum of (I - M)^-1 [i, j] y[j] over hubs j          for a hub, whose y has s = 1
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from scfgc.codegen.analyse import Lengths, nullable_nodes, total
from scfgc.codegen.ir import ANY, UNBOUNDED, ClosureWeight, Steps, Term, identity
from scfgc.dsl.analysis.fixpoint import strong_components
from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Grammar
from scfgc.errors import GrammarError

# The terms of one cycle's closure: as many as for 500 members that are all hubs.
MAX_TERMS = 250_000
_NAMES_SHOWN = 10


class SilentStep(NamedTuple):
    """A term whose operand at `position` can take the whole span, as the others can be empty."""

    term: Term
    position: int

    @property
    def operand(self) -> int:
        return self.term.operands[self.position]


@dataclass(frozen=True)
class Cycle:
    """`others` are the places in `members` of those that are not hubs, each after those it uses."""

    members: tuple[int, ...]
    steps: tuple[SilentStep, ...]
    others: tuple[int, ...] = ()

    def hubs(self) -> list[int]:
        return sorted(set(range(len(self.members))).difference(self.others))

    def edges(self) -> Iterator[tuple[int, int]]:
        """For each step, the places of its node and its operand."""
        place = {member: at for at, member in enumerate(self.members)}
        return ((place[step.term.node], place[step.operand]) for step in self.steps)

    def uses(self) -> list[list[int]]:
        """For each member, the places of the other members that its steps use."""
        used: list[set[int]] = [set() for _ in self.members]
        for row, column in self.edges():
            used[row].add(column)
        return [sorted(columns - {row}) for row, columns in enumerate(used)]


def silent_steps(steps: Steps, lengths: list[Lengths | None]) -> list[SilentStep]:
    nullable = nullable_nodes(steps)
    found = []
    for term in steps.terms:
        solid = [at for at, operand in enumerate(term.operands) if operand not in nullable]
        if len(solid) > 1 or lengths[term.node] is None:
            continue
        for position in solid or range(len(term.operands)):
            inside = lengths[term.operands[position]]
            if inside is not None and total(inside)[1] > 0:
                found.append(SilentStep(term, position))
    return found


def find_cycles(grammar: Grammar, steps: Steps, lengths: list[Lengths | None]) -> list[Cycle]:
    """The silent cycles. One that moves components about is an error."""
    silent = silent_steps(steps, lengths)
    leaving: list[list[SilentStep]] = [[] for _ in steps.nodes]
    for step in silent:
        leaving[step.term.node].append(step)
    cycles = []
    for members in strong_components([[step.operand for step in own] for own in leaving]):
        inner = set(members)
        within = tuple(step for node in members for step in leaving[node] if step.operand in inner)
        if within:
            cycles.append(Cycle(tuple(members), within))
            _check(grammar, steps, cycles[-1])
    return cycles


def cycle_error(grammar: Grammar, terms: list[Term], fault: str) -> GrammarError:
    """An error at the first of the rules of `terms`, which names their nonterminals."""
    rules = [grammar.rules[index] for index in sorted({term.rule for term in terms})]
    symbols = list(dict.fromkeys(rule.symbol for rule in rules))
    names = ", ".join(symbols[:_NAMES_SHOWN])
    if len(symbols) > _NAMES_SHOWN:
        names += f" and {len(symbols) - _NAMES_SHOWN:,} more"
    return error_at(grammar, rules[0].place, f"the silent cycle through {names} {fault}")


def _check(grammar: Grammar, steps: Steps, cycle: Cycle) -> None:
    nodes = [steps.nodes[member] for member in cycle.members]
    terms = [step.term for step in cycle.steps]
    reorders = len({(n.symbol, n.kept) for n in nodes}) > len({n.symbol for n in nodes})
    if reorders or not all(_keeps_components(step) for step in cycle.steps):
        fault = "reorders or regroups components; make one of its rules emit a residue"
        raise cycle_error(grammar, terms, fault)
    if nodes[0].dimension > 1 and len({n.limits for n in nodes if n.symbol is not None}) > 1:
        fault = "joins tuples with different limits; give them all the same `limit`"
        raise cycle_error(grammar, terms, fault)


def _keeps_components(step: SilentStep) -> bool:
    return all(
        [component for operand, component in pieces if operand == step.position] == [target]
        for target, pieces in enumerate(step.term.pattern)
    )


def with_hubs(grammar: Grammar, steps: Steps, cycle: Cycle) -> Cycle:
    """The cycle with few hubs, if that halves its terms. Too many terms are an error."""
    size = len(cycle.members)
    terms = size * size
    # Limits could leave a node of the solution with no cells.
    free = all(steps.nodes[member].limits == (ANY,) for member in cycle.members) and all(
        step.term.total[0] <= 1 and step.term.total[1] == UNBOUNDED for step in cycle.steps
    )
    uses = cycle.uses()
    if free and (others := _without_hubs(uses)):
        fewer = (size - len(others)) ** 2 + 2 * sum(map(len, uses)) + 3 * size
        if 2 * fewer < terms:
            cycle, terms = replace(cycle, others=others), fewer
    if terms > MAX_TERMS:
        fault = (
            f"is too large: summing over it needs more than {MAX_TERMS:,} terms. Remove some of "
            "its unit rules, or collapse chains of them"
        )
        raise cycle_error(grammar, [step.term for step in cycle.steps], fault)
    return cycle


def _without_hubs(uses: list[list[int]]) -> tuple[int, ...]:
    """As many vertices as a greedy search finds with no loop among them, each after its uses."""
    leaving = {vertex: set(used) for vertex, used in enumerate(uses)}
    entering: dict[int, set[int]] = {vertex: set() for vertex in leaving}
    for vertex, used in leaving.items():
        for other in used:
            entering[other].add(vertex)
    hubs: set[int] = set()
    while leaving:
        if len(hubs) ** 2 > MAX_TERMS:
            return ()
        doomed = [max(leaving, key=lambda vertex: len(leaving[vertex]) * len(entering[vertex]))]
        hubs.add(doomed[0])
        # What is left with no way in, or no way out, is on no loop.
        while doomed:
            if (vertex := doomed.pop()) not in leaving:
                continue
            for own, opposite in ((leaving, entering), (entering, leaving)):
                for other in own.pop(vertex):
                    opposite[other].discard(vertex)
                    if not opposite[other]:
                        doomed.append(other)
    rest = [[] if vertex in hubs else used for vertex, used in enumerate(uses)]
    return tuple(vertex for (vertex,) in strong_components(rest) if vertex not in hubs)


def open_cycles(steps: Steps, cycles: list[Cycle]) -> tuple[Steps, dict[int, int], list[int]]:
    """`steps` with the cycles' terms moved to open nodes, and each member's open node.

    Last, for each node that was added, the member whose lengths it has.
    """
    nodes = list(steps.nodes)
    models: list[int] = []
    opened: dict[int, int] = {}
    closing: list[Term] = []

    def copies(members: tuple[int, ...], role: str) -> list[int]:
        nodes.extend(
            nodes[m]._replace(name=f"{nodes[m].name} {role}", symbol=None) for m in members
        )
        models.extend(members)
        return list(range(len(nodes) - len(members), len(nodes)))

    for number, cycle in enumerate(cycles):
        b = y = copies(cycle.members, "open")
        x = list(cycle.members)
        opened |= zip(cycle.members, b, strict=True)
        if cycle.others:
            # A member is read only by rules, so that its outside value is theirs alone.
            y, x = copies(cycle.members, "partial"), copies(cycle.members, "closed")
        pattern, rule = identity(nodes[-1].dimension), cycle.steps[0].term.rule
        closing += [
            Term(node, (operand,), pattern, rule, entry and ClosureWeight(number, *entry))
            for node, operand, entry in _solution(cycle, b, y, x)
        ]
    terms = [t._replace(node=opened[t.node]) if t.node in opened else t for t in steps.terms]
    return Steps(tuple(nodes), (*terms, *closing), steps.root), opened, models


def _solution(
    cycle: Cycle, b: list[int], y: list[int], x: list[int]
) -> Iterator[tuple[int, int, tuple[int, int] | None]]:
    """The terms of the equations above: a node, its operand, and the factor's row and column."""
    hubs = cycle.hubs()
    yield from ((x[i], y[j], (i, j)) for i in hubs for j in hubs)
    if not cycle.others:
        return
    others = set(cycle.others)
    for i, used in enumerate(cycle.uses()):
        yield y[i], b[i], (i, i) if i in others else None
        yield from ((y[i], y[j], (i, j)) for j in used if j in others)
        if i in others:
            yield x[i], b[i], (i, i)
            yield from ((x[i], x[j], (i, j)) for j in used)
        yield cycle.members[i], x[i], None

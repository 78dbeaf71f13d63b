"""Silent cycles: nodes that depend on each other over the very same span.

With M the weights of the silent steps and b the sum of all other terms, x = b + M x, so
x = (I - M)^-1 b. Each member of a cycle becomes two nodes. The *open* one keeps the terms and is
filled while the members' rows are still zero, which gives b. The member itself is then a sum of
open nodes with the weights of the closure. Empty yields are constants, found with the weights.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from scfgc.codegen.analyse import Lengths, nullable_nodes, total
from scfgc.codegen.ir import ClosureWeight, Steps, Term, identity
from scfgc.dsl.analysis.fixpoint import strong_components
from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Grammar
from scfgc.errors import GrammarError


class SilentStep(NamedTuple):
    """A term whose operand at `position` can take the whole span, as the others can be empty."""

    term: Term
    position: int

    @property
    def operand(self) -> int:
        return self.term.operands[self.position]


@dataclass(frozen=True)
class Cycle:
    members: tuple[int, ...]
    steps: tuple[SilentStep, ...]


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
    names = ", ".join(dict.fromkeys(rule.symbol for rule in rules))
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


def open_cycles(steps: Steps, cycles: list[Cycle]) -> tuple[Steps, dict[int, int]]:
    """`steps` with the cycles' terms moved to open nodes, and each member's open node."""
    nodes = list(steps.nodes)
    opened: dict[int, int] = {}
    closing: list[Term] = []
    for number, cycle in enumerate(cycles):
        for member in cycle.members:
            opened[member] = len(nodes)
            nodes.append(nodes[member]._replace(name=f"{nodes[member].name} open", symbol=None))
        pattern = identity(nodes[-1].dimension)
        rule = cycle.steps[0].term.rule
        closing += [
            Term(member, (opened[other],), pattern, rule, ClosureWeight(number, row, column))
            for row, member in enumerate(cycle.members)
            for column, other in enumerate(cycle.members)
        ]
    terms = [t._replace(node=opened[t.node]) if t.node in opened else t for t in steps.terms]
    return Steps(tuple(nodes), (*terms, *closing), steps.root), opened

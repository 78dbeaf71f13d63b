"""What each node can yield, found from the leaves upwards."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import TypeVar

from scfgc.codegen.ir import UNBOUNDED, Bounds, Pattern, Steps, Term, saturate
from scfgc.dsl.analysis.fixpoint import strong_components
from scfgc.native.contract import Kind

Lengths = tuple[Bounds, ...]
Value = TypeVar("Value")

# How often a node's bounds may grow in a recursion before those still growing are given up.
_PATIENCE = 3


def solve(
    needs: Sequence[Sequence[int]],
    values: list[Value | None],
    evaluate: Callable[[int], Value | None],
    join: Callable[[Value, Value, bool], Value],
) -> None:
    """Raise `values` from None until none exceeds what `evaluate` gives for its node.

    `join(old, new, widen)` covers both values. With `widen` it must lift every bound that
    `new` exceeds, which is what makes a recursion end. Evaluating again then takes back what
    widening gave away needlessly.
    """
    for members in strong_components(needs):
        if len(members) == 1 and members[0] not in needs[members[0]]:
            values[members[0]] = evaluate(members[0])
            continue
        users: dict[int, list[int]] = {member: [] for member in members}
        for member in members:
            for needed in needs[member]:
                if needed in users:
                    users[needed].append(member)
        queue, queued, changes = deque(members), set(members), Counter[int]()
        while queue:
            node = queue.popleft()
            queued.discard(node)
            old, new = values[node], evaluate(node)
            if new is None:
                continue
            if old is not None:
                new = join(old, new, changes[node] >= _PATIENCE)
            if new != old:
                values[node] = new
                changes[node] += 1
                queue.extend(user for user in users[node] if user not in queued)
                queued.update(users[node])
        for _ in range(2):
            before = [values[member] for member in members]
            for member in members:
                values[member] = evaluate(member)
            if before == [values[member] for member in members]:
                break


def inside_lengths(steps: Steps) -> list[Lengths | None]:
    """Bounds on the length of each component of each node; None where it derives nothing."""
    lengths: list[Lengths | None] = [None] * len(steps.nodes)
    terms = steps.terms_by_node()

    def evaluate(index: int) -> Lengths | None:
        node = steps.nodes[index]
        if node.kind != Kind.SUM:
            return node.limits
        # Of the thousands of rules of a large lexicon, few differ in their lengths.
        cases = {
            (t.pattern, tuple(map(lengths.__getitem__, t.operands)), t.total) for t in terms[index]
        }
        found = [new for case in cases if (new := _term_lengths(*case, node.limits)) is not None]
        return reduce(_join, found) if found else None

    solve(steps.operands_by_node(), lengths, evaluate, _join)
    return lengths


@lru_cache(maxsize=1 << 14)
def _term_lengths(
    pattern: Pattern, known: tuple[Lengths | None, ...], allowed: Bounds, limits: Lengths
) -> Lengths | None:
    operands = [found for found in known if found is not None]
    if len(operands) < len(known):
        return None
    least = allowed[0] if len(limits) == 1 else 0
    lengths = []
    for pieces, limit in zip(pattern, limits, strict=True):
        low, high = total([operands[operand][component] for operand, component in pieces])
        low, high = max(low, limit[0], least), min(high, limit[1], allowed[1])
        if low > high:
            return None
        lengths.append((low, high))
    return tuple(lengths)


@lru_cache(maxsize=1 << 14)
def _join(old: Lengths, new: Lengths, widen: bool = False) -> Lengths:
    return tuple(
        (min(a[0], b[0]), UNBOUNDED if widen and b[1] > a[1] else max(a[1], b[1]))
        for a, b in zip(old, new, strict=True)
    )


def total(lengths: Sequence[Bounds]) -> Bounds:
    """Bounds on the sum of `lengths`."""
    low = high = 0
    for least, most in lengths:
        low += least
        high += most
    return low, saturate(high)


def nullable_nodes(steps: Steps) -> set[int]:
    """The nodes that can yield nothing but empty components."""
    if all(term.operands for term in steps.terms):
        return set()
    terms = [
        term
        for term in steps.terms
        if term.total[0] == 0 and all(low == 0 for low, _ in steps.nodes[term.node].limits)
    ]
    waiting: dict[int, list[Term]] = {}
    for term in terms:
        for operand in term.operands:
            waiting.setdefault(operand, []).append(term)
    nullable: set[int] = set()
    while terms:
        term = terms.pop()
        if term.node not in nullable and nullable.issuperset(term.operands):
            nullable.add(term.node)
            terms.extend(waiting.get(term.node, ()))
    return nullable

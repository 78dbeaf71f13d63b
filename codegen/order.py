"""The cheapest order in which to multiply the factors of a tuple rule.

A set of factors is a bit mask. A *shape* lists, for each component of the rule, the factor and
the lengths of each piece.
"""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import combinations

from scfgc.codegen.analyse import total
from scfgc.codegen.ir import Bounds

Shape = tuple[tuple[tuple[int, Bounds], ...], ...]
Order = tuple[tuple[int, int], ...]

# What an unbounded length counts as in a cost: enough for the exponent to decide first.
MANY = 10**7
# Rules with more factors than this are ordered greedily.
_EXACT_FACTORS = 7
# How much more a cell costs for each further component.
_COMPONENT_COST = 4


def width(length: Bounds) -> int:
    """How many values a length can take."""
    return min(length[1] - length[0] + 1, MANY)


@lru_cache(maxsize=1024)
def cheapest_order(shape: Shape, last: int = 0) -> Order:
    """The sets to multiply, two at a time. The factor `last`, if any, comes at the end."""
    factors = sorted({factor for pieces in shape for factor, _ in pieces} - {last})
    if not factors:
        return ()
    search = _exact if len(factors) <= _EXACT_FACTORS else _greedy
    return search(shape, factors) + (((sum(factors), last),) if last else ())


def _cost(shape: Shape, first: int, second: int) -> int:
    """The number of products in one step: a choice for each piece and each gap between them."""
    cost = 1
    for pieces in shape:
        gap: list[Bounds] | None = None
        length: list[Bounds] = []
        side = 0
        for factor, bounds in pieces:
            here = 1 if factor & first else 2 if factor & second else 0
            if here != side and side:
                cost *= width(total(length))
                gap, length = [], []
            if here and not side:
                cost *= _COMPONENT_COST * (MANY if gap is None else width(total(gap)))
            if here:
                length.append(bounds)
            elif gap is not None:
                gap.append(bounds)
            side = here
        cost *= width(total(length))
    return cost


def _exact(shape: Shape, factors: list[int]) -> Order:
    @cache
    def best(group: int) -> tuple[int, Order]:
        options = []
        first = group
        while (first := (first - 1) & group) > group ^ first:
            second = group ^ first
            cost = best(first)[0] + best(second)[0] + _cost(shape, first, second)
            options.append((cost, (*best(first)[1], *best(second)[1], (first, second))))
        return min(options, default=(0, ()))

    return best(sum(factors))[1]


def _greedy(shape: Shape, factors: list[int]) -> Order:
    flat = [factor for pieces in shape for factor, _ in pieces if factor in factors]
    order = []
    while len(set(flat)) > 1:
        near = {pair for at in range(len(flat)) for pair in combinations(flat[at : at + 3], 2)}
        first, second = min(
            sorted(pair for pair in near if pair[0] != pair[1]),
            key=lambda pair: _cost(shape, *pair),
        )
        order.append((first, second))
        flat = [first | second if group in (first, second) else group for group in flat]
    return tuple(order)

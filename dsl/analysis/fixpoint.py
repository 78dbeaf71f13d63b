"""Least solutions of monotone polynomial equations, such as those for empty yields."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Term = tuple[int, float, tuple[int, ...]]
Vector = NDArray[np.float64]
Node = TypeVar("Node", bound=Hashable)

_ROUNDING = 4e-16  # a relative residual that is all rounding error
_NEARLY_SOLVED = 1e-13  # one that may be, where many terms are summed
_MOST_ROUNDS = 300
_LARGE = 500  # variables in one component


class Diverges(Exception):
    """The least solution is infinite. `variables` are those of the cycle at fault."""

    def __init__(self, variables: Sequence[int]) -> None:
        super().__init__(tuple(variables))
        self.variables = tuple(variables)


def least_fixed_point(size: int, terms: Sequence[Term]) -> Vector:
    """The least x with x[target] = sum of weight * product of x[factors], over the terms.

    >>> least_fixed_point(1, [(0, 0.5, (0, 0)), (0, 0.5, ())]).round(9).tolist()
    [1.0]
    """
    terms = [term for term in terms if term[1] > 0]
    positive = derivable([(target, factors) for target, _, factors in terms])
    equations: dict[int, list[Term]] = {variable: [] for variable in sorted(positive)}
    for term in terms:
        if positive.issuperset(term[2]):
            equations[term[0]].append(term)
    values = [0.0] * size
    variables, place = list(equations), {variable: at for at, variable in enumerate(equations)}
    graph = [{place[f] for term in equation for f in term[2]} for equation in equations.values()]
    for places in strong_components(graph):
        component = [variables[at] for at in places]
        local = {variable: index for index, variable in enumerate(component)}
        inner = [
            (
                local[target],
                math.prod((values[f] for f in factors if f not in local), start=weight),
                tuple(local[f] for f in factors if f in local),
            )
            for variable in component
            for target, weight, factors in equations[variable]
        ]
        solution: list[float] | None = [sum(weight for _, weight, _ in inner)]
        if any(factors for _, _, factors in inner):
            with np.errstate(all="ignore"):
                system = _System(len(component), inner)
                solution = _iterated(system) or _newton(system)
        if solution is None or not all(map(math.isfinite, solution)):
            raise Diverges(sorted(component))
        for variable, value in zip(component, solution, strict=True):
            values[variable] = value
    return np.array(values, np.float64)


def derivable(rules: Sequence[tuple[Node, Sequence[Node]]]) -> set[Node]:
    """The heads of the rules whose bodies are all derivable, in linear time."""
    missing = [len(body) for _, body in rules]
    waiting = defaultdict(list)
    for index, (_, body) in enumerate(rules):
        for node in body:
            waiting[node].append(index)
    found = set()
    pending = [head for head, body in rules if not body]
    while pending:
        if (node := pending.pop()) in found:
            continue
        found.add(node)
        for index in waiting[node]:
            missing[index] -= 1
            if not missing[index]:
                pending.append(rules[index][0])
    return found


def strong_components(successors: Sequence[Iterable[int]]) -> list[list[int]]:
    """The strongly connected components, each after all that it leads to (Tarjan)."""
    finished = len(successors) + 1
    low = [0] * len(successors)  # 0 until visited, then a depth in `stack`
    stack: list[int] = []
    path: list[tuple[int, int, Iterator[int]]] = []
    components = []

    def visit(node: int) -> None:
        stack.append(node)
        low[node] = len(stack)
        path.append((node, len(stack), iter(successors[node])))

    for root in range(len(successors)):
        if not low[root]:
            visit(root)
        while path:
            node, depth, rest = path[-1]
            for other in rest:
                if not low[other]:
                    visit(other)
                    break
                low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] < depth:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
                    continue
                components.append(sorted(stack[depth - 1 :]))
                del stack[depth - 1 :]
                for member in components[-1]:
                    low[member] = finished
    return components


class _System:
    """The polynomials f of one component, with their terms grouped by degree."""

    def __init__(self, size: int, terms: list[Term]) -> None:
        self.size = size
        by_degree = defaultdict(list)
        for term in terms:
            by_degree[len(term[2])].append(term)
        self.linear = max(by_degree) == 1
        self._groups = [
            (
                np.array([term[0] for term in group]),
                np.array([term[1] for term in group], np.float64),
                np.array([term[2] for term in group], np.intp).reshape(len(group), degree),
            )
            for degree, group in by_degree.items()
        ]

    def value(self, x: Vector) -> Vector:
        total = np.zeros(self.size)
        for targets, weights, factors in self._groups:
            total += np.bincount(targets, weights * x[factors].prod(axis=1), self.size)
        return total

    def slack(self, x: Vector, scale: Vector) -> Vector:
        """I - f'(x), with each variable measured in units of `scale`."""
        slack = np.eye(self.size)
        for targets, weights, factors in self._groups:
            before, after = np.ones(factors.shape), np.ones(factors.shape)
            before[:, 1:] = np.cumprod(x[factors[:, :-1]], axis=1)
            after[:, :-1] = np.cumprod(x[factors[:, :0:-1]], axis=1)[:, ::-1]
            slopes = weights[:, None] * before * after * scale[factors] / scale[targets, None]
            np.subtract.at(slack, (targets[:, None], factors), slopes)
        return slack


def _iterated(system: _System) -> list[float] | None:
    """Plain iteration, tried first where a dense Jacobian would be too costly. None if slow."""
    x = np.zeros(system.size)
    for _ in range(10 * system.size if system.size > _LARGE else 0):
        x, before = system.value(x), x
        if not np.isfinite(x).all() or (x - before <= _ROUNDING * x).all():
            return [float(value) for value in x]
    return None


def _newton(system: _System) -> list[float] | None:
    """Newton's method from below, which rises to the least solution. None if there is none."""
    x = np.zeros(system.size)
    for _ in range(system.size):  # plain rounds, until every variable shows its magnitude
        x = system.value(x)
        if x.all():
            break
    previous = gap = math.inf
    for _ in range(_MOST_ROUNDS):
        image = system.value(x)
        if not np.isfinite(image).all():
            return None
        scale = np.where(image > 0, image, 1.0)
        residual = (image - x) / scale
        error = float(np.abs(residual).max())
        slack = system.slack(x, scale)
        solved = _solve(slack, np.stack([residual, np.ones(system.size)], axis=1))
        # The spectral radius of f' is below 1 just when the second solution is positive.
        contracts = solved is not None and bool((solved[:, 1] > 0).all())
        if solved is None or not contracts:
            if system.linear or error > _NEARLY_SOLVED:
                return None
            break
        gap = 1 / solved[:, 1].max()
        if system.linear and gap < _ROUNDING * 10:
            return None
        if error <= _ROUNDING or previous <= error <= _NEARLY_SOLVED:
            break
        previous = error
        x = np.maximum(x + scale * solved[:, 0], 0.0)
    else:
        return None
    if not system.linear and gap < 1e-5:
        x = _critical_point(system, x, scale, max(error, _ROUNDING))
    return [float(value) for value in x]


def _critical_point(system: _System, x: Vector, scale: Vector, error: float) -> Vector:
    """The nearby point at which I - f' is singular, if it solves the system as well as x does.

    A critical system has a double root there, so x has only half its digits, and a critical system
    that depends on it would have a quarter. The singularity is a simple root and has them all.
    """
    slack, ones = system.slack(x, scale), np.ones(system.size)
    right, left = _solve(slack, ones), _solve(slack.T, ones)
    if right is None or left is None:
        return x
    right, left = right / right.sum(), left / left.sum()
    direction = scale * right / right.max()
    probe = -1e-7
    here, there = (left @ system.slack(x + t * direction, scale) @ right for t in (0.0, probe))
    point: Vector = x + probe * here / (here - there) * direction
    solves = np.abs((system.value(point) - point) / scale).max() <= 4 * error
    return point if solves else x


def _solve(matrix: Vector, right_sides: Vector) -> Vector | None:
    try:
        solution = np.linalg.solve(matrix, right_sides).astype(np.float64)
    except np.linalg.LinAlgError:
        return None
    return solution if np.isfinite(solution).all() else None

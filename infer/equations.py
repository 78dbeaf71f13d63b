"""Solving `value(node) = sum or max, over terms, of weight * product of factors`, in logs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from math import exp, fsum, inf, log
from typing import Any, Generic, TypeVar

from scfgc.dsl.analysis.fixpoint import Diverges, least_fixed_point
from scfgc.errors import GrammarError

Node = TypeVar("Node", bound=Hashable)

# A log weight, the factors, and a label for the caller's own use.
Term = tuple[float, tuple[Node, ...], Any]


def ln(weight: float) -> float:
    return log(weight) if weight > 0 else -inf


def _log_sum(scores: Sequence[float]) -> float:
    top = max(scores, default=-inf)
    return top if top == -inf else top + log(fsum([exp(score - top) for score in scores]))


class Equations(Generic[Node]):
    """A memoised recursion that may be deep and may have cycles.

    With `best`, values are maxima and `choices` has the term that attains each finite one.
    `name` gives a node's nonterminal, for the message about a cycle that diverges.
    """

    def __init__(
        self, terms: Callable[[Node], list[Term[Node]]], name: Callable[[Node], str], best: bool
    ) -> None:
        self._terms = terms
        self._name = name
        self._best = best
        self._values: dict[Node, float] = {}
        self.choices: dict[Node, Term[Node]] = {}

    def value(self, root: Node) -> float:
        if root not in self._values:
            for component in self._components(root):
                self._solve(component)
        return self._values[root]

    def _components(self, root: Node) -> Iterator[dict[Node, list[Term[Node]]]]:
        """The unsolved strong components below `root`, dependencies first (Gabow's search)."""
        solved = self._values
        waiting: list[tuple[Node, list[Term[Node]]]] = []
        rank: dict[Node, int] = {}
        boundaries: list[int] = []
        path: list[tuple[int, Iterator[Node]]] = [(-1, iter([root]))]
        while path:
            own, factors = path[-1]
            node = next(factors, None)
            if node is None:
                path.pop()
                if boundaries and boundaries[-1] == own:
                    component = dict(waiting[boundaries.pop() :])
                    del waiting[own:]
                    for member in component:
                        del rank[member]
                    yield component
            elif node in rank:
                while boundaries[-1] > rank[node]:
                    boundaries.pop()
            else:
                terms = self._terms(node)
                rank[node] = len(waiting)
                boundaries.append(len(waiting))
                waiting.append((node, terms))
                path.append((rank[node], (f for t in terms for f in t[1] if f not in solved)))

    def _scores(self, terms: list[Term[Node]]) -> list[float]:
        scores = []
        for score, factors, _ in terms:
            for factor in factors:
                score += self._values[factor]
            scores.append(score)
        return scores

    def _solve(self, component: dict[Node, list[Term[Node]]]) -> None:
        self._values.update(dict.fromkeys(component, -inf))
        node, terms = next(iter(component.items()))
        if len(component) > 1 or any(node in term[1] for term in terms):
            self._maximise_cycle(component)
            if not self._best:
                self._sum_cycle(component)
        elif self._best:
            self._improve(node, terms)
        else:
            self._values[node] = _log_sum(self._scores(terms))

    def _improve(self, node: Node, terms: list[Term[Node]]) -> bool:
        scores = self._scores(terms)
        top = max(scores, default=-inf)
        if top <= self._values[node]:
            return False
        self._values[node] = top
        self.choices[node] = terms[scores.index(top)]
        return True

    def _maximise_cycle(self, component: dict[Node, list[Term[Node]]]) -> None:
        """Bellman and Ford: a best derivation has no node below itself."""
        for _ in range(len(component) + 1):
            improved = [node for node, terms in component.items() if self._improve(node, terms)]
            if not improved:
                return
        raise self._divergence(list(component))

    def _sum_cycle(self, component: dict[Node, list[Term[Node]]]) -> None:
        """Turn maxima into sums. Each unknown is sum / maximum, so none can underflow."""
        values = self._values
        live = [node for node in component if values[node] > -inf]
        number = {node: index for index, node in enumerate(live)}
        system = [
            (number[node], exp(score - values[node]), tuple(number[f] for f in fs if f in number))
            for node in live
            for score, (_, fs, _) in zip(
                self._scores(component[node]), component[node], strict=True
            )
            if score > -inf
        ]
        try:
            ratios = least_fixed_point(len(live), system) if live else ()
        except Diverges as error:
            raise self._divergence([live[index] for index in error.variables]) from None
        for node, ratio in zip(live, ratios, strict=True):
            values[node] += log(ratio)

    def _divergence(self, nodes: list[Node]) -> GrammarError:
        names = ", ".join(sorted({self._name(node) for node in nodes}))
        return GrammarError(
            f"the cycle through {names} emits nothing and its sum diverges; lower its weights"
        )

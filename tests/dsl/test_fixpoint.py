import math
import random

import numpy as np
import pytest

from scfgc.dsl.analysis.fixpoint import Diverges, least_fixed_point, strong_components
from scfgc.dsl.analysis.termination import termination_probability
from scfgc.dsl.read import loads, read


@pytest.mark.parametrize("p", [0.1, 0.25, 0.499, 0.4999999, 0.5, 0.50000001, 0.500001, 0.9])
def test_the_smaller_root_of_a_quadratic_is_found(p):
    found = least_fixed_point(1, [(0, p, (0, 0)), (0, 1 - p, ())])
    assert found[0] == pytest.approx(min(1, (1 - p) / p), abs=1e-7)


def test_critical_systems_stacked_on_each_other_keep_their_digits():
    terms = [(0, 1 / 3, (0, 0, 0)), (0, 2 / 3, ())]
    for i in range(1, 13, 2):
        terms += [(i, 0.3, (i + 1, i)), (i, 0.3, (i - 1,)), (i, 0.4, (i + 1,)), (i + 1, 1.0, (i,))]
    assert least_fixed_point(13, terms) == pytest.approx(np.ones(13), abs=1e-9)


def test_random_systems_match_plain_iteration():
    rng = random.Random(0)
    for _ in range(100):
        terms = [
            (target, rng.random() * 0.14, tuple(rng.choices(range(6), k=rng.randint(0, 3))))
            for target in range(6)
            for _ in range(3)
        ]
        x = [0.0] * 6
        for _ in range(60):
            x = [
                sum(w * math.prod(x[f] for f in fs) for t, w, fs in terms if t == i)
                for i in range(6)
            ]
        assert least_fixed_point(6, terms) == pytest.approx(x, rel=1e-10, abs=0)


@pytest.mark.parametrize(("size", "p"), [(30_000, 0.75), (520, 0.5)])
def test_a_large_cycle_is_solved(size, p):
    terms = [(i, p, (i, (i + 1) % size)) for i in range(size)] + [
        (i, 1 - p, ()) for i in range(size)
    ]
    assert np.abs(least_fixed_point(size, terms) - (1 - p) / p).max() < 1e-7


def test_values_of_very_different_sizes_each_have_their_digits():
    terms = [(0, 1e-200, (1,)), (1, 0.5, (1,)), (1, 1e100, ()), (1, 0.25e200, (0,))]
    assert least_fixed_point(2, terms) == pytest.approx([4e-100, 4e100], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "cycle",
    [
        [(1, 1.0, (1,))],
        [(1, 0.1, (1,)), (1, 0.2, (1,)), (1, 0.7, (1,))],
        [(1, 2.0, (1,))],
        [(1, 0.2501, (1, 1))],
        [(1, 1e300, (1, 1))],
    ],
)
def test_an_infinite_sum_names_its_variables(cycle):
    with pytest.raises(Diverges) as caught:
        least_fixed_point(2, [(0, 1.0, ()), (1, 1.0, (0,)), *cycle])
    assert caught.value.variables == (1,)


def test_a_cycle_that_nothing_enters_is_zero():
    assert least_fixed_point(2, [(0, 5.0, (0,)), (0, 0.0, ()), (1, 2.0, ())]).tolist() == [0, 2]


def test_components_are_the_classes_of_mutual_reachability_in_order():
    rng = random.Random(0)
    for _ in range(100):
        graph = [rng.choices(range(9), k=rng.randint(0, 2)) for _ in range(9)]
        edges = np.array([[j in row or i == j for j in range(9)] for i, row in enumerate(graph)])
        reach = np.linalg.matrix_power(edges, 9)
        rank = {node: i for i, part in enumerate(strong_components(graph)) for node in part}
        for i, j in np.ndindex(9, 9):
            assert (rank[i] == rank[j]) == (reach[i, j] and reach[j, i])
            assert not reach[i, j] or rank[j] <= rank[i]


def test_a_long_chain_needs_no_recursion():
    assert strong_components([[i + 1] for i in range(20_000)] + [[]])[0] == [20_000]


@pytest.mark.parametrize(
    ("name", "probability"),
    [("g2", 0.5), ("critical", 1), ("g6-weighted", 1), ("squares", None), ("by-length", None)],
)
def test_termination_probability(cases, name, probability):
    assert termination_probability(read(cases / f"{name}.scfg")) == probability


def test_rounded_weights_do_not_look_like_a_leak():
    assert termination_probability(loads('S -> "a" [0.333] | "b" [0.333] | "c" [0.333]')) == 1

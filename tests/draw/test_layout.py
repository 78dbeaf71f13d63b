"""No two parts of a stem-loop drawing overlap, by brute force over all that is drawn."""

from random import Random

import numpy as np
import pytest

from scfgc.draw.layout import RUNG, close_pairs, lay_out
from scfgc.seqio.brackets import from_brackets


def random_structure(random, size):
    """Each seed has its own habits: lone pairs, empty hairpins, huge loops, crowded junctions."""
    runs = random.choice([[0], [0, 0, 1], [0, 1, 2, 3, 5], [0, 0, 0, 1, 25]])
    stems = random.choice([[1], [1, 1, 2], [1, 3, 6], [2, 15]])
    ways = random.choice([[1, 1, 1, 2], [2], [1, 2, 3], [1, 2, 9]])

    def loop(room):
        count = random.choice(ways) if room > 2 else 0
        cuts = sorted(random.random() for _ in range(count - 1))
        shares = np.diff([0, *cuts, 1])[:count]
        text = "." * random.choice(runs)
        for share in shares:
            stem = random.choice(stems)
            inner = loop(share * room - 2 * stem - np.mean(runs))
            text += "(" * stem + inner + ")" * stem + "." * random.choice(runs)
        return text

    return loop(size)


def check(structure):
    pairs = from_brackets(structure)
    backbone = lay_out(pairs, len(structure))
    places, line = backbone.residues, backbone.points
    assert len(places) == len(structure)
    distances = abs(places[:, None] - places) + 9 * np.eye(len(places))
    assert (distances > 0.79).all()
    assert [distances[i, j] for i, j in pairs] == pytest.approx([RUNG] * len(pairs))
    assert (abs(np.diff(line)) < 1.1).all()

    starts = np.concatenate([line[:-1], places[[i for i, _ in pairs]]])
    ends = np.concatenate([line[1:], places[[j for _, j in pairs]]])
    along = (ends - starts)[:, None]
    sides = [((points - starts[:, None]) / along).imag for points in (starts, ends)]
    straddles = sides[0] * sides[1] < -1e-9
    assert not (straddles & straddles.T).any()


@pytest.mark.parametrize("seed", range(40))
def test_nothing_overlaps_in_a_random_structure(seed):
    check(random_structure(Random(seed), 20 + 5 * seed))


@pytest.mark.parametrize(
    "structure",
    [
        *("." * n for n in (0, 1, 2, 9, 200)),
        *("()", "(.)", "()()", "(()())", ".()", "().", "()" * 60),
        "(" + "." * 150 + ")",
        "(........." * 12 + ")" * 12,
        "(()" * 50 + ")" * 50,
        "((((((((((....)))))))))" * 15 + ")" * 15,
    ],
    ids=lambda structure: structure[:12],
)
def test_nothing_overlaps_in_an_extreme_structure(structure):
    check(structure)


def test_a_cloverleaf_is_not_stretched():
    trna = "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))...."
    assert abs(np.diff(lay_out(from_brackets(trna), 76).residues)) == pytest.approx(1)


def test_nesting_may_be_deeper_than_pythons_stack():
    assert len(lay_out([(i, 5999 - i) for i in range(3000)], 6000).residues) == 6000


def test_the_grid_finds_the_close_points_that_brute_force_does():
    points = np.random.default_rng(1).normal(0, 5, (300, 2)) @ [1, 1j]
    expected = np.argwhere(np.triu(abs(points[:, None] - points) < 1.4, 1)).tolist()
    assert sorted(map(sorted, zip(*close_pairs(points, 1.4), strict=True))) == expected

import itertools
import pickle
import random

import pytest

from scfgc.errors import SequenceError, TooLarge
from scfgc.seqio.brackets import from_brackets, largest_nested, to_brackets


def random_pairs(rng, length, count):
    ends = rng.sample(range(length), 2 * count)
    return sorted(tuple(sorted(ends[k : k + 2])) for k in range(0, len(ends), 2))


def nested_by_enumeration(pairs):
    for size in range(len(pairs), -1, -1):
        for subset in itertools.combinations(pairs, size):
            if not any(i < k < j < m for (i, j), (k, m) in itertools.combinations(subset, 2)):
                return list(subset)
    return None


def test_largest_nested_is_the_first_largest_subset_in_order():
    rng = random.Random(1)
    for _ in range(600):
        pairs = random_pairs(rng, 20, rng.randrange(10))
        assert largest_nested(pairs) == nested_by_enumeration(pairs)


@pytest.mark.parametrize(
    "written, canonical",
    [
        ("", ""),
        ("<<..>>,_-:~", "((..))....."),
        ("[(])", "([)]"),
        ("(([[[))]]]", "[[(((]])))"),
        ("[(][)]", "([)(])"),
        ("ABCDEFabcdef", "([{<AB)]}>ab"),
    ],
)
def test_brackets_are_given_out_by_size_then_by_position(written, canonical):
    assert to_brackets(from_brackets(written), len(written)) == canonical


def test_crossing_pairs_survive_the_text():
    rng = random.Random(2)
    for _ in range(100):
        pairs = random_pairs(rng, 70, rng.randrange(30))
        assert from_brackets(to_brackets(reversed(pairs), 70)) == pairs


def test_a_long_helix_may_be_crossed():
    text = "(" * 15_000 + "[[" + ")" * 15_000 + "]]"
    assert to_brackets(from_brackets(text), len(text)) == text


@pytest.mark.parametrize(
    "text, words",
    [("(.))", "position 4.*closes nothing"), (".(()", "position 2.*never"), ("(?)", "'\\?'")],
)
def test_mistakes_give_their_position(text, words):
    with pytest.raises(SequenceError, match=words) as caught:
        from_brackets(text)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    "pairs",
    [[(0, 5)], [(-1, 2)], [(3, 1)], [(2, 2)], [(7, 8)], [(0, 2), (2, 4)], [(0, 3), (0, 2)]],
)
def test_impossible_pairs_are_refused(pairs):
    with pytest.raises(SequenceError):
        to_brackets(pairs, 5)


def test_running_out_of_brackets_suggests_another_format():
    assert to_brackets([(i, i + 30) for i in range(30)], 60).endswith("xyz")
    with pytest.raises(SequenceError, match="BPSEQ"):
        to_brackets([(i, i + 31) for i in range(31)], 62)


def test_a_hopeless_tangle_is_refused():
    with pytest.raises(TooLarge):
        largest_nested([(i, i + 5000) for i in range(5000)])

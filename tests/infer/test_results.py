import copy
import json
import pickle
import sys

import pytest

from scfgc.errors import ScfgError
from scfgc.infer.results import Parse, Tree


def node(symbol, *spans, children=()):
    return Tree(symbol, f"{symbol} -> ...", 0, spans, tuple(children))


def parse(sequence, tree, pairs=()):
    return Parse(sequence, -1.5, list(pairs), tree)


def sentence():
    # The children are in the order of a function's arguments, and not that of the sentence.
    below = [
        node("VP", (2, 3)),
        node("E", (2, 2)),
        node("NP", (0, 2), children=[node("N", (1, 2))]),
    ]
    return parse(["the", "dog", "barks", "."], node("S", (0, 4), children=below))


def chain(depth):
    tree = node("S", (depth - 1, depth))
    for start in reversed(range(depth - 1)):
        tree = node("S", (start, depth), children=[tree])
    return parse("a" * depth, tree)


def test_a_tree_prints_in_brackets_with_its_words():
    tree = sentence().tree
    assert str(tree) == "(S (NP the (N dog)) (E) (VP barks) .)"
    assert str(tree.children[2]) == "(NP the (N dog))"


def test_leaves_are_numbered_where_branches_cross():
    below = [node("X", (0, 1), (2, 3)), node("Y", (1, 2), None), node("Z", None)]
    assert str(parse("abcd", node("S", (0, 4), children=below)).tree) == (
        "(S (X 0=a 2=c) (Y 1=b) 3=d (Z))"
    )


def test_nltk_reads_the_brackets_as_the_converted_tree():
    nltk = pytest.importorskip("nltk")
    tree = sentence().tree
    assert tree.to_nltk() == nltk.Tree.fromstring(str(tree))
    assert tree.to_nltk().leaves() == ["the", "dog", "barks", "."]


def test_parentheses_and_spaces_are_escaped_in_brackets_only():
    tree = parse("(\n)", node("a b", (0, 3))).tree
    assert str(tree) == "(a_b -LRB- _ -RRB-)"
    pytest.importorskip("nltk")
    assert tree.to_nltk().leaves() == ["(", "\n", ")"]


def test_without_nltk_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "nltk", None)
    with pytest.raises(ScfgError, match="pip install nltk"):
        sentence().tree.to_nltk()


def test_json_has_the_fixed_keys():
    tree = node('"S"', (0, 2), children=[node("A", (0, 1), None), node("B", (1, 2))])
    below = [
        {"symbol": "A", "rule": "A -> ...", "spans": [[0, 1], None], "children": []},
        {"symbol": "B", "rule": "B -> ...", "spans": [[1, 2]], "children": []},
    ]
    expected = {"symbol": '"S"', "rule": '"S" -> ...', "spans": [[0, 2]], "children": below}
    assert tree.to_dict() == expected
    assert tree.to_json() == json.dumps(expected)


def test_parses_are_equal_when_all_their_parts_are():
    leaf = node("S", (0, 2))
    assert len({parse("GC", leaf), parse("GC", lambda: leaf)}) == 1
    others = [parse("GU", leaf), parse("GC", leaf, [(0, 1)]), parse("GC", node("T", (0, 2)))]
    assert parse("GC", leaf) not in [*others, Parse("GC", -2.0, [], leaf), None]


def test_trees_of_the_same_nodes_differ_by_shape():
    leaf = node("A", (0, 0))
    assert node("A", (0, 0), children=[leaf, leaf]) != node(
        "A", (0, 0), children=[node("A", (0, 0), children=[leaf])]
    )


def test_the_tree_is_built_once_and_only_on_demand():
    calls = []
    lazy = parse("GC", lambda: calls.append(1) or node("S", (0, 2)), [(0, 1)])
    assert (repr(lazy), calls) == ("Parse(structure='()', log_prob=-1.5)", [])
    assert lazy.tree is lazy.tree
    assert calls == [1]


def test_pickling_keeps_the_order_of_children_and_the_words():
    restored = pickle.loads(pickle.dumps(sentence().tree))
    assert [child.symbol for child in restored.children] == ["VP", "E", "NP"]
    assert str(restored.children[0]) == "(VP barks)"


def test_nothing_recurses_on_a_tree_30000_deep():
    deep = chain(30_000)
    tree = deep.tree
    assert pickle.loads(pickle.dumps(deep)) == deep
    assert hash(copy.copy(tree)) == hash(tree)
    assert str(tree) == "(S a " * 29_999 + "(S a" + ")" * 30_000
    assert tree.to_json().endswith('[[29999, 30000]], "children": [' + "]}" * 30_000)
    assert tree.to_dict()["children"][0]["spans"] == [[1, 30_000]]
    assert len(repr(tree)) < 200
    assert deep._repr_svg_() is None


def test_a_notebook_shows_arcs_or_else_the_tree():
    pytest.importorskip("matplotlib")
    assert ">VP</text>" in sentence()._repr_svg_()
    arcs = parse("GAC", node("Top", (0, 3)), [(0, 2)])._repr_svg_()
    assert ">G</text>" in arcs
    assert ">Top</text>" not in arcs


def test_a_notebook_falls_back_on_text_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert sentence()._repr_svg_() is None

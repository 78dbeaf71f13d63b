import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from scfgc.draw.arcs import arc_diagram
from scfgc.draw.dots import dot_plot
from scfgc.draw.figure import COLOURS, GREY, save, save_pages, to_svg
from scfgc.draw.lengths import length_plot
from scfgc.draw.shading import Shading
from scfgc.draw.structure import structure_diagram
from scfgc.draw.trees import tree_diagram
from scfgc.errors import FormatError, ScfgError, TooLarge

colors = pytest.importorskip("matplotlib.colors")

HOSTILE = "_$\\bad{$ <a>&\x01"


def pictures(text):
    return {
        "arcs": arc_diagram([text, "b"], [(0, 1)], [], title=text),
        "structure": structure_diagram([text, "b"], [(0, 1)], title=text),
        "dots": dot_plot([text, "b"], np.ones((2, 2)), [(0, 1)], title=text),
        "tree": tree_diagram([(0, text, None), (1, text, 0)], title=text),
        "lengths": length_plot([(0, 3), (4, None)], {text: {text: [None, 1.0]}}, title=text),
    }


def arcs_by_colour(figure):
    """Each arc's ends, numbered from 1, and whether it is above the sequence."""
    return {
        colors.to_hex(patch.get_edgecolor()).upper(): [
            (arc[0, 0], arc[6, 0], arc[3, 1] > 0)
            for arc in patch.get_path().vertices.reshape(-1, 7, 2)
        ]
        for patch in figure.axes[0].patches
    }


def test_crossing_pairs_have_a_colour_of_their_own():
    figure = arc_diagram("GGACCU", [(0, 4), (1, 3), (2, 5)])
    assert arcs_by_colour(figure) == {
        COLOURS[0]: [(1, 5, True), (2, 4, True)],
        COLOURS[1]: [(3, 6, True)],
    }


def test_a_reference_goes_below_and_disagreements_show():
    figure = arc_diagram("GGACCU", [(0, 4), (1, 3)], reference=[(0, 4), (2, 5)])
    arcs = arcs_by_colour(figure)
    assert (arcs[COLOURS[1]], arcs[GREY]) == ([(2, 4, True)], [(3, 6, False)])
    keys = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert keys == ["in both (1)", "predicted only (1)", "reference only (1)"]


def test_a_stem_loop_drawing_joins_the_pairs_and_marks_the_ends():
    axes = structure_diagram("GGAAACCAAU", [(0, 6), (1, 5), (3, 9)]).axes[0]
    rungs, knots, discs = axes.collections
    places = discs.get_offsets().data
    np.testing.assert_allclose(rungs.get_segments(), [places[[0, 6]], places[[1, 5]]])
    np.testing.assert_allclose([line[[0, -1]] for line in knots.get_segments()], [places[[3, 9]]])
    assert [text.get_text() for text in axes.texts] == [*"GGAAACCAAU", "5′", "3′"]
    nearest = [np.hypot(*(places - text.get_position()).T).argmin() for text in axes.texts]
    assert nearest == [*range(10), 0, 9]


def test_colour_darkens_with_the_value_and_no_data_is_grey():
    values = np.array([0, 0.5, 1, 7, np.nan])
    discs = (
        structure_diagram("GAAAC", [], shading=Shading("reactivity", values)).axes[0].collections
    )
    none, half, full, more, missing = discs[-1].get_facecolors()[:, :3].tolist()
    assert sum(none) > sum(half) > sum(full) == sum(more)
    assert missing[0] == missing[1] == missing[2] < 1
    shading = Shading("probability", np.array([1, 0.3, 1, 0.3, 1]))
    arcs = arc_diagram("GGACC", [(0, 4), (1, 3)], shading=shading).axes[0].patches
    assert [list(arc.get_edgecolor()) for arc in arcs] == shading.colours()[:2].tolist()


def test_a_dots_area_is_its_probability():
    probabilities = np.zeros((4, 4))
    probabilities[0, 3], probabilities[1, 2] = 1.0, 0.25
    upper, lower = dot_plot("GGCC", probabilities + probabilities.T, [(0, 3)]).axes[0].collections
    assert upper.get_offsets().tolist() == [[4, 1], [3, 2]]
    assert upper.get_sizes()[1] == pytest.approx(upper.get_sizes()[0] / 4)
    assert lower.get_offsets().tolist() == [[1, 4]]


def test_leaves_read_in_order_and_nodes_keep_apart_where_branches_cross():
    outline = [(0, "S", None), (1, "Outer", None), (2, "a", 0), (2, "d", 3)]
    outline += [(1, "Inner", None), (2, "b", 1), (2, "c", 2), (1, "Empty", None)]
    texts = {text.get_text(): text for text in tree_diagram(outline).axes[0].texts}
    assert sorted("abcd", key=lambda leaf: texts[leaf].get_position()) == list("abcd")
    assert "ε" in texts
    assert not texts["Outer"].get_window_extent().overlaps(texts["Inner"].get_window_extent())


def test_weights_are_steps_with_gaps_where_a_rule_cannot_apply():
    figure = length_plot([(0, 0), (1, 4), (5, 9)], {"S": {"S -> a": [None, 0.25, 1.0]}})
    (line,) = figure.axes[0].lines
    assert list(line.get_xdata()) == [-0.5, 0.5, 0.5, 4.5, 4.5, 9.5]
    np.testing.assert_equal(line.get_ydata(), [np.nan, np.nan, 0.25, 0.25, 1.0, 1.0])


def test_rules_with_equal_weights_do_not_hide_each_other():
    rules = {"S -> a": [0.2, 0.4], "S -> b": [0.2, 0.4], "S -> c": [0.6, 0.2]}
    figure = length_plot([(0, 4), (5, 9)], {"S": rules})
    under, over, apart = (line.get_linewidth() for line in figure.axes[0].lines)
    assert under > over == apart


def test_hostile_text_stays_text():
    for kind, figure in pictures(HOSTILE).items():
        texts = [node.text for node in ElementTree.fromstring(to_svg(figure)).findall(".//{*}text")]
        assert texts.count("_$\\bad{$ <a>&\\x01") == (2 if kind in ("arcs", "structure") else 3), (
            kind
        )


@pytest.mark.filterwarnings("error")
def test_an_empty_sequence_can_be_drawn():
    for figure in (
        arc_diagram("", []),
        dot_plot("", np.zeros((0, 0)), []),
        structure_diagram("", []),
    ):
        assert "<svg" in to_svg(figure)


@pytest.mark.parametrize(
    "name, start", [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]
)
def test_the_extension_chooses_the_format_and_the_bytes_repeat(tmp_path, name, start):
    versions = []
    for _ in range(2):
        save(arc_diagram("GAC", [(0, 2)], title=HOSTILE), tmp_path / name)
        versions.append((tmp_path / name).read_bytes())
    assert versions[0].startswith(start)
    assert versions[0] == versions[1]


def test_a_pdf_has_a_page_for_each_figure(tmp_path):
    save_pages([arc_diagram("GAC", [(0, 2)]), arc_diagram("A", [])], tmp_path / "all.pdf")
    assert b"/Count 2" in (tmp_path / "all.pdf").read_bytes()


def test_a_refused_picture_leaves_no_file(tmp_path):
    with pytest.raises(FormatError, match=r"\.svg, \.png or \.pdf"):
        save(arc_diagram("A", []), tmp_path / "a.gif")
    with pytest.raises(FormatError, match="nothing to draw"):
        save_pages([], tmp_path / "a.pdf")
    assert not list(tmp_path.iterdir())


def test_a_huge_tree_is_refused():
    with pytest.raises(TooLarge, match="subtree"):
        tree_diagram([(depth, "S", None) for depth in range(10_000)])


def test_without_matplotlib_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ScfgError, match=r"scfgc\[plot\]"):
        arc_diagram("A", [])


def test_matplotlib_is_not_imported_until_it_is_used():
    modules = ", ".join(f"scfgc.draw.{name}" for name in ("arcs", "dots", "lengths", "trees"))
    script = f"import sys, {modules}; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)

import pickle

import pytest

import scfgc

pytest.importorskip("matplotlib")

HAIRPIN = "GGGGAAAACCCC"
KNOWN = scfgc.Record("known", HAIRPIN, [(0, 11)])


def drawn(*arguments, **options):
    """The title and the number of pairs of a stem-loop drawing."""
    axes = scfgc.plot(*arguments, kind="structure", **options).figure().axes[0]
    return axes.get_title("left"), len(axes.collections[0].get_segments())


def test_a_known_structure_is_drawn_unless_a_prediction_is_asked_for():
    assert drawn("g6", HAIRPIN) == ("", 4)
    assert drawn("g6", KNOWN) == ("known (given)", 1)
    assert drawn("g6", KNOWN, structure="((........))") == ("known (given)", 2)
    assert drawn("g6", KNOWN, predict=True) == drawn("g6", KNOWN, decode="cyk")
    assert drawn("g6", KNOWN, predict=True) == ("known (predicted)", 4)


def test_a_given_structure_needs_no_parse():
    assert drawn("g6", "P=?!", structure="([)]", title="odd") == ("odd", 1)


def test_each_residue_is_coloured_by_the_probability_of_what_is_drawn():
    posterior = scfgc.load("g6").posterior(HAIRPIN)
    picture = scfgc.plot("g6", KNOWN, "structure", color="probability")
    expected = [posterior.pairs[0, 11], *posterior.unpaired[1:11], posterior.pairs[0, 11]]
    assert picture.figure.args[-1].values == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["structure", "arcs", "dots", "tree", "lengths"])
def test_every_kind_is_saved_and_can_come_back_from_a_worker(tmp_path, kind):
    arguments = ("wn-g1-lengths", None) if kind == "lengths" else ("g6", HAIRPIN)
    picture = scfgc.plot(*arguments, kind, title="a title")
    pickle.loads(pickle.dumps(picture)).save(tmp_path / "a.svg")
    assert "a title" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"kind": "circle"}, "kind must be one of structure, arcs"),
        ({"kind": "lengths"}, "takes no sequence"),
        ({"kind": "dots", "color": "probability"}, "only structure and arcs"),
        ({"predict": False}, "no given structure"),
        ({"structure": "(...)"}, "5 positions, and the sequence has 12"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(scfgc.ScfgError, match=message):
        scfgc.plot("g6", HAIRPIN, **options)

from math import log, nan

import numpy as np
import pytest

import scfgc

PROFILE = np.random.default_rng(0).exponential(0.4, 200)


def paired(values, kind="shape", **options):
    return scfgc.Scores.from_reactivity(values, kind, **options).paired


def test_shape_scores_follow_the_formula_and_missing_values_score_nothing():
    expected = [0.67, 0.67, 0.67 - 1.76 * log(2), 0, 0, 0]
    assert paired([0, -0.3, 1, nan, -999, None]) == pytest.approx(expected)


def test_dms_scores_are_half_the_published_log_likelihood_ratio_at_a_and_c():
    # The log densities of the two gamma distributions: 0.568, 0.361 at 0.2; -7.98, -1.26 at 1.
    scores = paired([0.2, 0.2, 1, 50, 0], "dms", sequence="AGcAU")
    assert scores == pytest.approx([0.104, 0, -3.358, -3.358, 0], abs=0.01)


@pytest.mark.parametrize("kind", ["shape", "dms"])
def test_the_scale_does_not_matter_nor_does_an_outlier(kind):
    for factor in (1e-3, 250):
        assert paired(PROFILE * factor, kind) == pytest.approx(paired(PROFILE, kind))
    spiked = np.where(PROFILE.max() == PROFILE, 1e6, PROFILE)
    assert (abs(paired(spiked, kind) - paired(PROFILE, kind)) > 1e-9).sum() <= 1


def test_a_flat_profile_is_taken_as_it_is():
    assert (paired([0.05] * 50) > 0).all() and (paired([0] * 50) > 0).all()
    assert (paired([2] * 50) < 0).all()
    assert not paired([nan] * 50).any()


@pytest.mark.parametrize(
    "values, options, message",
    [
        ([0, np.inf], {}, "position 2 is infinite"),
        ([[0, 1]], {}, "one number for each residue"),
        (["high"], {}, "must be numbers"),
        ([0], {"kind": "cmct"}, "kind must be"),
        ([0], {"sequence": scfgc.Record("x", "AC")}, "x has 2 residues, but 1 reactivities"),
    ],
)
def test_bad_values_are_refused(values, options, message):
    with pytest.raises(scfgc.ScfgError, match=message):
        paired(values, **options)

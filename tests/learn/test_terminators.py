import numpy as np
import pytest

import scfgc
from benchmarks.terminators import auc, roc


def test_the_benchmarks_roc_curve_and_area_count_a_tie_as_half():
    positives, negatives = np.array([3.0, 2.0]), np.array([2.0, 1.0, -np.inf])
    false, true = roc(positives, negatives)
    assert false == pytest.approx([0, 0, 1 / 3, 2 / 3, 1])
    assert true == pytest.approx([0, 0.5, 1, 1, 1])
    assert auc(positives, negatives) == pytest.approx(5.5 / 6)


def test_refinement_first_finds_the_run_of_u_after_the_stem(shared):
    steps = []
    file = shared / "data" / "terminators" / "positive.fa"
    grammar = scfgc.refine(
        "terminator", file, steps=2, local=True, tolerance=1e-3, on_step=steps.append
    )
    tables = {table.name: table.rows[0] for table in grammar.tables}
    for step in steps[1:]:
        assert step.expansion.rule.startswith("SUFFIX")
        assert tables[step.expansion.name][3] > 0.6

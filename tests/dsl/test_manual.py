"""docs/language.md says what the code does."""

import math
import re
from pathlib import Path

import pytest

from scfgc.dsl import limits
from scfgc.dsl.read import loads
from scfgc.errors import GrammarError
from scfgc.infer.parser import Parser

MANUAL = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```scfg\n(.*?)```\n\n(.*?)\n\n", MANUAL, re.DOTALL)


def test_every_example_loads_without_warnings():
    assert len(EXAMPLES) == MANUAL.count("```scfg")
    assert [loads(text).warnings for text, _ in EXAMPLES] == [()] * len(EXAMPLES)


def test_the_worked_examples_have_the_values_stated():
    worked = [(text, prose) for text, prose in EXAMPLES if "`log_prob` is" in prose]
    assert len(worked) == 3
    for text, prose in worked:
        parser, sequence = (
            Parser(loads(text), backend="python"),
            re.search("`([ACGUab]+)`", prose)[1],
        )
        stated = -float(re.search(r"`log_prob` is −([\d.]+\d)", prose)[1])
        assert parser.log_prob(sequence) == pytest.approx(stated, abs=5e-5)
        if structure := re.search(r"structure `(.*?)`", prose):
            assert parser.parse(sequence).structure == structure[1]
        if parser.grammar.prior:
            assert parser.log_length_prob(4) == pytest.approx(math.log(0.4))


def test_the_error_shown_is_the_one_given():
    text = 'alphabet rna\npair bp\n\nLoop -> "A"\nS -> <bp S bp> | Lop'
    with pytest.raises(GrammarError) as caught:
        loads(text, "hairpin.scfg")
    assert str(caught.value) in MANUAL


def test_the_limits_stated_are_those_enforced():
    stated = re.findall(r"\| ([\d,]+) \|\n", MANUAL.partition("## Limits")[2])
    assert stated == [
        f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX")
    ]

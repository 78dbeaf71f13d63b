"""Every input gives a grammar or a located ScfgError, and every grammar can be written back."""

import random
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scfgc.dsl.analysis.given_order import unordered_tables
from scfgc.dsl.analysis.lengths import split_counts
from scfgc.dsl.analysis.termination import termination_probability
from scfgc.dsl.convert.cnf import to_cnf
from scfgc.dsl.convert.nltk import to_pcfg
from scfgc.dsl.grammar import Source
from scfgc.dsl.read import loads, read
from scfgc.errors import GrammarError, ScfgError
from tests.depth import share
from tests.dsl.examples import flattened, retrained

CASES = [path.read_text() for path in sorted(Path(__file__).parents[1].glob("cases/*.scfg"))]
PIECES = [
    *"()[]{}<>|,:=.#`'\"\n\\%-→ε“", "->", "..", "S", "A", "X.1", "X.2", "f(A)", "base",
    "<bp", "bp>",
    '"a"', '""', "0", "1", "0.5", "1e308", "1e-320", "99999999999", "{0}", "{2}", "{0..2}", "[0]",
    "when", "when 1..3", "by", "given left", "given outer", "by length", "def", "single", "pair",
    "\nweights free\n", "\nlengths 0..3 by 1, 4..\n", "\nlimit A 1..9\n", "\nlimit A 0..4, 2..\n",
    "\nprior = {2: 1}\n", "\nalphabet words\n", "\nstart A\n", "\nA -> S\n", "| S", '| ""',
]  # fmt: skip

fuzz = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=share(600),
    suppress_health_check=list(HealthCheck),
)
pieces = st.one_of(st.sampled_from(PIECES), st.sampled_from(PIECES), st.text(max_size=2))


@st.composite
def damaged(draw):
    tokens = re.findall(r'"[^"]*"|[\w.]+|->|\S|\n', re.sub("#.*", "", draw(st.sampled_from(CASES))))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(tokens)))
        tokens[at : at + draw(st.integers(0, 2))] = draw(st.lists(pieces, max_size=2))
    return " ".join(tokens)


def exercise(load, source):
    try:
        grammar = load(source)
    except GrammarError as error:
        assert re.match(r".*:\d+:\d+: \S|.*: the file ", str(error))
        return
    changed = retrained(grammar, random.Random(0))
    for each in (changed, replace(changed, source=Source())):
        assert flattened(loads(each.text))[1] == pytest.approx(flattened(each)[1], rel=1e-11)
    for step in (to_cnf, to_pcfg, termination_probability, unordered_tables):
        with suppress(ScfgError):
            step(grammar)
    assert split_counts(grammar, 9).min() >= 0


@fuzz
@given(damaged())
def test_damaged_grammars(text):
    exercise(loads, text)


@fuzz
@given(st.lists(pieces, max_size=12).map(" ".join), st.sampled_from(["", "S -> ", "single e = {"]))
def test_arbitrary_tokens(text, opening):
    exercise(loads, opening + text)


@fuzz
@given(
    st.binary(max_size=20)
    | st.lists(
        st.sampled_from(["S", "A", "\nA ->", "'a'", "[1]", "[.5]", *PIECES[:22]]), max_size=8
    ).map(lambda words: " ".join(["S ->", *words]).encode()),
    st.sampled_from(["g.scfg", "g.pcfg", "g.cfg"]),
)
def test_arbitrary_files(tmp_path, data, name):
    (tmp_path / name).write_bytes(data)
    exercise(read, tmp_path / name)

from math import log

import pytest

from scfgc.codegen.emit import MAX_STEPS, loops_unit
from scfgc.codegen.pipeline import plan_for
from scfgc.dsl.read import loads
from scfgc.infer.parser import Parser
from scfgc.native.contract import Semiring
from tests.oracle.examples import case

HOSTILE = (
    r"""
`*/ {{ 77*77 }}` -> `cdef` "*/ abort(); /*" | `a'''b` "{% raw %}$x\\" | `a"""
    '"""'
    r"""b` "??/"
`cdef` -> "\"\"\"" | `a'''b`
`a'''b` -> "=1" | `a"""
    '"""'
    r"""b`
`a"""
    '"""'
    r"""b` -> "é\\"
"""
)


def source(grammar):
    return loops_unit(grammar, plan_for(grammar), Semiring.INSIDE).text


def test_tables_have_their_nonterminals_names_and_loops_their_rules():
    text = source(case("g6-weighted"))
    assert "row_F" in text
    assert "# F -> <bp F bp>\n" in text


def test_weights_do_not_reach_the_source():
    grammars = (
        loads(f'single x\nS -> x{{1..2: 0.{d}, 0.{10 - d}}} [0.{d}] | "ab"') for d in (2, 7)
    )
    assert len(set(map(source, grammars))) == 1


def test_a_grammar_too_large_to_compile_soon_has_no_code():
    def chain(size):
        rules = [f'N{k} -> "a" N{k + 1} | N{k + 1} "b"' for k in range(size)]
        return Parser(loads("\n".join([*rules, f'N{size} -> ""']))).engine.code.units()

    assert chain(MAX_STEPS // 2 - 1) and not chain(MAX_STEPS // 2 + 1)


def test_hostile_names_and_terminals_stay_text(own_code):
    grammar = loads(HOSTILE)
    own = source(grammar).partition("# the tables")[2]
    assert not any(bad in own for bad in ("*/", "/*", "\\", "$", "??", "5929", "é"))
    assert Parser(grammar).log_prob("é\\??/") == pytest.approx(log(1 / 3))

"""A grammar's names and rules as they appear in generated code, where they must stay text."""

from __future__ import annotations

import re

from scfgc.codegen.ir import ClosureWeight
from scfgc.codegen.plan import Plan, Step, Table
from scfgc.dsl.grammar import Grammar


def table_names(plan: Plan) -> list[str]:
    """A distinct name for each table, which is an identifier once it has a prefix."""
    names: dict[str, None] = {}
    for table in plan.tables:
        name = re.sub(r"[^A-Za-z0-9]+", "_", table.node.name).strip("_")[:40]
        names[distinct(name or "empty", names)] = None
    return list(names)


def distinct(name: str, taken: dict[str, None]) -> str:
    """`name`, with a number after it if it is taken."""
    found, number = name, 1
    while found in taken:
        number += 1
        found = f"{name}_{number}"
    return found


def rule_comment(grammar: Grammar, table: Table, step: Step) -> str:
    """The step's rule. Cython copies comments into C, so only harmless characters are kept."""
    text = re.sub(r"(\{[\d. ]+):[^}]*", r"\1", grammar.rules[step.term.rule].text)  # run weights
    text = re.sub(r"""[^A-Za-z0-9 _'"<>(){}.,+-]""", "?", text.replace("→", "->"))
    text = re.sub(r"\?+", "?", text)[:200]
    if isinstance(step.term.weight, ClosureWeight):
        return f"the silent cycle through {text}"
    return text if table.node.symbol else f"part of {text}"

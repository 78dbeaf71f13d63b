"""An expected count is the derivative of the log probability by a log weight."""

from dataclasses import replace

import numpy as np

from scfgc.dsl.grammar import Run
from tests.oracle.enumeration import runs_of


def nudged(grammar, step):
    """The grammar with each log weight moved by its own fixed fraction of `step`."""
    random = np.random.default_rng(1)

    def nudge(weights):
        return tuple((np.exp(step * random.uniform(-1, 1, len(weights))) * weights).tolist())

    def nudge_item(item):
        weighted = isinstance(item, Run) and not grammar.length_dependent
        return replace(item, weights=nudge(item.weights)) if weighted else item

    def nudge_rule(rule):
        components = tuple(tuple(map(nudge_item, items)) for items in rule.components)
        return replace(rule, components=components, weights=nudge(rule.weights))

    tables = tuple(replace(table, rows=tuple(map(nudge, table.rows))) for table in grammar.tables)
    return replace(grammar, rules=tuple(map(nudge_rule, grammar.rules)), tables=tables)


def predicted_change(counts, before, after):
    """How far the log probability moves between two close grammars, to first order."""

    def weighted(grammar):
        groups = [(counts.tables[table.name], table.rows) for table in grammar.tables]
        for index, rule in enumerate(grammar.rules):
            groups.append((counts.rules[index], rule.weights))
            groups += [(counts.runs[index, k], run.weights) for k, run in enumerate(runs_of(rule))]
        return sum((own * np.log(np.maximum(weights, 1e-300))).sum() for own, weights in groups)

    return weighted(after) - weighted(before)

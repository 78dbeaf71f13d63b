"""Where a rule puts its emissions, and what each is worth in a sequence."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from scfgc.dsl.grammar import Emission, End, Part, Run

IUPAC = {"R": "AG", "Y": "CU", "S": "CG", "K": "GU", "B": "CGU", "H": "ACU", "N": "ACGU"}


class Site(NamedTuple):
    """An emission: a table's name or fixed letters, and its positions (none if it is left out)."""

    source: str | tuple
    positions: tuple


def interval(grammar, length):
    return [length in lengths for lengths in grammar.intervals].index(True)


def source_of(item):
    residue = item.residue if isinstance(item, Run) else item
    return residue.table if isinstance(residue, Emission) else (residue.letter,)


def place(rule, spans, counts, sizes):
    """Lay a rule's items end to end, given the lengths of its runs and its arguments' components.

    Returns the spans of each argument, the span of each item, and the rule's own sites.
    """
    counts, below = iter(counts), [[None] * len(own) for own in sizes]
    ends, cuts, sites = defaultdict(dict), [], []
    for items, span in zip(rule.components, spans, strict=True):
        here = span[0] if span else 0
        for item in items:
            if isinstance(item, Part):
                width = sizes[item.argument][item.component] or 0
                below[item.argument][item.component] = span and (here, here + width)
            elif isinstance(item, End):
                width = 1
                ends[item.pair][item.side] = (here,) if span else ()
            else:
                width = next(counts) if isinstance(item, Run) else 1
                sites += [Site(source_of(item), (here + k,) if span else ()) for k in range(width)]
            cuts.append(span and (here, here + width))
            here += width
    sites += [Site(rule.pairs[pair], at[0] + at[1]) for pair, at in ends.items()]
    return [tuple(own) for own in below], tuple(cuts), sites


def marked(grammar, sites):
    """The base pairs among these sites, in order."""
    joints = {table.name for table in grammar.tables if table.kind == "joint"}
    pairs = (at for source, at in sites if len(at) == 2 and source not in joints)
    return tuple(sorted(tuple(sorted(pair)) for pair in pairs))


class Residues:
    """A sequence, in which the positions of sites count from `offset`."""

    def __init__(self, grammar, sequence, offset=0):
        self.grammar = grammar
        self.tables = {table.name: table for table in grammar.tables}
        self.offset = offset
        self.worth = cache(self._worth)
        letters = list(grammar.alphabet.letters)
        if grammar.alphabet.kind in ("rna", "dna"):
            letters = [letter.replace("T", "U") for letter in letters]
            codes = [IUPAC.get(code, code) for code in sequence.upper().replace("T", "U")]
        else:
            codes = [[residue] for residue in sequence]
        self.letters = [[letters.index(letter) for letter in code] for code in codes]

    def entries(self, site):
        """The (row, entry, value) that a table adds up at this site."""
        table, size = self.tables[site.source], len(self.grammar.alphabet.letters)
        if not site.positions:
            return [(0, entry, value) for entry, value in enumerate(table.rows[0])]
        at = [position + self.offset for position in site.positions]
        left = self.letters[min(at) - 1] if min(at) > 0 else range(size)
        right = self.letters[max(at) + 1] if max(at) + 1 < len(self.letters) else range(size)
        rows = {
            None: [interval(self.grammar, max(at) - min(at) + 1) if table.by_length else 0],
            "left": left,
            "right": right,
            "outer": [a * size + b for a in left for b in right],
        }[table.given]
        keys = self.letters[at[0]]
        if len(at) == 2:
            keys = [a * size + b for a in keys for b in self.letters[at[1]]]
        return [(row, key, table.rows[row][key] / len(rows)) for row in rows for key in keys]

    def _worth(self, site):
        """The site's weight in an inside sum, and in a best parse."""
        if site.source in self.tables:
            values = [value for _, _, value in self.entries(site)]
            return sum(values), sum(values) if site.positions else max(values)
        places = zip(site.source, site.positions, strict=False)
        matches = float(all(letter in self.letters[self.offset + at] for letter, at in places))
        return matches, matches

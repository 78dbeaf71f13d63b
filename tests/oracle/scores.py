"""Random scores, and what they make of each parse's weight, by their definition."""

from dataclasses import replace
from math import inf

import numpy as np

from scfgc import Scores
from tests.oracle.sites import Residues

FIELDS = ("unpaired", "paired", "pairs", "emissions", "spans")


def random_scores(grammar, n, random, fields=FIELDS, size=1.0, forbidden=0.03):
    def draw(*shape):
        values = random.normal(0, size, shape)
        return np.where(random.random(shape) < forbidden, -inf, values)

    def some(names):
        return [name for name in names if random.random() < 0.7]

    letters = len(grammar.alphabet.letters)
    strings = [symbol.name for symbol in grammar.nonterminals if symbol.dimension == 1]
    made = {
        "unpaired": draw(n),
        "paired": draw(n),
        "pairs": draw(n, n),
        "emissions": {name: draw(n, letters) for name in some(t.name for t in grammar.tables)},
        "spans": {name: draw(n + 1, n + 1) for name in some(strings)},
    }
    return Scores(**{field: made[field] for field in fields})


def arrays(scores):
    """Each array of some scores, in one order."""
    found = [getattr(scores, field) for field in FIELDS[:3] if getattr(scores, field) is not None]
    return found + [a for named in (scores.emissions, scores.spans) for a in (named or {}).values()]


def mapped(scores, function):
    """The scores with `function` of each array, in the order of `arrays`."""
    changes = {}
    for field in FIELDS:
        given = getattr(scores, field)
        if isinstance(given, dict):
            changes[field] = {name: function(values) for name, values in given.items()}
        elif given is not None:
            changes[field] = function(given)
    return replace(scores, **changes)


def log_weights(enumeration, sequence, scores):
    """(layout, log weight in a sum, log weight as a best parse) for each parse, best first."""
    grammar, found = enumeration.grammar, []
    residues, worths = Residues(grammar, sequence), {}
    for layout in enumeration.layouts(len(sequence)):
        total = np.full(2, np.log(layout.weight) + _bonus(grammar, layout, len(sequence), scores))
        for site in layout.sites:
            if site not in worths:
                worths[site] = _worth(residues, site, scores)
            total += worths[site]
        if total[0] > -inf:
            found.append((layout, *total.tolist()))
    return sorted(found, key=lambda parse: -parse[2])


def _bonus(grammar, layout, n, scores):
    paired = {end for pair in layout.pairs for end in pair}
    total = 0.0
    for position in range(n):
        values = scores.paired if position in paired else scores.unpaired
        total += 0.0 if values is None else values[position]
    if scores.pairs is not None:
        total += sum(scores.pairs[pair] for pair in layout.pairs)
    for use in layout.uses:
        symbol = grammar.rules[use.rule].symbol
        if symbol in (scores.spans or {}) and use.spans[0]:
            total += scores.spans[symbol][use.spans[0]]
    return total


def _worth(residues, site, scores):
    with np.errstate(divide="ignore"):
        if site.source not in (scores.emissions or {}) or not site.positions:
            return np.log(residues.worth(site))
        # Any letter can stand at the site's own positions, whose neighbours stay as they are.
        profile, known = scores.emissions[site.source], list(residues.letters)
        size, terms = profile.shape[1], []
        for position in site.positions:
            residues.letters[position] = list(range(size))
        for _, key, value in residues.entries(site):
            letters = divmod(key, size) if len(site.positions) == 2 else [key]
            terms.append(np.log(value) + profile[site.positions, letters].sum())
        residues.letters[:] = known
        return np.logaddexp.reduce(terms)

"""Seeded random grammars, and brute-force answers that share no code with dsl."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import replace

from scfgc.dsl.grammar import Emission, End, Part, Run, Terminal
from scfgc.dsl.read import loads
from scfgc.errors import GrammarError


def random_grammars(count, seed, **features):
    """So many grammars that load. Texts that the checks refuse are passed over."""
    rng = random.Random(seed)
    found = []
    while len(found) < count:
        text = random_text(rng, **features)
        try:
            found.append(loads(text))
        except GrammarError as error:
            assert "derives nothing" in str(error) or "leaves out" in str(error), text
    return found


def random_text(rng, dimension=1, bounds=False, lengths=False, erase=False, given=False):
    dimensions = {"S": 1} | {name: rng.randint(1, dimension) for name in "ABC"}
    lines = ['alphabet "ab"', "single e = {a: 0.25, b: 0.75}", "pair p = {ab: 0.5, bb: 0.5}"]
    singles, pairs = ['"a"', '"ba"', "e", "e{0..2}", '"b"{1..2}'], ["p", '"a"']
    if given:
        lines += ["single l given left", "single r given right", "pair o given outer"]
        singles, pairs = ["e", "e", "l", "r", "l{0..1}"], ["p", "o", "o"]
    if lengths:
        lines.append("lengths 0..2 by 1, 3..6 by 2, 7..")
    for name, size in dimensions.items():
        calls = []
        for number in range(rng.randint(1, 3)):
            arguments = rng.choices("SABC", k=rng.choice([0, 0, 1, 1, 1, 2]))
            variables = [
                [f"x{i}{c}" for c in range(dimensions[a])] for i, a in enumerate(arguments)
            ]
            items = [v for each in variables for v in each if not erase or rng.random() < 0.85]
            if rng.random() < 0.3:
                rng.shuffle(items)
            for _ in range(rng.randint(0, 2)):
                items.insert(rng.randint(0, len(items)), rng.choice(singles))
            if rng.random() < 0.4:
                end, at = rng.choice(pairs), rng.randint(0, len(items))
                items.insert(rng.randint(at, len(items)), f"{end}>")
                items.insert(at, f"<{end}")
            cuts = [0, *sorted(rng.randint(0, len(items)) for _ in range(size - 1)), len(items)]
            body = ", ".join(" ".join(items[i:j]) or '""' for i, j in itertools.pairwise(cuts))
            parameters = ", ".join(f"({', '.join(each)})" for each in variables)
            lines.append(f"def {name}{number}({parameters}) = ({body})")
            when = f" when {_range(rng)}, {_range(rng)}" if bounds and rng.random() < 0.2 else ""
            calls.append(f"{name}{number}({', '.join(arguments)}){when}")
        lines.append(f"{name} -> {' | '.join(calls)}  # about {name}")
        if bounds and rng.random() < 0.5:
            lines.append(f"limit {name} {', '.join(_range(rng) for _ in range(size))}")
    return "\n".join(lines) + "\n"


def _range(rng):
    low = rng.choice([0, 0, 0, 1, 2, 4])
    return f"{low}..{rng.choice(['', low + rng.randint(0, 6)])}"


def shapes(grammar, cap):
    """The tuples of component lengths of each nonterminal and rule; `cap` means that or more."""
    limits = {n.name: n.limits for n in grammar.nonterminals}
    found = {name: set() for name in limits}
    by_rule = [set() for _ in grammar.rules]
    seen = set()
    while True:
        before = len(seen)
        for index, rule in enumerate(grammar.rules):
            for children in itertools.product(*(list(found[a]) for a in rule.arguments)):
                if (index, children) in seen:
                    continue
                seen.add((index, children))
                options = [_component_lengths(c, children, cap) for c in rule.components]
                for shape in itertools.product(*options):
                    within = all(x in r for x, r in zip(shape, limits[rule.symbol], strict=True))
                    if within and (not rule.when or any(sum(shape) in r for r in rule.when)):
                        by_rule[index].add(shape)
                        found[rule.symbol].add(shape)
        if len(seen) == before:
            return found, by_rule


def _component_lengths(component, children, cap):
    low = high = 0
    for item in component:
        size = children[item.argument][item.component] if isinstance(item, Part) else 1
        low += item.low if isinstance(item, Run) else size
        high += item.high if isinstance(item, Run) else size
    return range(min(low, cap), min(high, cap) + 1)


def string_weights(grammar, longest, rounds=400):
    """The weight of each short string under a plain grammar of dimension 1, by iteration."""
    tables = {table.name: table.rows[0] for table in grammar.tables}
    size = len(grammar.alphabet.letters)

    def join(left, right):
        joined = defaultdict(float)
        for (u, p), (v, q) in itertools.product(left.items(), right.items()):
            if len(u) + len(v) <= longest:
                joined[u + v] += p * q
        return joined

    def strings(item, rule, letters):
        if isinstance(item, Terminal):
            return {(item.letter,): 1.0}
        if isinstance(item, Emission):
            return {(letter,): weight for letter, weight in enumerate(tables[item.table])}
        if isinstance(item, End):
            return {(letters[item.pair][item.side],): 1.0}
        if isinstance(item, Part):
            return values[rule.arguments[item.argument]]
        total, power = {}, {(): 1.0}
        for count in range(item.high + 1):
            if count >= item.low:
                total |= {s: p * item.weights[count - item.low] for s, p in power.items()}
            power = join(power, strings(item.residue, rule, letters))
        return total

    def choices(pair):
        if isinstance(pair, tuple):
            return [(pair, 1.0)]
        return [(divmod(i, size), weight) for i, weight in enumerate(tables[pair]) if weight]

    values = defaultdict(dict)
    for _ in range(rounds):
        fresh = defaultdict(lambda: defaultdict(float))
        for rule in grammar.rules:
            for chosen in itertools.product(*map(choices, rule.pairs)):
                product = {(): rule.weights[0] * math.prod(weight for _, weight in chosen)}
                for item in rule.components[0]:
                    product = join(product, strings(item, rule, [pair for pair, _ in chosen]))
                for string, weight in product.items():
                    fresh[rule.symbol][string] += weight
        change = sum(abs(p - values[a].get(s, 0)) for a in fresh for s, p in fresh[a].items())
        values = fresh
        if change < 1e-14:
            letters = grammar.alphabet.letters
            found = values[grammar.start].items()
            return {"".join(letters[i] for i in string): p for string, p in found if p}
    return None


def retrained(grammar, rng):
    """The grammar with other numbers, as training would leave it: zeros stay zeros."""

    def drawn(old):
        new = [rng.random() ** 8 if weight else 0.0 for weight in old]
        return tuple(weight / (sum(new) or 1) for weight in new)

    def item(each):
        if isinstance(each, Run) and not grammar.length_dependent:
            return replace(each, weights=drawn(each.weights))
        return each

    rules = list(grammar.rules)
    for nonterminal in grammar.nonterminals:
        indices = [i for i, rule in enumerate(rules) if rule.symbol == nonterminal.name]
        columns = map(drawn, zip(*(rules[i].weights for i in indices), strict=True))
        for i, weights in zip(indices, zip(*columns, strict=True), strict=True):
            components = tuple(tuple(map(item, c)) for c in rules[i].components)
            rules[i] = replace(rules[i], weights=weights, components=components)
    tables = [replace(table, rows=tuple(map(drawn, table.rows))) for table in grammar.tables]
    return replace(grammar, rules=tuple(rules), tables=tuple(tables))


def flattened(grammar):
    """A grammar's structure, and its numbers in one list."""
    numbers = []

    def walk(value):
        if isinstance(value, float):
            numbers.append(value)
            return None
        if isinstance(value, tuple):
            return [walk(each) for each in value]
        fields = getattr(value, "__dataclass_fields__", None)
        return [walk(getattr(value, f)) for f in fields if fields[f].compare] if fields else value

    return walk(grammar), numbers

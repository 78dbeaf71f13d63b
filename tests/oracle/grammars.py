"""Seeded random grammars, as text."""

from itertools import product
from random import Random

# The features of each kind of grammar.
KINDS = {
    "plain": set(),
    "cycles": {"cycles"},
    "lengths": {"lengths"},
    "tuples": {"tuples"},
    "erasing": {"tuples", "erasing"},
    "both": {"tuples", "lengths"},
    "tuple-cycles": {"tuples", "cycles"},
    "length-cycles": {"lengths", "cycles"},
}

INTERVALS = [
    ("0, 1, 2..3, 4..", ["0", "1", "2..3", "4.."]),
    ("0..2, 3..", ["0..2", "3.."]),
    ("0..3 by 1, 4..5, 6..", ["0", "1", "2", "3", "4..5", "6.."]),
    ("0..5 by 2, 6..11, 12..", ["0..1", "2..3", "4..5", "6..11", "12.."]),
]


def random_grammar(kind, seed):
    return _Writer(KINDS[kind], Random(f"{kind} {seed}")).text()


class _Writer:
    """A rule that emits nothing refers only to later nonterminals, unless cycles are wanted.

    Each nonterminal's first rule ends the recursion, so all are productive, and each has a rule
    that refers to the next, so all are reachable.
    """

    def __init__(self, features, random):
        self.features = features
        self.random = random
        self.erasing = "erasing" in features
        self.free = self.chance(0.3) and not features & {"cycles", "erasing"}
        self.alphabet, self.letters = random.choice(
            [("rna", "ACGU"), ("dna", "ACGT"), ('"ab"', "ab"), ('"abc"', "abc")]
        )
        self.lengths, self.intervals = (
            random.choice(INTERVALS) if "lengths" in features else (None, [])
        )
        names = "SABC"[: random.randint(2 if "tuples" in features else 1, 4)]
        self.dimensions = dict.fromkeys(names, 1)
        if "tuples" in features:
            self.dimensions |= {name: random.choice([1, 2, 2, 3]) for name in names[1:]}
            self.dimensions[random.choice(names[1:])] = random.choice([2, 2, 3])
        self.tables = {}
        self.functions = []

    def chance(self, probability):
        return self.random.random() < probability

    def text(self):
        lines = [f"alphabet {self.alphabet}"]
        lines += ["weights free"] * self.free
        if self.lengths:
            lines += [f"lengths {self.lengths}"] + ["split free"] * self.chance(0.25)
        rules = [line for name in self.dimensions for line in self.nonterminal(name)]
        return "\n".join([*lines, *self.tables.values(), *self.functions, *rules, ""])

    def numbers(self, count, zeros=0.0):
        values = [0 if self.chance(zeros) else self.random.uniform(0.1, 1) for _ in range(count)]
        values[self.random.randrange(count)] += 0.2
        scale = self.random.uniform(0.5, 2) if self.free else 1
        return [f"{value / sum(values) * scale:.12f}" for value in values]

    def row(self, residues):
        keys = ["".join(key) for key in product(self.letters, repeat=residues)]
        values = self.numbers(len(keys), zeros=0.1)
        listed = (
            f"{key}: {value}" for key, value in zip(keys, values, strict=True) if float(value)
        )
        return "{" + ", ".join(listed) + "}"

    def table(self, kind):
        conditions = ["given left", "given right"] if kind == "single" else ["given outer"]
        conditions += ["by length"] * (2 if kind == "pair" and self.lengths else 0)
        condition = self.random.choice(conditions) if self.chance(0.4) and not self.erasing else ""
        name = "_".join([kind, *condition.split()[1:], str(self.random.randrange(2))])
        residues = 1 if kind == "single" else 2
        if name not in self.tables:
            keys = ["".join(key) for key in product(self.letters, repeat=residues)]
            keys = self.intervals if condition == "by length" else keys
            rows = [f"{key}: {self.row(residues)}" for key in keys[:1] + keys[2:]]
            values = "{" + ",\n    ".join(rows) + "}" if condition else self.row(residues)
            self.tables[name] = f"{kind} {name} {condition} = {values}"
        return name

    def terminal(self, residues=1):
        return '"' + "".join(self.random.choices(self.letters, k=residues)) + '"'

    def residue(self):
        return self.terminal() if self.chance(0.3) else self.table("single")

    def emission(self):
        """Something that yields at least one residue."""
        if self.chance(0.7):
            return self.residue()
        return self.random.choice([self.terminal(2), self.residue() + "{2}", self.run(1)])

    def run(self, low):
        high = low + self.random.randint(1, 2)
        values = "" if self.lengths else ": " + ", ".join(self.numbers(high - low + 1))
        return f"{self.residue()}{{{low}..{high}{values}}}"

    def enclose(self, tokens):
        """Put a pair around a stretch of tokens that cuts no other pair."""
        stretches = [
            (i, j)
            for i in range(len(tokens) + 1)
            for j in range(i, len(tokens) + 1)
            if _balanced(tokens[i:j]) and not (self.erasing and "," in tokens[i:j])
        ]
        whole = (0, len(tokens))
        i, j = whole if whole in stretches and self.chance(0.4) else self.random.choice(stretches)
        if self.chance(0.2):
            first, second = self.terminal(), self.terminal()
        else:
            first = second = self.table("joint" if self.chance(0.2) else "pair")
        return [*tokens[:i], f"<{first}", *tokens[i:j], f"{second}>", *tokens[j:]]

    def alternative(self, name, arguments, emits):
        dimension = self.dimensions[name]
        sizes = [self.dimensions[argument] for argument in arguments]
        repeated = any(arguments.count(a) > 1 and self.dimensions[a] > 1 for a in arguments)
        tuples = "tuples" in self.features
        function = bool(arguments) and (repeated or self.chance(0.5 if tuples else 0.1))
        parts = [(a, k) for a, size in enumerate(sizes) for k in range(size)]
        if self.chance(0.35):
            self.random.shuffle(parts)
        if self.erasing and len(parts) > 1 and self.chance(0.4):
            function = True
            del parts[self.random.randrange(len(parts))]
        tokens = [
            f"x{a}_{k}" if function else arguments[a] + (f".{k + 1}" if sizes[a] > 1 else "")
            for a, k in parts
        ]
        paired = emits and self.chance(0.5)
        extras = [","] * (dimension - 1) + [self.run(0)] * self.chance(0.1)
        if emits:
            extras += [self.emission() for _ in range((not paired) + self.chance(0.2))]
        for extra in extras:
            tokens.insert(self.random.randint(0, len(tokens)), extra)
        for _ in range(paired * (1 + self.chance(0.15))):
            tokens = self.enclose(tokens)
        components = [piece.strip() or '""' for piece in f" {'  '.join(tokens)} ".split(" , ")]
        body = " ".join(", ".join(components).split())
        body = f"({body})" if dimension > 1 else body
        return self.call(arguments, body) if function else body

    def call(self, arguments, body):
        patterns = []
        for a, argument in enumerate(arguments):
            variables = [f"x{a}_{k}" for k in range(self.dimensions[argument])]
            patterns.append(variables[0] if len(variables) == 1 else f"({', '.join(variables)})")
        name = f"f{len(self.functions)}"
        self.functions.append(f"def {name}({', '.join(patterns)}) = {body}")
        return f"{name}({', '.join(arguments)})"

    def arguments(self, names, count):
        chosen = self.random.choices(names, k=count)
        while sum(self.dimensions[name] for name in chosen) > 4:
            chosen.pop()
        return chosen

    def silent_cycle(self, name):
        """An alternative that can emit nothing, and keeps the components as they are."""
        size = self.dimensions[name]
        alike = [other for other, dimension in self.dimensions.items() if dimension == size]
        if size == 1:
            return " ".join(self.random.choices(alike, k=self.random.choice([1, 1, 2])))
        other = self.random.choice(alike)
        components = [f"{other}.{k + 1}" for k in range(size)]
        components[self.random.randrange(size)] += self.random.choice(["", " " + self.run(0)])
        return f"({', '.join(components)})"

    def nonterminal(self, name):
        names = list(self.dimensions)
        later = names[names.index(name) + 1 :]
        cycles = "cycles" in self.features
        bodies = [self.alternative(name, [], emits=self.chance(0.5 if cycles else 0.7))]
        if later:
            arguments = [later[0], *self.arguments(later, self.chance(0.4))]
            bodies.append(self.alternative(name, arguments, emits=self.chance(0.4)))
        for _ in range(self.random.randint(1, 2) + (len(names) == 1)):
            # Recursion in what is left out has infinitely many parses, so it is kept rare.
            recursive = not (self.erasing and later and name != "S") or self.chance(0.3)
            count = self.random.choice([1, 1, 1, 2, 2, 3])
            arguments = self.arguments(names if recursive else later, count)
            if self.erasing and not later and self.chance(0.7):
                arguments = []
            bodies.append(self.alternative(name, arguments, emits=True))
        if cycles and self.chance(0.7):
            bodies.append(self.silent_cycle(name))
        alternatives = [
            f"{body}{self.when() if number else ''} [{weight}]"
            for number, (body, weight) in enumerate(
                zip(bodies, self.weights(len(bodies)), strict=True)
            )
        ]
        self.random.shuffle(alternatives)
        return [f"{name} -> " + "\n   | ".join(alternatives), *self.limit(name)]

    def weights(self, count):
        """Weights for each interval need free sums, since only some rules can yield each."""
        if not (self.lengths and self.free and self.chance(0.8)):
            return self.numbers(count)
        columns = [self.numbers(count, zeros=0.05) for _ in self.intervals]
        return [
            ", ".join(f"{key}: {value}" for key, value in zip(self.intervals, row, strict=True))
            for row in zip(*columns, strict=True)
        ]

    def when(self):
        if self.erasing or not self.chance(0.12):
            return ""
        return " when " + self.random.choice(["2..", "0..4", "1, 3, 5..", "2..3, 6..20", "3..9"])

    def limit(self, name):
        if self.erasing or name == "S" or not self.chance(0.25):
            return []
        choices = ["0..2", "0..3", "0..5", "1..", "1..4", "0..", "0..12"]
        return [f"limit {name} " + ", ".join(self.random.choices(choices, k=self.dimensions[name]))]


def _balanced(tokens):
    depth = 0
    for token in tokens:
        depth += token.startswith("<") - token.endswith(">")
        if depth < 0:
            return False
    return depth == 0

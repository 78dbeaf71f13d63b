"""The sets of lengths that nonterminals and rules can yield, as bit sets.

Bit l stands for length l, except that the bit at the *horizon* stands for every length from there
on. Sums that stop at the horizon keep the sets finite and lose nothing below it.

Limits on a tuple's components make the total too little to know. So a nonterminal's value maps a
*key*, the lengths of its components up to a cap for each, to the set of totals that go with it. A
cap is 0 where nothing depends on the component. Where all other components are bounded, one is
*implied* by the total and stays out of the key; at dimension 1 that leaves a single bit set.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from operator import add
from typing import NamedTuple

from scfgc.dsl.analysis.erasure import kept_parts
from scfgc.dsl.analysis.fixpoint import strong_components
from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Grammar, Part, Range, Rule, Run
from scfgc.dsl.limits import MAX_ANALYSIS_STEPS

Key = tuple[int, ...]
Value = dict[Key, int]

_PLAIN_STEPS = 40_000  # beyond what it takes to go through the rules a few times
_FURTHEST_BOUND = 4096  # `when` and `limit` past this count as open when no length is asked for


class LengthSets(NamedTuple):
    """Total lengths; `arguments` has what each argument of each rule adds to the rule's."""

    horizon: int
    nonterminals: dict[str, int]
    rules: list[int]
    arguments: list[list[int]]


def mask(lengths: Range, horizon: int, shift: int = 0) -> int:
    """The bit set of a range, moved up by `shift`."""
    high = horizon if lengths.high is None else min(lengths.high + shift, horizon)
    return (2 << high) - (1 << min(lengths.low + shift, horizon))


def settled(grammar: Grammar) -> LengthSets:
    """The sets, with a horizon past the bounds that the grammar mentions."""
    ranges = [lengths for rule in grammar.rules for lengths in rule.when]
    bounds = [_threshold(lengths) for lengths in ranges]
    bounds += (sum(map(_threshold, n.limits)) for n in grammar.nonterminals)
    horizon = min(max(bounds, default=0), _FURTHEST_BOUND)
    if grammar.length_dependent:  # far enough into the open interval to see what it lacks
        horizon = max(horizon, grammar.intervals[-1].low) + 256
    return up_to(grammar, horizon + 1)


def up_to(grammar: Grammar, horizon: int) -> LengthSets:
    """The sets: exact below the horizon, and at it never too small.

    If a plain grammar's tuples have too many shapes to follow, their limits are applied to their
    totals only, which can add lengths but loses none.
    """
    steps = MAX_ANALYSIS_STEPS if grammar.length_dependent else _PLAIN_STEPS
    try:
        return _Solver(grammar, horizon, steps).solve()
    except _TooManySteps:
        if not grammar.length_dependent:
            return _Solver(grammar, horizon, None).solve()
    widest = max(grammar.nonterminals, key=lambda n: (n.dimension, sum(map(_threshold, n.limits))))
    raise error_at(
        grammar,
        widest.place,
        "the limits on tuples allow too many shapes to work out which lengths each rule can "
        "yield, as 'lengths' requires. Narrow the limits, or replace them with 'when'.",
    )


def _threshold(lengths: Range) -> int:
    """The length from which a range treats all lengths alike."""
    return lengths.low if lengths.high is None else lengths.high + 1


def _sums(first: int, second: int, horizon: int) -> int:
    """Every sum of a length from each set, taking one stretch of consecutive lengths at a time."""
    if (first ^ first >> 1).bit_count() > (second ^ second >> 1).bit_count():
        first, second = second, first
    sums = 0
    while first:
        lowest = first & -first
        rest = first & (first + lowest)
        low = lowest.bit_length() - 1
        size = (first ^ rest).bit_length() - low
        smeared, done = second, 1
        while done < size:
            step = min(done, size - done)
            smeared |= smeared << step
            done += step
        sums |= smeared << low
        first = rest
    if sums >> horizon:
        return sums & ((1 << horizon) - 1) | 1 << horizon
    return sums


class _TooManySteps(Exception):
    pass


class _Use:
    """A nonterminal of which only the `kept` components count, and what it is known to yield."""

    def __init__(self, kept: tuple[int, ...], limits: tuple[Range, ...]) -> None:
        self.kept = kept
        self.limits = limits
        self.caps = [0] * len(limits)
        self.implied: int | None = None
        self.total = Range()
        self.steps: list[_Step] = []
        self.value: Value = {}


class _Step:
    """One rule of one use. `routes` gives, for each argument, where each component goes."""

    def __init__(self, rule: Rule, target: _Use, arguments: list[_Use]) -> None:
        self.rule = rule
        self.target = target
        self.arguments = arguments
        self.routes: list[list[tuple[int, int]]] = [[] for _ in arguments]
        for index in target.kept:
            for item in rule.components[index]:
                if isinstance(item, Part):
                    self.routes[item.argument].append((item.component, index))
        self.emitted: Value = {}
        self.allowed = 0
        self.totals = 0


class _Solver:
    """Finds the least sets. Without a budget of `steps`, keys are left empty."""

    def __init__(self, grammar: Grammar, horizon: int, steps: int | None) -> None:
        self.grammar = grammar
        self.horizon = horizon
        self.steps_left = steps or 0
        limits = {n.name: n.limits for n in grammar.nonterminals}
        rules = defaultdict(list)
        for index, rule in enumerate(grammar.rules):
            rules[rule.symbol].append((index, rule))
        self.whole = {name: _Use(tuple(range(len(r))), r) for name, r in limits.items()}
        uses = {(name, use.kept): use for name, use in self.whole.items()}
        self.rule_steps: dict[int, _Step] = {}
        pending = list(uses)
        for name, kept in pending:
            for index, rule in rules[name]:
                arguments = list(zip(rule.arguments, kept_parts(rule, kept), strict=True))
                for argument in arguments:
                    if argument not in uses:
                        uses[argument] = _Use(argument[1], limits[argument[0]])
                        pending.append(argument)
                step = _Step(rule, uses[name, kept], [uses[argument] for argument in arguments])
                step.target.steps.append(step)
                self.rule_steps.setdefault(index, step)
        self.uses = list(uses.values())
        for use in self.uses:
            self._choose_key(use, keyed=steps is not None)
        self._pass_caps_down()

    def solve(self) -> LengthSets:
        number = {use: index for index, use in enumerate(self.uses)}
        graph = [{number[a] for step in use.steps for a in step.arguments} for use in self.uses]
        for component in strong_components(graph):
            self._solve_cycle([self.uses[index] for index in component])
        totals = dict.fromkeys(self.uses, 0)
        for use in self.uses:
            for step in use.steps:
                totals[use] |= step.totals
        steps = [self.rule_steps[index] for index in range(len(self.grammar.rules))]
        return LengthSets(
            self.horizon,
            {name: totals[use] for name, use in self.whole.items()},
            [step.totals for step in steps],
            [[totals[argument] for argument in step.arguments] for step in steps],
        )

    def _choose_key(self, use: _Use, keyed: bool) -> None:
        limits = {index: use.limits[index] for index in use.kept}
        highs = [limit.high for limit in limits.values() if limit.high is not None]
        low = sum(limit.low for limit in limits.values())
        use.total = Range(low, sum(highs) if len(highs) == len(limits) else None)
        if not keyed:
            return
        if limits and len(highs) >= len(limits) - 1:
            use.implied = max(limits, key=lambda i: (limits[i].high is None, limits[i].high))
        for index, limit in limits.items():
            if index != use.implied:
                use.caps[index] = min(_threshold(limit), self.horizon)

    def _pass_caps_down(self) -> None:
        pending = [use for use in self.uses if any(use.caps)]
        while pending:
            use = pending.pop()
            for step in use.steps:
                for argument, routes in zip(step.arguments, step.routes, strict=True):
                    for source, index in routes:
                        if source != argument.implied and argument.caps[source] < use.caps[index]:
                            argument.caps[source] = use.caps[index]
                            pending.append(argument)

    def _solve_cycle(self, uses: list[_Use]) -> None:
        """Take each step once, and then again with only what its arguments have gained."""
        readers: dict[_Use, dict[_Step, None]] = {use: {} for use in uses}
        gains: dict[_Use, Value] = {}
        queue: deque[_Use] = deque()

        def take(step: _Step, values: list[Value]) -> None:
            target = step.target
            for key, totals in self._evaluate(step, values):
                step.totals |= totals
                known = target.value.get(key, 0)
                if fresh := totals & ~known:
                    target.value[key] = known | fresh
                    if target not in gains:
                        gains[target] = {}
                        queue.append(target)
                    gains[target][key] = gains[target].get(key, 0) | fresh

        for use in uses:
            for step in use.steps:
                self._prepare(step)
                inner = [argument for argument in step.arguments if argument in readers]
                for argument in inner:
                    readers[argument][step] = None
                if not inner:
                    take(step, [argument.value for argument in step.arguments])
        while queue:
            use = queue.popleft()
            gain = gains.pop(use)
            for step in readers[use]:
                once = step.arguments.count(use) == 1
                take(step, [gain if once and a is use else a.value for a in step.arguments])

    def _prepare(self, step: _Step) -> None:
        """Work out what the rule emits itself, and the totals that it allows."""
        use, horizon = step.target, self.horizon
        nothing = (0,) * len(use.caps)
        step.emitted = {nothing: 1}
        for index in use.kept:
            low = high = 0
            for item in step.rule.components[index]:
                if isinstance(item, Run):
                    low, high = low + item.low, high + item.high
                elif not isinstance(item, Part):
                    low, high = low + 1, high + 1
            if high:
                part = self._spread(nothing, mask(Range(low, high), horizon), 0, index, use)
                step.emitted = self._product(step.emitted, dict(part), use)
        step.allowed = 0 if step.rule.when else -1
        for lengths in step.rule.when:
            step.allowed |= mask(lengths, horizon)
        step.allowed &= mask(use.total, horizon)

    def _evaluate(self, step: _Step, values: list[Value]) -> Iterator[tuple[Key, int]]:
        if not all(values):
            return
        use, product = step.target, step.emitted
        for position, value in enumerate(values):
            product = self._product(product, self._routed(step, position, value), use)
        repeats = self._repeats(step, values)
        for key, totals in product.items():
            allowed = step.allowed & self._within_limits(use, key)
            totals &= allowed
            stride = repeats
            while 0 < stride < 2 * self.horizon:
                totals |= _sums(1 << stride, totals, self.horizon) & allowed
                stride *= 2
            if totals:
                yield key, totals

    def _repeats(self, step: _Step, values: list[Value]) -> int:
        """A length that the step can add over and over, leaving the key as it is; or 0.

        Doubling it reaches the horizon in a few shifts, where plain iteration adds it once a round.
        """
        use = step.target
        if step.rule.when or step.arguments.count(use) != 1:
            return 0
        position = step.arguments.index(use)
        if any(use.caps) and any(source != index for source, index in step.routes[position]):
            return 0
        rest = step.emitted
        for other, value in enumerate(values):
            if other != position:
                rest = self._product(rest, self._routed(step, other, value), use)
        lengths = rest.get((0,) * len(use.caps), 0) & ~1
        return (lengths & -lengths).bit_length() - 1 if lengths else 0

    def _within_limits(self, use: _Use, key: Key) -> int:
        """The totals at which components with these lengths meet their limits."""
        if not any(use.caps):
            return -1
        for index in use.kept:
            limit = use.limits[index]
            if use.caps[index] and not (
                key[index] in limit or limit.low > key[index] == self.horizon
            ):
                return 0
        if use.implied is None:
            return -1
        return mask(use.limits[use.implied], self.horizon, sum(key))

    def _routed(self, step: _Step, position: int, value: Value) -> Value:
        """An argument's value, keyed by the components of the rule's own nonterminal."""
        use, implied = step.target, step.arguments[position].implied
        routed: Value = {}
        if len(value) > 1:
            self._spend(len(value))
        for key, totals in value.items():
            lengths = [0] * len(use.caps)
            open_index = None
            for source, index in step.routes[position]:
                if source == implied:
                    open_index = index
                else:
                    lengths[index] = min(lengths[index] + key[source], use.caps[index])
            for moved, part in self._spread(tuple(lengths), totals, sum(key), open_index, use):
                routed[moved] = routed.get(moved, 0) | part
        return routed

    def _spread(
        self, key: Key, totals: int, taken: int, index: int | None, use: _Use
    ) -> list[tuple[Key, int]]:
        """Divide `totals` among keys, where all but `taken` of each goes to one component."""
        if index is None or not use.caps[index]:
            return [(key, totals)]
        pieces = []
        cap = use.caps[index]
        while totals:
            total = (totals & -totals).bit_length() - 1
            length = min(key[index] + max(total - taken, 0), cap)
            part = totals if length == cap else 1 << total
            # The horizon's bit stands for longer lengths as well.
            for each in range(length, cap + 1) if total == self.horizon else (length,):
                pieces.append(((*key[:index], each, *key[index + 1 :]), part))
            totals ^= part
        self._spend(len(pieces))
        return pieces

    def _product(self, first: Value, second: Value, use: _Use) -> Value:
        if len(first) * len(second) > 1:
            self._spend(len(first) * len(second))
        product: Value = {}
        for left, left_totals in first.items():
            for right, right_totals in second.items():
                key = tuple(map(min, map(add, left, right), use.caps))
                product[key] = product.get(key, 0) | _sums(left_totals, right_totals, self.horizon)
        return product

    def _spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise _TooManySteps

"""Base pairs to dot-bracket text and back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from scfgc.errors import SequenceError, TooLarge

Pair = tuple[int, int]

LETTER_KINDS = tuple(letter + letter.lower() for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
KINDS = ("()", "[]", "{}", "<>", *LETTER_KINDS)
UNPAIRED = ".,:_-~"

# Bounds the search for a nested subset to a second or two. A 23S rRNA needs about 10,000 steps.
MAX_STEPS = 10_000_000

_CLOSER = {kind[0]: kind[1] for kind in KINDS}
_OPENER = {kind[1]: kind[0] for kind in KINDS}


class BracketError(SequenceError):
    """A mistake in dot-bracket text, at the 0-based `position`."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def to_brackets(pairs: Iterable[Pair], length: int, kinds: Sequence[str] = KINDS) -> str:
    """Dot-bracket text, in which each of `kinds` marks a largest nested subset of what remains.

    >>> to_brackets([(0, 4), (1, 3), (2, 6)], 7)
    '(([)).]'
    """
    pairs = sorted(pairs)
    text = bytearray(b".") * length
    nested = _mark_nested(text, pairs, kinds[0])
    if not nested:
        if not all(0 <= i < j < length for i, j in pairs):
            raise SequenceError(f"each pair (i, j) must have 0 <= i < j < {length}")
        if len({end for pair in pairs for end in pair}) < 2 * len(pairs):
            raise SequenceError("a residue is in more than one pair")
        for layer, kind in zip(layers(pairs, len(kinds)), kinds, strict=False):
            _mark_nested(text, layer, kind)
    return text.decode()


def _mark_nested(text: bytearray, pairs: list[Pair], kind: str) -> bool:
    """Write sorted pairs into `text`. False, and unfinished, unless they are sound and nested."""
    opener, closer = kind.encode()
    limit = len(text)
    outer: list[int] = []
    last = -1
    for i, j in pairs:
        while limit < i and outer:
            limit = outer.pop()
        if not last < i < j < limit:
            return False
        outer.append(limit)
        last = i
        limit = j
        text[i] = opener
        text[j] = closer
    return True


def from_brackets(text: str) -> list[Pair]:
    """The sorted 0-based pairs of dot-bracket text. Each kind of bracket is matched on its own.

    >>> from_brackets("(([)).]")
    [(0, 4), (1, 3), (2, 6)]
    """
    pairs = []
    waiting: dict[str, list[int]] = {}
    for position, mark in enumerate(text):
        if mark in UNPAIRED:
            continue
        if mark in _CLOSER:
            waiting.setdefault(mark, []).append(position)
        elif mark not in _OPENER:
            raise _mistake(text, position, "is neither a bracket nor a dot")
        elif opened := waiting.get(_OPENER[mark]):
            pairs.append((opened.pop(), position))
        else:
            raise _mistake(text, position, "closes nothing: the brackets are unbalanced")
    if unclosed := [opened[0] for opened in waiting.values() if opened]:
        raise _mistake(text, min(unclosed), "is never closed: the brackets are unbalanced")
    pairs.sort()
    return pairs


def _mistake(text: str, position: int, fault: str) -> BracketError:
    message = f"{text[position]!r} at position {position + 1} of the structure {fault}"
    return BracketError(message, position)


def layers(pairs: Iterable[Pair], most: int = len(KINDS)) -> list[list[Pair]]:
    """A largest nested subset, then one of what remains, and so on, up to `most` of them."""
    found: list[list[Pair]] = []
    rest = set(pairs)
    while rest:
        if len(found) == most:
            raise SequenceError(
                f"the pairs cross too often for {most} kinds of bracket; "
                "use the list of pairs, or the CT or BPSEQ format"
            )
        found.append(largest_nested(rest))
        rest.difference_update(found[-1])
    return found


def largest_nested(pairs: Iterable[Pair]) -> list[Pair]:
    """A largest subset in which no pairs cross; on a tie, the one whose pairs open earliest.

    No residue may be in two of `pairs`. The result is sorted.
    """
    kept = []
    for tangle in _tangles(pairs):
        kept += tangle if len(tangle) == 1 else _untangle(tangle)
    kept.sort()
    return kept


def _tangles(pairs: Iterable[Pair]) -> Iterator[list[Pair]]:
    """The connected parts of the graph that joins crossing pairs, each sorted."""
    pair_at = {end: pair for pair in pairs for end in pair}
    pending: list[Pair] = []
    # For each part that has an open pair: where it starts in `pending`, and its last end.
    parts: list[tuple[int, int]] = []
    for position in sorted(pair_at):
        i, j = pair = pair_at[position]
        if position == i:
            parts.append((len(pending), j))
            pending.append(pair)
            continue
        first, last = parts.pop()
        while pending[first][0] > i:
            first, end = parts.pop()
            last = max(last, end)
        if last > j:
            parts.append((first, last))
        else:
            yield pending[first:]
            del pending[first:]


def _untangle(pairs: list[Pair]) -> list[Pair]:
    """`largest_nested` by dynamic programming over stems, whose pairs stand or fall together."""
    stems = _stems(pairs)
    ranks = _ranks(stem[0] for stem in stems)
    stem_at = {ranks[stem[0][0]]: stem for stem in stems}
    closes = {start: ranks[stem[0][1]] for start, stem in stem_at.items()}
    if sum(end - start for start, end in closes.items()) > MAX_STEPS:
        raise TooLarge(f"{len(stems):,} stems cross each other, too many to sort into brackets")
    worth: dict[int, int] = {}

    def choose(low: int, high: int) -> tuple[int, list[int]]:
        """The most pairs among the ends low..high-1, and the outermost stems that give them."""
        best = [0] * (high - low + 1)
        taken = set()
        for start in range(high - 1, low - 1, -1):
            value = best[start + 1 - low]
            end = closes.get(start, high)
            if end < high and (with_it := worth[start] + best[end + 1 - low]) >= value:
                value = with_it
                taken.add(start)
            best[start - low] = value
        outermost = []
        while low < high:
            if low in taken:
                outermost.append(low)
                low = closes[low]
            low += 1
        return best[0], outermost

    inner = {}
    for start in reversed(stem_at):
        enclosed, inner[start] = choose(start + 1, closes[start])
        worth[start] = len(stem_at[start]) + enclosed
    kept = []
    todo = choose(0, len(ranks))[1]
    while todo:
        start = todo.pop()
        kept += stem_at[start]
        todo += inner[start]
    return kept


def _stems(pairs: list[Pair]) -> list[list[Pair]]:
    """Sorted pairs, in runs where each lies inside the one before with no other end between."""
    ranks = _ranks(pairs)
    stems: list[list[Pair]] = []
    stacked = None
    for i, j in pairs:
        if (ranks[i], ranks[j]) != stacked:
            stems.append([])
        stems[-1].append((i, j))
        stacked = (ranks[i] + 1, ranks[j] - 1)
    return stems


def _ranks(pairs: Iterable[Pair]) -> dict[int, int]:
    return {end: rank for rank, end in enumerate(sorted(end for pair in pairs for end in pair))}

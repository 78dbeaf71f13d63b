"""What a grammar with an `unknown` line reads in place of a word that it lacks.

Stored grammars name their classes as `classes` spells them, so that spelling must never change.
"""

from __future__ import annotations

from collections.abc import Iterator

LONGEST_SUFFIX = 3
_SHORTEST_STEM = 2


def stand_ins(word: str, first: bool, unknown: str) -> Iterator[str]:
    """What to try for a word, in order. `first` says that it begins the sentence.

    >>> list(stand_ins("Cats", True, "UNK"))[2:]
    ['cats', 'UNK:^Aa:ts', 'UNK:^Aa:s', 'UNK:^Aa', 'UNK']
    """
    yield word.replace("(", "-LRB-").replace(")", "-RRB-")
    yield word.replace("-LRB-", "(").replace("-RRB-", ")")
    if first:
        yield word.lower()
    yield from classes(word, first, unknown)


def classes(word: str, first: bool, unknown: str) -> list[str]:
    """The classes that a word is in, from the narrowest to `unknown` itself."""
    shaped = f"{unknown}:{shape(word, first)}"
    sizes = range(min(LONGEST_SUFFIX, len(word) - _SHORTEST_STEM), 0, -1)
    suffixes = (word[-size:].lower() for size in sizes if word[-size:].isalpha())
    return [*(f"{shaped}:{suffix}" for suffix in suffixes), shaped, unknown]


def shape(word: str, first: bool) -> str:
    """The word's letter case, then 0 if it has a digit and - if it has a hyphen; or else a dot.

    >>> [shape(word, False) for word in ("cat", "Cat", "NASA", "iPod", "B-52", "1.5", "?!")]
    ['a', 'Aa', 'A', 'aA', 'A0-', '0', '.']
    """
    if not any(map(str.isalpha, word)):
        case = ""
    elif word.isupper():
        case = "A"
    elif word[0].isupper():
        case = "^Aa" if first else "Aa"
    else:
        case = "aA" if any(map(str.isupper, word)) else "a"
    return case + "0" * any(map(str.isdigit, word)) + "-" * ("-" in word) or "."

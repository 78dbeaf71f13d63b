"""The words of each tag: counts, smoothed, with classes for the words that were never seen."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

from scfgc.dsl.unknown_words import classes
from scfgc.learn.treebank.productions import Symbol, Tagged

Shares = dict[str, float]

# The constants were chosen on held-out trees; see benchmarks/experiments.md.
_FEWEST_IN_CLASS = 5  # rare words, for a class to be in the grammar
_CLASS_PRIOR = 5.0  # in words: how far a class's tags lean towards those of the next wider class
_WORD_PRIOR = 0.5  # and a word's towards those of its class
_LEAST_FOR_CLASS = 0.002  # a smaller share of a class is dropped, to keep the file short
_LEAST_FOR_WORD = 0.02
_SPLIT_COST = 10.0  # in nats: what splitting a tag has to gain,
_ENTRY_COST = 0.2  # and what it has to gain for each entry that it adds to the file


def tag_shares(
    seen: Mapping[Tagged, int], rare: int, unknown: str, smooth: bool
) -> dict[str, Shares]:
    """For each tag, the probabilities of its words and of its classes of unknown words."""
    shares = {}
    for label, counts in _tag_counts(seen, rare, unknown, smooth).items():
        total = sum(counts.values())
        shares[label] = {word: count / total for word, count in counts.items()}
    return shares


def _tag_counts(
    seen: Mapping[Tagged, int], rare: int, unknown: str, smooth: bool
) -> dict[str, Shares]:
    """A word seen at most `rare` times, or else one of the rarest, also counts in its class.

    With `smooth`, each word gets some of the tags of its class.
    """
    by_word: dict[str, Counter[str]] = defaultdict(Counter)
    for (tag, word, _), count in seen.items():
        by_word[word][tag.label] += count
    totals = {word: tags.total() for word, tags in by_word.items()}
    counts: dict[str, Shares] = defaultdict(dict)
    for word, tags in by_word.items():
        for label, count in tags.items():
            counts[label][word] = count
    if not unknown:
        return counts
    most = max(rare, min(totals.values()))
    known = _Classes({each: n for each, n in seen.items() if totals[each.word] <= most}, unknown)
    for name, size in known.sizes.items():
        for label, share in known.tags[name].items():
            if share >= _LEAST_FOR_CLASS:
                counts[label][name] = size * share
    in_sentence = {word for _, word, first in seen if not first}
    for word, total in totals.items() if smooth else ():
        keep = total / (total + _WORD_PRIOR)
        prior = known.tags[known.narrowest(word, word not in in_sentence)]
        for label in by_word[word].keys() | prior.keys():
            share = keep * by_word[word][label] / total + (1 - keep) * prior.get(label, 0.0)
            if by_word[word][label] or share >= _LEAST_FOR_WORD:
                counts[label][word] = total * share
    return counts


class _Classes:
    """The classes that enough rare words are in.

    `tags` has each one's distribution of tags, and `sizes` the number of words that it is the
    narrowest class of, or 1 if there are none.
    """

    def __init__(self, rare: Mapping[Tagged, int], unknown: str) -> None:
        self._unknown = unknown
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        wider: dict[str, str] = {}
        for (tag, word, first), count in rare.items():
            names = classes(word, first, unknown)[::-1]
            wider.update(zip(names[1:], names, strict=False))
            for name in names:
                counts[name][tag.label] += count
        self.tags: dict[str, Shares] = {}
        for name, tags in counts.items():  # each comes after the next wider one
            if name == unknown:
                self.tags[name] = {label: count / tags.total() for label, count in tags.items()}
            elif (total := tags.total()) >= _FEWEST_IN_CLASS:
                self.tags[name] = {
                    label: (tags[label] + _CLASS_PRIOR * share) / (total + _CLASS_PRIOR)
                    for label, share in self.tags[wider[name]].items()
                }
        members: Counter[str] = Counter()
        for (_, word, first), count in rare.items():
            members[self.narrowest(word, first)] += count
        self.sizes = {name: members[name] or 1 for name in self.tags}

    def narrowest(self, word: str, first: bool) -> str:
        return next(name for name in classes(word, first, self._unknown) if name in self.tags)


def split_tags(seen: Mapping[Tagged, int], shares: dict[str, Shares]) -> dict[Symbol, Shares]:
    """The tags whose words under some parent are unlike their other words, with those words.

    `IN` under `SBAR` has "that" and "if", and under `PP` "of" and "in". Each is interpolated with
    the whole tag's `shares` by Witten and Bell's method, and judged by leave-one-out likelihood.
    """
    by_symbol: dict[Symbol, Counter[str]] = defaultdict(Counter)
    by_label: dict[str, Counter[str]] = defaultdict(Counter)
    for (tag, word, _), count in seen.items():
        by_symbol[tag][word] += count
        by_label[tag.label][word] += count
    split = {}
    for tag, counts in by_symbol.items():
        total, kinds, whole = counts.total(), len(counts), shares[tag.label]
        gain = 0.0
        for word, count in counts.items():
            everywhere = by_label[tag.label][word]
            others = whole[word] * max(everywhere - 1, 0.5) / everywhere
            gain += count * math.log((count - 1 + kinds * others) / (total - 1 + kinds) / others)
        if tag.ancestors and gain > _SPLIT_COST + _ENTRY_COST * len(whole):
            split[tag] = {
                word: (counts[word] + kinds * share) / (total + kinds)
                for word, share in whole.items()
            }
    return split

"""A chi-squared test that right samples fail about once in a million."""

from collections import Counter


def assert_frequencies(samples, weights):
    """The samples are keys of `weights`, and come in proportion to them."""
    seen, scale = Counter(samples), len(samples) / sum(weights.values())
    assert all(weights.get(key, 0) > 0 for key in seen)
    bins = [[0, 0.0]]
    for key in sorted(weights, key=weights.get, reverse=True):
        if bins[-1][1] >= 15:
            bins.append([0, 0.0])
        bins[-1][0] += seen[key]
        bins[-1][1] += weights[key] * scale
    if len(bins) > 1 and bins[-1][1] < 15:
        bins[-2:] = [[a + b for a, b in zip(*bins[-2:], strict=True)]]
    statistic = sum((count - expected) ** 2 / expected for count, expected in bins)
    # Wilson and Hilferty's approximation to the quantile, at 4.8 standard deviations.
    freedom = max(len(bins) - 1, 1)
    spread = 2 / (9 * freedom)
    assert statistic < freedom * (1 - spread + 4.8 * spread**0.5) ** 3

"""Picks shims, and draws lengths that are tied together, from docs/fitting-and-sorting.md."""

import itertools

import numpy as np

POOL = 4  # times as many parts are made as are needed in pairs


def settings_of(adjuster):
    """Each setting that a stepped adjuster has, with the fewest shims that give it."""
    if "sizes" not in adjuster:
        low, high = adjuster["travel"]
        return dict.fromkeys(np.arange(low, high + 1e-9, adjuster["step"]), 1)
    counts = range(adjuster.get("pack", 1), 0, -1)
    packs = (pack for count in counts for pack in itertools.combinations_with_replacement(adjuster["sizes"], count))
    return dict(sorted({round(sum(pack), 12): len(pack) for pack in packs}.items()))


def nearest_setting(adjuster, needed):
    """The setting, and how many shims make it."""
    if "sizes" not in adjuster and "step" not in adjuster:
        return np.clip(needed, *adjuster["travel"]), 1
    settings, counts = np.array(list(settings_of(adjuster).items())).T
    nearest = np.searchsorted((settings[1:] + settings[:-1]) / 2, needed)
    return settings[nearest], counts[nearest]


def correlated(standard, names, correlations):
    """Independent rows of standard normal numbers, one for each name, mixed to have the `correlations`."""
    matrix = np.eye(len(names))
    for first, second, coefficient in correlations:
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = coefficient
    return np.linalg.cholesky(matrix) @ standard


def sorted_into_pairs(random, shares, groups, count):
    """Pairs equally many parts of two kinds, each given as a share of its zone from the low end.

    Returns rows of the pairs' group and of each part's share of that group.
    """
    pairs = []
    for group in range(groups):
        within = [own[(own >= 0) & (own < 1)] for own in shares * groups - group]
        paired = min(map(len, within))
        pairs.append([np.full(paired, group), *(own[:paired] for own in within)])
    pairs = np.hstack(pairs)
    return pairs[:, random.choice(pairs.shape[1], count, replace=False)]

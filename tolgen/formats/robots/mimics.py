"""The travel to study for a rotary joint that has many turns or no limits, given the joints that it moves."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

NO_LIMITS = (-math.inf, math.inf)
STANDS_FOR_NO_LIMIT = 10.0  # radians either way

_MOST_TURNS_OF_A_PERIOD = 1000
_ROUNDED_RATIO = 1e-5  # 0.333333 is a third


class Follower(NamedTuple):
    """A joint at `multiplier × leader + offset`, with its own limits, in radians and metres."""

    turns: bool
    multiplier: float
    offset: float
    limits: tuple[float, float]


def leader_travel(limits: tuple[float, float], followers: Sequence[Follower]) -> tuple[float, float, str]:
    """The ends that show every pose of the mechanism, and the reason for them. They are infinite if there are none."""
    moved = [each for each in followers if each.multiplier]
    low, high = limits
    for each in (each for each in moved if each.limits[0] < each.limits[1]):
        first, last = sorted((end - each.offset) / each.multiplier for end in each.limits)
        low, high = max(low, first), min(high, last)
    reason = "the joints that mimic it allow no more" if (low, high) != limits else "those are its limits"
    if not all(each.turns for each in moved):
        return low, high, reason
    turns = _period([each.multiplier for each in moved])
    if turns is None and not math.isfinite(high - low):
        half = math.pi * max(1, *(1 / abs(each.multiplier) for each in moved))
        return -half, half, "then every joint has made a full turn, but their ratios never repeat all poses"
    if turns is None or high - low <= turns * math.tau:
        return low, high, reason
    middle = min(max(0.0, low + turns * math.pi), high - turns * math.pi)
    return middle - turns * math.pi, middle + turns * math.pi, "then every pose repeats"


def _period(ratios: Sequence[float]) -> int | None:
    """After how many of the leader's turns every follower is back where it was."""
    fractions = [Fraction(ratio).limit_denominator(_MOST_TURNS_OF_A_PERIOD) for ratio in ratios]
    exact = all(math.isclose(a, b, rel_tol=_ROUNDED_RATIO) for a, b in zip(fractions, ratios, strict=True))
    turns = math.lcm(*(each.denominator for each in fractions))
    return turns if exact and turns <= _MOST_TURNS_OF_A_PERIOD else None

"""The figures of parts that are sorted into groups, and of those that have been measured."""

import math
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.model.supply import Batch, Inspected
from tolgen.model.ties import Matched, ties_of
from tolgen.model.zones import ON_THE_LIMIT

_FAR_SIGMAS = 9


@dataclass(frozen=True)
class MatchFigures:
    """For each of the two `lengths`: the `edges` of its groups, and the `shares` of its made parts in each.

    The rest are discarded. Of the others, the share `unmatched` finds no partner in the long run, and so many
    `in_a_batch` of that size.
    """

    lengths: tuple[str, ...]
    edges: list[list[float]]
    shares: list[list[float]]
    unmatched: float
    batch: int | None
    in_a_batch: float | None


@dataclass(frozen=True)
class MeasuredFigures:
    """Of the dimension `name`, over the `count` parts from a `source`. `outside` labels those beyond its limits.

    A position's `mean` and `sigma` are those of twice its distance from its place, and it has no `cp`.
    """

    source: str
    name: str
    angle: bool
    count: int
    mean: float
    sigma: float
    cp: float | None
    cpk: float
    outside: list[str]


def match_figures(case: Case) -> list[MatchFigures]:
    found = []
    for tie in (each for each in ties_of(case.model) if isinstance(each, Matched)):
        lengths, batch = [case.model.lengths[name] for name in tie.deviations], tie.match.batch
        middles, steps = (
            case.evaluate([x.nominal + x.centre for x in lengths]),
            np.linspace(-1, 1, tie.match.groups + 1),
        )
        edges = [
            (x + steps * case.tolerances[each.tolerance.name] / 2).tolist()
            for x, each in zip(middles, lengths, strict=True)
        ]
        kept = float(tie.shares.sum()) / 2
        by_chance = None if batch is None else 1 - sum(_pairs(batch, each) for each in tie.shares.T) / (batch * kept)
        unmatched = round(1 - float(tie.paired.sum()) / kept, 7) + 0.0
        found.append(MatchFigures(tie.deviations, edges, tie.shares.tolist(), unmatched, batch, by_chance))
    return found


def _pairs(batch: int, shares: np.ndarray) -> float:
    """The mean of the lesser of two binomial counts: the sum of the chances that both pass each number."""
    from scipy.special import bdtrc

    mean, reach = batch * float(shares.min()), _FAR_SIGMAS * (math.sqrt(batch * float(shares.min())) + 1)
    counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), batch - 1) + 1)
    return float(counts[0] + np.prod([bdtrc(counts, batch, each) for each in shares], axis=0).sum())


def measured_figures(case: Case) -> list[MeasuredFigures]:
    return [_measured(case, batch, each) for batch in case.model.batches for each in batch.inspected]


def _measured(case: Case, batch: Batch, inspected: Inspected) -> MeasuredFigures:
    own, used = [each for each in batch.columns if each.name in inspected.columns], np.array(inspected.used)
    length, spread = case.model.lengths.get(inspected.name), 3 * float(used.std(ddof=1))
    values = np.array(own[0].values) if length else 2 * np.linalg.norm([x.points * x.reach for x in own], axis=0)
    return MeasuredFigures(
        source=batch.source,
        name=inspected.name,
        angle=bool(length and length.angle),
        count=len(used),
        mean=float(values.mean()),
        sigma=float(values.std(ddof=1)),
        cp=1 / spread if length else None,
        cpk=(1 - abs(float(used.mean()))) / spread if spread else math.inf,
        outside=[label for label, each in zip(batch.labels, used, strict=True) if abs(each) > 1 + ON_THE_LIMIT],
    )

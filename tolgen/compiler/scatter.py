"""How a machine's deviations scatter and how far they reach, as the later stages need it."""

import itertools
from collections.abc import Mapping

from tolgen.compiler.expansion import ExpandedZone, Ties
from tolgen.compiler.lower import Lowering
from tolgen.model.model import Model
from tolgen.model.supply import Match
from tolgen.model.ties import ties_of
from tolgen.model.zones import Zone


def expanded_zones(machine: Model, index: Mapping[str, int], lower: Lowering) -> tuple[ExpandedZone, ...]:
    tolerances = {name: number for number, name in enumerate(machine.tolerances)}
    tied = {name: (tie, place) for tie in ties_of(machine) for place, name in enumerate(tie.deviations)}

    def expanded(zone: Zone) -> ExpandedZone:
        scatter, ties = machine.scatter(zone), [tied.get(each.name) for each in zone.deviations]
        # Bounds take the deviations to be independent, so a tie counts there as a longer tail.
        kurtosis = max((tie.most_kurtosis * tie.widening**4 for tie, _ in filter(None, ties)), default=0.0)
        return ExpandedZone(
            shape=zone.shape,
            tolerance=tolerances[zone.tolerance.name],
            deviations=tuple(index[each.name] for each in zone.deviations),
            spans=tuple(lower(each.span) for each in zone.deviations),
            stds=tuple(float(each[0].stds[each[1]]) if each else scatter.std for each in ties),
            means=tuple(float(each[0].means[each[1]]) if each else scatter.mean for each in ties),
            extent=max(map(abs, zone.extent)),
            kurtosis=max(scatter.most_kurtosis, kurtosis),
        )

    return tuple(map(expanded, machine.zones))


def expanded_ties(machine: Model, index: Mapping[str, int]) -> Ties:
    correlations = [
        (index[a], index[b], float(tie.correlation[i, j]))
        for tie in ties_of(machine)
        for (i, a), (j, b) in itertools.combinations(enumerate(tie.deviations), 2)
        if tie.correlation[i, j]
    ]
    bodies = tuple((body, tuple(index[name] for name in body.deviations)) for body in machine.bodies)
    form = tuple((body.groups if isinstance(body, Match) else 0, own) for body, own in bodies)
    return Ties(tuple(correlations), bodies, form)

"""An output's worst case and the shift of its mean, to first order."""

from collections import defaultdict
from collections.abc import Mapping

from tolgen.compiler.expansion import Expansion
from tolgen.compiler.graph import Node
from tolgen.model.supply import Match


class WorstCase:
    """From an output's `slopes` by the deviations. `weights` and `drifts` are by tolerance, for a unit of its width.

    The `total` also has what matched parts add, which is not in proportion to each width.
    """

    def __init__(self, expansion: Expansion, slopes: Mapping[int, Node]) -> None:
        graph, extremes, drifts = (
            expansion.graph,
            defaultdict[int, list[Node]](list),
            defaultdict[int, list[Node]](list),
        )
        zones = [zone for zone in expansion.zones if any(deviation in slopes for deviation in zone.deviations)]
        reaches = defaultdict(
            lambda: graph.zero,
            {
                deviation: slopes[deviation] / span
                for zone in zones
                for deviation, span in zip(zone.deviations, zone.spans, strict=True)
                if deviation in slopes
            },
        )
        tolerance_of = [zone.tolerance for zone in expansion.zones for _ in zone.deviations]
        shares, of_matches = dict[int, float](), []
        for body, own in (each for each in expansion.ties.bodies if any(x in slopes for x in each[1])):
            if isinstance(body, Match):
                shares |= dict.fromkeys(own, 1 / body.groups)
                first, second = (reaches[each] * graph.input("t", tolerance_of[each]) for each in own)
                of_matches.append(body.extreme(first, second, graph.norm))
                continue
            rest, count = own[len(body.placed) :], body.tilts.shape.size
            shares |= dict.fromkeys(rest, 0.0)
            tilts, room = ([reaches[each] for each in some] for some in (rest[:count], rest[count:]))
            extremes[tolerance_of[rest[0]]].append(body.extreme(tilts, room, graph.norm, graph.largest_size))
        for zone in zones:
            own_reaches, share = [reaches[each] for each in zone.deviations], shares.get(zone.deviations[0], 1.0)
            extreme = zone.shape.extreme(own_reaches, graph.norm, graph.largest_size)
            extremes[zone.tolerance].append(zone.extent * share * extreme)
            drifts[zone.tolerance].append(graph.dot(zone.means, own_reaches))
        self.weights, self.drifts = ({k: graph.total(terms) for k, terms in x.items()} for x in (extremes, drifts))
        widths = (graph.input("t", tolerance) for tolerance in self.weights)
        self.total = graph.dot(widths, self.weights.values()) + graph.total(of_matches)

"""Where a datum frame or a mated part comes to lie, and what its clearances leave open."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from tolgen.compiler import seating
from tolgen.compiler.graph import Node, inputs_of, with_exact_form
from tolgen.compiler.rigid import Vector
from tolgen.compiler.seats import Seats
from tolgen.errors import InputError
from tolgen.model.placements import (
    ANYWHERE,
    CENTRED,
    Clearance,
    Face,
    Gap,
    Seating,
)
from tolgen.runtime.clearances import Clearances

_PLACING_DECIMALS = 7  # of a usual clearance, so that a module is the same on every processor
_UNLOADED = 1e-18  # of the squared loads on all pins: a pin that takes less is not pushed


class Seated:
    """The clearances leave some freedoms about the fitted twist. Those are scaled so that a unit of any of them moves
    the pins by about their usual clearances, and so that least squares leaves them apart.
    """

    def __init__(self, own: Seating, seats: Seats, exact_forms: dict[Node, Node]) -> None:
        self.own, self.seats, self.exact_forms = own, seats, exact_forms
        self.graph, self.lower = seats.graph, seats.lower
        self.groups = [list(map(self._gap, group)) for group in own.groups]
        self.fitted, self.valid, self.taken = self._fit(self.groups)
        self.weights = [1 / (len(own.clearances) * each.usual**2) for each in own.clearances]
        self.radii = [self.graph.total(self._radii(each)) for each in own.clearances]
        self._stand_ins = 0
        # Faces before any clearance move the pins' holes. Those after it are tilted by the play too.
        lifted = sorted({each.group for each in own.faces if own.high_points})
        self._lifted_last = [each for each in lifted if own.loose and each > own.loose[0] and own.rests != CENTRED]
        self.fitted = self._lifted(self.fitted, [each for each in lifted if each not in self._lifted_last])

    @functools.cached_property
    def twist(self) -> Vector:
        if self.own.rests == CENTRED or not self.own.freedoms:
            return self._lifted(self.fitted, self._lifted_last)
        place = self._among_many() if self.own.is_over_constrained else self._moved_by(self._offsets())
        moved = zip(*self._freedoms, strict=True)
        twist = tuple(x + self.graph.dot(place, column) for x, column in zip(self.fitted, moved, strict=True))
        return self._lifted(twist, self._lifted_last)

    def overlap(self) -> Node:
        """How far the worst corner of any face passes through its partner."""
        return self.graph.largest(self._overlap(each, self.twist) for each in self.own.faces)

    def _overlap(self, face: Face, twist: Vector) -> Node:
        graph, gaps = self.graph, self.groups[face.group][face.start : face.start + 1 + len(face.levers)]
        along, *tilts = (graph.dot(each.row, twist) - each.target for each in gaps)
        at_edges = [self.lower(lever) * tilt for lever, tilt in zip(face.levers, tilts, strict=True)]
        if face.is_round:
            return along + graph.apply("sqrt", graph.dot(at_edges, at_edges) + 1e-100)
        return along + graph.total(graph.apply("abs", each) for each in at_edges)

    def _lifted(self, twist: Vector, groups: Sequence[int]) -> Vector:
        """Off the faces of each of these groups in turn, while the other gaps stay as they are."""
        for group in groups:
            faces = [each for each in self.own.faces if each.group == group]
            apart = self._closed()
            for face in faces:
                apart[group][face.start].target = -self.graph.one
            lift = self.graph.largest(self._overlap(each, twist) for each in faces)
            twist = tuple(x + lift * way for x, way in zip(twist, self._fit(apart).displacement, strict=True))
        return twist

    def _closed(self) -> list[list[seating.Gap]]:
        """The gaps of perfect parts."""
        return [[seating.Gap(gap.weight, gap.row, self.graph.zero) for gap in group] for group in self.groups]

    def margin(self) -> Node:
        if not self.own.is_over_constrained:
            return self.graph.smallest(
                x for x, own in zip(self.radii, self.own.clearances, strict=True) if not own.presses
            )
        return self._stood_for(self._as_fitted, self._best[0]) if self.own.freedoms else self._as_fitted

    def play(self, row: Vector) -> Node:
        """From end to end. Parts that do not go together have none."""
        graph, direction = self.graph, self._direction(row)
        loads = [graph.norm(each) for each in self._loads(direction)] if direction else []
        if all(each is graph.zero for each in loads):
            return graph.zero
        if not self.own.is_over_constrained:
            return 2 * graph.total(w * x * c for w, x, c in zip(self.weights, loads, self.radii, strict=True))
        along = graph.dot(direction, direction) / graph.largest(x / c for x, c in zip(loads, self.radii, strict=True))
        ends = (self._furthest([way * each for each in direction]) for way in (1, -1))
        true = graph.apply("larger", graph.dot(direction, [a - b for a, b in zip(*ends, strict=True)]), 0)
        return self._stood_for(2 * graph.apply("if_positive", graph.total(loads), along, 0), true)

    def _gap(self, gap: Gap) -> seating.Gap:
        return seating.Gap(self.lower(gap.weight), list(map(self.lower, gap.row)), self.lower(gap.target))

    def _fit(self, groups: Sequence[Sequence[seating.Gap]], nudged: int | None = None) -> seating.Fitted:
        return seating.by_fit(self.graph, groups, (), self.seats.at_defaults, nudged)

    def _radii(self, clearance: Clearance) -> list[Node]:
        radii = list(map(self.lower, clearance.radii))
        return (
            [self.graph.apply("larger", each, 0) for each in radii] if clearance.presses or clearance.rolls else radii
        )

    @functools.cached_property
    def _rows(self) -> list[list[Vector]]:
        return [[tuple(map(self.lower, gap.row)) for gap in each.gaps] for each in self.own.clearances]

    @functools.cached_property
    def _freedoms(self) -> list[Vector]:
        """As twists."""
        graph, components = self.graph, [each for k in self.own.loose for each in self.taken[k]] if self.groups else []
        if len(components) != self.own.freedoms:
            raise InputError(f"the features of {self.own.name} nearly fail to hold the part; set them further apart")
        rows = [(weight, row) for weight, own in zip(self.weights, self._rows, strict=True) for row in own]

        def product(a: Vector, b: Vector) -> Node:
            return graph.total(weight * graph.dot(row, a) * graph.dot(row, b) for weight, row in rows)

        found: list[Vector] = []
        for component in components:
            twist = self._fit(self._closed(), component).displacement
            for other in found:
                shared = product(twist, other)
                twist = tuple(a - shared * b for a, b in zip(twist, other, strict=True))
            found.append(tuple(each / graph.apply("sqrt", product(twist, twist)) for each in twist))
        return found

    @functools.cached_property
    def _slopes(self) -> list[list[list[Node]]]:
        """Of each clearance's gaps, by the freedoms."""
        return [[[self.graph.dot(row, each) for each in self._freedoms] for row in own] for own in self._rows]

    @functools.cached_property
    def _errors(self) -> list[list[Node]]:
        """What is left of each clearance's gaps at the fitted twist."""
        return [
            [
                self.lower(gap.target) - self.graph.dot(row, self.fitted)
                for gap, row in zip(each.gaps, rows, strict=True)
            ]
            for each, rows in zip(self.own.clearances, self._rows, strict=True)
        ]

    @functools.cached_property
    def _as_fitted(self) -> Node:
        """The margin there."""
        return self.graph.smallest(c - self.graph.norm(e) for c, e in zip(self.radii, self._errors, strict=True))

    def _direction(self, row: Sequence[Node]) -> list[Node]:
        return [self.graph.dot(row, each) for each in self._freedoms]

    def _loads(self, direction: Sequence[Node]) -> list[list[Node]]:
        """How each pin moves when the part does so. Times its weight, that is also the load that it takes."""
        return [[self.graph.dot(row, direction) for row in own] for own in self._slopes]

    def _moved_by(self, offsets: Sequence[Sequence[Node]]) -> list[Node]:
        """The freedoms that put the pins so far off the middles of their holes, as nearly as can be."""
        own = zip(self.weights, self._slopes, offsets, strict=True)
        terms = [(weight * x, row) for weight, rows, offset in own for row, x in zip(rows, offset, strict=True)]
        return [self.graph.total(x * row[k] for x, row in terms) for k in range(self.own.freedoms)]

    @functools.cached_property
    def _push(self) -> list[Node]:
        direction, graph = self._direction(list(map(self.lower, self.own.push))), self.graph
        moves = graph.total(graph.dot(each, each) for each in self._loads(direction))
        if not self.seats.at_defaults(moves).value > _UNLOADED * max(x.usual for x in self.own.clearances) ** 4:
            raise InputError(f"the load on {self.own.name} acts in a direction in which the part has no play")
        return direction

    def _offsets(self) -> list[list[Node]]:
        """Of each pin from the middle of its hole, if it alone decided."""
        graph, found = self.graph, []
        loads = self._loads(self._push) if self.own.push else [[graph.zero] * len(each) for each in self._rows]
        least = _UNLOADED * graph.total(graph.dot(each, each) for each in loads)
        for clearance, radius, load in zip(self.own.clearances, self.radii, loads, strict=True):
            anywhere = [graph.zero] * len(load)
            if clearance.floats:
                points = zip(*(map(self.lower, each) for each in clearance.floats), strict=True)
                anywhere = [graph.dot(self._radii(clearance), each) for each in points]
            pushed, is_loaded = (each / graph.norm(load) * radius for each in load), graph.dot(load, load) - least
            found.append([graph.apply("if_positive", is_loaded, *each) for each in zip(pushed, anywhere, strict=True)])
        return found

    def _among_many(self) -> list[Node]:
        graph, floats = self.graph, list(map(self.lower, self.own.floats))
        shares = (radius / each.usual for radius, each in zip(self.radii, self.own.clearances, strict=True))
        room, (margin, *best) = graph.total(shares) / len(self.radii), self._best
        if self.own.rests != ANYWHERE:
            pushed = self._furthest(self._push)
            if not self._has_errors(room):
                return pushed
            return list(map(self._stood_for, (room * each for each in self._pushed_when_perfect()), pushed))
        # From the best placement, the unit ball is stretched along each ray until a pin touches. That is not quite
        # even, so the part then moves to any point of its chord along each freedom in turn.
        place = _moved(best, floats, graph.norm(floats) * self._room(best, floats)[1])
        for k, stir in enumerate(map(self.lower, self.own.stirs)):
            along = [graph.constant(each == k) for each in range(len(floats))]
            back, ahead = self._room(place, along)
            place = _moved(place, along, 0.5 * (ahead - back + stir * (ahead + back)))
        # A worst case lies in a corner, which few rays meet. But it is the furthest place in many directions.
        is_worst_case = graph.apply("if_positive", self.lower(self.own.is_worst_case), graph.norm(floats), 0)
        edge = self._furthest(floats, is_wanted=is_worst_case)
        towards_edge = _moved(best, [a - b for a, b in zip(edge, best, strict=True)], is_worst_case)
        made = (graph.apply("if_positive", margin, *each) for each in zip(place, best, strict=True))
        true = (graph.apply("if_positive", is_worst_case, *each) for each in zip(towards_edge, made, strict=True))
        return list(map(self._stood_for, (room * each for each in floats), true))

    def _pushed_when_perfect(self) -> list[float]:
        """With the default dimensions and the usual clearances."""
        numbers: list[float] = []
        for each, rows in zip(self.own.clearances, self._slopes, strict=True):
            numbers += [each.usual, *[0.0] * len(rows), *self._at_defaults(x for row in rows for x in row)]
        solver = Clearances(tuple(map(len, self._rows)), self.own.freedoms)
        with np.errstate(all="ignore"):
            found = solver.furthest_placement(
                *numbers, *solver.best_placement(*numbers), *self._at_defaults(self._push)
            )
        return [round(float(each), _PLACING_DECIMALS) for each in found]

    def _at_defaults(self, nodes: Iterable[Node]) -> list[float]:
        return [float(self.seats.at_defaults(each).value) for each in nodes]

    def _has_errors(self, node: Node) -> bool:
        return bool((node.inputs | self._as_fitted.inputs) & inputs_of(self.seats.sites.errors))

    def _room(self, place: Sequence[Node], direction: Sequence[Node]) -> tuple[Node, Node]:
        """How many times the `direction` the part can go back and ahead, before a pin touches."""
        graph, nearness = self.graph, []
        for radius, errors, *own in zip(
            self.radii, self._errors, self._loads(place), self._loads(direction), strict=True
        ):
            left, moves = [error - each for error, each in zip(errors, own[0], strict=True)], own[1]
            along = graph.dot(left, moves)
            spare = graph.apply("larger", radius * radius - graph.dot(left, left), 1e-12 * radius * radius)
            root = graph.apply("sqrt", along * along + graph.dot(moves, moves) * spare)
            nearness.append(((root + along) / spare, (root - along) / spare))
        back, ahead = (1 / (graph.largest(each) + 1e-100) for each in zip(*nearness, strict=True))
        return back, ahead

    @functools.cached_property
    def _conditions(self) -> list[Node]:
        """As `runtime.Clearances` takes them, after their pattern."""
        pattern = self.graph.pattern(tuple(map(len, self._rows)), self.own.freedoms)
        own = zip(self.radii, self._errors, self._slopes, strict=True)
        return [pattern, *(x for radius, errors, rows in own for each in ([radius], errors, *rows) for x in each)]

    @functools.cached_property
    def _best(self) -> list[Node]:
        """The margin, and its placement."""
        return self._entries(self.graph.apply("best_placement", *self._conditions), 1 + self.own.freedoms)

    def _furthest(self, direction: Sequence[Node], is_wanted: Node | None = None) -> list[Node]:
        """Without a margin it is the best placement, and takes no work."""
        margin, *best = self._best
        margin = margin if is_wanted is None else self.graph.apply("if_positive", is_wanted, margin, 0)
        row = self.graph.apply("furthest_placement", *self._conditions, margin, *best, *direction)
        return self._entries(row, self.own.freedoms)

    def _entries(self, row: Node, count: int) -> list[Node]:
        return [self.graph.apply("entry", row, index) for index in range(count)]

    def _stood_for(self, rough: Node, true: Node) -> Node:
        """The rough node is given each pin's own margin, times zero. That sets it apart from all others, and shows the
        search of the exact model which parts it depends on.
        """
        if not self._has_errors(rough):
            return rough
        self._stand_ins += 1
        self.lower.switches.append((f"the clearance of {self.own.name}".replace("'", ""), self._as_fitted.inputs))
        marked = rough + self.graph.apply("defined", self.graph.apply("larger", self._as_fitted, self._stand_ins))
        return with_exact_form(self.exact_forms, marked, true)


def _moved(place: Sequence[Node], direction: Sequence[Node], by: Node) -> list[Node]:
    return [start + by * each for start, each in zip(place, direction, strict=True)]

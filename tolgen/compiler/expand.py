"""The first stage: from a machine's chains and sympy expressions to one graph."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator

from tolgen.compiler import rigid
from tolgen.compiler.adjusting import Adjusting, readings_of
from tolgen.compiler.assembly import Assembly
from tolgen.compiler.closure import arrange_loop, further_offsets, with_copy
from tolgen.compiler.effects import Effects
from tolgen.compiler.elsewhere import HERE, OtherPoses, Place
from tolgen.compiler.expansion import UNEQUAL_LIMITS, End, ExpandedSetup, Expansion, Loop, Site
from tolgen.compiler.graph import Graph, Node, Substitution, inputs_of
from tolgen.compiler.loads import Loads
from tolgen.compiler.lower import Lowering
from tolgen.compiler.rigid import Step, Turn, Vector
from tolgen.compiler.scatter import expanded_ties, expanded_zones
from tolgen.compiler.seats import Seats
from tolgen.compiler.setup import SetupTables, chains_that_are_read
from tolgen.compiler.sites import Sites
from tolgen.errors import InputError
from tolgen.model.arguments import AXES, Expression
from tolgen.model.elements import Chain, Element, Seat
from tolgen.model.model import Model, frozen
from tolgen.model.occasions import WAY_TO_VISITS, Visit
from tolgen.model.quantities import Length
from tolgen.model.visits import visits_of

_LINE_TO_LINE = 1e-10  # a fit that is tight by no more than this rounding still goes together


def expand(machine: Model) -> Expansion:
    try:
        return _Expander(frozen(machine)).expansion()
    except RecursionError:
        raise InputError(f"an expression of machine {machine.name!r} is nested too deeply to compile") from None


class _Expander:
    def __init__(self, machine: Model) -> None:
        self.machine = machine
        self.graph = graph = Graph()
        self.lower = Lowering(graph, self._symbol)
        self.inputs = {joint.symbol: graph.input("q", index) for index, joint in enumerate(machine.joints.values())}
        self.inputs |= {each.symbol: graph.input("p", index) for index, each in enumerate(machine.dimensions.values())}
        self.parameters = [dimension.default for dimension in machine.dimensions.values()]
        self.off_centre = any(length.centre for length in machine.lengths.values())
        known = self.off_centre or machine.force or any(x.zone is None for each in machine.lines.values() for x in each)
        known = (
            known
            or machine.weighs
            or machine.has_tables
            or any(length.calibrated for length in machine.lengths.values())
        )
        self.centring = graph.input("p", len(self.parameters)) if known else graph.zero
        self.parameters += [1.0] * bool(known)
        self.lengths = {length.deviation: length for length in machine.lengths.values()}
        self.unknowns = {unknown.symbol: (index, unknown) for index, unknown in enumerate(machine.unknowns.values())}
        self.chain_ends = {each: (chain, index) for chain in machine.chains for index, each in enumerate(chain.symbols)}
        self.sites = Sites(graph)
        defaults = {graph.input("p", n): graph.constant(value) for n, value in enumerate(self.parameters)}
        self.seats = Seats(machine, self.sites, self.lower, lambda node: self._nominal()(node), Substitution(defaults))
        self.sizes = [(f"{what} must be positive", self.lower(size)) for size, what in machine.positive_sizes.items()]
        self.exact_forms: dict[Node, Node] = {}
        self.assembly = Assembly(machine, self.seats, self.exact_forms)
        self.length_errors: dict[str, Node] = {}
        self.in_outputs = [UNEQUAL_LIMITS]
        self.chains: list[tuple[Step, ...]] = []
        self.counts_from_drawn = False
        self.effects = Effects(machine, self.sites, self.lower)
        self.places: dict[Visit | None, Place] = {None: HERE}
        self.at_zero: Place | None = None
        self.measured: dict[Expression, Node] = {}  # by the symbols of the callouts
        self.setup: ExpandedSetup | None = None
        # Each is expanded once, however often it is used.
        self.element_steps = functools.cache(self._element_steps)
        self.points = functools.cache(lambda chain: rigid.end_points(graph, self.steps(chain)))
        self.axes = functools.cache(lambda chain: rigid.end_axes(graph, self.steps(chain)))
        self.turn_error = functools.cache(self._turn_error)

    def expansion(self) -> Expansion:
        machine, lower = self.machine, self.lower
        outputs = tuple(self._placed(output.expression, output.origin) for output in machine.outputs.values())
        outputs += tuple(map(lower, readings_of(machine)))
        adjusting = Adjusting(machine, self.seats, self.exact_forms, self.length_errors)
        residuals = {closure: self._placed(closure.residual, closure.origin) for closure in machine.closures}
        loop = arrange_loop(machine, self.graph, residuals, [lower(symbol) for symbol in self.unknowns])
        region = tuple(map(self._condition, machine.region))
        loads = Loads(machine, self.graph, lower, self.element_steps)
        self.springs = list(loads.springs(loads.works(), self.seats.springs))
        if machine.has_other_poses or machine.callouts:
            outputs, loop = self._with_other_poses(loop)
        else:
            loop = self._with_drawn(loop)
        unadjusted, outputs = outputs[: len(machine.outputs)], adjusting.adjusted(outputs)
        by_ends, ends = self._by_ends(outputs)
        by_ends = tuple(x if new is old else new for x, new, old in zip(by_ends, outputs, unadjusted, strict=True))
        known = tuple((name, tuple(sizes.items())) for name, sizes in self.sites.known.items())
        deviating = inputs_of([*self.sites.errors, *self._offsets()])
        kinds = ("joints", "dimensions", "tolerances", "outputs", "unknowns")
        return Expansion(
            graph=self.graph,
            name=machine.name,
            units=machine.units,
            names={kind: tuple(getattr(machine, kind)) for kind in kinds} | {"deviations": tuple(self.seats.index)},
            parameters=tuple(self.parameters),
            rotary=tuple(index for index, joint in enumerate(machine.joints.values()) if joint.angle),
            outputs=outputs,
            by_ends=by_ends,
            ends=ends,
            chains=tuple(self.chains),
            tool=tuple(map(list(machine.outputs).index, AXES)) if machine.tool_chain else (),
            tool_turns=tuple(self._tool_turns()),
            sites=tuple(self._with_tool_points()),
            zones=expanded_zones(machine, self.seats.index, lower),
            ties=expanded_ties(machine, self.seats.index),
            known=known,
            springs=tuple(self.springs),
            in_outputs=tuple(self.in_outputs),
            centring=self.centring,
            is_corrected=machine.has_other_poses or bool(machine.adjustments),
            setup=self.setup,
            standing_widths=tuple((x.noise, machine.tolerances[x.noise].value) for x in machine.fits if x.noise),
            exact_forms=self.exact_forms,
            bounded=tuple(self.assembly.bounded),
            gauged=tuple(self.assembly.gauged),
            loop=loop,
            region=region,
            sizes=(*self.sizes, *self.seats.sizes, *self.assembly.sizes),
            switches=tuple(dict.fromkeys(name for name, inputs in lower.switches if inputs & deviating)),
        )

    def _with_other_poses(self, own_loop: Loop | None) -> tuple[Vector, Loop | None]:
        """The outputs, which may look at other poses; and the loops, closed at all of those.

        Wherever it is, the tool point is first moved back by the planned corrections, and then by its error at the
        work zero.
        """
        machine, graph, tool = self.machine, self.graph, self.machine.tool_chain
        point = self.points(tool)[0] if tool else ()
        drawn = tuple(map(self._as_drawn, point)) if machine.zero_pose or machine.fits else ()
        loop = self._closed_at_places(self._with_drawn(own_loop))
        correction = self._corrections(own_loop)

        def corrected(place: Place) -> Vector:
            return tuple(place.of(x) - back for x, back in zip(point, correction(place), strict=True))

        offset: Vector = (graph.zero,) * 3
        if self.at_zero:
            offset = tuple(x - self.at_zero.of(meant) for x, meant in zip(corrected(self.at_zero), drawn, strict=True))
        tips = functools.cache(lambda place: [x - off for x, off in zip(corrected(place), offset, strict=True)])

        def resolve(symbol: Expression) -> Node:
            here, visit = machine.visited.get(symbol, (symbol, None))
            place, (chain, index) = self.places[visit], self.chain_ends.get(here, (None, 0))
            if tool and drawn and here == tool.distance_error:
                return graph.norm(real - place.of(meant) for real, meant in zip(tips(place), drawn, strict=True))
            is_tip = chain is not None and chain is tool and index < 3
            return tips(place)[index] if is_tip else self.measured.get(symbol) or place.of(self.lower(here))

        lower = Lowering(graph, resolve)
        return tuple(map(lower, [*(each.expression for each in machine.outputs.values()), *readings_of(machine)])), loop

    def _closed_at_places(self, loop: Loop | None) -> Loop | None:
        """Makes the `places`, and gives each its own springs and its own true forms."""
        machine, springs, forms = self.machine, list(self.springs), dict(self.exact_forms)
        others = OtherPoses(machine, self.seats, self.lower, loop)
        if machine.zero_pose:
            self.at_zero = others.work_zero()
            self.springs += [each.at(self.at_zero.of) for each in springs if not each.arises_later]
        for visit in visits_of(machine):
            self.places[visit] = place = others.visit(visit)
            self.springs += [each.at(place.of) for each in springs]
            self.exact_forms |= {place.of(rough): place.of(true) for rough, true in forms.items()}
        if others.loop and machine.has_other_poses:
            return dataclasses.replace(others.loop, home_parameters=self._parameters_at(others.loop.waypoints[0]))
        return others.loop

    def _corrections(self, loop: Loop | None) -> Callable[[Place], Vector]:
        """Makes the `setup` and what is `measured`. Returns how far the control moves the tool back, at any place."""
        machine, graph, seats, tool = self.machine, self.graph, self.seats, self.machine.tool_chain
        if not tool or not machine.has_tables:
            return lambda _place: (graph.zero,) * 3
        read = [self.points(machine.chains[number])[0] for number in chains_that_are_read(machine)]
        axis = self.axes(tool)[2]
        points = (*itertools.chain(*read), *axis * any(cut.way == "flank" for cut in machine.cuts.values()))
        effects = [self.effects.on(each, loop, self._nominal()) for each in read] if machine.fits else []
        tables = SetupTables(machine, seats, self.lower, [*points, *(loop.residuals if loop else ())], self._known())
        self.measured = {symbol: tables.measured(symbol) for symbol in machine.callouts}
        correction = functools.cache(lambda place: tables.correction(effects[0](place)))
        if effects:
            correction(HERE)  # so that all of the tables' errors are there
        self.exact_forms |= tables.exact_forms
        self.setup = ExpandedSetup(
            plan=tables.plan,
            numbers=tuple(tables.numbers),
            placing=(*read[0], *axis, *(seat.sign * seats.coordinate(seat) for seat in tables.backlashes.values())),
            points=points,
            effects=tuple(row for each in effects for row in zip(*each(HERE), strict=True)),
            sites=tuple(self._sites({phase: seats.coordinate(seat) for seat, phase in seats.phases.values()})),
            errors=tuple(tables.errors.values()),
        )
        return correction if effects else lambda _place: (graph.zero,) * 3

    def _known(self) -> dict[str, tuple[bool, Node]]:
        """For each known error, whether it arises after the set-up, and how much of it the outputs hold already."""
        later = self.sites.drifts | {each.name for each in self.springs if each.arises_later}
        held = dict.fromkeys(self.in_outputs, self.graph.one) | {UNEQUAL_LIMITS: self.centring}
        names = dict.fromkeys([*self.sites.known, *(each.name for each in self.springs)])
        return {name: (name in later, held.get(name, self.graph.zero)) for name in names}

    def _sites(self, phases: dict[Node, Node]) -> list[Site]:
        settled = Substitution(phases)
        return [Site(tuple(each.errors), tuple(map(settled, each.values))) for each in self.sites.entries]

    def _with_drawn(self, loop: Loop | None) -> Loop | None:
        """With the loops as drawn too, if any unknown has been wanted so and may differ."""
        if loop is None or not self.counts_from_drawn:
            return loop
        perfect = dict.fromkeys(self.sites.errors, self.graph.zero) | self._known_offsets()
        return with_copy(loop, Substitution(perfect | self._further_offsets()), "as drawn", loop)

    def _by_ends(self, outputs: Vector) -> tuple[Vector, dict[Node, End]]:
        """The outputs as functions of the chains' ends, which shows whether they only add those up."""
        ends: dict[Node, End] = {}

        @functools.cache
        def place_of(chain: Chain, place: Place) -> int:
            self.chains.append(tuple(step.with_nodes(place.of) for step in self.steps(chain)))
            return len(self.chains) - 1

        def resolve(symbol: Expression) -> Node:
            here, visit = self.machine.visited.get(symbol, (symbol, None))
            chain, index = self.chain_ends.get(here, (None, 0))
            if chain is None or here in (chain.distance_error, chain.tilt_error):
                return self.measured.get(symbol) or self.lower(here)
            vector = 0 if index < 3 else 1 + index % 3 if index < 12 else 4
            zeroed = [self.at_zero] if self.at_zero and vector == 0 and chain is self.machine.tool_chain else []
            places = (place_of(chain, each) for each in (self.places[visit], *zeroed))
            ends[node := self.graph.input("end", len(ends))] = End(tuple(places), vector)
            return node

        lower = Lowering(self.graph, resolve)
        pairs = zip(self.machine.outputs.values(), outputs, strict=True)
        return tuple(lower(output.expression) if self.chain_ends else node for output, node in pairs), ends

    def _parameters_at(self, pose: tuple[float, ...]) -> tuple[float, ...]:
        """The defaults, but with the work zero and every other pose at this one."""
        moved = {f"work_zero.{name}": value for name, value in zip(self.machine.joints, pose, strict=True)}
        moved[WAY_TO_VISITS] = 0.0
        own = [moved.get(name, each.default) for name, each in self.machine.dimensions.items()]
        return (*own, *self.parameters[len(own) :])

    def _placed(self, expression: Expression, origin: str) -> Node:
        try:
            return self.lower(expression)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from error

    def _with_tool_points(self) -> list[Site]:
        chain = self.machine.tool_chain
        sites = self._sites({phase: self.graph.zero for _, phase in self.seats.phases.values()})
        if chain is None:
            return sites
        places = [(step.inputs, point) for step, point in zip(self.steps(chain), self.points(chain), strict=False)]
        located = []
        for site in sites:
            errors = inputs_of(site.errors)
            located.append(dataclasses.replace(site, tool_point=next((at for on, at in places if on & errors), ())))
        return located

    def _tool_turns(self) -> Iterator[tuple[Vector, Vector]]:
        chain = self.machine.tool_chain
        for index, step in enumerate(self.steps(chain) if chain else ()):
            if isinstance(step, Turn) and step.axis.count(0) == 2:
                across = [axis for axis in range(3) if not step.axis[axis]]
                turned, unturned = self.points(chain)[index : index + 2]
                yield tuple(turned[axis] for axis in across), tuple(unturned[axis] for axis in across)

    def _symbol(self, symbol: Expression) -> Node:
        if symbol in self.inputs:
            return self.inputs[symbol]
        if symbol in self.lengths:
            name = self.lengths[symbol].name
            return self._if_it_fits(name, self._length_error(self.lengths[symbol])) + self.effects.in_length(name)
        if symbol in self.machine.defined:
            return self.assembly.node_of(self.machine.defined[symbol])
        # These two only make the chains expand. `_with_other_poses` then puts the true nodes in their places.
        if symbol in self.machine.visited:
            return self.lower(self.machine.visited[symbol][0])
        if symbol in self.machine.callouts:
            return self.graph.input("callout", 0)
        if symbol in self.unknowns:
            index, unknown = self.unknowns[symbol]
            return self.lower(unknown.guess) + self.graph.input("offset", index)
        chain, index = self.chain_ends[symbol]
        if index < 3:
            return self.points(chain)[0][index]
        if index < 12:
            row, column = divmod(index - 3, 3)
            return self.axes(chain)[column][row]
        if symbol == chain.distance_error:
            return self._distance_error(chain, self.points(chain)[0])
        return self._tilt_error(chain) if symbol == chain.tilt_error else self.turn_error(chain)[index - 12]

    def _distance_error(self, chain: Chain, point: Vector) -> Node:
        intended = map(self._as_drawn, self.points(chain)[0])
        return self.graph.norm(real - meant for real, meant in zip(point, intended, strict=True))

    def _tilt_error(self, chain: Chain) -> Node:
        real, graph = self.axes(chain)[2], self.graph
        meant = tuple(map(self._as_drawn, real))
        return graph.apply("atan2", graph.norm(rigid.cross(meant, real)), graph.dot(meant, real))

    def _if_it_fits(self, name: str, float_: Node) -> Node:
        """In the exact model, a fastener that is larger than its hole has no place in it."""
        if name not in self.machine.plays:
            return float_
        tight = self.graph.apply("first_order", float_)
        self.exact_forms[tight] = self.graph.constant(math.nan)
        return self.graph.apply("if_positive", -self.lower(self.machine.plays[name]) - _LINE_TO_LINE, tight, float_)

    def _length_error(self, length: Length) -> Node:
        if length.measured:
            # Its error is always zero. It gives the slope by which the length counts among the known errors.
            (error,) = self.sites.add((self.graph.zero,), known_at=frozenset([0]))
            self.in_outputs.append(name := f"{length.name}.measured")
            self.sites.add_known(name, error, offset := self.lower(length.measured.symbol - length.nominal))
            return offset + error
        (error,) = self.sites.add(self.seats.deviations(self.machine.length_zones[length.name]))
        self.length_errors[length.name] = error
        if length.centre and error is not self.graph.zero:
            self.sites.add_known(UNEQUAL_LIMITS, error, self.graph.constant(length.centre))
        if length.calibrated and error is not self.graph.zero:
            self.sites.add_known(f"calibrated.{length.name}", error, self.graph.constant(length.calibrated))
        return length.centre * self.centring + error

    def steps(self, chain: Chain) -> list[Step]:
        is_read = self.machine.fits and any(chain is self.machine.chains[k] for k in chains_that_are_read(self.machine))
        at_tool = self.effects.steps("tool") if is_read else []
        return [*(step for element in chain.elements for step in self.element_steps(element)), *at_tool]

    def _element_steps(self, element: Element) -> list[Step]:
        own = self.seats.steps(element) if isinstance(element, Seat) else [self.seats.move(element)]
        return [*self.effects.steps("before", element), *own, *self.effects.steps("after", element)]

    def _offsets(self, array: str = "offset") -> list[Node]:
        return [self.graph.input(array, index) for index in range(len(self.unknowns))]

    def _condition(self, expression: Expression) -> Node:
        condition = self.lower(expression)
        if condition.inputs & inputs_of(self._offsets()):
            raise InputError(f"the workspace cannot be restricted by {expression}, which depends on unknowns")
        return Substitution(dict.fromkeys(self.sites.errors, self.graph.zero))(condition)

    def _nominal(self) -> Substitution:
        perfect = dict.fromkeys(self.sites.errors, self.graph.zero)
        return Substitution(perfect | dict(zip(self._offsets(), self._offsets("nominal_offset"), strict=True)))

    def _as_drawn(self, node: Node) -> Node:
        """With no errors, and every length at its nominal. A loop then closes elsewhere, which a copy of it finds."""
        node, known = self._nominal()(node), self._known_offsets()
        if known and node.inputs & inputs_of(self._offsets("nominal_offset")):
            self.counts_from_drawn = True
            known |= self._further_offsets()
        return Substitution(known)(node)

    def _further_offsets(self) -> dict[Node, Node]:
        return further_offsets(self.graph, len(self.unknowns), len(self.unknowns))

    def _known_offsets(self) -> dict[Node, Node]:
        """What puts the lengths that are measured, or have unequal limits, back at their nominals."""
        measured = {self.inputs[x.measured.symbol]: self.lower(x.nominal) for x in self.lengths.values() if x.measured}
        return measured | ({self.centring: self.graph.zero} if self.off_centre else {})

    def _turn_error(self, chain: Chain) -> Vector:
        real = self.steps(chain)
        nominal = [step.with_nodes(self._as_drawn) if isinstance(step, Turn) else step for step in real]
        turns = tuple(
            self.graph.apply("first_order", each) for each in rigid.first_order_turn(self.graph, real, nominal)
        )
        for turn, true in zip(turns, rigid.true_turn(self.graph, real, nominal), strict=True):
            if not turn.is_constant:
                self.exact_forms[turn] = true
        return turns

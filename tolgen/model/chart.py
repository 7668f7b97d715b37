"""Tolerance charts: a part's operations in order, from which its machining equations and stock chains follow."""

from collections.abc import Mapping
from typing import Any, TypeAlias, cast

import sympy

from tolgen.errors import InputError, listed, unknown_name
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.elements import Translate
from tolgen.model.machine import Machine
from tolgen.model.machining import DrawingDimension, Operation, ProcessPlan, Stock, Terms, combined, equation
from tolgen.model.requirements import METHODS
from tolgen.model.sealing import FrozenDict, sealed
from tolgen.model.tolerance import Tolerance

Limits: TypeAlias = tuple[Value | None, Value | None]

# Which way a cut moves a surface along the axis, and a diameter's size.
INWARD = {"left": 1, "right": -1, "centre": 0}
GROWTH = {"outside": -1, "inside": 1}
# Sums of working dimensions that are equal on paper differ by less than this.
_ROUNDING = 1e-9


class Chart:
    """How the part `name` of a `machine` is made: first its blank, then its cuts in the order of machining.

    `surfaces` run from left to right, each with the way it faces: "left", "right", or "centre" for a hole's axis.
    `method` is how stock limits and drawing limits are kept. `scrap_cost` is what is lost by scrapping the part; by
    default, what has been spent on it. All that a chart declares is named `PART.NAME` in the machine.
    """

    def __init__(
        self,
        machine: Machine,
        name: str,
        surfaces: Mapping[str, str] | None = None,
        *,
        method: str = "worst_case",
        scrap_cost: float | None = None,
    ) -> None:
        if not isinstance(machine, Machine):
            raise InputError(f"a chart takes its machine first, as in tg.Chart(m, 'piston', ...), not {machine!r}")
        self.machine = machine
        self.name = arguments.valid_name(name, "chart")
        if any(chart.name == name for chart in machine.charts):
            raise InputError(f"there is already a chart named {name!r}")
        if not isinstance(surfaces, Mapping | None):
            raise InputError(
                f"the surfaces of chart {name!r} need the way each faces, as in {{'crown': 'left', 'skirt': 'right'}}"
            )
        self.surfaces = {
            arguments.valid_name(surface, "surface"): _facing(facing) for surface, facing in (surfaces or {}).items()
        }
        self.method = arguments.choice(method, METHODS, "method")
        self.scrap_cost = None if scrap_cost is None else checked_scrap_cost(scrap_cost, name)
        self.operations: list[Operation] = []
        self.dimensions: list[DrawingDimension] = []
        self.diameters: dict[str, Diameter] = {}
        # Where each surface that exists so far lies, from the blank's first.
        self.positions: dict[str, Terms] = {}
        machine.charts.append(cast(ProcessPlan, self))  # a model takes its `record` in its place

    def __repr__(self) -> str:
        return f"<Chart {self.name!r}: {len(self.operations)} operations>"

    def blank(self, datum: str, surface: str | None = None, dimension: Value = None, **zone: Any) -> None:
        """The blank's `dimension` from `datum` to `surface`, named `blank_SURFACE`. Bar stock has only a datum.

        `zone` is as in `Machine.length`. The blank is fixed unless it is given a cost or processes.
        """
        what = f"the blank of {self.name!r}"
        if any(each.kind == "cut" and each.datum for each in self.operations):
            raise InputError(f"{what} must be declared before its cuts")
        self._check_listed(datum)
        if self.positions and (surface is None or datum not in self.positions):
            raise InputError(
                f"{what} so far has {listed(self.positions)}; dimension a further surface from one of those"
            )
        if surface is None and dimension is None and not zone:
            self.positions[datum] = combined()
            return
        surface = self._check_listed(surface)
        if surface == datum or surface in self.positions:
            raise InputError(f"{what} already locates {surface!r}; each of its dimensions must add one surface")
        name, start = f"{self.name}.blank_{surface}", self.positions.get(datum, combined())
        end = combined((1, start), (self._direction(datum, surface), {name: 1}))
        self._add(Operation(name, "blank", surface, datum, start, end), dimension, _as_bought(zone))
        self.positions |= {datum: start, surface: end}

    def cut(
        self, name: str, surface: str, dimension: Value, *, datum: str, stock: Limits | None = None, **zone: Any
    ) -> None:
        """The operation `name` machines `surface` to the working `dimension` from `datum`.

        A surface that is its own datum has that much taken off. `stock` limits what is removed, which by default must
        only not be negative. `zone` is as in `Machine.length`: plus_minus=, upper= and lower=, or tolerance=, with
        min=, max=, cost= or processes=.
        """
        name = self._full(name, "cut")
        self._check_listed(surface)
        self._check_open(surface, name)
        if self._check_listed(datum) not in self.positions:
            present = f"so far there are {listed(self.positions)}" if self.positions else "declare the blank first"
            raise InputError(f"the datum {datum!r} of cut {name!r} does not exist yet; {present}")
        inward, before = INWARD[self.surfaces[surface]], self.positions.get(surface)
        if datum == surface and not inward:
            raise InputError(f"cut {name!r} cannot take the centre line {surface!r} as its own datum")
        direction = inward if datum == surface else self._direction(datum, surface)
        end = combined((1, self.positions[datum]), (direction, {name: 1}))
        removed = None
        if before is not None and inward:
            removed = Stock(f"{name}.stock", combined((inward, end), (-inward, before)))
        elif stock is not None:
            reason = "is a centre line" if not inward else "is cut from the solid; is it missing from the blank?"
            raise InputError(f"cut {name!r} has no stock to limit: {surface!r} {reason}")
        self._add(Operation(name, "cut", surface, datum, self.positions[datum], end, removed), dimension, zone, stock)
        self.positions[surface] = end

    def diameter(self, name: str, side: str) -> "Diameter":
        """The diameter `name` of this part, whose `side` is "outside" or "inside", to declare a blank and cuts on."""
        if arguments.valid_name(name, "diameter") in self.diameters or name in self.surfaces:
            raise InputError(f"chart {self.name!r} already has a surface or a diameter named {name!r}")
        self.diameters[name] = Diameter(self, name, arguments.choice(side, list(GROWTH), "side of a diameter"))
        return self.diameters[name]

    def dimension(self, name: str, first: str, second: str, *, limits: Limits | None = None) -> Expression:
        """The finished distance from the `first` surface to the `second`: the output `name`, and an expression.

        `limits` are for a drawing that prescribes them. Otherwise its tolerance is computed from the operations'.
        """
        name = self._full(name, "dimension")
        return self._dimension(name, (first, second), self._between(name, first, second), limits)

    def tolerance(self, name: str, first: str, second: str, **options: Any) -> Tolerance:
        """The tolerance `name` from the `first` surface to the `second`, made by its operations, for a guide-way.

        The `options` are those of `Machine.tolerance`.
        """
        return self._tolerance(name, (first, second), self._between(name, first, second), options)

    def record(self) -> ProcessPlan:
        """What has been declared so far, in a form that does not change."""
        unmade = [name for name, diameter in self.diameters.items() if diameter.size is None]
        parts = self.surfaces, self.method, self.scrap_cost, self.operations, self.dimensions, self.positions, unmade
        return ProcessPlan(self.name, *sealed(parts))

    def sum_of(self, terms: Terms, deviating: bool = True) -> Expression:
        """The working dimensions in `terms`, added up with their factors: `deviating`, or at their nominals."""
        lengths = ((self.machine.lengths[name], sympy.Rational(factor)) for name, factor in terms.items())
        return sympy.Add(*(factor * (each.nominal + each.deviation * int(deviating)) for each, factor in lengths))

    def _full(self, name: str, kind: str) -> str:
        return f"{self.name}.{arguments.valid_name(name, kind)}"

    def _check_listed(self, surface: object) -> str:
        if not isinstance(surface, str) or surface not in self.surfaces:
            raise InputError(f"chart {self.name!r}: {unknown_name('surface', surface, self.surfaces)}")
        return surface

    def _check_open(self, surface: str, cut: str) -> None:
        for dimension in self.dimensions:
            if surface in dimension.between:
                raise InputError(
                    f"{cut!r} changes {surface!r} after {dimension.name!r} was taken from it; "
                    "declare dimensions after the last cut"
                )

    def _direction(self, datum: str, surface: str) -> int:
        order = list(self.surfaces)
        return 1 if order.index(surface) > order.index(datum) else -1

    def _between(self, name: str, first: str, second: str) -> Terms:
        for surface in (first, second):
            if self._check_listed(surface) not in self.positions:
                raise InputError(f"{name!r} needs the surface {surface!r}, which is not on the blank and is never cut")
        if first == second:
            raise InputError(f"{name!r} must lie between two surfaces, not from {first!r} to itself")
        left, right = (first, second)[:: self._direction(first, second)]
        terms = combined((1, self.positions[right]), (-1, self.positions[left]))
        if (size := self.machine.at_defaults(self.sum_of(terms))) < -_ROUNDING:
            raise InputError(
                f"{name!r} = {equation(terms, f'{self.name}.')} is {size:g}: {right!r} is listed to the right of "
                f"{left!r} but ends up to its left; check the order of the surfaces and the working dimensions"
            )
        return terms

    def _add(self, operation: Operation, dimension: Value, zone: dict[str, Any], stock: Limits | None = None) -> None:
        machine, name = self.machine, operation.name
        what = f"the working dimension of {name!r}"
        nominal = machine.at_defaults(machine._of_dimensions(dimension, what))
        if nominal < 0:
            raise InputError(f"{what} is a distance and cannot be {nominal:g}; the order of surfaces gives its sign")
        if name in machine.lengths:
            raise InputError(f"duplicate name {name!r}: there is already an operation or a length of that name")
        if operation.stock:
            low, high = arguments.items((0, None) if stock is None else stock, 2, f"the stock limits of {name!r}")
            self._check_stock(operation, operation.stock, nominal)
        machine.length(name, dimension, angle=False, **zone)
        self.operations.append(operation)
        if operation.stock:
            machine.output(operation.stock.name, self.sum_of(operation.stock.terms))
            machine.require(operation.stock.name, limits=(0 if low is None else low, high), method=self.method)

    def _check_stock(self, operation: Operation, stock: Stock, nominal: float) -> None:
        earlier = {name: factor for name, factor in stock.terms.items() if name != operation.name}
        removed = self.machine.at_defaults(self.sum_of(earlier)) + stock.terms[operation.name] * nominal
        if removed < _ROUNDING:
            surface = operation.surface
            way = f"faces {self.surfaces[surface]}" if operation.datum else f"is {self.diameters[surface].side}"
            raise InputError(
                f"cut {operation.name!r} removes no material: its nominal stock, "
                f"{equation(stock.terms, f'{self.name}.')}, is {round(removed, 9) + 0.0:g} {self.machine.units}; "
                f"check the working dimension, and that {surface!r} {way}"
            )

    def _dimension(self, name: str, between: tuple[str, ...], terms: Terms, limits: Limits | None) -> Expression:
        machine, nominal = self.machine, self.sum_of(terms, deviating=False)
        carrier = machine.chain(Translate(x=self.sum_of(terms) - nominal), name=name)
        # As a deviation it is zero wherever only nominals count, such as in a guide-way's size.
        machine.roles[carrier.x] = "deviation"
        size = machine.output(name, nominal + carrier.x)
        if limits is not None:
            machine.require(name, limits=limits, method=self.method)
        self.dimensions.append(DrawingDimension(name, between, terms, carrier))
        return size

    def _tolerance(self, name: str, between: tuple[str, ...], terms: Terms, options: dict[str, Any]) -> Tolerance:
        if taken := options.keys() & {"value", "made_by", "stacking"}:
            raise InputError(f"tolerance {name!r} takes no {listed(sorted(taken))}: its chart sets that")
        operations = [self.machine.lengths[each].tolerance for each in terms]
        tolerance = self.machine.tolerance(name, made_by=operations, stacking=self.method, **options)
        self.dimensions.append(DrawingDimension(name, between, terms, None))
        return tolerance


class Diameter:
    """One diameter of a part, from `Chart.diameter`. Its sizes and their tolerances are all on the diameter."""

    def __init__(self, chart: Chart, name: str, side: str) -> None:
        self.chart, self.name, self.side = chart, name, side
        self.size: Terms | None = None

    def blank(self, diameter: Value, **zone: Any) -> None:
        """Its size on the blank, named `blank_NAME`. Without one, the first cut is from the solid."""
        if self.size is not None:
            raise InputError(f"the blank of diameter {self.name!r} must be declared once, before its cuts")
        name = f"{self.chart.name}.blank_{self.name}"
        self.chart._add(Operation(name, "blank", self.name), diameter, _as_bought(zone))
        self.size = FrozenDict({name: 1})

    def cut(
        self,
        name: str,
        diameter: Value,
        *,
        stock_per_side: Limits | None = None,
        stock_on_diameter: Limits | None = None,
        runout: float = 0.0,
        **zone: Any,
    ) -> None:
        """Turn, bore, grind or hone to `diameter`. Stock on the diameter is twice that per side.

        `runout` is the total indicator reading of the old surface in this set-up. It moves the stock per side by half
        as much either way.
        """
        chart = self.chart
        name = chart._full(name, "cut")
        chart._check_open(self.name, name)
        if "stock" in zone or (stock_per_side is not None and stock_on_diameter is not None):
            raise InputError(f"cut {name!r} is on a diameter: give either stock_per_side= or stock_on_diameter=")
        arguments.not_negative(runout, f"the runout of {name!r}")
        on_diameter = stock_on_diameter is not None
        limits, removed = stock_on_diameter if on_diameter else stock_per_side, None
        if self.size is not None:
            sides, growth = 2 if on_diameter else 1, GROWTH[self.side] / 2
            terms = combined((sides * growth, {name: 1}), (-sides * growth, self.size))
            if runout:
                chart._add(Operation(f"{name}.runout", "runout", self.name), 0, _as_bought({"plus_minus": runout / 2}))
                terms = FrozenDict({**terms, f"{name}.runout": sides})
            removed = Stock(f"{name}.stock_on_diameter" if on_diameter else f"{name}.stock_per_side", terms)
        elif limits is not None or runout:
            raise InputError(f"cut {name!r} has no stock: {self.name!r} is cut from the solid; is its blank missing?")
        chart._add(Operation(name, "cut", self.name, stock=removed), diameter, zone, limits)
        self.size = FrozenDict({name: 1})

    def dimension(self, name: str | None = None, *, limits: Limits | None = None) -> Expression:
        """The finished diameter, as `Chart.dimension` gives a distance. It is named after the diameter by default."""
        name = self.chart._full(self.name if name is None else name, "dimension")
        return self.chart._dimension(name, (self.name,), self._finished(name), limits)

    def tolerance(self, name: str, **options: Any) -> Tolerance:
        """The finished diameter's tolerance, for a guide-way. See `Machine.tolerance`."""
        return self.chart._tolerance(name, (self.name,), self._finished(name), options)

    def _finished(self, name: str) -> Terms:
        if self.size is None:
            raise InputError(f"{name!r} needs the diameter {self.name!r}, which is not on the blank and is never cut")
        return self.size


def checked_scrap_cost(cost: object, part: str) -> float:
    return arguments.not_negative(cost, f"the scrap cost of {part!r}")


def _facing(facing: object) -> str:
    return arguments.choice("centre" if facing == "center" else facing, list(INWARD), "way for a surface to face")


def _as_bought(zone: dict[str, Any]) -> dict[str, Any]:
    return zone if zone.keys() & {"tolerance", "cost", "processes"} else {"fixed": True, **zone}

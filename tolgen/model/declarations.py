"""What a machine has declared, and the questions that can be asked of that. Nothing here changes a machine."""

import itertools
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import sympy

from tolgen.model import arguments
from tolgen.model.arguments import Expression
from tolgen.model.callouts import Callout
from tolgen.model.chain_ends import symbols_in
from tolgen.model.classes import Classes
from tolgen.model.drawn import Coordinate, DrawnCallout, DrawnPart, Mate, PartFeature
from tolgen.model.elements import Chain, Seat, expressions_of
from tolgen.model.machining import ProcessPlan
from tolgen.model.narrowing import Narrowing
from tolgen.model.occasions import AT_WORK_ZERO, Cut, Fit, Visit
from tolgen.model.placements import Adjuster, Adjustment, Definition
from tolgen.model.quantities import Closure, Constraint, Dimension, Joint, Length, Output, Unknown
from tolgen.model.requirements import Requirement
from tolgen.model.supply import Batch, Match
from tolgen.model.terms import Drift, Slope, Term, Wave
from tolgen.model.tolerance import Tolerance
from tolgen.model.workpiece import Machined
from tolgen.model.zones import Deviation, Scatter, Zone, scatter
from tolgen.units import factor


@dataclass(frozen=True, eq=False)
class ErrorLine:
    """A term of a joint's error motion, under a name such as "X.x.slope". It has a zone if it scatters.

    One that only carries another term to the point where that was measured is compensated as `part_of` it.
    """

    name: str
    direction: int
    term: Term
    zone: Zone | None
    part_of: str = ""

    @property
    def label(self) -> str:
        return self.term.name or self.name


@dataclass(frozen=True)
class Load:
    """On the tool point, along and about the workpiece's axes."""

    force: tuple[Expression, ...]
    moment: tuple[Expression, ...]


@dataclass(frozen=True)
class Mass:
    """So many kilograms `at` a point of the link that the `seat` of that name moves, in the chain with this number.

    One without a seat is a payload, at the chain's end. It is taken up after the machine has been set up.
    """

    kilograms: Expression
    at: tuple[Expression, ...]
    chain: int
    seat: str | None


@dataclass(frozen=True)
class WorkVolume:
    """A work box or a work cylinder as it was declared, and the `conditions` of the region that stand for it.

    It holds the `point` that was then the tool's. `ranges` are the axes that are bounded, each with its two ends. A
    cylinder also has a `diameter` and a `centre`.
    """

    point: tuple[Expression, ...]
    conditions: tuple[Expression, ...]
    ranges: tuple[tuple[str, Expression, Expression], ...]
    diameter: Expression | None = None
    centre: tuple[Expression, ...] = ()

    @property
    def kind(self) -> str:
        return "work box" if self.diameter is None else "work cylinder"


@dataclass(frozen=True)
class CalibrationRecord:
    """Where a calibrated machine comes from. `before` and `after` are RMS errors, on the poses `judged_on`.

    `caution` is a sentence on why its errors may not hold over the whole workspace, if there is a reason. The readings
    cannot show where the `unplaced` stand, of "workpiece" and "tool point". They were taken over this `travel`, with
    these `dimensions`, and with these shares of the known errors left by the control; None if that is not known. One is
    still missed by `largest_after`, and the tool's position has this RMS `uncertainty`.
    """

    source: str
    readings: int
    before: float
    after: float
    judged_on: str
    caution: str = ""
    unplaced: tuple[str, ...] = ()
    largest_after: float = 0.0
    uncertainty: float = 0.0
    travel: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)
    dimensions: Mapping[str, float] = field(default_factory=dict, compare=False)
    compensated: Mapping[str, float] | None = field(default=None, compare=False)


class Declarations:
    """What the builder `Machine` and the frozen `Model` have in common. All is in the order of declaration."""

    name: str
    origin: str  # the file and line that made the machine
    units: str
    seating: str
    defect_rate: float | None
    joints: Mapping[str, Joint]
    dimensions: Mapping[str, Dimension]
    tolerances: Mapping[str, Tolerance]
    lengths: Mapping[str, Length]
    unknowns: Mapping[str, Unknown]
    outputs: Mapping[str, Output]
    closures: Sequence[Closure]
    requirements: Sequence[Requirement]
    chains: Sequence[Chain]
    charts: Sequence[ProcessPlan]
    tool_chain: Chain | None
    home_pose: Mapping[str, float]
    region: Sequence[Expression]  # none of these is positive inside the workspace
    work_volumes: Sequence[WorkVolume]  # only for putting the region into words
    positive_sizes: Mapping[Expression, str]  # expressions of dimensions that must be positive, and what each one is
    cautions: Mapping[Expression, str]  # expressions of dimensions, and the warning to give if one is positive
    constraints: Sequence[Constraint]
    prices: Mapping[str, Expression]  # what each dimension that has a price adds to the cost
    seats: Mapping[Seat, str]  # with their names
    zones: Sequence[Zone]
    length_zones: Mapping[str, Zone]
    seat_zones: Mapping[tuple[Seat, str, str], Zone]  # by seat, guide-way and side; a drive's is (seat, "", "drive")
    lines: Mapping[Seat, tuple[ErrorLine, ...]]
    waves: Sequence[tuple[Seat, Zone, Wave]]
    accuracy_classes: Mapping[str, Classes]
    zero_pose: Mapping[str, Expression]  # the work zero, if there is one
    unstated_at_zero: Set[str]  # the joints that the work zero leaves at home
    loads: Mapping[str, Load]  # by name, which may be empty
    # The sums of the loads. Each is empty where there is none.
    force: tuple[Expression, ...]
    moment: tuple[Expression, ...]
    plays: Mapping[str, Expression]  # by the name of a fastener's float: what must not be negative, for it to go in
    compensated: Mapping[str, Expression]  # the share of each named error that the control leaves
    bonus_givers: Set[str]  # the tolerances whose drawn limits a position's bonus counts from
    measured_widths: Set[str]  # the tolerances that a table of errors gave, which no saved design may replace
    calibration: CalibrationRecord | None
    enveloped: frozenset[str]  # the waves whose phase is left out, by the names of their zones
    # Play is drawn anew for each move, so other poses need copies of such a zone. They go by its name and a label.
    zone_copies: Mapping[tuple[str, str], Zone]
    visited: Mapping[Expression, tuple[Expression, Visit]]  # what each symbol of `Chain.at` stands for, and where
    fits: Sequence[Fit]  # the planned corrections, in the order in which they are made
    cuts: Mapping[Machined, Cut]
    callouts: Mapping[Expression, Callout]
    parts: Mapping[str, DrawnPart]
    features: Mapping[str, PartFeature]  # by names such as "cover.holes.1"
    drawn: Sequence[DrawnCallout]
    callout_sizes: Mapping[str, tuple[Expression, ...]]  # by tolerance: the sizes of what it applies to, for its cost
    mates: Mapping[str, Mate]
    defined: Mapping[Expression, Definition]  # what each symbol of an assembly stands for
    narrowings: Sequence[Narrowing]
    floats: Set[str]  # the tolerances that only say where a part lies within its play, and so are shown with no width
    adjusters: Mapping[str, Adjuster]
    adjustments: Sequence[Adjustment]  # in the order in which they are made
    coordinates: Mapping[str, Coordinate]  # by names such as "cover.holes.1.x"
    correlations: Mapping[tuple[str, str], float]  # by the names of two lengths
    matches: Sequence[Match]
    batches: Sequence[Batch]
    masses: Sequence[Mass]
    gravity: tuple[float, ...]
    added_stiffness: Mapping[str, Mapping[int, Expression]]  # by a seat's name, in the place of its own
    notes: Sequence[str]  # what a user should be told about how this machine was read, or what it assumes
    as_tabled: Sequence[str]  # if its joints were moved from a table's far origins, the source of it with them there
    unused: Sequence[str]  # notes on the figures in its tables that were not used, which every verdict repeats
    roles: Mapping[Expression, str]  # whether each symbol is a joint, dimension, deviation, unknown, or what else

    def __repr__(self) -> str:
        counts = (f"{len(getattr(self, kind))} {kind}" for kind in ("joints", "tolerances", "outputs"))
        return f"<Machine {self.name!r}: {', '.join(counts)}>"

    @property
    def mm_per_unit(self) -> float:
        return factor(self.units, "mm")

    @property
    def deviations(self) -> list[Deviation]:
        return [deviation for zone in self.zones for deviation in zone.deviations]

    @property
    def restrictions(self) -> list[Expression]:
        """The conditions of the region that are not those of a work box or a work cylinder."""
        of_volumes = {condition for volume in self.work_volumes for condition in volume.conditions}
        return [condition for condition in self.region if condition not in of_volumes]

    def scatter(self, zone: Zone) -> Scatter:
        """How made parts fill this `zone`."""
        return scatter(zone, self.defect_rate)

    def size_of(self, tolerance: Tolerance) -> Expression | None:
        """The size of a `tolerance`, for its cost and IT grade: as stated, or the largest of what it applies to."""
        if tolerance.size is not None or tolerance.angle:
            return tolerance.size
        sizes = [abs(length.nominal) for length in self.lengths.values() if length.tolerance is tolerance]
        sizes += self.callout_sizes.get(tolerance.name, ())
        for zone in self.zones:
            if zone.feature and zone.tolerance is tolerance:
                sizes += map(self.nominal_of, zone.feature.extents)
        for term in (line.term for lines in self.lines.values() for line in lines):
            if isinstance(term, Slope) and term.tolerance is tolerance:
                sizes.append(self.nominal_of(term.over))
        if not sizes:  # an operation works on the size of what it makes
            made = (self.size_of(each) for each in self.tolerances.values() if tolerance in each.made_by)
            sizes = [size for size in made if size is not None]
        sizes = sizes or self._spans_of_parts_with(tolerance)
        return sympy.Max(*dict.fromkeys(sizes), evaluate=False) if sizes else None

    def _spans_of_parts_with(self, tolerance: Tolerance) -> list[Expression]:
        """A cone, a vee or a small pad has no size, so its callout goes by how far its part's features lie apart."""
        spans = []
        for part in dict.fromkeys(each.part for each in self.drawn if each.tolerance == tolerance.name):
            centres = (each.outline.centre for each in self.features.values() if each.part.name == part)
            places = [[self.at_defaults(x) for x in each] for each in centres]
            spans.append(max((math.dist(*each) for each in itertools.combinations(places, 2)), default=0.0))
        return [sympy.Float(each) for each in spans if each]

    def nominal_of(self, expression: Expression) -> Expression:
        """The `expression` with every length at its nominal."""
        roles = self.roles
        if expression.is_Number:
            return expression
        return expression.xreplace(
            {x: sympy.S.Zero if roles.get(x) == "deviation" else x for x in symbols_in(expression)}
        )

    def at_defaults(self, expression: Expression) -> float:
        """The value of an `expression` of dimensions."""
        if not expression.is_number:
            named = (self.dimensions[each.name] for each in expression.free_symbols if self.roles[each] == "dimension")
            value = self.nominal_of(expression).xreplace({each.symbol: sympy.Float(each.default) for each in named})
            return arguments.number(value, str(expression))
        return arguments.number(expression, "a size")

    def home_of(self, name: str) -> float:
        """Where the joint `name` is at home, at the default dimensions."""
        return float(
            self.home_in(name, *(self.at_defaults(x) for x in (self.joints[name].low, self.joints[name].high)))
        )

    def home_in(self, name: str, low: Any, high: Any) -> Any:
        """The joint `name` is at home as stated; or else at zero, or mid-way if that is not from `low` to `high`."""
        return self.home_pose.get(name, (low + high) / 2 * ((low > 0) | (high < 0)) + 0.0)

    def residual_of(self, *names: str | None) -> Expression | None:
        """The share that remains of an error with these `names`, by the most specific compensation; or None."""
        matching = [key for key in self.compensated if any(name and is_within(name, key) for name in names)]
        return self.compensated[max(matching, key=len)] if matching else None

    @property
    def zeros_that_follow_travel(self) -> set[str]:
        """The joints that the work zero leaves at a home which may move with the dimensions."""
        joints = (self.joints[name] for name in self.zero_pose if name in self.unstated_at_zero)
        return {
            each.name
            for each in joints
            if each.name not in self.home_pose and not (each.low.is_number and each.high.is_number)
        }

    @property
    def known_lines(self) -> list[ErrorLine]:
        """The errors of a cold machine that are known, apart from those that a calibration has found."""
        lines = (line for own in self.lines.values() for line in own if line.zone is None)
        return [x for x in lines if not isinstance(x.term, Drift) and not is_within(x.label, "calibrated")]

    @property
    def compensated_known(self) -> dict[str, Expression]:
        """Those entries of `compensated` that act on the `known_lines`."""
        names = [name for line in self.known_lines for name in (line.name, line.label, line.part_of)]
        return {key: share for key, share in self.compensated.items() if any(is_within(x, key) for x in names)}

    def stiffness_of(self, seat: Seat) -> dict[int, Expression]:
        """That of a `seat`, by direction."""
        return {**seat.stiffness, **self.added_stiffness.get(self.seats[seat], {})}

    @property
    def weighs(self) -> bool:
        """Whether any joint gives way to a mass."""
        return bool(self.masses) and any(map(self.stiffness_of, self.seats))

    @property
    def has_other_poses(self) -> bool:
        """Whether the error at one pose is taken together with that at others, so that a wave's phase counts."""
        return bool(self.zero_pose or self.fits or self.visited)

    @property
    def has_tables(self) -> bool:
        """Whether its module works out tables from the dimensions, for planned corrections or machined features."""
        return bool(self.fits or self.callouts)

    def pose_with(self, positions: Mapping[str, Expression]) -> tuple[Expression, ...]:
        """With each joint that has none of these `positions` at home."""

        def home(name: str, joint: Joint) -> Expression:
            follows_travel = name not in self.home_pose and self.home_of(name)
            return (joint.low + joint.high) / 2 if follows_travel else sympy.Float(self.home_of(name))

        return tuple(positions[name] if name in positions else home(name, x) for name, x in self.joints.items())

    def stands_still(self, output: str) -> bool:
        """Whether an `output` is of machined features alone, and so the same at every pose."""
        roles = {self.roles[symbol] for symbol in symbols_in(self.outputs[output].expression)}
        return "callout" in roles and roles <= {"callout", "dimension", "deviation"}

    def has_no_first_order(self, output: str) -> bool:
        """Whether an `output` is of machined features, mates or adjusters, whose exact figures are its only ones."""
        used = symbols_in(self.outputs[output].expression)
        is_assembled = bool(self.defined) and not any(self.roles[each].startswith("chain end") for each in used)
        set_ones = (self.lengths[name].deviation for name in self.adjusters)
        return self.stands_still(output) or (is_assembled and not used.isdisjoint([*self.defined, *set_ones]))

    def is_same_at_every_pose(self, output: str) -> bool:
        """Whether an `output` is of machined features, or of mates and adjusters with no part of a chain."""
        roles = {self.roles[symbol] for symbol in symbols_in(self.outputs[output].expression)}
        without_a_pose = {"callout", "figure of an assembly", "dimension", "deviation"}
        return self.has_no_first_order(output) and roles <= without_a_pose

    def is_fixed(self, tolerance: Tolerance) -> bool:
        """Whether a design leaves a `tolerance` alone. Measured parts do not scatter less because it asks them to."""
        return tolerance.fixed or (bool(self.batches) and tolerance.name in self.of_measured_parts)

    @property
    def of_measured_parts(self) -> set[str]:
        """The tolerances that a batch has a column for."""
        measured = {column.zone for batch in self.batches for column in batch.columns}
        return {zone.tolerance.name for zone in self.zones if zone.name in measured} if measured else set()

    @property
    def mate_margins(self) -> dict[str, Expression]:
        """Those of the mates that can jam, by the names of their outputs."""
        return {f"{name}.margin": each.margin for name, each in self.mates.items() if each.margin is not None}

    @property
    def bodies(self) -> list[Narrowing | Match]:
        """What keeps some zones from all being at their limits at once."""
        return [*self.narrowings, *self.matches]

    def callout_of(self, output: str) -> Expression | None:
        """The symbol of the callout that an `output` is, but for a nominal; or None if it is anything else."""
        expression = self.outputs[output].expression
        symbols = [symbol for symbol in symbols_in(expression) if self.roles[symbol] != "dimension"]
        is_one = len(symbols) == 1 and symbols[0] in self.callouts and not (expression - symbols[0]).has(symbols[0])
        return symbols[0] if is_one else None

    @property
    def zones_at_work_zero(self) -> Mapping[str, Zone]:
        return {name: zone for (name, label), zone in self.zone_copies.items() if label == AT_WORK_ZERO}

    @property
    def twins(self) -> Mapping[str, Zone]:
        """The released name of `zones_at_work_zero`."""
        return self.zones_at_work_zero


FIELDS = tuple(Declarations.__annotations__)


def is_within(name: str, whole: str) -> bool:
    return name == whole or name.startswith(f"{whole}.")


def symbols_behind(machine: Declarations, expressions: Sequence[Expression]) -> set[Expression]:
    """All that these expressions depend on, also through the ends of chains and through closed loops."""
    loop = [closure.residual for closure in machine.closures]
    behind = {unknown.symbol: loop for unknown in machine.unknowns.values()}
    for chain in machine.chains:
        moves = [each for element in chain.elements for each in expressions_of(element)]
        behind |= dict.fromkeys(chain.symbols, moves)
    behind |= {symbol: [here, *(x for _, x in visit.moves)] for symbol, (here, visit) in machine.visited.items()}
    behind |= {symbol: list(machine.tool_chain.position) for symbol in machine.callouts if machine.tool_chain}
    behind |= {symbol: list(each.expressions) for symbol, each in machine.defined.items()}
    for adjustment in machine.adjustments:
        own = (machine.lengths[x].deviation for name in adjustment.adjusters for x in machine.adjusters[name].own)
        needs = (x for x, each in machine.defined.items() if getattr(each, "adjuster", None) in adjustment.adjusters)
        behind |= {symbol: [*adjustment.readings, *adjustment.noise] for symbol in (*own, *needs)}
    found: set[Expression] = set()
    waiting = list(expressions)
    while waiting:
        for symbol in waiting.pop().free_symbols - found:
            found.add(symbol)
            waiting += behind.get(symbol, ())
    return found

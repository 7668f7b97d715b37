"""What an assembly leaves to the compiler: the meaning of each symbol that stands for a displacement or a margin.

A small displacement is a twist: three shifts and three turns, at the assembly's origin. A row is what one direction at
one point sees of a twist. It is the same as a unit force there, with its moment about the origin.
"""

from dataclasses import dataclass
from typing import TypeAlias

from tolgen.model.arguments import Expression

Six: TypeAlias = tuple[Expression, ...]
CENTRED, ANYWHERE, PUSHED = "centred", "anywhere", "pushed"


@dataclass(frozen=True)
class Gap:
    """One term of a mean squared gap: `weight · (row · twist − target)²`."""

    row: Six
    target: Expression
    weight: Expression


@dataclass(frozen=True)
class Clearance:
    """A pin's end in its hole, with two `gaps`, or in its slot, with one.

    Its radius is the sum of the `radii`, and is about `usual`. If it may lie anywhere, each has a point of `floats` in
    the unit disc. One that `presses` is driven in when it is tight, and so is the outer ring of one that `rolls`.
    """

    gaps: tuple[Gap, ...]
    radii: tuple[Expression, ...]
    usual: float
    presses: bool = False
    rolls: bool = False
    floats: tuple[tuple[Expression, ...], ...] = ()


@dataclass(frozen=True)
class Face:
    """Two faces that bear on each other, by some gaps of a `group`. The one at `start` is along their normal.

    A tilt follows for each of the `levers`, which reach to the edge. That is a circle if it `is_round`.
    """

    group: int
    start: int
    levers: tuple[Expression, ...]
    is_round: bool


@dataclass(frozen=True, eq=False)
class Seating:
    """A twist that is fitted to `groups` of gaps in falling priority.

    The groups that are `loose` have the `clearances`, which leave so many `freedoms`. Within those the part `rests`:
    against the row `push`, or anywhere. Where there are more gaps than freedoms, that is by `floats` in a unit ball:
    then by the `stirs` from -1 to 1, or else to the edge while `is_worst_case` is positive.

    The fit lets the corners of some `faces` pass through each other. With `high_points` it is lifted until none does.
    """

    name: str
    groups: tuple[tuple[Gap, ...], ...]
    loose: tuple[int, ...] = ()
    clearances: tuple[Clearance, ...] = ()
    freedoms: int = 0
    rests: str = CENTRED
    push: Six = ()
    floats: tuple[Expression, ...] = ()
    stirs: tuple[Expression, ...] = ()
    is_worst_case: Expression = None
    faces: tuple[Face, ...] = ()
    high_points: bool = False

    @property
    def is_over_constrained(self) -> bool:
        return sum(len(each.gaps) for each in self.clearances) > self.freedoms

    @property
    def may_overlap(self) -> bool:
        return bool(self.faces) and not self.high_points

    @property
    def can_jam(self) -> bool:
        """Two bearings always take their shaft."""
        return any(not each.presses and (self.is_over_constrained or not each.rolls) for each in self.clearances)

    @property
    def expressions(self) -> list[Expression]:
        gaps = [gap for group in (*self.groups, *(each.gaps for each in self.clearances)) for gap in group]
        of_play = [x for each in self.clearances for own in (each.radii, *each.floats) for x in own]
        of_play += [*self.floats, *self.stirs, self.is_worst_case] if self.floats else []
        return [*(x for gap in gaps for x in (*gap.row, gap.target, gap.weight)), *of_play, *self.push]


@dataclass(frozen=True)
class Deviating:
    """The deviation with this `index` in the `zone` of that name."""

    zone: str
    index: int
    expressions = ()


@dataclass(frozen=True)
class Written:
    """An `expression`. A bonus has the `share` of it that the made size gives, and to first order all of it."""

    expression: Expression
    share: Expression | None = None

    @property
    def expressions(self) -> list[Expression]:
        return [self.expression, *([] if self.share is None else [self.share])]


@dataclass(frozen=True)
class InRoundZone:
    """One component of the `room` of a `Narrowing` of an axis, which has the deviations `placed` and `tilts`.

    A tilt across the shift takes up a little room too. That is not in proportion, so first order leaves it out, which
    is on the safe side. The exact model has it while `is_worst_case` is positive.
    """

    component: int
    room: Expression
    placed: tuple[Expression, ...]
    tilts: tuple[Expression, ...]
    is_worst_case: Expression

    @property
    def expressions(self) -> list[Expression]:
        return [self.room, *self.placed, *self.tilts, self.is_worst_case]


@dataclass(frozen=True)
class OfSeating:
    """A `figure`: the "twist" or the "play" that remains, along a `row`; the "margin"; or the faces' "overlap"."""

    seating: Seating
    figure: str
    row: Six = ()

    @property
    def expressions(self) -> list[Expression]:
        return [*self.seating.expressions, *self.row]


@dataclass(frozen=True)
class Needed:
    """The setting that an `adjuster` would need; or the one that is wanted after a reading `with_gauge`."""

    adjuster: str
    with_gauge: bool = False
    expressions = ()


Definition: TypeAlias = Deviating | Written | InRoundZone | OfSeating | Needed


@dataclass(frozen=True, eq=False)
class Adjuster:
    """A length that is set at assembly, from `low` to `high`. Unset, it is the `expression`, with its `own` errors.

    If it has steps, it takes one of the `settings`, which for shims are made up of the `packs`. What rounding leaves is
    `evenly` spread over the largest `step` to first order, and in a worst case over the largest that is reached. Made
    parts are truly rounded, where `rounds` is 1.
    """

    name: str
    expression: Expression
    own: tuple[str, ...]
    low: float
    high: float
    angle: bool
    settings: tuple[float, ...] = ()
    packs: tuple[tuple[float, ...], ...] = ()
    step: float = 0.0
    evenly: Expression = None
    rounds: Expression = None


@dataclass(frozen=True)
class Adjustment:
    """The `adjusters` are set together, to put the `readings` of these `outputs`, with their `noise`, on target."""

    adjusters: tuple[str, ...]
    outputs: tuple[str, ...]
    readings: tuple[Expression, ...]
    targets: tuple[Expression, ...]
    noise: tuple[Expression, ...]

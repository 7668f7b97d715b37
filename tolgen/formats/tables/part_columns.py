"""The columns of a sheet of measured parts: their headings, and whether their numbers can be of those dimensions."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from tolgen.errors import InputError, listed
from tolgen.formats.tables.cells import is_number
from tolgen.formats.tables.figures import is_record, words_of
from tolgen.formats.tables.header import Heading, Layout, either_order, key, split_unit
from tolgen.formats.tables.table import InputTable, Row
from tolgen.model.assembly.batches import measurable
from tolgen.model.machine import Machine
from tolgen.units import factor, shown, shown_unit

SERIAL = "name"  # the role that a table keeps out of its search for the decimal mark

_NUMBER_WORDS = ("", " number", " no", " nr", " #", " id")
_SERIALS = (
    *(f"serial{word}" for word in _NUMBER_WORDS),
    *("s/n", "seriennummer", "seriennr"),
    *(noun + word for noun in ("sample", "piece", "specimen", "workpiece") for word in _NUMBER_WORDS),
    *("part id", "id"),
    *(noun + word for noun in ("part", "teil", "item") for word in _NUMBER_WORDS[:-1]),
    *("number", "no", "nr", "#", "label", "name"),
)
_SIZE_WORDS = ("actual", "measured")
_DEVIATION_WORDS = ("deviation", "dev", "Δ", "abweichung")
_FURTHEST = 10  # half-widths of the zone, or of the parts' own scatter if that is wider
_ROUNDING = 0.02  # of a half-width: what a nominal loses when it is printed, or converted from inches


@dataclass(frozen=True)
class Drawn:
    """A dimension as the machine has it. Its zone lies `reach` to either side of `middle`."""

    name: str
    nominal: float
    middle: float
    reach: float
    angle: bool
    length_unit: str

    @property
    def unit(self) -> str:
        return "rad" if self.angle else self.length_unit

    def written(self, value: float) -> str:
        return f"{shown(value, self.angle):.7g} {shown_unit(self.length_unit, self.angle)}"

    def __str__(self) -> str:
        return f"{self.name!r} is drawn as {shown(self.middle, self.angle):.7g} ±{self.written(self.reach)}"


def role_of(name: str) -> str:
    """Not the name itself, as a dimension may be called "name" or "unit"."""
    return f"dimension {name}"


def parts_layout(machine: Machine) -> Layout:
    names = list(measurable(machine))
    if not names:
        raise InputError(f"machine {machine.name!r} has no lengths or located features that parts could be measured in")
    taken = set(map(key, names))
    spellings = {SERIAL: [each for each in _SERIALS if key(each) not in taken]}
    for name in names:
        qualified = either_order(_SIZE_WORDS + _DEVIATION_WORDS, [name])
        spellings[role_of(name)] = [name, *(each for each in qualified if key(each) not in taken)]
    return Layout(
        spellings,
        lambda roles: any(role != SERIAL for role in roles),
        f"a sheet of measured parts needs a column for at least one of the dimensions {listed(names)}",
    )


@dataclass(frozen=True)
class PartColumn:
    """The column of one dimension. A number that names no unit is in `bare`."""

    table: InputTable
    drawn: Drawn
    bare: str

    @property
    def role(self) -> str:
        return role_of(self.drawn.name)

    @property
    def heading(self) -> Heading:
        return self.table.columns[self.role]

    @property
    def holds_deviations(self) -> bool:
        return self._is_headed(_DEVIATION_WORDS)

    @property
    def meaning(self) -> str:
        what = f"{self.drawn.name} ({self.heading.unit or self.bare})"
        return f"{what}, as deviations from {self.drawn.written(self.drawn.nominal)}" if self.holds_deviations else what

    def sizes(self, parts: Sequence[Row], *, told_of_deviations: bool) -> list[float]:
        """The size of each part. The sheet may have `told_of_deviations` somewhere other than in this heading."""
        start = self.drawn.nominal if self.holds_deviations else 0.0
        sizes = [start + row.value(self.role, self.drawn.unit, self.bare) for row in parts]
        if self.drawn.reach:  # the model refuses a dimension without a zone
            self._refuse_deviations(sizes, told_of_deviations)
            self._refuse_another_size(sizes)
            self._refuse_stray_value(sizes, parts)
        return sizes

    def check_nominal(self, row: Row) -> None:
        """A measuring program may take any size in the zone as its nominal, unless deviations count from that."""
        drawn, cell = self.drawn, row.cell(self.role)
        if not is_number(cell):
            return
        stated = row.value(self.role, drawn.unit, self.bare)
        if abs(stated - drawn.nominal) <= _ROUNDING * drawn.reach or (self.holds_deviations and not stated):
            return
        differs = f"gives the nominal {drawn.written(stated)}, but the machine has {drawn.written(drawn.nominal)}"
        if not stated:
            raise row.error(self.role, f"{differs}. {self._advice_on_deviations}")
        if self.holds_deviations or abs(stated - drawn.middle) > (1 + _ROUNDING) * drawn.reach:
            raise row.error(self.role, f"{differs}; check the unit, and that both are of the same drawing")
        self.table.notes.append(f"{row.error(self.role, differs)}, which is used.")

    def _is_headed(self, words: Sequence[str]) -> bool:
        return self.heading.key in map(key, either_order(words, [self.drawn.name]))

    @property
    def _advice_on_deviations(self) -> str:
        return f"If the column holds deviations from the nominal, head it '{self.drawn.name} deviation'"

    def _refuse_deviations(self, sizes: Sequence[float], told: bool) -> None:
        drawn, typical = self.drawn, median(sizes)
        if not drawn.nominal or self._is_headed(_SIZE_WORDS + _DEVIATION_WORDS):
            return
        as_size, as_deviation = (abs(start + typical - drawn.middle) / drawn.reach for start in (0, drawn.nominal))
        fits_better = as_size > 1 and as_deviation < min(as_size, _FURTHEST)
        if fits_better or (told and as_deviation <= 1):
            raise InputError(
                f"{self.table.source}, {self.heading} holds about {drawn.written(typical)}, but {drawn}. "
                f"{self._advice_on_deviations}; if it holds sizes, '{drawn.name} actual'"
            )

    def _refuse_another_size(self, sizes: Sequence[float]) -> None:
        drawn = self.drawn
        if median(abs(size - drawn.middle) for size in sizes) > _FURTHEST * drawn.reach:
            span = f"{drawn.written(min(sizes))} to {drawn.written(max(sizes))}"
            advice = f"Give its unit in the heading, as in '{drawn.name} ({self._likely_unit(sizes)})'"
            raise InputError(
                f"{self.table.source}, {self.heading} was read as sizes from {span}, but {drawn}. {advice}"
                + ("" if self.holds_deviations else f". {self._advice_on_deviations}")
            )

    def _likely_unit(self, sizes: Sequence[float]) -> str:
        """The unit in which the same numbers would come nearest to the zone."""
        start = self.drawn.nominal if self.holds_deviations else 0.0

        def distance(unit: str) -> float:
            scale = factor(unit, self.heading.unit or self.bare)
            return max(self.drawn.reach, median(abs(start + (x - start) * scale - self.drawn.middle) for x in sizes))

        return min(("deg", "rad", "arcmin") if self.drawn.angle else ("mm", "in", "µm"), key=distance)

    def _refuse_stray_value(self, sizes: Sequence[float], parts: Sequence[Row]) -> None:
        """One slip of the decimal mark, or a zero for 'not measured', would be most of the scatter."""
        typical = median(sizes)
        furthest = _FURTHEST * max(self.drawn.reach, 2 * median(abs(size - typical) for size in sizes))
        for size, row in zip(sizes, parts, strict=True):
            if abs(size - typical) > furthest:
                raise row.error(
                    self.role,
                    f"makes {self.drawn.name!r} {self.drawn.written(size)}, but the other parts have about "
                    f"{self.drawn.written(typical)}. Correct it, or begin the row with 'Note:' to leave it out",
                )


def drawn_dimensions(table: InputTable, machine: Machine) -> list[Drawn]:
    """The dimensions that the table has columns for, from left to right."""
    names = {role_of(name): name for name in measurable(machine)}
    return [_drawn(machine, names[role]) for role in table.columns if role in names]


def _drawn(machine: Machine, name: str) -> Drawn:
    if length := machine.lengths.get(name):
        nominal, centre, tolerance = machine.at_defaults(length.nominal), length.centre, length.tolerance
    else:
        at = machine.coordinates[name]
        tolerance = next(zone.tolerance for zone in machine.zones if zone.name == at.zone)
        nominal, centre = machine.at_defaults(at.nominal), 0.0
    return Drawn(name, nominal, nominal + centre, (tolerance.value or 0.0) / 2, tolerance.angle, machine.units)


def misspelt(table: InputTable, machine: Machine) -> list[tuple[Heading, str]]:
    """Each column that was not read, but is headed much like a dimension that has none; with that dimension."""
    lacking = {words_of(name): name for name in measurable(machine) if role_of(name) not in table.columns}
    found = []
    for heading in (each for each in table.unread if not each.role and not is_record(each.text)):
        words = words_of(split_unit(heading.text)[0])
        within = [each for each in lacking if f" {each} " in f" {words} " or f" {words} " in f" {each} "]
        if nearest := within or difflib.get_close_matches(words, lacking, n=1, cutoff=0.6):
            found.append((heading, lacking[nearest[0]]))
    return found

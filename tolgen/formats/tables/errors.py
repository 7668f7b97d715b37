"""A table of measured errors with ISO 230-1 names: curves such as EXX against position, and numbers such as EC0Y."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from pathlib import Path
from typing import Unpack

from tolgen.errors import InputError, counted, listed, warn
from tolgen.files import PathLike
from tolgen.formats.tables.cells import Cell, cell_text, filled_texts, is_number, plain
from tolgen.formats.tables.grids import CellGrid
from tolgen.formats.tables.header import Header, Heading, Layout, find_header
from tolgen.formats.tables.reader import MOST_COLUMNS, InputTable, ReadOptions, Row, open_grids, top_rows
from tolgen.model import arguments
from tolgen.model.checks import require_machine
from tolgen.model.machine import Machine
from tolgen.model.measured import LETTERS, Component, checked_pose, with_measured_errors
from tolgen.model.terms import Curve

MOST_ROWS = 200_000

_PLAIN_ROLES = {
    "name": ("name", "error", "component", "parameter", "symbol"),
    "position": ("position", "pos", "target", "target position", "nominal position", "axis position", "travel"),
    "value": ("value", "deviation", "measured", "measured value"),
    "unit": ("unit", "units"),
}
_NEEDS = (
    "a table of errors needs a column of positions and columns headed like 'EXX (µm)' or 'EC0Y (µrad)', "
    "or else the columns 'name', 'position', 'value' and 'unit'"
)
# What is meant for an error's name, whether or not it is one of this machine.
_LIKE_A_NAME = re.compile(r"E_?[XYZABC][0O]?(?:[XYZUVWABC]\d?(?![^\W_])|\(\w+\))", re.I)
_IN_A_SENTENCE = re.compile(rf"\b{_LIKE_A_NAME.pattern}")
_MEASURED_AT = "measured at"


def read_errors(
    path: PathLike,
    machine: Machine,
    *,
    measured_at: Mapping[str, float] | None = None,
    tell: Callable[[str], object] | None = None,
    **options: Unpack[ReadOptions],
) -> Machine:
    """A copy of `machine` with the errors of the table at `path` as known terms.

    With the pose `measured_at`, in the machine's unit and radians, or a line "measured at X=0 Y=0" in the table, a
    slide's positioning and straightness are those of the tool point while the other joints stood there. Without, they
    are those of the slide's origin. `tell` is given notes on how the table was read.
    The `options` are those of `load` for a table.
    """
    require_machine(machine)
    reading = _ErrorReader(str(path), machine, options.get("decimal"))
    grids, notes = open_grids(path, options)
    for grid in grids if grids[0].sheet else [reading.best_separated(grids)]:
        reading.read(grid)
    reading.check_complete()
    if not reading.points and not reading.locations:
        raise InputError(f"{path} holds no errors of the joints {listed(machine.joints)}: {_NEEDS}")
    given = reading.pose if measured_at is None else measured_at
    pose = None
    if given is not None:
        pose = checked_pose(machine, {name: arguments.number(at, f"joint {name!r}") for name, at in given.items()})
    try:
        curves = {each: Curve(list(at), list(at.values()), name=each.name) for each, at in reading.points.items()}
        measured = with_measured_errors(machine, curves, reading.locations, pose)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if tell:
        for note in (reading.summary(pose), *notes, *dict.fromkeys(reading.notes)):
            tell(note)
    return measured


class _ErrorReader:
    """What has been found so far. A file may hold several tables: side by side, one below another, or one a sheet."""

    def __init__(self, path: str, machine: Machine, decimal: str | None) -> None:
        self.path, self.machine, self.decimal = path, machine, decimal
        self.points: dict[Component, dict[float, float]] = {}
        self.locations: dict[Component, float] = {}
        self.units: dict[Component, dict[str, None]] = {}
        self.pose: dict[str, float] | None = None
        self.notes: list[str] = []
        # The errors that the file names, each with what to say if it gives no values for it.
        self.expected: dict[str, str] = {}
        every = product(self.machine.joints, range(len(LETTERS)), (False, True))
        self.components = {each.name: each for each in (Component(*parts) for parts in every)}
        spellings: dict[str, Sequence[str]] = dict(_PLAIN_ROLES)
        for joint in self.machine.joints:
            around = ("{}", "{} position", "position {}", "{} pos", "pos {}", "{} axis", "{} axis position")
            spellings[_position_of(joint)] = [each.format(joint) for each in around]
        for name, each in self.components.items():  # the zero is often typed as a letter
            spellings[name] = [name, name.replace("0", "O", 1)] if each.location else [name]
        self._last_position: tuple[object, float] = (None, 0.0)  # which all the curves of a row share
        self.layout = Layout(spellings, self._is_header, _NEEDS)

    def best_separated(self, grids: Sequence[CellGrid]) -> CellGrid:
        """Of a text's possible separators, the one that sets the most known words apart."""
        failures: list[InputError] = []

        def merit(grid: CellGrid) -> int:
            cells = (cell for row in top_rows(grid, MOST_ROWS, failures) if len(row) > 1 for cell in row)
            return sum(bool(self.layout.heading(0, cell_text(each)).role) for each in cells if not is_number(each))

        merits = [merit(grid) for grid in grids]
        if not any(merits) and len(failures) == len(grids):
            raise failures[0]
        # Spaces also stand inside headings, so they separate only where nothing else does.
        return max(zip(grids, merits, strict=True), key=lambda each: (each[1] and each[0].separator != " ", each[1]))[0]

    def read(self, grid: CellGrid) -> None:
        rows = [row[:MOST_COLUMNS] for row in islice(grid.rows(), MOST_ROWS + 1)]
        loose = InputTable(self.path, grid, self.layout, Header(0, 0, ()), rows, self.decimal, self.notes)
        if len(rows) > MOST_ROWS:
            raise InputError(f"{loose.source} has more than {MOST_ROWS:,} rows, the limit for a table of errors")
        table = loose
        for number, cells in enumerate(rows, 1):
            row = table.row(number, cells)
            if row is None or number <= table.header.last_row or self._read_pose(row):
                continue
            if header := self._header(rows, number):
                table = replace(loose, header=header)
                self._check_headings(table)
            elif self._is_lone_error(row):
                self._read_lone_error(row)
            elif table is loose or not self._holds_more_than_a_title(row):
                self._pass_over(row)
            elif "name" in table.columns and "value" in table.columns:
                self._read_named(row)
            else:
                for role in filter(row.has, (role for role in table.columns if role in self.components)):
                    self._add(row, self.components[role], role, None)

    def check_complete(self) -> None:
        """An error that the file names must not go missing unnoticed."""
        for name, complaint in self.expected.items():
            if self.components.get(name) not in self.units:
                raise InputError(complaint)

    def summary(self, pose: Mapping[str, float] | None) -> str:
        found = [*self.points, *self.locations]
        lines = [f"Read {Path(self.path).name} as {counted(len(found), 'error')} of the tool against the workpiece."]
        for joint in self.machine.joints:
            if own := [f"{each.name} ({', '.join(self.units[each])})" for each in found if each.joint == joint]:
                lines.append(f"  {joint}: {', '.join(own)}")
        if any(each.is_angle and not self.machine.joints[each.joint].angle for each in self.points):
            example = " ".join(f"{each}=0" for each in self.machine.joints)
            lines.append(
                "  Positioning and straightness are those of the tool point, along lines through the pose measured at."
                if pose is not None
                else "  Positioning and straightness are taken at each slide's own origin. If they were measured at "
                f"the tool, add a line such as '{_MEASURED_AT} {example}'."
            )
        if self.machine.tolerances:
            lines.append("  They add to the machine's tolerances, which still scatter.")
        return "\n".join(lines)

    def _is_header(self, roles: Collection[str]) -> bool:
        return ("name" in roles and "value" in roles) or any(role in self.components for role in roles)

    def _header(self, rows: Sequence[Sequence[Cell]], number: int) -> Header | None:
        """The header that starts in this row, if one does."""
        texts = filled_texts(rows[number - 1])
        if any(map(is_number, texts)):
            return None
        headings = [self.layout.heading(*each) for each in enumerate(map(cell_text, rows[number - 1]))]
        roles = {each.role for each in headings if each.role}
        if len(texts) == 1 and not any(self.components[each].location for each in roles if each in self.components):
            return None  # a title
        if not self._is_header(roles) and not (roles and any(map(_LIKE_A_NAME.match, texts))):
            return None
        joined = find_header(rows[number - 1 : number + 1], self.layout)
        header = joined if joined and joined.first_row == 1 else Header(1, 1, headings)
        return replace(header, first_row=number, last_row=number + header.last_row - 1)

    def _check_headings(self, table: InputTable) -> None:
        for heading in table.unread:
            if _LIKE_A_NAME.match(heading.text):
                raise InputError(f"{table.source}, {heading}, {self._not_a_name()}")
        for name in (role for role in table.columns if role in self.components):
            each, column = self.components[name], f"{table.source}, {table.columns[name]}"
            self.expected[name] = f"{column}, has no values; remove it, or fill it in"
            if not each.location and not {_position_of(each.joint), "position"} & table.columns.keys():
                raise InputError(f"{column}, needs a column of positions headed '{each.joint}' or 'position'")
        if table.unread:
            self.notes.append(f"Not read in {table.source}: {listed(each.text for each in table.unread)}.")

    def _pass_over(self, row: Row) -> None:
        for name in _IN_A_SENTENCE.findall(" ".join(map(cell_text, row.cells))):
            complaint = f"{row.place}, has {name!r} under no header: {_NEEDS}"
            self.expected.setdefault(self.layout.heading(0, name).role or name, complaint)

    def _not_a_name(self) -> str:
        return (
            f"is not an error of the joints {listed(self.machine.joints)} with a unit that tolgen knows, "
            "as in 'EXX (µm)' or 'EC0Y (µrad)'"
        )

    def _holds_more_than_a_title(self, row: Row) -> bool:
        """A line of words alone may stand between two tables, or below one."""
        texts = filled_texts(row.cells)
        return (len(texts) > 1 and row.table.grid.separator != " ") or any(map(is_number, texts))

    def _is_lone_error(self, row: Row) -> bool:
        """A line such as 'EC0Y, 20, µrad' or 'EC0Y = 20 µrad', above or below the curves."""
        if "name" in row.table.columns and "value" in row.table.columns and row.has("value"):
            return False
        match = _LIKE_A_NAME.match(filled_texts(row.cells)[0])
        return match is not None and match[0].replace("_", "")[2] in "0Oo"

    def _read_lone_error(self, row: Row) -> None:
        first, *rest = (each if isinstance(each, float) else cell_text(each) for each in row.cells if cell_text(each))
        cells = [*filter(None, map(str.strip, re.split("[=:]", str(first), maxsplit=1))), *rest]
        cells = [each for each in cells if each != "="]
        if not 2 <= len(cells) <= 3:
            raise InputError(f"{row.place}, must be like 'EC0Y, 20, µrad'")
        self._read_named(_under_roles(row, ("name", "value", "unit")[: len(cells)], cells))

    def _read_named(self, row: Row) -> None:
        named = self.layout.heading(0, row.text("name"))
        if named.role not in self.components:
            raise row.error("name", f"holds {row.text('name')!r}, which {self._not_a_name()}")
        self._add(row, self.components[named.role], "value", row.unit("value") or named.unit)

    def _add(self, row: Row, component: Component, role: str, bare: str | None) -> None:
        unit = row.written(role).unit or bare
        if unit is None:
            example = "µrad" if component.is_angle else "µm"
            raise row.error(role, f"names no unit; give it one, as in '{component.name} ({example})'")
        value = row.value(role, "rad" if component.is_angle else self.machine.units, bare)
        self.units.setdefault(component, {})[unit] = None
        if component.location:
            if self.locations.setdefault(component, value) != value:
                raise row.error(role, f"gives {component.name} a second value, but it is one for the whole travel")
            return
        column = next((each for each in (_position_of(component.joint), "position") if row.has_column(each)), None)
        if column is None:
            raise row.error(role, f"is of {component.name}, which is a curve, so it needs a column 'position'")
        if self._last_position[0] != (place := (row, column, component.joint)):
            self._last_position = place, self._position(row, column, component.joint)
        position = self._last_position[1]
        if position in self.points.setdefault(component, {}):
            raise row.error(column, f"repeats a position of {component.name}; of several runs, give the mean")
        self.points[component][position] = value

    def _position(self, row: Row, role: str, joint: str, what: str = "Positions") -> float:
        angle, unit = self.machine.joints[joint].angle, self.machine.units
        if row.written(role).unit is None:
            self.notes.append(f"{what} of {joint} name no unit, and were read in {'degrees' if angle else unit}.")
        return row.value(role, "rad", "deg") if angle else row.value(role, unit)

    def _read_pose(self, row: Row) -> bool:
        """Take a line such as 'measured at X=0 Y=0 Z=-100'."""
        first, *rest = filled_texts(row.cells)
        text = " ".join([plain(first), *rest])
        if not text.casefold().startswith(_MEASURED_AT) or "=" not in text:
            return False
        start, *parts = re.split(r"([^\s,;:=]+) *=", text[len(_MEASURED_AT) :])
        names, cells = parts[::2], [each.strip(" ,;") for each in parts[1::2]]
        if start.strip(" :,") or self.pose is not None or not set(names) <= self.machine.joints.keys():
            raise InputError(
                f"{row.place}: '{_MEASURED_AT}' may stand once, followed by values of the "
                f"joints {listed(self.machine.joints)}, as in X=0"
            )
        values = _under_roles(row, [_position_of(name) for name in names], cells)
        self.pose = {
            name: self._position(values, _position_of(name), name, f"After '{_MEASURED_AT}', values") for name in names
        }
        for name, at in self.pose.items():
            joint = self.machine.joints[name]
            if joint.low.is_number and joint.high.is_number and not joint.low <= at <= joint.high:
                warn(f"{row.place}: the errors are said to be measured at a value of {name} outside its travel")
        return True


def _position_of(joint: str) -> str:
    """The role of a joint's own column of positions."""
    return f"position of {joint}"


def _under_roles(row: Row, roles: Sequence[str], cells: Sequence[Cell]) -> Row:
    """The parts of a line that stands outside the columns, as a table of one row."""
    header = Header(0, 0, [Heading(index, role, role) for index, role in enumerate(roles)])
    grid = replace(row.table.grid, rows=lambda: iter([cells]))
    return Row(replace(row.table, grid=grid, header=header), row.number, cells)

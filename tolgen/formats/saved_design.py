"""Designs as files: JSON with everything, or a table with a row for each tolerance."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from tolgen import units
from tolgen.display import Cell
from tolgen.errors import InputError, listed, unknown_name, warn
from tolgen.files import PathLike, write_text
from tolgen.formats.tables.export import write_table
from tolgen.formats.tables.header import Layout
from tolgen.formats.tables.reader import ReadOptions, read_table
from tolgen.formats.tables.values import MOST_VALUES, read_values
from tolgen.formats.text import MEGABYTE, read_text
from tolgen.model.declarations import Declarations
from tolgen.model.unused import ReadValues, unused_with

if TYPE_CHECKING:
    from tolgen.studies.design.study import Design

FORMAT = "tolgen design"
VERSION = 2
_WITHOUT_DIMENSIONS = 1  # a design that chose none is written so, and older releases read it
_NOMINAL = ".nominal"

_SUFFIXES = (".json", ".csv", ".tsv", ".xlsx")
_VERSION_HEADING = "tolgen design version"
_HEADINGS = ("tolerance", "designed", "unit", "grade", "process", "cost", "role", "machine", _VERSION_HEADING)
_SAVED_TABLE = Layout({heading: (heading,) for heading in _HEADINGS}, lambda roles: _VERSION_HEADING in roles, "")


def check_design_path(path: PathLike) -> None:
    """Refuse a name of no known format, which is best done before the work."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot save a design as {path}: the name must end in one of {', '.join(_SUFFIXES)}")


def save_design(design: "Design", path: PathLike) -> None:
    """Write a `design` to `path`, a .json, .csv, .tsv or .xlsx file, at full precision and with angles in degrees."""
    check_design_path(path)
    data, version = design.to_dict(), VERSION if design.free else _WITHOUT_DIMENSIONS
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps({"format": FORMAT, "version": version, **data}, indent=2) + "\n")
        return
    rows: list[list[Cell]] = [
        [name, width, *(data["details"][name][key] for key in _HEADINGS[2:-2]), data["machine"], version]
        for name, width in data["tolerances"].items()
    ]
    for name, each in data.get("free", {}).items():
        price = design.prices.get(name)
        rows.append(
            [name + _NOMINAL, each["value"], each["unit"], None, None, price, "dimension", data["machine"], version]
        )
    write_table(path, FORMAT, _HEADINGS, rows)


def read_tolerances(
    path: PathLike, machine: Declarations, *, tell: Callable[[str], None] | None = None, **options: Unpack[ReadOptions]
) -> dict[str, float]:
    """Whole widths for `machine` by name, in its unit or radians, from a saved design or any table of them at `path`.

    A `Case` that is given these also takes any dimensions that the design chose, which are their `dimensions`.
    `tell` is given notes on how a table that tolgen did not write was understood.
    The `options` are those of `load` for a table.
    """
    if Path(path).suffix.lower() == ".json":
        widths, chosen, designed_for = _from_json(path, machine, options.get("encoding"))
    else:
        designed_for = _designed_for(path, options)
        angles = {name: tolerance.angle for name, tolerance in machine.tolerances.items()}
        sizes = {name + _NOMINAL: each.angle for name, each in machine.dimensions.items() if designed_for is not None}
        widths, notes = read_values(path, sizes | angles, units=machine.units, signed=sizes.keys() - angles, **options)
        chosen = {name.removesuffix(_NOMINAL): widths.pop(name) for name in list(widths) if name not in angles}
        if tell and designed_for is None:
            tell("\n".join(notes))
    if designed_for not in (None, "", machine.name):
        warn(f"{path} is a design for machine {designed_for!r}, not for {machine.name!r}")
    if designed_for is not None and (
        missing := [name for name in machine.tolerances if name not in {*widths, *machine.floats}]
    ):
        warn(f"{path} has no value for {listed(missing)}; kept as drawn")
    if designed_for is not None:
        _leave_to_the_machine(path, machine, widths)
    if tell and chosen:
        tell(f"{path} also sets the {'dimensions' if len(chosen) > 1 else 'dimension'} {listed(chosen)}.")
    # The other columns of a saved design only follow from its widths.
    unused = unused_with(widths) if designed_for is None else ()
    return ReadValues(_without_computed(path, machine, widths), unused, chosen)


def _leave_to_the_machine(path: PathLike, machine: Declarations, widths: dict[str, float]) -> None:
    """A design holds the fixed widths that it was made for, but one that has been measured since goes first."""
    for name, tolerance in machine.tolerances.items():
        if (
            machine.is_fixed(tolerance)
            and not tolerance.made_by
            and not math.isclose(widths.get(name, tolerance.value), tolerance.value, rel_tol=1e-6)
        ):
            saved, now = (f"{units.shown(each, tolerance.angle):g}" for each in (widths[name], tolerance.value))
            if name in machine.measured_widths:
                warn(f"{path} was designed for {name!r} at {saved}, but it is measured as {now}, which is used")
                del widths[name]
            else:
                warn(
                    f"{path} has the fixed tolerance {name!r} at {saved}, which takes the place of the machine's {now}"
                )


def _without_computed(path: PathLike, machine: Declarations, widths: dict[str, float]) -> dict[str, float]:
    """Leave out each tolerance that follows from its operations, so that one of those can later be changed alone."""
    kept, settled = dict(widths), dict(widths)
    for name, tolerance in machine.tolerances.items():
        if name in widths and tolerance.made_by and all(each.name in widths for each in tolerance.made_by):
            settled[name] = tolerance.stacked(settled)
            if not math.isclose(kept.pop(name), settled[name], rel_tol=1e-6):
                warn(f"{path}: {name!r} is not what its operations add up to, and is computed from them")
    return kept


def check_version(path: PathLike, kind: str, version: object, known: int) -> None:
    """Every version up to the `known` one is read."""
    if version not in range(1, known + 1) or isinstance(version, bool):
        versions = f"versions 1 to {known}" if known > 1 else "version 1"
        raise InputError(f"{path} is a {kind} in format version {version!r}; this tolgen reads {versions}")


def _designed_for(path: PathLike, options: ReadOptions) -> str | None:
    """The machine that a saved table names, or None for any other table."""
    try:
        table = read_table(path, _SAVED_TABLE, **options)
    except InputError:  # read_values says what is wrong, if anything is
        return None
    rows = table.rows(MOST_VALUES)
    for row in rows:
        if row.has(_VERSION_HEADING):
            number = row.value(_VERSION_HEADING)
            check_version(path, "design", int(number) if number.is_integer() else number, VERSION)
    return next((row.text("machine") for row in rows if row.has("machine")), "")


def _from_json(
    path: PathLike, machine: Declarations, encoding: str | None
) -> tuple[dict[str, float], dict[str, float], str | None]:
    """The widths, chosen dimensions and machine of a saved design, of what `--json` printed, or of bare widths."""
    data = read_json(path, encoding)
    if not isinstance(data, dict) or not data:
        raise InputError(f"{path} is not a saved design: it must hold an object with 'tolerances'")
    if not isinstance(data.get("tolerances"), dict):
        if data.get("status") in ("infeasible", "not converged"):
            raise InputError(f"{path} holds no design: the run that wrote it ended as {data['status']}")
        data = {"tolerances": data}
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path} is not a saved design: its format is {data['format']!r}")
    check_version(path, "design", data.get("version", VERSION), VERSION)
    widths = {name: _width(path, machine, data, name, value) for name, value in data["tolerances"].items()}
    if not isinstance(free := data.get("free", {}), dict):
        raise InputError(f"{path}: 'free' must hold the chosen dimensions by name")
    chosen = {name: _chosen(path, machine, name, each) for name, each in free.items()}
    return widths, chosen, None if data.get("machine") is None else str(data["machine"])


def _chosen(path: PathLike, machine: Declarations, name: str, entry: object) -> float:
    if name not in machine.dimensions:
        raise InputError(f"{path}: {unknown_name('dimension', name, machine.dimensions)}")
    value, written = (entry.get(key) if isinstance(entry, dict) else None for key in ("value", "unit"))
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{path}: the value of dimension {name!r} must be a number, not {value!r:.40}")
    return _converted(path, machine, f"dimension {name!r}", machine.dimensions[name].angle, value, written)


def read_json(path: PathLike, encoding: str | None = None) -> Any:
    text = read_text(path, limit_bytes=100 * MEGABYTE, encoding=encoding)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise ValueError(f"it repeats {key!r}")
            found[key] = value
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def _width(path: PathLike, machine: Declarations, data: dict[str, Any], name: str, value: object) -> float:
    if name not in machine.tolerances:
        other = (
            f" is a design for machine {data['machine']!r}" if data.get("machine", machine.name) != machine.name else ""
        )
        raise InputError(f"{path}{other}: {unknown_name('tolerance', name, machine.tolerances)}")
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e300:
        raise InputError(f"{path}: tolerance {name!r} must be a number that is not negative, not {value!r:.40}")
    angle = machine.tolerances[name].angle
    try:
        written = data["details"][name]["unit"]
    except (KeyError, TypeError):
        written = "deg" if angle else data.get("units", machine.units)
    return _converted(path, machine, f"tolerance {name!r}", angle, value, written)


def _converted(path: PathLike, machine: Declarations, what: str, angle: bool, value: float, written: object) -> float:
    unit = units.unit_named(str(written))
    if unit is None or units.is_angle(unit) != angle:
        raise InputError(f"{path}: {what} is {'an angle' if angle else 'a length'}, but is in {written!r}")
    return value * units.factor(unit, "rad" if angle else machine.units)

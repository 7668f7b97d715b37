"""From the shared options to a `Case`. This is where the command line's degrees become radians."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from tolgen.case import Case
from tolgen.cli import toolpath_options
from tolgen.cli.drives import with_drives_and_weights
from tolgen.cli.output import say
from tolgen.cli.progress import progress
from tolgen.errors import InputError, listed, unknown_name
from tolgen.formats.load import load
from tolgen.model.declarations import Declarations
from tolgen.model.machine import Machine
from tolgen.model.machining import equation
from tolgen.model.requirements import BY_METHOD, DISTANCE, TILT, Requirement, margin_fields, requirements
from tolgen.model.unused import dimensions_with, merged
from tolgen.units import from_shown

Declared = TypeVar("Declared")

_MARGINS = {"sigma_level": "--sigma-level", "rss_factor": "--rss-factor", "ppm": "--ppm", "cpk": "--cpk"}


def table_options() -> dict[str, Any]:
    """Those options of the running command that say how a table is read, as keywords of any reader."""
    given = click.get_current_context().params
    return {name: given[name] for name in ("sheet", "encoding", "decimal") if given[name] is not None}


def reading_keywords(given: dict[str, Any]) -> dict[str, Any]:
    """The values of READING_OPTIONS, as keywords of `load` and `convert`."""
    xacro_arguments = dict(map(_xacro_argument, given["xacro_arg"])) or None
    robot = {name: given[name] for name in ("tip", "convention", "units", "preset")}
    return {**robot, "xacro_arguments": xacro_arguments, **table_options()}


def _xacro_argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--xacro-arg takes NAME=VALUE, not {text!r}")
    return name.removesuffix(":"), value  # ROS writes NAME:=VALUE


def load_machine(file: Path, given: dict[str, Any]) -> Machine:
    machine = load(file, **reading_keywords(given))
    say(*machine.notes)
    return machine


def make_case(file: Path, given: dict[str, Any]) -> Case:
    """`given` has the values of CASE_OPTIONS, or at least those of GEOMETRY_OPTIONS and READING_OPTIONS."""
    toolpath, table = toolpath_options.keywords(given), table_options()
    machine = _with_work_zero(load_machine(file, given), given.get("work_zero", ()))
    dimensions, tolerances = dict[str, float](), dict[str, float]()
    if given["errors"]:
        from tolgen.formats.tables.errors import read_errors

        machine = read_errors(given["errors"], machine, tell=say, **table)
    for sheet in given.get("parts", ()):
        from tolgen.formats.tables.parts import read_parts

        machine = read_parts(sheet, machine, tell=say, **table)
    machine = with_drives_and_weights(machine, given)
    if given["tolerances"]:
        from tolgen.formats.saved_design import read_tolerances

        tolerances = read_tolerances(given["tolerances"], machine, tell=say, **table)
        dimensions |= dimensions_with(tolerances)
    for setting in given["settings"]:
        label, text = split_assignment(setting, "--set", "NAME=VALUE")
        kind, name, angle = settable(machine, label)
        (dimensions if kind == "dimensions" else tolerances)[name] = parse_number(text, f"--set {setting}", angle)
    travel, poses = _travel(machine, given["travel"]), None
    measured = _measured(machine, given["measured"])
    if given.get("calibration"):
        from tolgen.formats.saved_calibration import read_calibration

        uncalibrated = Case(machine, dimensions=dimensions, travel=travel, measured=measured)
        machine = read_calibration(given["calibration"], uncalibrated).machine
        say(machine.notes[-1])
    if given["poses"] and toolpath_options.is_toolpath(given["poses"]):
        from tolgen.formats.gcode import read_toolpath

        with progress("Reading the program"):
            path = read_toolpath(given["poses"], machine, dimensions=dimensions, travel=travel, **toolpath)
        machine, dimensions, poses = path.machine, path.dimensions, path.poses
    elif given["poses"]:
        from tolgen.formats.tables.poses import read_poses

        poses = read_poses(given["poses"], machine, **table)
    say(*poses.notes if poses else ())
    return Case(
        machine,
        dimensions=dimensions,
        tolerances=tolerances,
        travel=travel,
        poses=poses,
        requirements=_requirements(machine, given),
        measured=measured,
    )


def look_up(kind: str, name: str, declared: Mapping[str, Declared]) -> Declared:
    """What the machine declares under a name from the command line. `kind` says what that is, for the error."""
    if name not in declared:
        raise unknown_name(kind, name, declared)
    return declared[name]


def settable(machine: Declarations, label: str) -> tuple[str, str, bool]:
    """What a name on the command line means: "dimensions" or "tolerances", its own name, and whether it is an angle."""
    meanings = {name: ("dimensions", name, each.angle) for name, each in machine.dimensions.items()}
    for name, tolerance in machine.tolerances.items():
        if name in meanings and name == label:
            raise InputError(f"{name!r} is both a length and its tolerance; write {name}.nominal or {name}.tolerance")
        if name in meanings:
            meanings[f"{name}.nominal"] = meanings.pop(name)
            meanings[f"{name}.tolerance"] = ("tolerances", name, tolerance.angle)
        else:
            meanings[name] = ("tolerances", name, tolerance.angle)
    if label in machine.joints:
        raise InputError(f"{label!r} is a joint; to hold it, use --travel {label}=VALUE:VALUE")
    return look_up("dimension or tolerance", label, meanings)


def split_assignment(text: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise InputError(f"{option} takes {form}, not {text!r}")
    return name, value


def parse_number(text: str, where: str, angle: bool) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: {text!r} is not a finite number")
    return from_shown(value, angle)


def parse_range(text: str, where: str, angle: bool) -> list[float | None]:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"{where}: a range is LOW:HIGH, not {text!r}")
    return [parse_number(end, where, angle) if end.strip() else None for end in ends]


def _travel(machine: Machine, given: Sequence[str]) -> dict[str, Any]:
    travel = {}
    for text in given:
        name, ends = split_assignment(text, "--travel", "JOINT=LOW:HIGH")
        travel[name] = parse_range(ends, f"--travel {text}", look_up("joint", name, machine.joints).angle)
        if None in travel[name]:
            raise InputError(f"--travel {text}: a travel needs both its ends")
    return travel


def _with_work_zero(machine: Machine, given: Sequence[str]) -> Machine:
    if not given:
        return machine
    pose = {}
    for text in (each for several in given for each in several.split(",")):
        name, value = split_assignment(text.strip(), "--work-zero", "JOINT=VALUE")
        pose[name] = parse_number(value, f"--work-zero {text}", look_up("joint", name, machine.joints).angle)
    machine = machine.copy()
    machine.work_zero(pose)
    return machine


def _measured(machine: Machine, given: Sequence[str]) -> dict[str, float]:
    angles = {name: length.angle for name, length in machine.lengths.items()}
    drawn = {each.name: each.terms for chart in machine.charts for each in chart.dimensions}
    measured: dict[str, float] = {}
    for text in given:
        if "=" not in text or Path(text).is_file():
            from tolgen.formats.tables.values import read_values

            values, notes = read_values(text, angles, units=machine.units, kind="length", **table_options())
            say(*notes)
            measured = merged(measured, values)
            continue
        name, value = split_assignment(text, "--measured", "NAME=VALUE")
        if name in drawn:
            raise InputError(
                f"{name!r} is a drawing dimension; measure its working dimensions: {equation(drawn[name])}"
            )
        measured[name] = parse_number(value, f"--measured {text}", look_up("length", name, angles))
    return measured


def _requirements(machine: Machine, given: dict[str, Any]) -> list[Requirement]:
    added: list[Requirement] = []
    for kind in ("sigma", "worst_case", "error", "limits"):
        for text in given.get(kind, ()):
            where = f"--{kind.replace('_', '-')} {text}"
            name, _, value = text.rpartition("=")
            output = _output(machine, name, where, may_be_tool=kind != "limits")
            angle = output is not None and machine.outputs[output].angle
            limit: Any = parse_range(value, where, angle) if kind == "limits" else parse_number(value, where, angle)
            added += [dataclasses.replace(each, origin=where) for each in requirements(output, **{kind: limit})]
    for kind, text in ((each, given[each]) for each in ("distance", "tilt") if given.get(each) is not None):
        limit = parse_number(text, where := f"--{kind} {text}", angle=kind == "tilt")
        added += [dataclasses.replace(each, origin=where) for each in requirements(**{kind: limit})]
    # These take over the method and margin of the file's own limit, or the same figure would give another verdict.
    totals = (each for each in machine.requirements if each.kind == "error" or each.output in (DISTANCE, TILT))
    stated = {(each.output, each.kind, each.low): each for each in totals}
    added = [
        dataclasses.replace(stated.get((each.output, each.kind, each.low), each), high=each.high, origin=each.origin)
        for each in added
    ]
    replaced = {requirement.output for requirement in added}
    chosen = [requirement for requirement in machine.requirements if requirement.output not in replaced] + added
    return _with_method(chosen, given)


def _with_method(chosen: list[Requirement], given: dict[str, Any]) -> list[Requirement]:
    """Apply --method and the options for a margin. If no limit is kept by RSS yet, a margin makes all so."""
    margins: dict[str, Any] = {
        name: parse_number(given[name], option, False)
        for name, option in _MARGINS.items()
        if given.get(name) is not None
    }
    method = given.get("method")
    if method is None and not margins:
        return chosen
    option = _MARGINS[next(iter(margins))] if margins else "--method"
    if not any(requirement.kind in BY_METHOD for requirement in chosen):
        raise InputError(f"{option} says how limits are kept, and there are none; add --limits LOW:HIGH")
    if margins and method == "worst_case":
        raise InputError(f"{option} applies to --method rss, not to the worst case")
    if method or not any(each.method == "rss" for each in chosen):
        chosen = [dataclasses.replace(e, method=method or "rss") if e.kind in BY_METHOD else e for e in chosen]
    if list(margins) == ["rss_factor"] and any(each.ppm for each in chosen):
        raise InputError("--rss-factor does not apply to a limit in ppm, which the rejects themselves are held to")
    fields = {"rss": margin_fields(**margins), "worst_case": {"ppm": None, "cpk": None}}
    return [dataclasses.replace(each, **fields[each.method]) for each in chosen]


def _output(machine: Machine, name: str, where: str, may_be_tool: bool) -> str | None:
    if name:
        return look_up("output", name, machine.outputs).name
    if may_be_tool and machine.tool_chain:
        return None
    if len(machine.outputs) != 1:
        raise InputError(f"{where}: put the output first, as in NAME=...; there are {listed(machine.outputs)}")
    return next(iter(machine.outputs))

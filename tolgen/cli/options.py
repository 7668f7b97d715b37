"""The options that say what is to be studied, shared by the commands."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from tolgen.cli import toolpath_options
from tolgen.units import MACHINE_UNITS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(path_type=Path)

READING_OPTIONS: list[Decorator] = [
    click.option("--tip", metavar="LINK", help="The link of a URDF that holds the tool."),
    click.option("--xacro-arg", metavar="NAME=VALUE", multiple=True, help="Set an argument of a .xacro file."),
    click.option("--convention", type=click.Choice(["standard", "modified"]), help="Of a Denavit-Hartenberg table."),
    click.option("--preset", type=click.Choice(["uncalibrated"]), help="Give a robot the errors of a real arm."),
    click.option("--units", type=click.Choice(MACHINE_UNITS), help="Of a table FILE that names none."),
    click.option("--sheet", metavar="NAME", help="The sheet to read from a workbook."),
    click.option("--encoding", metavar="NAME", help="Of a table whose code page is not recognised."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table that leaves it open."),
]
GEOMETRY_OPTIONS: list[Decorator] = [
    click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="Override a dimension or a tolerance."),
    click.option("--tolerances", type=FILE, help="Take tolerances from a saved design or a table."),
    click.option("--travel", metavar="JOINT=LOW:HIGH", multiple=True, help="Override a joint's travel."),
    click.option("--errors", type=FILE, help="Add measured errors from a table with ISO 230-1 names."),
    click.option("--poses", type=FILE, help="A table of poses or G-code, in place of the whole travel."),
    click.option(
        "--measured",
        metavar="NAME=VALUE|FILE",
        multiple=True,
        help="Fix a length that has been made, or a table of them.",
    ),
]
SETTING_OPTIONS: list[Decorator] = [
    *GEOMETRY_OPTIONS,
    click.option("--calibration", type=FILE, help="Add the errors that `tolgen calibrate` saved."),
    click.option("--work-zero", metavar="JOINT=VALUE", multiple=True, help="Count the tool's error from this pose."),
    click.option("--sigma", metavar="[OUTPUT=]LIMIT", multiple=True, help="Require this sigma."),
    click.option("--worst-case", metavar="[OUTPUT=]LIMIT", multiple=True, help="Require this +/- worst case."),
    click.option(
        "--error", metavar="[OUTPUT=]LIMIT", multiple=True, help="Require this +/- total, known errors included."
    ),
    click.option(
        "--limits",
        metavar="[OUTPUT=]LOW:HIGH",
        multiple=True,
        help="Require these limits; one may be left out. Like the three above, it replaces that output's requirements.",
    ),
    click.option(
        "--method", type=click.Choice(["worst_case", "rss"]), help="How limits are kept. [default: worst_case]"
    ),
    click.option("--sigma-level", metavar="N", help="Keep limits by RSS, N sigma from the mean. [default: 3]"),
    click.option("--rss-factor", metavar="FACTOR", help="Keep limits by RSS, widened by this factor, such as 1.5."),
]


def table_options() -> dict[str, Any]:
    """Those options of the running command that say how a table is read, as keywords of any reader."""
    given = click.get_current_context().params
    return {name: given[name] for name in ("sheet", "encoding", "decimal") if given[name] is not None}


def with_options(options: Sequence[Decorator]) -> Decorator:
    return lambda function: functools.reduce(lambda wrapped, option: option(wrapped), reversed(options), function)


# Everything but FILE, for a command that calls `tolgen.cli.cases.take_case_arguments` itself.
CASE_OPTIONS = [*SETTING_OPTIONS, *READING_OPTIONS, *toolpath_options.OPTIONS]


def case_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds FILE and the options that change it. The function gets them as one argument, `case`."""

    @functools.wraps(function)
    def with_case(file: Path, **arguments: Any) -> Any:
        from tolgen.cli.cases import take_case_arguments

        make_case = take_case_arguments(arguments)
        return function(case=make_case(file), **arguments)

    return click.argument("file", type=FILE)(with_options(CASE_OPTIONS)(with_case))

"""The options that say what is to be studied, shared by the commands."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from tolgen.cli import toolpath_options
from tolgen.units import MACHINE_UNITS

Decorator = Callable[[Any], Any]  # of a command, or of the function that is to become one

FILE = click.Path(path_type=Path)


def repeatable(name: str, form: str, text: str) -> Decorator:
    """An option that may be given several times, with the `form` of its value and the `text` of its help."""
    return click.option(name, metavar=form, multiple=True, help=text)


READING_OPTIONS: list[Decorator] = [
    click.option("--tip", metavar="LINK", help="The link of a URDF that holds the tool."),
    repeatable("--xacro-arg", "NAME=VALUE", "Set an argument of a .xacro file."),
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
    repeatable("--travel", "JOINT=LOW:HIGH", "Override a joint's travel."),
    click.option("--errors", type=FILE, help="Add measured errors from a table with ISO 230-1 names."),
    click.option("--poses", type=FILE, help="A table of poses or G-code, in place of the whole travel."),
    repeatable("--measured", "NAME=VALUE|FILE", "Fix a length that has been made, or a table of them."),
]
STIFFNESS_OPTION = repeatable(
    "--stiffness", "JOINT=VALUE", "Of a joint's drive, with its unit: J2=2e4Nm/rad, X=200N/um. * is every joint."
)
CASE_OPTIONS: list[Decorator] = [
    *GEOMETRY_OPTIONS,
    click.option(
        "--parts", type=FILE, multiple=True, help="Let parts scatter like those of a measuring machine's sheet."
    ),
    STIFFNESS_OPTION,
    repeatable("--backlash", "JOINT=VALUE", "Of a joint's drive, such as J2=0.02 or J2=1arcmin. * is every joint."),
    repeatable("--payload", "KG[@X,Y,Z]", "A mass on the tool, with its centre in the tool's frame."),
    click.option("--gravity", metavar="AXIS|X,Y,Z", help="Which way masses pull. [default: the file's, or -z]"),
    click.option("--calibration", type=FILE, help="Add the errors that `tolgen calibrate` saved."),
    repeatable("--work-zero", "JOINT=VALUE", "Count the tool's error from this pose."),
    repeatable("--sigma", "[OUTPUT=]LIMIT", "Require this sigma."),
    repeatable("--worst-case", "[OUTPUT=]LIMIT", "Require this +/- worst case."),
    repeatable("--error", "[OUTPUT=]LIMIT", "Require this +/- total, known errors included."),
    repeatable(
        "--limits",
        "[OUTPUT=]LOW:HIGH",
        "Require these limits; one may be left out. Like the three above, it replaces that output's requirements.",
    ),
    click.option(
        "--method", type=click.Choice(["worst_case", "rss"]), help="How limits are kept. [default: worst_case]"
    ),
    click.option("--sigma-level", metavar="N", help="Keep limits by RSS, N sigma from the mean. [default: 3]"),
    click.option("--rss-factor", metavar="FACTOR", help="Keep limits by RSS, widened by this factor, such as 1.5."),
    click.option("--ppm", metavar="RATE", help="Keep limits by RSS, with at most so many rejects per million."),
    click.option("--cpk", metavar="CPK", help="Keep limits by RSS, with at least this process capability."),
    click.option("--distance", metavar="LIMIT", help="Require the tool to be no further than this from its place."),
    click.option("--tilt", metavar="DEGREES", help="Require the tool's axis to be no further off than this."),
    *READING_OPTIONS,
    *toolpath_options.OPTIONS,
]


prove_option = click.option("--prove", is_flag=True, help="Let proofs go on for as much as a few minutes each.")


def with_options(options: Sequence[Decorator]) -> Decorator:
    return lambda function: functools.reduce(lambda wrapped, option: option(wrapped), reversed(options), function)


def take(options: Sequence[Decorator], arguments: dict[str, Any]) -> dict[str, Any]:
    """Remove the values of these options from a command's arguments, and return them."""
    names = {each.name for option in options for each in option(click.Command(None)).params}
    return {name: arguments.pop(name) for name in list(arguments) if name in names}


def case_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds FILE and the options that change it. The function gets them as one argument, `case`."""

    @functools.wraps(function)
    def with_case(file: Path, **arguments: Any) -> Any:
        from tolgen.cli.cases import make_case

        case = make_case(file, take(CASE_OPTIONS, arguments))
        return function(case=case, **arguments)

    return click.argument("file", type=FILE)(with_options(CASE_OPTIONS)(with_case))

"""The options that say how a G-code program sits on the machine."""

import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from tolgen.errors import InputError
from tolgen.files import PathLike
from tolgen.units import MACHINE_UNITS

SUFFIXES = frozenset(
    {".nc", ".ngc", ".gcode", ".gco", ".gc", ".g", ".tap", ".cnc", ".ncc", ".iso", ".eia", ".mpf", ".spf", ".ptp"}
)
# Klartext and APT, which the reader refuses by name.
_OTHER_SUFFIXES = frozenset({".h", ".apt", ".cl", ".cls"})

_SNIFFED_BYTES = 1 << 16
# A line of words that holds a G code and a coordinate. No table's row or header is one.
_MOVE = re.compile(
    rb"^(?=[^(;\n]*G *[0-9])(?=[^(;\n]*[XYZ] *[-+.0-9])(?: *+[A-Z] *+[-+.0-9]++)++ *+(?:[(;]|$)"
    rb"|^ *+[0-9]*+ *+BEGIN PGM |^ *+GOTO *+/",
    re.I | re.M,
)


def _point(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        x, y, z = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not three numbers such as 0,0,-250") from None
    return x, y, z


def _work_offsets(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, tuple[float, ...] | None] | None:
    pairs = _assignments(texts, "G55=120,0,0")
    return {name: _point(context, option, place) for name, place in pairs.items()} or None


def _lengths(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, float] | None:
    pairs = _assignments([each for text in texts for each in text.split(",")], "1=100,2=85.5")
    try:
        return {tool: float(length) for tool, length in pairs.items()} or None
    except ValueError:
        raise click.BadParameter(f"{','.join(texts)!r} holds a length that is not a number") from None


def _assignments(texts: Iterable[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise click.BadParameter(f"{text!r} is not of the form {example}")
        if name in pairs:
            raise click.BadParameter(f"{name} is given twice")
        pairs[name] = value
    return pairs


def _axes(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> tuple[str, ...] | None:
    return tuple(letter for text in texts for letter in text if letter not in ", ") or None


def _radians(_context: click.Context, _option: click.Parameter, degrees: float | None) -> float | None:
    return None if degrees is None else math.radians(degrees)


def _option(name: str, text: str, **settings: Any) -> Callable[[Any], Any]:
    """An option whose value is None unless it is given, even if it is a pair of flags."""
    return click.option(name, help=f"G-code: {text}", **settings, **({"default": None} if "/" in name else {}))


_POSITIVE = click.FloatRange(min=0, min_open=True)
_CONTROLS = click.Choice(["fanuc", "haas", "linuxcnc", "sinumerik"], case_sensitive=False)
_UNITS = click.Choice(MACHINE_UNITS, case_sensitive=False)

OPTIONS = [
    _option(
        "--tip-coordinates/--joint-coordinates",
        "X, Y and Z are the tool tip on the workpiece, or the joints.  [default: as the program says]",
    ),
    _option("--origin", "the program's zero in the workpiece frame.", metavar="X,Y,Z", callback=_point),
    _option("--tool-length", "how far the tool extends the chain.", type=float, metavar="LENGTH"),
    _option("--reverse", "axes that run against their joints.", multiple=True, metavar="AXES", callback=_axes),
    _option("--step", "spacing of the poses.  [default: 5 mm]", type=_POSITIVE, metavar="LENGTH"),
    _option(
        "--angle-step", "the same for rotary axes.  [default: 1]", type=_POSITIVE, metavar="DEGREES", callback=_radians
    ),
    _option("--control", "the control that the program is for.  [default: by its signs]", type=_CONTROLS),
    _option("--program-units", "the unit of a program that does not say.  [default: the machine's]", type=_UNITS),
    _option("--lathe/--mill", "the kind of program.  [default: by its signs]"),
    _option("--x-diameter/--x-radius", "what X is until the program says."),
    _option("--absolute-centres/--relative-centres", "I, J and K are positions, or distances."),
    _option("--least-increments/--whole-units", "what a number without a decimal point counts."),
    _option("--tool-lengths", "lengths of single tools.", multiple=True, metavar="T=LENGTH,...", callback=_lengths),
    _option(
        "--work-offset",
        "where a work offset's zero lies from the origin.",
        multiple=True,
        metavar="G55=X,Y,Z",
        callback=_work_offsets,
    ),
]
# The keywords of `read_toolpath` that differ from their options' names.
_KEYWORDS = {"program_units": "units", "x_diameter": "diameter", "work_offset": "work_offsets"}
_PARAMETERS = {str(each.name): each for option in OPTIONS for each in option(click.Command(None)).params}
NAMES = tuple(_PARAMETERS)


def is_toolpath(path: PathLike) -> bool:
    """Judged by the suffix. Controls also write files with none, such as O1001, or with any, such as .txt."""
    suffix = Path(path).suffix.lower()
    return not suffix or suffix in SUFFIXES | _OTHER_SUFFIXES or _starts_like_a_program(Path(path))


def _starts_like_a_program(path: Path) -> bool:
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
    except (OSError, ValueError):
        return False  # the reader says what is wrong
    return _MOVE.search(start.replace(b"\0", b"").replace(b"\r", b"\n")) is not None


def keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's options that are given and are for G-code, as keywords of `read_toolpath`."""
    given = {name: options[name] for name in NAMES if options.get(name) is not None}
    if given and (options["poses"] is None or not is_toolpath(options["poses"])):
        name, value = next(iter(given.items()))
        option = (_PARAMETERS[name].secondary_opts if value is False else _PARAMETERS[name].opts)[0]
        raise InputError(f"{option} applies to G-code only: give --poses a program, such as part.nc or part.ngc")
    return {_KEYWORDS.get(name, name): value for name, value in given.items()}

"""The units of length and angle: their names, spellings and sizes, and conversion between them.

Computation is in the machine's unit and radians. Options, tables and JSON show the machine's unit and degrees.
"""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    import numpy as np

Numbers = TypeVar("Numbers", float, "np.ndarray")

MM_PER_INCH = 25.4


class Unit(NamedTuple):
    """`size` is in millimetres for a length, and in degrees for an angle."""

    size: float
    spellings: str = ""


_LENGTHS = {
    "mm": Unit(1.0, "millimetre millimetres millimeter millimeters мм 毫米 ミリ"),
    "µm": Unit(1e-3, "um micron microns micrometre micrometres micrometer micrometers мкм 微米 ミクロン"),
    "cm": Unit(10.0, "centimetre centimetres centimeter centimeters 厘米"),
    "m": Unit(1e3, "metre metres meter meters"),
    "in": Unit(MM_PER_INCH, 'inch inches " ” ′′ zoll дюйм 英寸 インチ'),
    "thou": Unit(0.0254, "mil mils"),
    "ft": Unit(304.8),
    "µin": Unit(2.54e-5, "uin microinch microinches"),
}
_ANGLES = {
    "deg": Unit(1.0, "° degree degrees"),
    "rad": Unit(math.degrees(1), "radian radians"),
    "mrad": Unit(math.degrees(1e-3), "mm/m"),
    "µrad": Unit(math.degrees(1e-6), "urad microrad microradian microradians µm/m um/m µin/in uin/in"),
    "arcmin": Unit(1 / 60),
    "arcsec": Unit(1 / 3600, "arcsecs arcsecond arcseconds arc-sec"),
}
_UNITS = _LENGTHS | _ANGLES

MACHINE_UNITS = ("mm", "in")
# The unit in which small errors are read, for each unit of computation.
FINE_UNIT = {"mm": "µm", "in": "µin", "rad": "µrad"}
SPELLINGS = {each.casefold(): name for name, unit in _UNITS.items() for each in (name, *unit.spellings.split())}


def unit_named(text: str) -> str | None:
    """The name of the unit that `text` spells, or None."""
    return SPELLINGS.get(text.strip(" ()[].").casefold())


def is_angle(unit: str | None) -> bool:
    return unit in _ANGLES


def machine_unit(unit: str | None) -> str:
    """The unit, of the two that a machine can have, for a table written in this one."""
    return "in" if unit in ("in", "thou", "ft", "µin") else "mm"


def factor(written: str | None, wanted: str | None) -> float:
    """What takes a number from one unit to another. None is no unit. Raises ValueError for units of two kinds."""
    if written is None:
        return 1.0
    if wanted is None:
        raise ValueError(f"is in {written}, but must be a plain number")
    if is_angle(written) != is_angle(wanted):
        raise ValueError(f"is in {written}, but must be {'an angle' if is_angle(wanted) else 'a length'}")
    ratio = _UNITS[written].size / _UNITS[unit_named(wanted) or wanted].size
    # The division rounds, but a radian is exactly a million microradians.
    return float(round(ratio)) if math.isclose(ratio, round(ratio), rel_tol=1e-15) else ratio


def shown_unit(length_unit: str, angle: bool) -> str:
    """The unit in which a value is shown, for a machine in `length_unit`."""
    return "deg" if angle else length_unit


def shown(value: Numbers, angle: bool) -> Numbers:
    """A number or an array as it is shown: an angle goes from radians to degrees."""
    return value * math.degrees(1) if angle else value


def from_shown(value: Numbers, angle: bool) -> Numbers:
    """A number or an array as it is computed with: an angle goes from degrees to radians."""
    return value * math.radians(1) if angle else value


def shown_factors(angles: Iterable[bool]) -> list[float]:
    """What to multiply the columns of an array by, such as poses, to show them. `angles` says which are angles."""
    return [shown(1.0, angle) for angle in angles]

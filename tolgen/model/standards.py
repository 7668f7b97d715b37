"""The tables of ISO 286 (tolerance grades) and ISO 2768 (general tolerances), in millimetres."""

import math
import re

import numpy as np

from tolgen.errors import InputError, unknown_name

ISO_286_GRADES = tuple(f"IT{number}" for number in range(1, 19))
MACHINING_GRADES = ISO_286_GRADES[4:12]  # IT5 to IT12: from fine grinding to rough cutting

# IT1 to IT12 in micrometres, by the largest size of each range; beyond them, five grades make a factor of ten.
# The standard's formula differs from its table by up to 15 %.
_ISO_286: dict[int, tuple[float, ...]] = {
    3: (0.8, 1.2, 2, 3, 4, 6, 10, 14, 25, 40, 60, 100),
    6: (1, 1.5, 2.5, 4, 5, 8, 12, 18, 30, 48, 75, 120),
    10: (1, 1.5, 2.5, 4, 6, 9, 15, 22, 36, 58, 90, 150),
    18: (1.2, 2, 3, 5, 8, 11, 18, 27, 43, 70, 110, 180),
    30: (1.5, 2.5, 4, 6, 9, 13, 21, 33, 52, 84, 130, 210),
    50: (1.5, 2.5, 4, 7, 11, 16, 25, 39, 62, 100, 160, 250),
    80: (2, 3, 5, 8, 13, 19, 30, 46, 74, 120, 190, 300),
    120: (2.5, 4, 6, 10, 15, 22, 35, 54, 87, 140, 220, 350),
    180: (3.5, 5, 8, 12, 18, 25, 40, 63, 100, 160, 250, 400),
    250: (4.5, 7, 10, 14, 20, 29, 46, 72, 115, 185, 290, 460),
    315: (6, 8, 12, 16, 23, 32, 52, 81, 130, 210, 320, 520),
    400: (7, 9, 13, 18, 25, 36, 57, 89, 140, 230, 360, 570),
    500: (8, 10, 15, 20, 27, 40, 63, 97, 155, 250, 400, 630),
    630: (9, 11, 16, 22, 32, 44, 70, 110, 175, 280, 440, 700),
    800: (10, 13, 18, 25, 36, 50, 80, 125, 200, 320, 500, 800),
    1000: (11, 15, 21, 28, 40, 56, 90, 140, 230, 360, 560, 900),
    1250: (13, 18, 24, 33, 47, 66, 105, 165, 260, 420, 660, 1050),
    1600: (15, 21, 29, 39, 55, 78, 125, 195, 310, 500, 780, 1250),
    2000: (18, 25, 35, 46, 65, 92, 150, 230, 370, 600, 920, 1500),
    2500: (22, 30, 41, 55, 78, 110, 175, 280, 440, 700, 1100, 1750),
    3150: (26, 36, 50, 68, 96, 135, 210, 330, 540, 860, 1350, 2100),
}
ISO_286_LARGEST_SIZE = max(_ISO_286)

_ISO_2768_LENGTHS = (10, 30, 100, 300, 1000, 3000)
_ISO_2768 = {
    "H": (0.02, 0.05, 0.1, 0.2, 0.3, 0.4),
    "K": (0.05, 0.1, 0.2, 0.4, 0.6, 0.8),
    "L": (0.1, 0.2, 0.4, 0.8, 1.2, 1.6),
}
ISO_2768_CLASSES = tuple(_ISO_2768)

# ISO 2768-1: ± on a length, by the largest size of each range, from 0.5 mm; and ± on an angle, in minutes of arc.
_GENERAL_SIZES = (3, 6, 30, 120, 400, 1000, 2000, 4000)
_GENERAL_LENGTHS = {
    "f": (0.05, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, None),
    "m": (0.1, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2.0),
    "c": (0.2, 0.3, 0.5, 0.8, 1.2, 2.0, 3.0, 4.0),
    "v": (None, 0.5, 1.0, 1.5, 2.5, 4.0, 6.0, 8.0),
}
_GENERAL_LEGS = (10, 50, 120, 400, math.inf)
_GENERAL_ANGLES = {
    "f": (60, 30, 20, 10, 5),
    "m": (60, 30, 20, 10, 5),
    "c": (90, 60, 30, 15, 10),
    "v": (180, 120, 60, 30, 20),
}
# As in a title block, where a flatness class may follow: ISO 2768-mK.
GENERAL_CLASS = re.compile(r"(?i:(?:DIN\s*)?(?:ISO\s*)?2768(?:-1)?[\s:–-]*)?(?:([fmcvFMCV])[HKL]?|([HKL]))(?:-E)?")

# A size on the boundary of a table's range must stay in that range when it has been converted from inches.
_ROUNDING = 1e-12


def in_range(size_mm: float, largest: float) -> bool:
    """Whether a size is within a table's range that ends at `largest`, which belongs to it."""
    return 0 < size_mm <= largest * (1 + _ROUNDING)


def iso286_widths(size_mm: float) -> dict[str, float]:
    """The whole width of each grade, finest first; empty for a size that the standard does not cover."""
    for largest, listed in _ISO_286.items():
        if in_range(size_mm, largest):
            micrometres = list(listed)
            while len(micrometres) < (len(ISO_286_GRADES) if size_mm > 1 else 13):  # up to 1 mm they end at IT13
                micrometres.append(10 * micrometres[-5])
            return {grade: round(width / 1000, 4) for grade, width in zip(ISO_286_GRADES, micrometres, strict=False)}
    return {}


def iso286_steps(sizes_mm: np.ndarray) -> np.ndarray:
    """A number for each size, the same for those whose grades have the same widths."""
    return np.searchsorted([0.0, 1.0, *(largest * (1 + _ROUNDING) for largest in _ISO_286)], sizes_mm)


def iso286_grade(width_mm: float, size_mm: float) -> str | None:
    """The coarsest grade that fits inside this width, "<IT1" if none does, or None for a size that has no grades."""
    widths = iso286_widths(size_mm)
    fitting = [grade for grade, width in widths.items() if width <= width_mm * (1 + _ROUNDING)]
    return fitting[-1] if fitting else "<IT1" if widths else None


def iso2768_cap(class_letter: str, size_mm: float) -> float:
    """The general flatness and straightness tolerance of a length."""
    if class_letter.upper() not in _ISO_2768:
        raise unknown_name("ISO 2768-2 class", class_letter, ISO_2768_CLASSES)
    for longest, cap in zip(_ISO_2768_LENGTHS, _ISO_2768[class_letter.upper()], strict=True):
        if in_range(size_mm, longest):
            return cap
    raise InputError(f"ISO 2768-2 covers lengths above 0 and up to {_ISO_2768_LENGTHS[-1]} mm, not {size_mm:g} mm")


def iso2768_length(named: str, size_mm: float) -> float:
    """The general ± tolerance of a length."""
    letter = _general_class(named)
    pairs = zip(_GENERAL_SIZES, _GENERAL_LENGTHS[letter], strict=True)
    found = next((each for largest, each in pairs if in_range(size_mm, largest)), None)
    if found is None or size_mm < 0.5 * (1 - _ROUNDING):
        raise InputError(f"ISO 2768-1 gives no tolerance of class {letter} for {size_mm:g} mm; state the limits")
    return found


def iso2768_angle(named: str, leg_mm: float) -> float:
    """The general ± tolerance of an angle, in radians, by the length of its shorter leg."""
    for longest, minutes in zip(_GENERAL_LEGS, _GENERAL_ANGLES[_general_class(named)], strict=True):
        if in_range(leg_mm, longest):
            return math.radians(minutes / 60)
    raise InputError(f"the shorter leg of an angle must be positive, not {leg_mm:g} mm")


def _general_class(named: str) -> str:
    match = GENERAL_CLASS.fullmatch(named)
    if match and match[1]:
        return match[1].lower()
    what = "a flatness class of ISO 2768-2, which does not apply to a size" if match else "no class of ISO 2768-1"
    raise InputError(f"{named!r} is {what}; the classes of sizes are 'f', 'm', 'c' and 'v'")

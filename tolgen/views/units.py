"""Figures as people read them: errors in µm and µrad where those suit the machine, with digits that mean something.

A cell's value stays in the machine's unit or in degrees, as spreadsheets and JSON have it. Only its text changes.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tolgen.case import Case
from tolgen.display import Column, ShownNumber, Table
from tolgen.studies.design.rounding import DESIGN_MARGIN
from tolgen.units import FINE_UNIT, factor, from_shown, shown, shown_unit

DIGITS = 3
UNIT = Column("Unit", stored_only=True)  # a reader finds the unit in each cell

# A machine that has no tolerance or limit finer than this is read in millimetres or degrees.
_FINE_LENGTH, _FINE_ANGLE = 0.1, from_shown(0.1, angle=True)
UNSEEN = 1e-6  # so little room to a limit is shown as none
_TINY = 1e-7  # smaller figures get an exponent


@dataclass(frozen=True)
class Scale:
    """For lengths or for angles. An error times `factor` is in `unit`; a size is in `size_unit`."""

    angle: bool
    size_unit: str
    unit: str
    factor: float

    def text(self, error: float, digits: int = DIGITS) -> str:
        return f"{significant(self.factor * error, digits)} {self.unit}"

    def error(self, error: float | None, digits: int = DIGITS) -> ShownNumber | None:
        if error is None or not math.isfinite(error):
            return None
        return ShownNumber(shown(error, self.angle) + 0.0, self.text(error, digits))

    def width(self, width: float) -> ShownNumber:
        return ShownNumber(shown(width, self.angle), f"{width_text(self.factor * width)} {self.unit}")

    def is_small_angle(self, size: float) -> bool:
        return self.angle and self.unit != self.size_unit and abs(size) < _FINE_ANGLE

    def size(self, size: float | None, scatter: float) -> ShownNumber | None:
        """To the last digit that is shown of its `scatter`."""
        if size is None or not math.isfinite(size):
            return None
        value = shown(size, self.angle) + 0.0
        if self.is_small_angle(size):
            return ShownNumber(value, f"{resolved(self.factor * size, self.factor * scatter)} {self.unit}")
        return ShownNumber(value, f"{resolved(value, shown(scatter, self.angle))} {self.size_unit}")


def fine_scale(length_unit: str, angle: bool = False) -> Scale:
    """Errors in µm, µin or µrad, for a machine in `length_unit`."""
    computed = "rad" if angle else length_unit
    return Scale(angle, shown_unit(length_unit, angle), FINE_UNIT[computed], factor(computed, FINE_UNIT[computed]))


def scale_of(case: Case, angle: bool = False) -> Scale:
    """The unit that suits a machine. It is the same as drawn and as designed, so that those compare at a glance."""
    machine, unit = case.model, case.unit(angle)
    sizes = [each.value for each in machine.tolerances.values() if each.angle == angle and each.value]
    for each in case.requirements:
        if (each.output is not None and machine.outputs[each.output].angle) == angle:
            sizes.append(float(each.high - each.low if each.kind == "limits" else each.high))
    finest = min(filter(math.isfinite, sizes), default=0.0 if machine.tool_chain else math.inf)
    is_fine = finest < _FINE_ANGLE if angle else unit == "mm" and finest < _FINE_LENGTH
    return fine_scale(machine.units, angle) if is_fine else Scale(angle, unit, unit, shown(1.0, angle))


def units_of_options(case: Case) -> list[str]:
    """A note, if errors are shown in a finer unit than the one that options take."""
    machine = case.model
    kinds = sorted({x.angle for x in machine.tolerances.values()} | {x.angle for x in machine.outputs.values()})
    scales = [scale for angle in kinds if (scale := scale_of(case, angle)).unit != scale.size_unit]
    taken, read = (" and ".join(units) for units in ([x.size_unit for x in scales], [x.unit for x in scales]))
    return [f"Options, JSON and exported tables are in {taken}, not {read}."] if scales else []


def scale_for(length_unit: str, widths: Iterable[float], angle: bool = False) -> Scale:
    """By the rule of `scale_of`, for widths and limits that no case holds."""
    finest, unit = min((each for each in widths if each > 0), default=math.inf), shown_unit(length_unit, angle)
    is_fine = finest < _FINE_ANGLE if angle else unit == "mm" and finest < _FINE_LENGTH
    return fine_scale(length_unit, angle) if is_fine else Scale(angle, unit, unit, shown(1.0, angle))


def with_units_of_options(table: Table, scales: Iterable[Scale]) -> Table:
    """The warning of `units_of_options` in the title that people read, where it leaves an export as it is."""
    fine = sorted({(x.angle, x.size_unit, x.unit) for x in scales if x.unit != x.size_unit})
    taken, read = " and ".join(unit for _, unit, _ in fine), " and ".join(unit for _, _, unit in fine)
    title = f"{table.title} (options and files are in {taken}, not {read})" if fine else ""
    return Table(table.title, table.columns, table.rows, title)


def clear_of(limits: Iterable[float], value: float, written: Callable[[int], str], digits: int = DIGITS) -> str:
    """`written` with so many digits, or with as many more as keep the value on its own side of each limit."""
    apart = [each for each in limits if not math.isclose(value, each, rel_tol=1e-9, abs_tol=1e-12)]
    texts = [written(count) for count in range(digits, 12)]

    def is_clear(text: str) -> bool:
        return all((float(text) - each) * (value - each) > 0 for each in apart)

    return next(filter(is_clear, texts), texts[-1])


def finite(value: float | None, angle: bool = False) -> float | None:
    """A value as it is shown, or None if it is not finite."""
    return shown(float(value), angle) + 0.0 if value is not None and math.isfinite(value) else None


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(size)), 0)


def _plain(value: float, decimals: int) -> str:
    """Without an exponent, zeros at the end or a sign on zero."""
    text = f"{value:z.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def significant(value: float, digits: int = DIGITS) -> str:
    """To so many significant digits, but a whole number keeps all of its own."""
    if not 0 < abs(value) < math.inf:
        return f"{value + 0.0:g}"
    return _plain(value, _decimals(abs(value), digits)) if abs(value) > _TINY else f"{value:.{digits}g}"


def resolved(size: float, scatter: float, digits: int = DIGITS) -> str:
    """A size with the decimals that show its scatter to so many digits."""
    if not 1e-12 * abs(size) < scatter < math.inf:
        return f"{size + 0.0:.7g}"
    return _plain(size, _decimals(scatter, digits))


def width_text(width: float) -> str:
    """As it is if it is short, and otherwise rounded down, so that copying it cannot widen a tolerance."""
    if not 0 < width < math.inf or math.isclose(float(f"{width:.5g}"), width, rel_tol=DESIGN_MARGIN):
        return significant(width, 5)
    steps = 10.0 ** _decimals(width, DIGITS)
    return significant(math.floor(width * steps) / steps)


def amount(cost: float) -> str:
    return f"{cost:,.0f}" if abs(cost) >= 1000 else f"{cost:.4g}"


def priced(cost: float | None) -> ShownNumber | None:
    return None if cost is None else ShownNumber(cost, amount(cost))


def rejects(ppm: float | None) -> ShownNumber | None:
    if ppm is None or not math.isfinite(ppm):
        return None
    return ShownNumber(ppm, "< 0.001" if 0 < ppm < 0.001 else f"{ppm:.2g}" if ppm < 10 else f"{ppm:,.0f}")

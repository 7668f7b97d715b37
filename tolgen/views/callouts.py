"""An assembly's callouts as a drawing writes them, at a case's widths and sizes."""

import math

from tolgen.case import Case
from tolgen.model.assembly.controls import MODIFIERS
from tolgen.model.drawn import DrawnCallout
from tolgen.views.units import significant, width_text

_SIZE_DIGITS = 7


def written(case: Case, callout: DrawnCallout) -> str:
    """Such as "4× Ø0.08 Ⓜ to A|B|C", or "Ø47 H7"."""
    start, width = (
        f"{callout.count}× " * (callout.count > 1) + "Ø" * callout.is_round,
        case.tolerances[callout.tolerance],
    )
    if callout.length:
        return start + _size(case, callout, width)
    projected = (
        "" if callout.projected is None else f" Ⓟ{significant(case.evaluate([callout.projected])[0], _SIZE_DIGITS)}"
    )
    datums = f" to {'|'.join(callout.datums)}" if callout.datums else ""
    return f"{start}{width_text(width)}{MODIFIERS[callout.material]}{projected}{datums}"


def written_by_tolerance(case: Case) -> dict[str, str]:
    found: dict[str, dict[str, None]] = {}
    for callout in case.model.drawn:
        found.setdefault(callout.tolerance, {})[written(case, callout)] = None
    return {name: "; ".join(texts) for name, texts in found.items()}


def _size(case: Case, callout: DrawnCallout, width: float) -> str:
    """A fit keeps its name only while its limits are those that were looked up."""
    length = case.model.lengths[callout.length]
    nominal = float(case.evaluate([length.nominal])[0])
    upper, lower = (length.centre + way * width / 2 for way in (1, -1))
    if callout.characteristic != "size":
        return f"{_figure(nominal + lower)} to {_figure(nominal + upper)}"
    is_as_drawn = math.isclose(width, length.tolerance.value) and nominal == case.model.at_defaults(length.nominal)
    if callout.fit and is_as_drawn:
        return f"{_figure(nominal)} {callout.fit}"
    if not length.centre:
        return f"{_figure(nominal)} ±{width_text(width / 2)}"
    return f"{_figure(nominal)} {'/'.join('+' * (round(each, 9) > 0) + _figure(each) for each in (upper, lower))}"


def _figure(value: float) -> str:
    return significant(round(value, 9), _SIZE_DIGITS)

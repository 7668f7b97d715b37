"""The values that a drawing may carry: ISO 286 grades, and lists of preferred widths."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError, listed, warn
from tolgen.model import arguments
from tolgen.model.standards import ISO_286_GRADES, ISO_286_LARGEST_SIZE, MACHINING_GRADES, iso286_widths
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.menu import Menu

Preferred = Sequence[float] | Mapping[str, Sequence[float]]


def grade_names(grades: bool | Iterable[int | str]) -> tuple[str, ...]:
    """The grades meant by True, or by numbers or names, finest first."""
    if grades is None or isinstance(grades, bool):
        return MACHINING_GRADES if grades else ()
    given = [grades] if isinstance(grades, int | str) else grades
    names = {f"IT{str(grade).strip().upper().removeprefix('IT')}" for grade in given}
    if unknown := sorted(names - set(ISO_286_GRADES)):
        raise InputError(f"there is no grade {unknown[0]!r} in the table, which runs from IT1 to IT18")
    return tuple(name for name in ISO_286_GRADES if name in names)


def drawing_values(
    case: Case, menu: Menu, grades: tuple[str, ...], preferred: Preferred | None, sizes: np.ndarray | None = None
) -> dict[int, list[float]]:
    """The widths that each tolerance may take. One that is left out may take any. `sizes` replace the case's."""
    if not grades and preferred is None:
        return {}
    machine, sizes, values, left_out = case.model, case.sizes if sizes is None else sizes, {}, []
    if preferred is not None and not isinstance(preferred, Mapping):
        lengths = [name for name, tolerance in machine.tolerances.items() if not tolerance.angle]
        preferred = dict.fromkeys(lengths, _widths(preferred))
    for name in preferred or {}:
        arguments.choice(name, machine.tolerances, "tolerance")
    for i, (name, tolerance) in enumerate(machine.tolerances.items()):
        own = menu.lines[i, menu.offered[i]]
        if not menu.chosen[i] or (own[:, LOW] == own[:, HIGH]).all():
            continue
        table = {} if tolerance.angle else iso286_widths(sizes[i] * machine.mm_per_unit)
        widths = [table[grade] / machine.mm_per_unit for grade in grades if grade in table]
        widths += _widths(preferred[name]) if preferred and name in preferred else []
        if widths:
            values[i] = widths
        else:
            left_out.append(name)
    if left_out:
        reason = f"grades are for lengths with a size up to {ISO_286_LARGEST_SIZE} mm" if grades else "none were given"
        warn(f"there are no values to choose from for {listed(left_out)}, which may take any width: {reason}")
    return values


def _widths(given: object) -> list[float]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"preferred values must be a list of whole widths, not {given!r}")
    if not (widths := [arguments.positive(each, "a preferred value") for each in given]):
        raise InputError("the list of preferred values is empty")
    return widths

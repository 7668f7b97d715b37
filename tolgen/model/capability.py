"""A process's Cp and mean shift, from what a shop knows of it: its Cpk, or the parts that it has made."""

import math
from collections.abc import Iterable

import numpy as np

from tolgen.errors import InputError
from tolgen.model.arguments import number, positive

FEWEST_PARTS = 10
# Cp, Cpk and a mean shift are usually quoted to two decimals, so each may be off by this much.
_ROUNDING = 0.005


def cp_with_cpk(what: str, cp: float | None, cpk: float, mean_shift: float) -> float:
    """Cpk is Cp · (1 - |mean shift|), so any two give the third, except for the shift's direction."""
    cpk, margin = positive(cpk, f"the cpk of {what}"), 1 - abs(number(mean_shift, f"the mean_shift of {what}"))
    if margin <= 0:
        raise InputError(f"the mean_shift of {what} is a share of the half-width and must lie between -1 and 1")
    if cp is None:
        return cpk / margin
    cp = positive(cp, f"the cp of {what}")
    if abs(cp * margin - cpk) <= _ROUNDING * (2 + cp * bool(mean_shift)) * (1 - 1e-9):
        return min(cp, cpk / margin)
    if cpk > cp:
        raise InputError(f"the Cpk of {what}, {cpk:g}, is above its Cp, {cp:g}, which no process can be")
    if mean_shift:
        raise InputError(
            f"{what} has a Cp of {cp:g} and a mean shift of {mean_shift:g} half-widths, which make a Cpk of "
            f"{cp * margin:.3g}, not {cpk:g}"
        )
    shift = f"{1 - cpk / cp:.3g}"
    raise InputError(
        f"the Cp and the Cpk of {what} put its mean {shift} half-widths off centre, but do not say which way; "
        f"give a mean shift of {shift} or -{shift}, or the Cpk alone for a centred process"
    )


def measured_values(what: str, samples: Iterable[float]) -> np.ndarray:
    if isinstance(samples, str | bytes) or not isinstance(samples, Iterable):
        raise InputError(f"the samples of {what} must be a list of numbers, not {samples!r}")
    values = np.array([number(each, f"a sample of {what}") for each in samples])
    if len(values) < FEWEST_PARTS:
        raise InputError(f"{what} needs at least {FEWEST_PARTS} measured parts for a distribution, not {len(values)}")
    if values.min() == values.max():
        raise InputError(f"the measured parts of {what} are all alike, so they show no scatter; measure more finely")
    return values


def capability_of_parts(what: str, errors: np.ndarray, width: float) -> tuple[float, float]:
    """The Cp and the mean shift of parts that lie this far from the middle of their zone."""
    mean = math.fsum(errors) / len(errors)
    if abs(mean) >= width / 2:
        raise InputError(
            f"the measured parts of {what} lie {mean:+g} from the middle of the zone on average, which is outside it; "
            "a length takes their sizes, and a tolerance their distances from the middle"
        )
    return width / 6 / float(errors.std(ddof=1)), mean / (width / 2)

"""The ways to state the zone of a length: by its limits, or by a class of a standard."""

from tolgen.errors import InputError, warn
from tolgen.model import arguments
from tolgen.model.fits import iso286_limits
from tolgen.model.standards import ISO_2768_CLASSES, iso2768_angle, iso2768_length


def zone_of_limits(
    what: str, plus_minus: float | None, upper: float | None, lower: float | None
) -> tuple[float, float]:
    """The width of the zone, and its middle above the nominal."""
    if plus_minus is not None:
        return 2 * arguments.not_negative(plus_minus, f"plus_minus of {what}"), 0.0
    if upper is None or lower is None:
        raise InputError(f"{what} needs both upper= and lower=, with their signs: 10 +0.1/0 is upper=0.1, lower=0")
    upper, lower = arguments.number(upper, f"upper of {what}"), arguments.number(lower, f"lower of {what}")
    if upper < lower or upper == lower != 0:
        raise InputError(f"upper of {what}, {upper:g}, must be above lower, {lower:g}; both carry their signs")
    return upper - lower, (upper + lower) / 2


def zone_of_class(
    what: str, fit: str | None, general: str | None, size: float | None, angle: bool, mm_per_unit: float
) -> tuple[float, float]:
    """The width and middle of an ISO 286 `fit` or an ISO 2768-1 class. The `size` of an angle is its shorter leg."""
    if angle and fit is not None:
        raise InputError(f"{what} is an angle, and ISO 286 fits are for lengths")
    if size is None:
        raise InputError(f"{what} is an angle, whose ISO 2768-1 class needs the length of its shorter leg as size=")
    try:
        if fit is not None:
            upper, lower = iso286_limits(fit, size * mm_per_unit)
            return (upper - lower) / mm_per_unit, (upper + lower) / 2 / mm_per_unit
        if angle:
            return 2 * iso2768_angle(str(general), size * mm_per_unit), 0.0
        return 2 * iso2768_length(str(general), size * mm_per_unit) / mm_per_unit, 0.0
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def widest_of_class(what: str, named: str, size: float | None, angle: bool, mm_per_unit: float) -> float:
    """The whole width that a class stands for as the `max` of a length."""
    return zone_of_class(f"the max of {what}", None, named, size, angle, mm_per_unit)[0]


def keeps_flatness_cap(what: str, named: str, has_size: bool) -> bool:
    """Stored machine files may cap a length by a flatness class beside `size=`. They still open, with a warning."""
    if kept := has_size and named.upper() in ISO_2768_CLASSES:
        warn(
            f"{arguments.caller()}: the max of {what}, {named!r}, is a flatness class of ISO 2768-2, which does not "
            "apply to a size; the classes of sizes are 'f', 'm', 'c' and 'v'"
        )
    return kept

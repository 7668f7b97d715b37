"""The play that made sizes leave along a stack-up: a position's bonus, and a fastener's room in its hole."""

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.builder import Builder
from tolgen.model.declarations import Declarations
from tolgen.model.quantities import Length

MATERIALS = ("maximum", "least")


def bonus_of(machine: Builder, what: str, hole: Value, pin: Value, material: str) -> Expression | None:
    """How far the size of the hole or the pin lies from its limit of material. None if there is neither."""
    at_maximum = arguments.choice(material, MATERIALS, "material condition") == "maximum"
    if hole is not None and pin is not None:
        raise InputError(f"{what} takes its bonus from a hole or from a pin, not from both")
    if hole is None and pin is None:
        if not at_maximum:
            raise InputError(f"{what} is at least material, so it needs the hole= or the pin= that gives its bonus")
        return None
    feature = bonus_giver(machine, pin if hole is None else hole, what)
    grows = 1 if (hole is not None) == at_maximum else -1
    return feature.tolerance.value / 2 + grows * (feature.deviation - feature.centre)


def play_of(machine: Builder, what: str, hole: Value, fastener: Value, press_fit: bool) -> Expression:
    play = arguments.expression(hole, f"the hole of {what}") - arguments.expression(fastener, f"the fastener of {what}")
    middles = {each.deviation: arguments.expression(each.centre, what) for each in machine.lengths.values()}
    usual = machine.at_defaults(machine._own_symbols(play, what, ("dimension",)).xreplace(middles))
    if usual <= 0 and not press_fit:
        raise InputError(
            f"{what} has no play: with both mid-way in their zones, hole less fastener is {usual:g}; "
            "for a pin that is driven in, add press_fit=True"
        )
    return play


def length_behind(machine: Declarations, size: Value) -> Length | None:
    """That for which `Machine.length` has returned this."""
    return next((each for each in machine.lengths.values() if size == each.nominal + each.deviation), None)


def bonus_giver(machine: Builder, size: Value, what: str) -> Length:
    found = length_behind(machine, size)
    if found is None or found.angle:
        raise InputError(f"the hole or pin of {what} must be a diameter just as m.length returns it, not {size}")
    if not found.tolerance.fixed:
        raise InputError(
            f"the bonus of {what} counts from a limit of {found.name!r}, which a design must therefore not move; "
            f"declare the tolerance of {found.name!r} with fixed=True"
        )
    machine.bonus_givers.add(found.tolerance.name)
    return found


def refuse_other_width(machine: Declarations, tolerance: str) -> None:
    if tolerance in machine.bonus_givers:
        raise InputError(
            f"a position's bonus counts from a limit of {tolerance!r}; change its width in the file itself"
        )
    if tolerance in machine.floats:
        raise InputError(f"{tolerance!r} is a play, which follows from the sizes; change those")
    if tolerance in machine.of_measured_parts:
        raise InputError(f"{tolerance!r} has measured parts, which do not scatter otherwise for another width")
    if tolerance in steps_of(machine):
        raise InputError(
            f"{tolerance!r} follows from the adjuster's sizes or its step; change those in the file itself"
        )


def kept_widths(machine: Declarations) -> set[str]:
    """The tolerances that `refuse_other_width` refuses."""
    return {*machine.bonus_givers, *machine.floats, *machine.of_measured_parts, *steps_of(machine)}


def steps_of(machine: Declarations) -> set[str]:
    return {f"{name}.step" for name, each in machine.adjusters.items() if each.step}

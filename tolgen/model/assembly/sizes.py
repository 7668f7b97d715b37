"""The sizes of holes, pins and bearings, as a drawing states them."""

from collections.abc import Sequence
from typing import Any

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.drawn import DrawnCallout
from tolgen.model.positions import length_behind
from tolgen.model.sizing import Sizing


class Size:
    """A diameter or a width: its `nominal`, with an ISO 286 `fit` such as "H7", `upper` and `lower`, or `plus_minus`.

    The `options` are those of `Machine.length`. A design keeps its limits, unless it has `fixed=False`.
    """

    def __init__(
        self,
        nominal: Value,
        fit: str | None = None,
        *,
        upper: float | None = None,
        lower: float | None = None,
        plus_minus: float | None = None,
        **options: Any,
    ) -> None:
        self.nominal, self.fit = arguments.size(nominal, "the nominal of a size"), fit
        limits = {"fit": fit, "upper": upper, "lower": lower, "plus_minus": plus_minus}
        self.options: dict[str, Any] = limits | {"fixed": True} | options


class Bearing:
    """A rolling bearing whose inner ring is tight on its shaft.

    `outer` is the `Size` of its outer ring, and `clearance` the least and the greatest radial internal clearance, as a
    catalogue gives it: from one side to the other. Whichever is left out adds no play.
    """

    def __init__(self, outer: Size | None = None, clearance: Sequence[float] | None = None) -> None:
        if outer is not None and not isinstance(outer, Size):
            raise InputError(f"a bearing's outer ring must be a tg.Size, such as tg.Size(47, 'h5'), not {outer!r}")
        self.outer, self.clearance = outer, None
        if clearance is not None:
            what = "a bearing's clearance"
            low, high = (arguments.not_negative(each, what) for each in arguments.items(clearance, 2, what))
            if not low < high:
                raise InputError(f"{what} must run upward, from the least to the greatest; not {low:g} to {high:g}")
            self.clearance = Size((low + high) / 2, plus_minus=(high - low) / 2)


def made_sizes(
    machine: Sizing, given: Any, part: str, feature: str, members: Sequence[str], word: str = "diameter"
) -> tuple[list[Expression | None], list[DrawnCallout]]:
    """Each member's own size, and their callout if they have one. They share a dimension and a tolerance."""
    name, count = f"{part}.{feature}.{word}", len(members)
    if given is None:
        return [None] * count, []
    if isinstance(given, str):
        raise InputError(f"the {word} of {part}.{feature} must be a number, or a tg.Size such as tg.Size(47, 'H7')")
    if not isinstance(given, Size):
        size = machine._own_symbols(arguments.size(given, f"the {word} of {part}.{feature}"), name, ("dimension",))
        if size.is_number:
            machine._refuse_taken(name, "dimension")
            size = machine._dimension(name, size, False).symbol
        elif count > 1 and size != machine.nominal_of(size):
            raise InputError(f"each of {part}.{feature} has a {word} of its own, so give a tg.Size and not one length")
        sizes, first = [size] * count, length_behind(machine, size)
    else:
        sizes = [machine.length(name, given.nominal, **given.options)]
        first = machine.lengths[name]
        if count > 1:
            machine._remove_length(name)
            sizes = [machine._add_like(first, f"{each}.{word}") for each in members]
            first = machine.lengths[f"{members[0]}.{word}"]
        for each in members:
            machine._change_zone(f"{each}.{word}", part=part)
    machine._of_dimensions(sizes[0], f"the {word} of {part}.{feature}", positive=True)
    if first is None:
        return sizes, []
    fit = getattr(given, "fit", None) or ""
    described = "size" if word in ("diameter", "width") else word
    return sizes, [
        DrawnCallout(
            part, feature, count, described, first.tolerance.name, word == "diameter", length=first.name, fit=fit
        )
    ]

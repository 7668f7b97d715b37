"""The methods of `Machine` that declare tolerances and made sizes."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import sympy

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.builder import Builder
from tolgen.model.capability import capability_of_parts, cp_with_cpk, measured_values
from tolgen.model.classes import PRICE, Classes, processes_of
from tolgen.model.costs import Cost, Process
from tolgen.model.limits import keeps_flatness_cap, widest_of_class, zone_of_class, zone_of_limits
from tolgen.model.positions import bonus_of, play_of
from tolgen.model.quantities import Length
from tolgen.model.sealing import FrozenDict
from tolgen.model.standards import iso2768_cap
from tolgen.model.tolerance import Tolerance, require_tolerance, stack
from tolgen.model.unused import unused_with


class Sizing(Builder):
    def tolerance(
        self,
        name: str,
        value: float | None = None,
        *,
        size: Value | None = None,
        min: float | None = None,
        max: float | str | None = None,
        cost: Cost | None = None,
        fixed: bool = False,
        angle: bool = False,
        distribution: str = "normal",
        cp: float | None = None,
        mean_shift: float = 0.0,
        processes: Sequence[Process] = (),
        made_by: Sequence[Tolerance] = (),
        stacking: str = "worst_case",
        cpk: float | None = None,
        skew: float | None = None,
        samples: Iterable[float] | None = None,
        label: str = "",
    ) -> Tolerance:
        """The tolerance `name` of a `size` or an `angle`. It is the whole width of a zone: ±0.01 is 0.02.

        `value` is the width as drawn. A design keeps it between `min` and `max` (a number or an ISO 2768-2 class),
        and leaves it alone if `fixed`. It costs `cost`, or that of the best of `processes`, or `size ** 0.34 / t`.
        Parts scatter by `distribution` with capability `cp` or `cpk`, off centre by `mean_shift` half-widths; a
        "lognormal" or "skewed" one needs its `skew`. Or they scatter as `samples` do: measured distances from the
        middle of the zone. A tolerance `made_by` operations is their sum, or their root-sum-square with
        `stacking="rss"`. Results show the `label` beside the name.
        """
        self._refuse_taken(name, "tolerance")
        what = f"tolerance {name!r}"
        operations = tuple(
            self._own(require_tolerance(each, f"an operation of {what}", angle=angle)) for each in made_by
        )
        if operations and value is not None:
            raise InputError(f"{what} is made by operations, which set its value; leave the value out")
        if not operations and value is None:
            raise InputError(f"{what} needs a value: its whole width as drawn")
        if size is not None:
            size = self._of_dimensions(size, f"the size of {what}", positive=True)
        if isinstance(max, str):
            if size is None or angle:
                raise InputError(f"an ISO 2768-2 class as the max of {what} needs a length as its size")
            max = iso2768_cap(max, self.at_defaults(size) * self.mm_per_unit) / self.mm_per_unit
        drawn = stack([each.value for each in operations], stacking) if operations else value
        width = arguments.number(drawn, f"the value of {what}")
        errors: tuple[float, ...] = ()
        if samples is not None:
            if distribution not in ("normal", "measured") or cp is not None or cpk is not None or mean_shift:
                raise InputError(f"the samples of {what} give its distribution, cp and mean_shift; leave those out")
            parts = measured_values(what, samples)
            cp, mean_shift = capability_of_parts(what, parts, width)
            distribution, errors = "measured", tuple(sorted(parts.tolist()))
        elif cpk is not None:
            cp = cp_with_cpk(what, cp, cpk, mean_shift)
        self.tolerances[name] = Tolerance(
            name=name,
            value=width,
            size=size,
            min=0.0 if min is None else arguments.number(min, f"the min of {what}"),
            max=math.inf if max is None or max == math.inf else arguments.positive(max, f"the max of {what}"),
            cost=cost,
            fixed=fixed,
            angle=angle,
            distribution=distribution,
            cp=cp,
            mean_shift=mean_shift,
            processes=tuple(processes),
            made_by=operations,
            stacking=stacking,
            skew=None if skew is None else arguments.number(skew, f"the skew of {what}"),
            samples=errors,
            label=label,
        )
        self.unused += [note for process in self.tolerances[name].processes for note in process.unused]
        return self.tolerances[name]

    def classes(
        self,
        name: str,
        table: Mapping[str, Mapping[str, float]],
        drawn: str,
        *,
        angles: Collection[str] = (),
        label: str = "",
        labels: Mapping[str, str] | None = None,
        **options: Any,
    ) -> Classes:
        """The accuracy classes of the bought part `name`, of which a design picks one: the tolerances `NAME.HEADING`.

        `table` has for each class its "price", and a whole width under each other heading; those of `angles` are in
        radians. `drawn` is the class as drawn. `label` and the `options` of `Machine.tolerance` apply to all, unless
        `labels` has one for the heading.
        """
        if arguments.valid_name(name, "bought part") in self.accuracy_classes:
            raise InputError(f"duplicate name {name!r}: there are already classes of that name")
        tolerances = {
            heading: self.tolerance(
                f"{name}.{heading}",
                table[drawn][heading],
                angle=heading in angles,
                processes=processes,
                label=(labels or {}).get(heading, label),
                **options,
            )
            for heading, processes in processes_of(name, table, drawn, angles).items()
        }
        self.unused += unused_with(*table.values())
        prices = {each: float(row[PRICE]) for each, row in table.items()}
        self.accuracy_classes[name] = Classes(name, FrozenDict(prices), drawn, FrozenDict(tolerances))
        return self.accuracy_classes[name]

    def length(
        self,
        name: str,
        nominal: Value,
        tolerance: Tolerance | None = None,
        *,
        plus_minus: float | None = None,
        upper: float | None = None,
        lower: float | None = None,
        angle: bool | None = None,
        fit: str | None = None,
        general: str | None = None,
        **options: Any,
    ) -> Expression:
        """The made size or `angle` of this `name`: its `nominal` plus a deviation. A number becomes a dimension.

        Its zone is `tolerance`, or `plus_minus`, or the signed limits `upper` and `lower` (10 +0.1/0 is `upper=0.1,
        lower=0`), or an ISO 286 `fit` such as "H7", or a `general` class of ISO 2768-1 such as "m". All but the first
        make a tolerance of the same name, which takes the `options` of `Machine.tolerance`. Here `samples` are the
        parts' sizes, and a class as `max` is one of ISO 2768-1.
        """
        what = f"length {name!r}"
        self._refuse_taken(name, "length", shared_with=tolerance)
        nominal = self._exact(nominal, f"the nominal of {what}", "add the lengths instead, as in a + m.length(...)")
        ways = (tolerance, plus_minus, lower if upper is None else upper, fit, general)
        if sum(way is not None for way in ways) != 1:
            raise InputError(
                f"{what} takes exactly one of: a tolerance, plus_minus=, upper= and lower=, fit=, or general="
            )
        centre = 0.0
        if tolerance is None:
            if fit is None and general is None:
                width, centre = zone_of_limits(what, plus_minus, upper, lower)
            else:
                size = self._size_for_class(what, nominal, bool(angle), options)
                width, centre = zone_of_class(what, fit, general, size, bool(angle), self.mm_per_unit)
            options = self._tolerance_options(what, nominal, centre, bool(angle), options)
            tolerance = self.tolerance(name, width, angle=bool(angle), **{"fixed": width == 0, **options})
        elif options:
            raise InputError(f"{what} is given a tolerance, so {', '.join(options)} belongs in m.tolerance(...)")
        is_angle = getattr(tolerance, "angle", False) if angle is None else angle
        self._own(require_tolerance(tolerance, f"the tolerance of {what}", angle=is_angle))
        if nominal.is_number:
            nominal = self._dimension(name, nominal, is_angle).symbol
        self._add_length(Length(name, nominal, self._symbol(f"Δ{name}", "deviation"), tolerance, centre))
        return nominal + self.lengths[name].deviation

    def _size_for_class(self, what: str, nominal: Expression, angle: bool, options: dict[str, Any]) -> float | None:
        """What a standard's table is entered with: a length's nominal, or an angle's shorter leg."""
        size = options.get("size") if angle else abs(nominal)
        return None if size is None else self.at_defaults(self._of_dimensions(size, f"the size of {what}"))

    def _tolerance_options(
        self, what: str, nominal: Expression, centre: float, angle: bool, options: dict[str, Any]
    ) -> dict[str, Any]:
        """A length's options as its tolerance takes them."""
        cap = options.get("max")
        if isinstance(cap, str) and not keeps_flatness_cap(what, cap, options.get("size") is not None and not angle):
            size = self._size_for_class(what, nominal, angle, options)
            options = options | {"max": widest_of_class(what, cap, size, angle, self.mm_per_unit)}
        if options.get("samples") is not None:
            errors = measured_values(what, options["samples"]) - (self.at_defaults(nominal) + centre)
            # Parts do not scatter less because a design asks them to.
            options = {"fixed": True} | options | {"samples": errors}
        return options

    def position(
        self,
        name: str,
        zone: float,
        *,
        hole: Value | None = None,
        pin: Value | None = None,
        material: str = "maximum",
        **options: Any,
    ) -> Expression:
        """How far the axis `name` lies from its true position, along a stack-up. A `zone` of Ø0.4 is ±0.2.

        With the diameter of its `hole` or `pin`, the zone grows by that size's distance from its "maximum" or "least"
        `material` limit. The `options` are those of `Machine.tolerance`.
        """
        what = f"position {name!r}"
        arguments.not_negative(zone, f"the zone of {what}")
        bonus = bonus_of(self, what, hole, pin, material)
        if bonus is None:
            return self.length(name, 0, plus_minus=zone / 2, **options)
        options = {"size": sympy.Abs(pin if hole is None else hole)} | options
        return self.length(name, 0, plus_minus=zone / 2, **options) + self._anywhere_in(f"{name}.bonus", bonus)

    def fastener_float(self, name: str, hole: Value, fastener: Value, *, press_fit: bool = False) -> Expression:
        """How far a fastener lies from the middle of its hole, along a stack-up, as the length `name`.

        That is anywhere within half the play between the diameters `hole` and `fastener`. One that is larger than its
        hole is a reject; or with `press_fit`, as for a dowel, it is driven in and has no play.
        """
        play = play_of(self, f"float {name!r}", hole, fastener, press_fit)
        shift = self._anywhere_in(name, sympy.Max(play, 0, evaluate=False) if press_fit else play)
        if not press_fit and not play.is_number:
            self.plays[name] = play
        return shift

    def _anywhere_in(self, name: str, play: Expression) -> Expression:
        """The length `name` runs from -1 to 1 between the two sides of the play."""
        return self.length(name, 0, plus_minus=1, distribution="uniform", fixed=True) * play / 2

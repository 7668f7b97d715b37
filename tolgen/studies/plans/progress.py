"""How far the making has got: which parts have been measured, and what is left to design if some are scrapped."""

import collections
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from tolgen.case import Case
from tolgen.errors import InputError
from tolgen.model.model import Model
from tolgen.model.tolerance import Tolerance, operation_names
from tolgen.model.transformations import with_tolerances
from tolgen.solvers.allocation.variables import variables

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Measurement:
    """A length as made, against the zone of the whole width `planned` about `centre`."""

    name: str
    part: str
    angle: bool
    value: float
    centre: float
    planned: float

    @property
    def offset(self) -> float:
        return self.value - self.centre

    @property
    def inside(self) -> bool:
        return abs(self.offset) <= self.planned / 2 * (1 + _ROUNDING) + 4 * math.ulp(self.value)


class Progress:
    """Each part is made as far as its last measured operation."""

    def __init__(
        self, planned: Case, measured: Mapping[str, float], drawn: Mapping[str, float], hold: Iterable[str]
    ) -> None:
        self.planned, self.machine, self.drawn = planned, planned.model, drawn
        prices, _ = variables(planned, hold=hold).price(planned.t)
        self.prices = dict(zip(planned.tolerances, prices.tolist(), strict=True))
        self.made = made_so_far(self.machine, measured)
        lengths = self.machine.lengths
        nominals = dict(zip(measured, planned.evaluate([lengths[name].nominal for name in measured]), strict=True))
        self.measurements = {
            name: Measurement(
                name,
                part,
                lengths[name].angle,
                measured[name],
                float(nominals[name]) + lengths[name].centre,
                planned.tolerances[lengths[name].tolerance.name],
            )
            for part, names in self.made.items()
            for name in names
            if name in measured
        }

    @property
    def unmeasured(self) -> list[str]:
        """Operations that came before a measured one. They are only known to lie within their planned tolerances."""
        return [name for names in self.made.values() for name in names if name not in self.measurements]

    def spent(self, part: str) -> float:
        """What the plan pays for a part so far. A tolerance on several zones is paid once, so each has its share."""
        zones = collections.Counter(zone.tolerance.name for zone in self.machine.zones)
        tolerances = (self.machine.lengths[name].tolerance for name in self.made[part])
        return math.fsum(self.prices[name] / zones[each.name] for each in tolerances for name in _chosen(each))

    def case(self, scrapped: Collection[str] = ()) -> Case:
        """What is left to design. A scrapped part gives way to a new one that is made to the plan just as far."""
        machine = self.machine
        kept = {name: each for name, each in self.measurements.items() if each.part not in scrapped}
        made = {name for names in self.made.values() for name in names}
        begun = {name: _chosen(machine.lengths[name].tolerance) for name in made}
        widths = {**self.drawn, **{each: self.planned.tolerances[each] for own in begun.values() for each in own}}
        fixed = {each for name in made - kept.keys() for each in begun[name]}
        for name, width in _errors_in_made_tolerances(machine, kept).items():
            alone = all(each.name in kept for each in machine.lengths.values() if each.tolerance.name == name)
            widths[name] = width if alone else max(width, widths[name])
            fixed.add(name)
        # The limits on a cut's stock no longer bind once the cut is made.
        operations = (each for chart in machine.charts for each in chart.operations)
        past = {each.stock.name for each in operations if each.stock and each.name in made}
        requirements = [each for each in self.planned.requirements if each.output not in past]
        return self.planned.restarted(
            machine=with_tolerances(machine, {name: {"fixed": True} for name in fixed}),
            tolerances={name: width for name, width in widths.items() if not machine.tolerances[name].made_by},
            requirements=requirements or self.planned.requirements,
            measured={name: each.value for name, each in kept.items()},
        )


def parts_of(machine: Model) -> dict[str, list[str]]:
    """Each part's lengths, in the order of making. A part is a chart, or else one length."""
    parts = {chart.name: [operation.name for operation in chart.operations] for chart in machine.charts}
    charted = {name for names in parts.values() for name in names}
    for name in (name for name in machine.lengths if name not in charted):
        if name in parts:
            raise InputError(f"{name!r} is both a chart and a length, so it names two parts; rename one")
        parts[name] = [name]
    return parts


def made_so_far(machine: Model, measured: Collection[str]) -> dict[str, list[str]]:
    """The lengths of each part that has been begun, up to its last measured one."""
    made = {}
    for part, names in parts_of(machine).items():
        if done := max((place + 1 for place, name in enumerate(names) if name in measured), default=0):
            made[part] = names[:done]
    return made


def _chosen(tolerance: Tolerance) -> list[str]:
    """The tolerances that set this one: itself, or its operations."""
    return [name for each in tolerance.made_by for name in _chosen(each)] or [tolerance.name]


def _errors_in_made_tolerances(machine: Model, measurements: Mapping[str, Measurement]) -> dict[str, float]:
    """A guide-way's zone has no side, so a measured operation enters it as the narrowest zone that holds its error."""
    operations = operation_names(machine.tolerances.values())
    widths: dict[str, float] = {}
    for name, measurement in measurements.items():
        tolerance = machine.lengths[name].tolerance
        if tolerance.name in operations and not tolerance.made_by:
            widths[tolerance.name] = max(2 * abs(measurement.offset), widths.get(tolerance.name, 0.0))
    return widths

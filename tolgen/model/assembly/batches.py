"""Parts as they come: correlated, sorted into groups, or measured."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.errors import InputError, listed, unknown_name
from tolgen.model import arguments
from tolgen.model.capability import FEWEST_PARTS
from tolgen.model.declarations import Declarations
from tolgen.model.drawn import PartFeature
from tolgen.model.positions import length_behind
from tolgen.model.sizing import Sizing
from tolgen.model.supply import Batch, Column, Inspected
from tolgen.model.zones import extent_with

_FURTHEST_MEAN = 10  # half-widths from the middle of a zone: beyond that a column is not of this size


def name_of_length(machine: Declarations, given: Any, verb: str) -> str:
    size = given.size if isinstance(given, PartFeature) else given
    if isinstance(size, str):
        if size not in machine.lengths:
            raise unknown_name("length", size, machine.lengths)
        return size
    if (found := length_behind(machine, size)) is None:
        raise InputError(f"only a length just as m.length returns it, or a feature's size, can be {verb}; not {given}")
    return found.name


def refuse_tied(machine: Declarations, names: Iterable[str], verb: str, *ways: str) -> None:
    """A length is tied to others in one way only, but for measured parts that are then matched."""
    tied = {
        "correlated": {name for pair in machine.correlations for name in pair},
        "matched": {name for match in machine.matches for name in match.deviations},
        "measured": {column.deviation for batch in machine.batches for column in batch.columns},
    }
    for name in names:
        if way := next((each for each in ways if name in tied[each]), None):
            raise InputError(f"{name!r} is {way} already, so it cannot also be {verb}")
        if any(name in each.own for each in machine.adjusters.values()):
            raise InputError(f"{name!r} is an adjuster, so it cannot be {verb}")


def measurable(machine: Declarations) -> dict[str, bool]:
    """What a batch may have a column for, each with whether it is an angle."""
    of_adjusters = {name for each in machine.adjusters.values() for name in each.own}
    lengths = {name: each.angle for name, each in machine.lengths.items() if name not in of_adjusters}
    return lengths | dict.fromkeys(machine.coordinates, False)


def batch(machine: Sizing, given: Mapping[Any, Iterable[float]], labels: Sequence[str] | None, source: str) -> Batch:
    if not isinstance(given, Mapping) or not given:
        raise InputError("measured parts are given as a mapping from each dimension to its values, part by part")
    columns = [_column(machine, key, values) for key, values in given.items()]
    counts = {len(each.values) for each in columns} | ({len(labels)} if labels is not None else set())
    if len(counts) > 1:
        raise InputError(
            f"every dimension needs a value for every part, but there are from {min(counts)} to {max(counts)}"
        )
    if (count := counts.pop()) < FEWEST_PARTS:
        raise InputError(f"at least {FEWEST_PARTS} measured parts are needed for a distribution, not {count}")
    if len({each.deviation for each in columns}) < len(columns):
        raise InputError(f"a dimension is given twice among {listed(each.name for each in columns)}")
    refuse_tied(machine, (each.deviation for each in columns), "measured", "measured")
    for column in columns:
        if not np.ptp(column.values):
            raise InputError(
                f"the measured parts of {column.name!r} are all alike, so they show no scatter; measure more finely"
            )
        if abs(column.points.mean()) > _FURTHEST_MEAN:
            raise InputError(
                f"the measured parts of {column.name!r} are {np.mean(column.values):g} on average, and it is drawn as "
                f"{column.middle:g} ±{column.reach:g}; give the values themselves, in the machine's unit"
            )
    by_zone: dict[str, list[Column]] = {}
    for column in columns:
        by_zone.setdefault(column.zone, []).append(column)
    inspected = [_inspected(machine, own, {x.name: x for x in columns}) for own in by_zone.values()]
    own = {each.deviation for each in columns}
    for pair in [each for each in machine.correlations if not own.isdisjoint(each)]:
        if not own.issuperset(pair):
            raise InputError(f"{listed(pair)} are correlated, so the measured parts must have both or neither")
        del machine.correlations[pair]
    names = tuple(map(str, range(1, count + 1) if labels is None else labels))
    return Batch(source, names, tuple(columns), tuple(inspected))


def _column(machine: Sizing, key: Any, given: Any) -> Column:
    if isinstance(key, str) and key not in measurable(machine):
        raise unknown_name("dimension to measure", key, measurable(machine))
    name = key if isinstance(key, str) else name_of_length(machine, key, "measured")
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"the measured values of {name!r} must be a list of numbers, not {given!r}")
    values = tuple(arguments.number(each, f"a measured value of {name!r}") for each in given)
    if length := machine.lengths.get(name):
        zone, index, sign, middle = (
            machine.length_zones[name],
            0,
            1,
            machine.at_defaults(length.nominal) + length.centre,
        )
    else:
        at = machine.coordinates[name]
        zone = next(each for each in machine.zones if each.name == at.zone)
        index, sign, middle = at.index, at.sign, machine.at_defaults(at.nominal)
    if not zone.tolerance.value or zone.tolerance.made_by:
        raise InputError(f"{name!r} has no width of its own to hold measured parts against")
    return Column(name, zone.name, zone.deviations[index].name, middle, sign * zone.tolerance.value / 2, values)


def _inspected(machine: Sizing, own: Sequence[Column], columns: Mapping[str, Column]) -> Inspected:
    """Parts that lie outside a zone widen it for the worst case, unless they are sorted out."""
    name, points = own[0].name, own[0].points
    beyond = points
    if at := machine.coordinates.get(name):
        if lacking := [x for x, each in machine.coordinates.items() if each.zone == at.zone and x not in columns]:
            raise InputError(f"the measured parts have {name!r}, so they need {listed(lacking)} too")
        bonus = np.zeros(len(points))
        if size := columns.get(at.size):
            bonus = (1 + at.bonus * size.points.clip(-1, 1)) * size.reach / abs(2 * own[0].reach)  # of the zone's width
        distances = np.linalg.norm([each.points for each in own], axis=0)
        name, points = f"{at.feature}.position", distances / (1 + bonus)
        beyond = np.array([-1, 1]) * (distances - bonus).clip(0).max()
    if not any(own[0].zone in match.deviations for match in machine.matches):
        machine._change_zone(own[0].zone, ends=extent_with(beyond.tolist()))
    return Inspected(name, tuple(each.name for each in own), tuple(points.tolist()))

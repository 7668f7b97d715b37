"""Transformations that give a model as an earlier stage of the work sees it: the drawing, before its process plan."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from tolgen.model.arguments import Expression
from tolgen.model.costs import Cost
from tolgen.model.elements import Translate
from tolgen.model.machine import Machine, thawed
from tolgen.model.machining import DrawingDimension
from tolgen.model.model import Model, frozen
from tolgen.model.quantities import Length
from tolgen.model.sealing import altered
from tolgen.model.tolerance import Tolerance, operation_names, stack
from tolgen.model.transformations import with_tolerances


def operation_tolerances(model: Model) -> set[str]:
    """The tolerances that belong to a process plan, not to a drawing."""
    charted = {model.lengths[each.name].tolerance.name for chart in model.charts for each in chart.operations}
    return charted | operation_names(model.tolerances.values())


def with_own_operations(model: Model, dimensions: Sequence[DrawingDimension]) -> Model:
    """These dimensions are independent: each has its own copy of any operation that they share."""
    machine = thawed(model)
    taken: set[str] = set()
    for dimension in dimensions:
        lengths = {name: model.lengths[name] for name in dimension.terms}
        for name in (name for name in dimension.terms if name in taken):
            tolerance = model.tolerances[lengths[name].tolerance.name]
            own = dataclasses.replace(tolerance, name=f"{name} for {dimension.name}", size=model.size_of(tolerance))
            lengths[name] = _add_length(machine, own, lengths[name].nominal, lengths[name].centre)
        taken.update(dimension.terms)
        _carry(machine, dimension, sum(factor * lengths[name].deviation for name, factor in dimension.terms.items()))
    return frozen(machine)


def with_design_cost(model: Model, stackings: Mapping[DrawingDimension, str], cost: Cost) -> Model:
    """These dimensions are plain lengths, and every tolerance of the drawing is priced by `cost`.

    Each keeps to the range that its operations can hold.
    """

    def repriced(operations: Sequence[Tolerance], stacking: str) -> dict[str, Any]:
        ranges = [_range(model, each.name) for each in operations]
        low, high = (stack(ends, stacking) for ends in zip(*ranges, strict=True))
        return {"min": low, "max": high, "cost": cost, "processes": (), "made_by": (), "fixed": low == high}

    planned = operation_tolerances(model)
    drawn = (each for name, each in model.tolerances.items() if name not in planned and not each.fixed)
    machine = thawed(with_tolerances(model, {each.name: repriced([each], "worst_case") for each in drawn}))
    for dimension, stacking in stackings.items():
        lengths = [(model.lengths[name], factor) for name, factor in dimension.terms.items()]
        operations = [each.tolerance for each, _ in lengths]
        nominal = model.nominal_of(model.outputs[dimension.name].expression)
        tolerance = dataclasses.replace(
            operations[0],
            name=f"{dimension.name} as designed",
            value=stack([model.tolerances[each.name].value for each in operations], stacking),
            size=abs(nominal),
            distribution="normal",
            cp=None,
            mean_shift=0.0,
            skew=None,
            samples=(),
            **repriced(operations, stacking),
        )
        centre = sum(factor * each.centre for each, factor in lengths)
        _carry(machine, dimension, _add_length(machine, tolerance, nominal, centre).deviation)
    return frozen(machine)


def _range(model: Model, name: str) -> tuple[float, float]:
    """The tightest and the widest that a tolerance can be made."""
    tolerance = model.tolerances[name]
    low, high = tolerance.min, tolerance.max
    if tolerance.fixed:
        return tolerance.value, tolerance.value
    if tolerance.made_by:
        lows, highs = zip(*(_range(model, each.name) for each in tolerance.made_by), strict=True)
        return min(high, stack(lows, tolerance.stacking)), min(high, stack(highs, tolerance.stacking))
    lows = tuple(process.min or 0.0 for process in tolerance.processes)
    highs = tuple(process.max or high for process in tolerance.processes)
    return max(low, min(lows, default=low)), min(high, max(highs, default=high))


def _add_length(machine: Machine, tolerance: Tolerance, nominal: Expression, centre: float) -> Length:
    name = tolerance.name
    machine.tolerances[name] = tolerance
    machine._add_length(Length(name, nominal, machine._symbol(f"Δ{name}", "deviation"), tolerance, centre))
    return machine.lengths[name]


def _carry(machine: Machine, dimension: DrawingDimension, deviation: Expression) -> None:
    """Give a dimension another deviation, in every expression that uses it."""
    assert dimension.carrier is not None
    place = machine.chains.index(dimension.carrier)
    machine.chains[place] = altered(dimension.carrier, elements=(Translate(x=deviation),))

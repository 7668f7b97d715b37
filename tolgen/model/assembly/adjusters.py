"""Shims and screws that are set at assembly, after a reading."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from tolgen.errors import InputError, listed, unknown_name
from tolgen.model import arguments, shapes
from tolgen.model.arguments import Expression
from tolgen.model.chain_ends import symbols_in
from tolgen.model.corrections import NOISE_IN_SIGMAS
from tolgen.model.declarations import symbols_behind
from tolgen.model.placements import Adjuster, Adjustment
from tolgen.model.preparation import Preparation
from tolgen.model.quantities import Length
from tolgen.model.zones import SWITCH

_MOST_SETTINGS, _MOST_UNEVEN, _MOST_IN_A_PACK = 100_000, 400, 8
_SAME_THICKNESS = 9  # decimals


def adjuster(
    machine: Preparation,
    name: str,
    sizes: Iterable[float] | None,
    travel: Sequence[float] | None,
    step: float | None,
    pack: int,
    plus_minus: float,
    angle: bool,
    options: Mapping[str, Any],
) -> Adjuster:
    what = f"adjuster {name!r}"
    machine._refuse_taken(name, "adjuster")
    if (sizes is None) == (travel is None):
        raise InputError(f"{what} takes either the sizes= of its shims, or its travel=")
    if (step is not None and sizes is not None) or (pack != 1 and sizes is None):
        raise InputError(f"{what}: step= goes with a travel, and pack= with sizes")
    packs = (
        _packs(what, sizes, arguments.whole(pack, f"the pack of {what}", 1, _MOST_IN_A_PACK))
        if sizes is not None
        else {}
    )
    low, high = (min(packs), max(packs)) if packs else _ends(what, travel)
    settings = tuple(sorted(packs)) or (() if step is None else _notches(what, low, high, step))
    high, largest = (settings[-1], round(float(np.diff(settings).max()), 12)) if settings else (high, 0.0)
    width = 2 * arguments.not_negative(plus_minus, f"plus_minus of {what}")
    given: dict[str, Any] = {"fixed": True, "size": None if angle else max(abs(low), abs(high))} | dict(options)
    tolerance = machine.tolerance(name, width, angle=angle, **given)
    first = Length(name, sympy.Float((low + high) / 2), machine._symbol(f"Δ{name}", "deviation"), tolerance)
    machine._add_length(first)
    own = [name, *(f"{name}.{k + 1}" for k in range(1, max(map(len, packs.values()), default=1)))]
    for each in own[1:]:
        machine._add_like(first, each)
        machine._change_zone(each, part=name)
    expression = first.nominal + sum(machine.lengths[each].deviation for each in own)
    evenly = rounds = None
    if settings:
        label = "the step between its settings"
        of_step = machine.tolerance(
            f"{name}.step", largest, angle=angle, fixed=True, distribution="uniform", label=label
        )
        (evenly,) = machine._add_zone(of_step.name, of_step.name, of_step, shapes.INTERVAL)[1]
        (rounds,) = machine._add_zone(f"{name}.rounds", of_step.name, of_step, shapes.INTERVAL, SWITCH)[1]
        rounds = rounds * (2 / largest)
    in_order = tuple(packs[each] for each in settings) if packs else ()
    return Adjuster(name, expression, tuple(own), low, high, angle, settings, in_order, largest, evenly, rounds)


def _packs(what: str, sizes: Any, most: int) -> dict[float, tuple[float, ...]]:
    """For each thickness that can be made, the pack with the fewest shims."""
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise InputError(f"the sizes of {what} must be a list of thicknesses, not {sizes!r}")
    kinds = sorted(
        {round(arguments.number(each, f"a size of {what}"), _SAME_THICKNESS) for each in sizes}, reverse=True
    )
    if math.comb(len(kinds) + most, most) > _MOST_SETTINGS:
        raise InputError(f"{what} has too many packs to list; give its travel= and its step= instead")
    found: dict[float, tuple[float, ...]] = {}
    for count in range(1, most + 1):
        for each in itertools.combinations_with_replacement(kinds, count):
            found.setdefault(round(math.fsum(each), _SAME_THICKNESS), each)
    if len(found) < 2:
        raise InputError(f"{what} needs at least two sizes to choose from")
    if len(found) > _MOST_UNEVEN and np.ptp(np.diff(sorted(found))) > 10**-_SAME_THICKNESS:
        raise InputError(f"{what} has more than {_MOST_UNEVEN} uneven settings; give its travel= and its step= instead")
    return found


def _ends(what: str, travel: Any) -> tuple[float, float]:
    low, high = (
        arguments.number(x, f"the travel of {what}") for x in arguments.items(travel, 2, f"the travel of {what}")
    )
    if not low < high:
        raise InputError(f"the travel of {what} must run upward, not from {low:g} to {high:g}")
    return low, high


def _notches(what: str, low: float, high: float, step: float) -> tuple[float, ...]:
    count = math.floor((high - low) / arguments.positive(step, f"the step of {what}") + 1e-9)
    if not 1 <= count <= _MOST_SETTINGS:
        raise InputError(f"the travel of {what} must hold from 1 to {_MOST_SETTINGS:,} steps, not {count:,}")
    return tuple((low + step * np.arange(count + 1)).tolist())


def adjustment(
    machine: Preparation, given: Any, to: Mapping[str, Any], gauge: Any, at: Mapping[str, Any] | None
) -> Adjustment:
    names = [_name_of(machine, each) for each in (given if isinstance(given, list | tuple) else [given])]
    if not isinstance(to, Mapping) or not names or len(to) < len(names) or len(set(names)) < len(names):
        raise InputError(f"adjusting {listed(names)} needs an output and its target for each, as in to={{'gap': 0.05}}")
    for output in (
        each
        for each in (*to, *(gauge if isinstance(gauge, Mapping) else ()))
        if each not in to or each not in machine.outputs
    ):
        raise unknown_name("output to adjust to", output, machine.outputs if output in to else to)
    readings = [_as_read(machine, machine.outputs[output].expression, at or {}) for output in to]
    for name in names:
        if machine.lengths[name].deviation not in symbols_behind(machine, readings):
            raise InputError(f"adjuster {name!r} does not appear in {listed(to)}, so it cannot set that")
    targets = [machine._exact(value, f"the target of {output!r}", "use a dimension") for output, value in to.items()]
    noise = []
    for output in to:
        sigma = arguments.not_negative(
            gauge.get(output, 0) if isinstance(gauge, Mapping) else gauge, "the gauge's sigma"
        )
        name, label = f"{names[0]}.gauge" + f".{output}" * (len(to) > 1), "the gauge's noise, ±3 sigma"
        if sigma:
            own = machine.tolerance(
                name, NOISE_IN_SIGMAS * sigma, fixed=True, cp=1.0, angle=machine.outputs[output].angle, label=label
            )
        noise.append(machine._add_zone(name, name, own, shapes.INTERVAL)[1][0] if sigma else sympy.S.Zero)
    return Adjustment(tuple(names), tuple(to), tuple(readings), tuple(targets), tuple(noise))


def _name_of(machine: Preparation, given: Any) -> str:
    name = next(
        (name for name, each in machine.adjusters.items() if given == each.expression or given == name),
        None,
    )
    if name is None:
        raise InputError(f"only what m.adjuster returns can be adjusted, not {given}")
    if any(name in each.adjusters for each in machine.adjustments):
        raise InputError(f"adjuster {name!r} is set already; to set it by several outputs, name them all in one to=")
    return name


def _as_read(machine: Preparation, expression: Expression, at: Mapping[str, Any]) -> Expression:
    """It is read at one pose, and the setting then holds at all."""
    if not machine.joints and not at:
        return expression
    stated = {name: machine._position_of(name, value, "an adjustment") for name, value in at.items()}
    pose, used = dict(zip(machine.joints, machine.pose_with(stated), strict=True)), symbols_in(expression)
    if not used.isdisjoint([*machine.visited, *machine.callouts, *(x.symbol for x in machine.unknowns.values())]):
        raise InputError("an adjuster cannot be set by an output that uses .at(...), a machined feature or an unknown")
    rule = {machine.joints[name].symbol: value for name, value in pose.items()}
    for chain in (each for each in machine.chains if not used.isdisjoint(each.symbols)):
        rule |= dict(zip(chain.symbols, chain.at(pose).symbols, strict=True))
    return machine._adopt(expression.xreplace(rule))

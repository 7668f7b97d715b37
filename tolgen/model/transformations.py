"""The ways in which one model is made from another. Those for process plans are in `plan_stages.py`."""

import collections
import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import sympy

from tolgen.model.arguments import AXES, Expression
from tolgen.model.chain_ends import symbols_in
from tolgen.model.declarations import CalibrationRecord, is_within
from tolgen.model.elements import Element, Rotate, Seat, Spherical, Translate, flatten, moves_of
from tolgen.model.machine import Machine, thawed
from tolgen.model.model import Model, frozen, once_per_model
from tolgen.model.occasions import AS_CUT
from tolgen.model.placements import Needed, OfSeating, Written
from tolgen.model.quantities import Dimension
from tolgen.model.sealing import altered
from tolgen.model.terms import DIRECTIONS, Drift
from tolgen.model.visits import wanted_copies

TOOL_LENGTH = "tool_length"


@once_per_model
def with_measured(model: Model, lengths: frozenset[str]) -> Model:
    """These lengths have been made: each is the dimension `NAME.measured`, and does not deviate."""
    return frozen(thawed(model).with_measured(lengths)) if lengths else model


@once_per_model
def with_tool_gauges(model: Model, names: tuple[str, ...]) -> Model:
    """With the outputs for the tool's distance and its tilt that are among these `names`."""
    machine = thawed(model)
    for name in names:
        machine._add_tool_gauge(name)
    return frozen(machine)


@once_per_model
def with_fitting_gauges(model: Model) -> Model:
    """With outputs for the setting that each reading asks for, and for each mate's remaining play and overlap."""
    machine = thawed(model)
    for name, adjuster in model.adjusters.items():
        wanted = machine._define(f"{name}.wanted", Needed(name, with_gauge=True))
        machine.output(f"{name}.wanted", wanted, angle=adjuster.angle)
    for name, mate in model.mates.items():
        if mate.seating.may_overlap:
            machine.output(f"{name}.overlap", machine._define(f"{name}.overlap", OfSeating(mate.seating, "overlap")))
        for axis in AXES if mate.seating.is_over_constrained and mate.seating.freedoms else ():
            machine.output(f"{name}.play along {axis}", mate.play_along(axis))
            machine.output(f"{name}.play about {axis}", mate.play_about(axis), angle=True)
    return frozen(machine)


def with_tolerances(model: Model, changes: Mapping[str, Mapping[str, Any]]) -> Model:
    """With fields of some tolerances replaced, by the tolerances' names."""
    # Lengths and zones keep the old record, so a size can no longer be found through them, and is stated.
    replaced = {
        name: dataclasses.replace(model.tolerances[name], size=model.size_of(model.tolerances[name]), **fields)
        for name, fields in changes.items()
    }
    return Model(model, tolerances={**model.tolerances, **replaced})


@once_per_model
def with_envelopes(model: Model, waves: frozenset[str]) -> Model:
    """These waves have no phase.

    Against a work zero, a wave with the amplitudes A here and B there is at worst A + B. So it gets a zone at each, and
    both scatter √2 times as much, since (A + B)² ≤ 2 A² + 2 B². With n such places, that is √n. Machined features have
    poses of their own, so they keep the wave as it is made, in a further zone.
    """
    machine = thawed(model)
    machine.enveloped = waves
    places = collections.Counter(name for name, label in set(wanted_copies(machine)) if label != AS_CUT)
    machine.zones = [
        dataclasses.replace(x, widening=math.sqrt(1 + places[x.name])) if x.name in waves else x for x in model.zones
    ]
    machine._add_zone_copies()
    for key in (key for key in machine.zone_copies if key[1] == AS_CUT):
        place = machine.zones.index(machine.zone_copies[key])
        machine.zones[place] = machine.zone_copies[key] = dataclasses.replace(machine.zones[place], widening=1.0)
    return frozen(machine)


@once_per_model
def with_phases(model: Model) -> Model:
    """The model before `with_envelopes`."""
    copies = {key: zone for key, zone in model.zone_copies.items() if key[0] not in model.enveloped}
    added = {zone for key, zone in model.zone_copies.items() if key not in copies}
    kept = (zone for zone in model.zones if zone not in added)
    zones = [dataclasses.replace(zone, widening=1.0) if zone.name in model.enveloped else zone for zone in kept]
    return Model(model, enveloped=frozenset(), zones=zones, zone_copies=copies)


@once_per_model
def without_features(model: Model) -> Model:
    """Every callout is zero, so the outputs keep their places. Play has far fewer copies then."""
    machine = Model(model, cuts={}, callouts={})
    wanted, rule = set(wanted_copies(machine)), dict.fromkeys(model.callouts, sympy.S.Zero)
    copies = {key: zone for key, zone in model.zone_copies.items() if key in wanted}
    dropped = set(model.zone_copies.values()) - set(copies.values())
    outputs = {
        name: dataclasses.replace(x, expression=x.expression.xreplace(rule)) for name, x in model.outputs.items()
    }
    return Model(machine, zones=[x for x in model.zones if x not in dropped], zone_copies=copies, outputs=outputs)


@once_per_model
def as_tested(model: Model) -> Model:
    """The machine as it is built: with no load, work zero, planned correction or adjustment, and at one pose at a time.

    An instrument does not cut, and has a zero of its own.
    """
    masses = [mass for mass in model.masses if mass.seat is not None]
    if not (model.has_other_poses or model.callouts or model.force or len(masses) < len(model.masses)):
        return model
    noises, elsewhere = {fit.noise for fit in model.fits}, {*model.visited, *model.callouts}
    elsewhere |= {symbol for symbol, each in model.defined.items() if isinstance(each, Needed)}
    copies = set(model.zone_copies.values())
    outputs = {name: x for name, x in model.outputs.items() if not symbols_in(x.expression) & elsewhere}
    kept = {
        "zones": [zone for zone in model.zones if zone not in copies and zone.tolerance.name not in noises],
        "tolerances": {name: each for name, each in model.tolerances.items() if name not in noises},
        "outputs": outputs,
        "requirements": [each for each in model.requirements if each.output is None or each.output in outputs],
        "masses": masses,
    }
    mappings = ("zero_pose", "zone_copies", "loads", "visited", "cuts", "callouts", "adjusters")
    return Model(model, **kept, **{name: {} for name in mappings}, fits=(), adjustments=(), force=(), moment=())


@once_per_model
def with_tool_length(model: Model) -> Model:
    """With a dimension `tool_length`: the model's own, or a new one along -z of the tool chain's last frame."""
    if TOOL_LENGTH in model.dimensions:
        return model
    machine = thawed(model)
    machine.extend_tool(Translate(z=-machine.dimension(TOOL_LENGTH, 0.0)))
    return frozen(machine)


@once_per_model
def with_tool_ball(model: Model) -> Model:
    """The tool goes on to a ballbar's ball. Its position is three further joints, so one module serves every ball."""
    machine = thawed(model)
    machine.extend_tool(Translate(*(machine.linear(f"tool ball {axis}", 0, 0) for axis in AXES)))
    return frozen(machine)


def with_instruments(model: Model, seats: Mapping[str, Seat]) -> tuple[Model, dict[str, list[int]]]:
    """With outputs for the three shifts and three turns of the tool, under the name "", and of each seat by itself.

    Returns that model, and under those names where their six outputs are.
    """
    assert model.tool_chain is not None
    machine, columns = thawed(model), dict[str, list[int]]()
    for name, chain in ({"": model.tool_chain} | {name: machine.chain(seat) for name, seat in seats.items()}).items():
        for letter, error in zip(DIRECTIONS, (*chain.position, *chain.turn_error), strict=True):
            known = [each.expression for each in machine.outputs.values()]
            if error not in known:  # a tool with its orientation has them all, and then needs no new module
                machine.output(f"measured {letter.upper()} {name}".strip(), error, angle=letter not in AXES)
            columns.setdefault(name, []).append([*known, error].index(error))
    return frozen(machine), columns


def with_free_lengths(model: Model, tolerance: str, names: Iterable[str]) -> tuple[Model, list[Expression]]:
    """With further lengths of nominal zero, which share one new tolerance; and those lengths, to be put into chains."""
    machine = thawed(model)
    shared = machine.tolerance(tolerance, 1.0)
    lengths = [machine.length(name, 0, shared) for name in names]
    return frozen(machine), lengths


def with_elements(model: Model, replaced: Mapping[Element, Sequence[Element]], tip: Sequence[Element] = ()) -> Model:
    """These elements have become several, in every chain, and the tool goes on by `tip`."""
    machine = thawed(model)
    _set_chains(machine, model, replaced)
    if tip:
        machine.extend_tool(*tip)
    return frozen(machine)


def as_calibrated(
    model: Model, record: CalibrationRecord, note: str, lengths: Mapping[str, float], dimensions: Mapping[str, float]
) -> Model:
    """With the errors that a calibration found in `lengths`, and with the `dimensions` that it held as defaults."""
    found = {name: dataclasses.replace(model.lengths[name], calibrated=error) for name, error in lengths.items()}
    held = {name: dataclasses.replace(model.dimensions[name], default=value) for name, value in dimensions.items()}
    changes = {"lengths": {**model.lengths, **found}, "dimensions": {**model.dimensions, **held}}
    return Model(model, **changes, calibration=record, notes=[*model.notes, note])


def of_frames(model: Model, chains: Iterable[Sequence[Element]]) -> Model:
    """Only where these rows of elements end: for each, three outputs of position and nine of rotation.

    The unknowns become dimensions, so that there are no loops to compile.
    """
    machine = _with_symbols_of(model, model.name)
    machine.dimensions |= {name: Dimension(name, x.symbol, 0.0, x.angle) for name, x in model.unknowns.items()}
    for length in model.lengths.values():
        machine.tolerances[length.tolerance.name] = length.tolerance
        machine._add_length(length)
    machine.chains = [altered(x, elements=tuple(flatten(list(map(moves_of, x.elements))))) for x in model.chains]
    for elements in chains:
        end = machine.chain(*map(moves_of, elements))
        for symbol in (*end.position, *end.rotation):
            machine.output(str(len(machine.outputs)), symbol)
    return frozen(machine)


def without_scatter(
    model: Model, name: str, kept: Collection[str], added: Mapping[str, Expression], has_known_errors: bool
) -> Model:
    """The tool point of a cold machine without a load: its geometry, and perhaps its known errors and its weight.

    Only the lengths that are `kept` still deviate. Each other one is as it is known to be, plus what is `added` to it.
    """
    machine = _with_symbols_of(model, name)
    machine.unknowns = dict(model.unknowns)
    # A chain's end stands for itself, or sympy would write the chain out.
    rule = {symbol: symbol for chain in model.chains for symbol in chain.symbols}
    for label, length in model.lengths.items():
        if label in kept:
            machine.tolerances[length.tolerance.name] = length.tolerance
            machine._add_length(length)
        else:
            centre = sympy.Float(length.centre * has_known_errors)
            known = length.measured.symbol - length.nominal if length.measured else centre
            rule[length.deviation] = known + added.get(label, 0)
    elements = {element for chain in model.chains for element in chain.elements}
    _set_chains(
        machine, model, {element: [_without_scatter(model, element, rule, has_known_errors)] for element in elements}
    )
    if has_known_errors and model.weighs:
        machine.masses, machine.gravity = [mass for mass in model.masses if mass.seat is not None], model.gravity
        machine.added_stiffness = {name: model.stiffness_of(seat) for seat, name in model.seats.items()}
    machine.closures = [dataclasses.replace(each, residual=each.residual.xreplace(rule)) for each in model.closures]
    machine.region = [condition.xreplace(rule) for condition in model.region]
    machine.outputs = {axis: model.outputs[axis] for axis in AXES}
    known_names = [each for lines in machine.lines.values() for line in lines for each in (line.name, line.label)]
    known_names += [f"{name}.weight" for name, own in machine.added_stiffness.items() if own and machine.masses]
    machine.compensated = {
        whole: share for whole, share in model.compensated.items() if any(is_within(x, whole) for x in known_names)
    }
    return frozen(machine)


def _with_symbols_of(model: Model, name: str) -> Machine:
    """An empty machine in which the model's expressions keep their meaning."""
    machine = Machine(name, model.units)
    machine.joints, machine.dimensions = dict(model.joints), dict(model.dimensions)
    machine.home_pose, machine.roles = dict(model.home_pose), dict(model.roles)
    machine.defined = dict.fromkeys(model.defined, Written(sympy.S.Zero))  # mated parts lie as they are drawn
    return machine


def _set_chains(machine: Machine, model: Model, replaced: Mapping[Element, Sequence[Element]]) -> None:
    """The chains' ends keep their symbols."""
    chains = {
        chain: altered(chain, elements=tuple(new for old in chain.elements for new in replaced.get(old, [old])))
        for chain in model.chains
    }
    for element in (each for chain in chains.values() for each in chain.elements):
        if isinstance(element, Seat) and element not in machine.seats:
            machine._add_seat(element)
    machine.chains, machine.tool_chain = list(chains.values()), model.tool_chain and chains[model.tool_chain]


def _without_scatter(
    model: Model, element: Element, rule: Mapping[Expression, Expression], has_known_errors: bool
) -> Element:
    if isinstance(element, Translate):
        return Translate(*(each.xreplace(rule) for each in element.shift))
    if isinstance(element, Rotate):
        return altered(element, angle=element.angle.xreplace(rule))
    known = (line for line in model.lines.get(element, ()) if line.zone is None and not isinstance(line.term, Drift))
    seat = altered(element, name=model.seats[element], groups=(), drive=None, stiffness={}, sizes={})
    seat.terms = tuple((line.direction, line.term) for line in known if has_known_errors)
    if seat.coordinate is not None:
        seat.coordinate = seat.coordinate.xreplace(rule)
    if isinstance(seat, Spherical):
        seat.rotations = tuple(altered(each, angle=each.angle.xreplace(rule)) for each in seat.rotations)
    return seat

"""Digests of all that a sweep's rows depend on, by which a checkpoint is recognised.

They are read off the declarations, so they outlast changes to the compiler. Checkpoints that users hold depend on
their form: a new property of the model may join in only where it differs from its default.
"""

import dataclasses
import hashlib
import json
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from tolgen.case import Case
from tolgen.model.costs import Cost
from tolgen.model.elements import Element, Seat, Translate
from tolgen.model.features import Feature
from tolgen.model.model import Model
from tolgen.model.occasions import Cut, ErrorTerm
from tolgen.model.on_curve import CurvePoints, OnCurve, as_hinges
from tolgen.model.placements import Deviating, OfSeating, Seating
from tolgen.model.requirements import RSS_SIGMAS, Requirement
from tolgen.model.terms import Term
from tolgen.model.tolerance import Tolerance
from tolgen.studies.knobs import stated_requirements, stated_travel

_PROBE_SIZE = 64.0
_MOST_HINGES = 1000


def digest(data: Any, symbols: Mapping[Any, str] | None = None) -> str:
    """Of nested lists of texts, numbers, arrays and expressions. `symbols` says what to call those of a machine."""
    known = dict(symbols or {})

    def plain(value: Any) -> Any:
        if isinstance(value, sympy.Basic):
            return _expression(value.replace(OnCurve, _stored_curve) if value.has(OnCurve) else value, known)
        if isinstance(value, np.ndarray):
            return [value.shape, hashlib.sha256(np.ascontiguousarray(value, "<f8").data).hexdigest()]
        if isinstance(value, list | tuple):
            return [plain(each) for each in value]
        return _number(value) if isinstance(value, numbers.Real) else value

    return _hashed(json.dumps(plain(data)))


def case_fingerprint(case: Case) -> dict[str, str]:
    """A digest for each part of a case, so that a refusal can say which one has changed."""
    machine = case.model
    parts = {
        "geometry": _geometry(machine),
        "dimensions": [
            *([name, each.default, each.angle, case.dimensions[name]] for name, each in machine.dimensions.items()),
            *_if_any(constraints=[[x.lesser, x.greater, x.is_equation] for x in machine.constraints if not x.implied]),
        ],
        "tolerances": [_tolerance(each, case.tolerances[name]) for name, each in machine.tolerances.items()],
        "costs": [
            *(_costs(machine, x) for x in machine.tolerances.values()),
            *_if_any(prices=list(machine.prices.values())),
        ],
        "travel": [stated_travel(case), machine.region],
        "poses": None if case.poses is None else case.poses.values,
        "requirements": [_requirement(each) for each in stated_requirements(case)],
    }
    symbols = _symbols(machine)
    return {part: digest(data, symbols) for part, data in parts.items()}


def _geometry(machine: Model) -> list[Any]:
    return [
        [machine.units, machine.seating, machine.defect_rate],
        # A closed loop's branch is picked from the declared travel, whatever travel is studied.
        [
            [name, each.angle, [each.low, each.high] if machine.unknowns else None]
            for name, each in machine.joints.items()
        ],
        [[name, e.nominal, e.tolerance.name, e.centre, e.measured is not None] for name, e in machine.lengths.items()],
        [[_element(machine, each) for each in chain.elements] for chain in machine.chains],
        machine.chains.index(machine.tool_chain) if machine.tool_chain else None,
        [[name, each.guess, each.angle] for name, each in machine.unknowns.items()],
        [each.residual for each in machine.closures],
        sorted(machine.home_pose.items()),
        [[name, each.expression, each.angle] for name, each in machine.outputs.items()],
        *_if_any(
            zero=list(machine.zero_pose.items()),
            force=machine.force,
            moment=machine.moment,
            calibrated=[[name, each.calibrated] for name, each in machine.lengths.items() if each.calibrated],
            compensated=sorted(machine.compensated.items()),
            **_of_setting_up(machine),
            **_of_assembly(machine),
            classes=[[each.name for each in part.values()] for part in machine.accuracy_classes.values()],
        ),
    ]


def _of_setting_up(machine: Model) -> dict[str, Any]:
    """Other poses, planned corrections, machined features and masses."""
    cuts = list(machine.cuts)

    def fitted(term: ErrorTerm) -> list[Any]:
        return [term.name, term.twist, term.shape]

    def cut(each: Cut) -> list[Any]:
        x = each.feature
        place = [x.pattern, x.centre, x.sizes, x.axis, x.across, x.is_directed, x.clockwise, sorted(x.joints.items())]
        return [*place, each.way, each.levels, each.points, each.density]

    masses = [[each.kilograms, each.at, each.chain, each.seat, machine.gravity] for each in machine.masses]
    return {
        "visited": [[here, visit.moves] for here, visit in machine.visited.values()],
        "fits": [[list(map(fitted, x.terms)), x.chain, x.poses, x.noise, x.ball] for x in machine.fits],
        "cuts": list(map(cut, machine.cuts.values())),
        "callouts": [[x.characteristic, list(map(cuts.index, x.features)), x.along] for x in machine.callouts.values()],
        "masses": masses if machine.weighs else [],
    }


def _of_assembly(machine: Model) -> dict[str, Any]:
    """Parts and mates, adjusters, and how parts come."""
    seatings = list(dict.fromkeys(x.seating for x in machine.defined.values() if isinstance(x, OfSeating)))

    def plain(value: Any) -> Any:
        if isinstance(value, Seating):
            return seatings.index(value)
        if dataclasses.is_dataclass(value):
            return [type(value).__name__, *map(plain, vars(value).values())]
        return list(map(plain, value)) if isinstance(value, list | tuple) else value

    used = {each.zone for each in machine.defined.values() if isinstance(each, Deviating)}
    zones = (zone for zone in machine.zones if zone.name in used or zone.ends)
    return {
        "zones": [[x.name, x.tolerance.name, x.shape.name, x.shape.ends, x.use, x.ends] for x in zones],
        "defined": plain(list(machine.defined.values())),
        "seatings": [plain(list(vars(each).values())[1:]) for each in seatings],
        "adjusted": plain([*machine.adjusters.values(), *machine.adjustments]),
        "bodies": [[each.deviations, getattr(each, "groups", 0)] for each in machine.bodies],
        "correlations": sorted(machine.correlations.items()),
        "batches": [plain(each.columns) for each in machine.batches],
    }


def _if_any(**properties: Any) -> list[Any]:
    return [[name, value] for name, value in properties.items() if value]


def _term(term: Term) -> list[Any]:
    fields = sorted(vars(term).items())
    return [term.kind, [[name, value.name if isinstance(value, Tolerance) else value] for name, value in fields]]


def _element(machine: Model, element: Element) -> list[Any]:
    if isinstance(element, Translate):
        return ["translate", list(element.shift)]
    if not isinstance(element, Seat):
        return ["rotate", element.direction, element.angle]
    groups = [
        [[list(each.at), _feature(each.base), _feature(each.moving), *_if_any(pads=each.pads)] for each in group]
        for group in element.groups
    ]
    motion = [_element(machine, move) for move in element.motion()]
    lines = [[line.name, _term(line.term)] for line in machine.lines.get(element, ())]
    further = _if_any(lines=lines, stiffness=sorted(machine.stiffness_of(element).items()))
    drive = element.drive and element.drive.name
    return ["seat", list(machine.seats).index(element), element.free, element.carries, drive, motion, groups, *further]


def _feature(feature: Feature) -> list[Any]:
    return [
        feature.kind,
        feature.tolerance.name,
        feature.axis,
        feature.extents,
        *_if_any(waves=list(map(_term, feature.waves))),
    ]


def _requirement(requirement: Requirement) -> list[Any]:
    margin = [requirement.sigmas] if requirement.method == "rss" and requirement.sigmas != RSS_SIGMAS else []
    return [
        requirement.output,
        requirement.kind,
        requirement.low,
        requirement.high,
        requirement.method,
        *margin,
        *_if_any(ppm=requirement.ppm),
    ]


def _tolerance(tolerance: Tolerance, value: float) -> list[Any]:
    shape = [each for each in (tolerance.skew, tolerance.samples) if each]
    return [
        [tolerance.name, tolerance.angle, value, tolerance.min, tolerance.max, bool(tolerance.fixed)],
        [tolerance.distribution, tolerance.cp, tolerance.mean_shift, *shape],
        [[each.name for each in tolerance.made_by], tolerance.stacking],
    ]


def _costs(machine: Model, tolerance: Tolerance) -> list[Any]:
    def curve(cost: Cost) -> list[Any]:
        # The last digits of a power differ between computers.
        found = cost.curve(_PROBE_SIZE, machine.mm_per_unit, tolerance.angle)
        return [cost.needs_size, [f"{float(each):.12g}" for each in found]]

    processes = [[each.name, curve(each.cost), each.min, each.max] for each in tolerance.processes]
    return [tolerance.size, tolerance.cost and curve(tolerance.cost), processes]


def _symbols(machine: Model) -> dict[Any, str]:
    symbols = {each.deviation: f"deviation {name}" for name, each in machine.lengths.items()}
    symbols |= {each.symbol: f"joint {name}" for name, each in machine.joints.items()}
    symbols |= {each.symbol: f"dimension {name}" for name, each in machine.dimensions.items()}
    symbols |= {each.symbol: f"unknown {name}" for name, each in machine.unknowns.items()}
    for number, chain in enumerate(machine.chains):
        symbols |= {symbol: f"chain {number} {place}" for place, symbol in enumerate(chain.symbols)}
    symbols |= {symbol: f"elsewhere {k}" for k, symbol in enumerate([*machine.visited, *machine.callouts])}
    symbols |= {symbol: f"defined {k}" for k, symbol in enumerate(machine.defined)}
    return {symbol: _hashed(name) for symbol, name in symbols.items()}


def _expression(root: Any, known: dict[Any, str]) -> str:
    """By its tree, as sympy's printers and its order of terms change between releases. Shared parts are met once."""
    pending = [root]
    while pending:
        node = pending[-1]
        if node not in known and (missing := [each for each in node.args if each not in known]):
            pending += missing
            continue
        pending.pop()
        if node in known:
            continue
        if node.is_Atom:
            known[node] = _number(node) if node.is_number and node.is_extended_real else str(node)
        else:
            unordered = isinstance(node, sympy.Add | sympy.Mul | sympy.Max | sympy.Min | sympy.And | sympy.Or)
            parts = [known[each] for each in node.args]
            known[node] = _hashed(f"{type(node).__name__}({','.join(sorted(parts) if unordered else parts)})")
    return known[root]


def _stored_curve(points: CurvePoints, x: Any) -> Any:
    """Checkpoints that users hold know a curve as its hinges. One of more points would take long, and none has it."""
    if len(points.positions) <= _MOST_HINGES:
        return as_hinges(points.positions, points.values, x)
    return sympy.Function(digest([points.positions, points.values]))(x)


def _number(value: Any) -> str:
    return (float(value) + 0.0).hex()


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:32]

"""A mate: a part is seated on pairs of features in their order, and then lies somewhere within their clearance."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from tolgen.errors import InputError, listed, unknown_name
from tolgen.model import arguments, shapes, twists
from tolgen.model.arguments import AXES, Expression
from tolgen.model.assembly.contacts import Contact, Contacts, Pair
from tolgen.model.assembly.frames import unit_row
from tolgen.model.assembly.freedoms import located_by
from tolgen.model.drawn import DrawnPart, Mate, PartFeature, Pattern
from tolgen.model.placements import ANYWHERE, CENTRED, PUSHED, Clearance, Face, OfSeating, Seating, Six
from tolgen.model.sizing import Sizing
from tolgen.model.twists import Hold, Point

_WORDS_FOR_PLAY = {"": "play of the pin", "fit": "play of the outer ring", "bearing": "play within the bearing"}


def mate(machine: Sizing, name: str, given: Sequence[Any], rests: Any, load_at: Any, high_points: bool) -> Mate:
    if not given:
        raise InputError(f"mate {name!r} needs pairs of features, as in m.mate({name!r}, (top, under), (pins, holes))")
    steps = [_pairs_in(each) for each in given]
    features = [each for step in steps for pair in step for each in pair.features]
    moving, only_checks = _moving_part(machine, name, features)
    making = Contacts(machine, name, moving, only_checks)
    contacts = [
        [(each, contact) for pair in step for each, contact in zip(pair.features, making.of(pair), strict=True)]
        for step in steps
    ]
    groups = [tuple(gap for _, contact in step for gap in contact.gaps) for step in contacts]
    centre = twists.middle_of([contact.centre for step in contacts for _, contact in step])
    hold = Hold(groups, centre, machine.at_defaults)
    takes = [0] * len(groups) if only_checks else hold.takes
    loose = _loose_steps(name, contacts, takes)
    with_play = [each for k in loose for each in contacts[k]]
    middle = twists.middle_of([contact.centre for _, contact in with_play]) if with_play else centre
    left = () if only_checks else tuple(hold.open)
    seating = Seating(
        f"mate {name!r}",
        () if only_checks else (*groups, tuple(each.held_at(centre) for each in left)),
        tuple(loose),
        tuple(each for _, contact in with_play for each in contact.clearances),
        sum(takes[k] for k in loose),
        *_resting(machine, name, rests, load_at, middle),
        faces=() if only_checks else tuple(_faces_that_may_rock(contacts, takes)),
        high_points=high_points,
    )
    if seating.rests != CENTRED:
        seating = _with_floats(machine, name, seating, with_play)
    if not only_checks:
        machine.defined.update({x: OfSeating(seating, "twist", unit_row(k)) for k, x in enumerate(moving.twist)})
    rows = [
        *(twists.row_along(twists.unit(x), middle) for x in AXES),
        *(twists.row_about(twists.unit(x)) for x in AXES),
    ]
    return Mate(
        name=name,
        part=moving,
        stands_on=frozenset(each.part.name for pair in features for each in pair) - {moving.name},
        pairs=tuple(features),
        seating=seating,
        open=left,
        centre=middle,
        margin=machine._define(f"{name}.margin", OfSeating(seating, "margin")) if seating.can_jam else None,
        plays=tuple(machine._define(f"{name}.play{k + 1}", OfSeating(seating, "play", x)) for k, x in enumerate(rows)),
        only_checks=only_checks,
        origin=arguments.caller(),
    )


def _pairs_in(step: Any) -> list[Pair]:
    """Several pairs in a list share one place in the order."""
    if isinstance(step, Pair):
        return [step]
    if isinstance(step, list) and step and all(isinstance(each, Pair) or type(each) is tuple for each in step):
        return [pair for each in step for pair in _pairs_in(each)]
    if isinstance(step, Pattern) or not isinstance(step, list | tuple) or len(step) != 2:
        raise InputError(f"a mate takes pairs of features, such as (pins, holes), or lists of pairs; not {step!r}")
    return [Pair(*step)]


def _moving_part(
    machine: Sizing, name: str, pairs: Sequence[tuple[PartFeature, PartFeature]]
) -> tuple[DrawnPart, bool]:
    """The one that has no place yet; or if all have, the last that was declared."""
    for feature in (each for pair in pairs for each in pair):
        if machine.features.get(feature.name) is not feature:
            raise InputError(f"{feature} belongs to another machine than {machine.name!r}")
    used = [part for part in machine.parts.values() if any(each.part is part for pair in pairs for each in pair)]
    placed = {each.part for each in machine.mates.values() if not each.only_checks}
    free = [part for part in used if not part.still and part not in placed]
    if len(free) > 1:
        raise InputError(
            f"mate {name!r} joins {listed(x.name for x in free)}, which have no place yet; mate one of them first"
        )
    moving = (free or used)[-1]
    for one, other in pairs:
        if (one.part is moving) == (other.part is moving):
            raise InputError(
                f"mate {name!r} places {moving.name!r}, so one of {one} and {other} must be on it, and one not"
            )
    return moving, not free


def _loose_steps(name: str, contacts: Sequence[Sequence[tuple[Any, Contact]]], takes: Sequence[int]) -> list[int]:
    """Those with clearance. Press fits that hold more than is free cannot move, and are seated like faces."""
    kinds = []
    for step, count in zip(contacts, takes, strict=True):
        own = {contact.clearances[0].presses if contact.clearances else None for _, contact in step}
        what = f"in mate {name!r}, {step[0][0][0]} and {step[0][0][1]}"
        if len(own) > 1:
            raise InputError(f"{what} share their place in the order with a pair that has another kind of fit")
        if own != {False} and not count:
            raise InputError(f"{what} hold nothing that is still free, and have no clearance to check")
        kinds.append(own.pop())
    loose = [k for k, kind in enumerate(kinds) if kind is not None]
    gaps = sum(len(each.gaps) for k in loose for _, contact in contacts[k] for each in contact.clearances)
    return loose if gaps == sum(takes[k] for k in loose) else [k for k in loose if not kinds[k]]


def _faces_that_may_rock(contacts: Sequence[Sequence[tuple[Any, Contact]]], takes: Sequence[int]) -> Iterator[Face]:
    """Those that have more gaps than they take freedoms, so that they cannot lie flat on each other."""
    for group, (step, count) in enumerate(zip(contacts, takes, strict=True)):
        *starts, gaps = itertools.accumulate((len(contact.gaps) for _, contact in step), initial=0)
        for start, (_, contact) in zip(starts, step, strict=True):
            if contact.area and gaps > count:
                (ways,) = located_by(contact.area)
                yield Face(group, start, tuple(each.lever for each in ways.tilts), ways.shape is shapes.ROUND_FACE)


def _resting(machine: Sizing, name: str, rests: Any, load_at: Any, middle: Point) -> tuple[str, Six]:
    directions = [*AXES, *(f"-{each}" for each in AXES)]
    if isinstance(rests, str) and rests not in directions:
        if rests not in (CENTRED, ANYWHERE):
            raise InputError(f"mate {name!r}: {unknown_name('way to rest', rests, [CENTRED, ANYWHERE, *directions])}")
        if load_at is not None:
            raise InputError(f"mate {name!r} has load_at=, so rests= must be the direction of that load")
        return rests, ()
    what = f"the place of the load on mate {name!r}"
    at = middle if load_at is None else tuple(machine._of_dimensions(x, what) for x in arguments.vector(load_at, what))
    return PUSHED, twists.row_along(twists.unit(rests), at)


def _with_floats(machine: Sizing, name: str, seating: Seating, contacts: Sequence[tuple[Any, Contact]]) -> Seating:
    """A load may leave some of the pins alone, and those then lie anywhere."""

    def floats(tolerance: str, label: str, size: int) -> tuple[Expression, ...]:
        if tolerance not in machine.floats:
            machine.tolerance(tolerance, 2.0, fixed=True, distribution="uniform", label=label)
            machine.floats.add(tolerance)
        count = sum(zone.tolerance.name == tolerance for zone in machine.zones)
        return machine._add_zone(f"{tolerance}{count + 1}", name, machine.tolerances[tolerance], shapes.ball(size))[1]

    if seating.is_over_constrained:
        if seating.rests != ANYWHERE or not seating.freedoms:
            return seating
        tolerance, label = f"{name}.play", "play of the pattern"
        own = floats(tolerance, label, seating.freedoms)
        stirs = tuple(floats(tolerance, label, 1)[0] for _ in own)
        is_on = machine._add_marker(f"{tolerance}.marker", name, machine.tolerances[tolerance])
        return dataclasses.replace(seating, floats=own, stirs=stirs, is_worst_case=is_on)
    clearances: list[Clearance] = []
    for pair, contact in contacts:
        hole = next(each for each in pair if each.outline.kind != "pin" and not each.outline.threaded)
        where = hole.callouts[0].part + "." + hole.callouts[0].feature if hole.callouts else hole.name
        for each in contact.clearances:
            kinds = ((".".join(filter(None, (where, x, "play"))), _WORDS_FOR_PLAY[x]) for x in contact.plays)
            clearances.append(dataclasses.replace(each, floats=tuple(floats(*x, len(each.gaps)) for x in kinds)))
    return dataclasses.replace(seating, clearances=tuple(clearances))

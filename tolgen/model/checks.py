"""Checks on a machine as a whole, which can only be made once everything is declared."""

import collections

import numpy as np

from tolgen.errors import InputError, listed, unknown_name, warn
from tolgen.model.assembly.checks import check_assembly
from tolgen.model.declarations import Declarations, is_within
from tolgen.model.elements import Seat
from tolgen.model.features import COMPONENTS
from tolgen.model.requirements import Requirement
from tolgen.model.terms import Drift
from tolgen.model.visits import original_plays

# Far above real machines; beyond them, compiling takes many minutes.
SIZE_LIMITS = {"joints": 200, "unknowns": 60, "outputs": 2000, "tolerances": 10_000, "deviations": 20_000}


def require_machine(machine: object) -> None:
    if not isinstance(machine, Declarations):
        raise InputError(f"a tg.Machine is needed, not {machine!r}; tg.load(path) reads one from a file")


def check(machine: Declarations) -> None:
    if not machine.outputs:
        raise InputError(f"{machine.origin}: machine {machine.name!r} has no outputs; add m.tool(...) or m.output(...)")
    for kind, limit in SIZE_LIMITS.items():
        if (count := len(getattr(machine, kind))) > limit:
            raise InputError(f"machine {machine.name!r} has {count} {kind}; the limit is {limit}")
    counts = collections.Counter(deviation.name for deviation in machine.deviations)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"duplicate name {repeated[0]!r}: two deviations have it; rename a joint, guide-way or length")
    check_assembly(machine)
    for requirement in machine.requirements:
        check_requirement(machine, requirement)
    is_loaded = machine.force or any(mass.seat is None for mass in machine.masses)
    if is_loaded and not any(map(machine.stiffness_of, machine.seats)):
        raise InputError(f"machine {machine.name!r} has a load, but no joint or offset has a stiffness= to give way by")
    correctable = [name for zone in machine.zones for name in (zone.name, zone.tolerance.name)]
    correctable += [
        n for lines in machine.lines.values() for x in lines if not isinstance(x.term, Drift) for n in (x.name, x.label)
    ]
    correctable += [f"{name}.weight" for x, name in machine.seats.items() if machine.masses and machine.stiffness_of(x)]
    drifts = [x.name for lines in machine.lines.values() for x in lines if isinstance(x.term, Drift)]
    # The same file serves before the machine is calibrated.
    for name in (each for each in machine.compensated if machine.calibration or not is_within(each, "calibrated")):
        if not any(is_within(each, name) for each in correctable) and any(is_within(each, name) for each in drifts):
            raise InputError(f"{name!r} has only a drift, which arises after any compensation was measured")
        if not any(is_within(each, name) for each in correctable):
            raise unknown_name("error to compensate", name, dict.fromkeys(correctable))
    plays = original_plays(machine)
    if named := [zone.name for zone in plays if machine.residual_of(zone.name, zone.tolerance.name) is not None]:
        warn(f"no control corrects play or backlash, so the compensation leaves all of {listed(named)}")
    for seat, name in machine.seats.items():
        if seat.groups and (loose := _loose_components(machine, seat)):
            warn(f"{seat.origin}: the guide-ways of joint {name!r} do not hold {listed(loose)}, taken to be perfect")


def check_requirement(machine: Declarations, requirement: Requirement) -> None:
    where = f"{requirement.origin}: " if requirement.origin else ""
    if requirement.output is None and machine.tool_chain is None:
        raise InputError(f"{where}there is no tool, so the requirement must name one of {listed(machine.outputs)}")
    if requirement.output is not None and requirement.output not in machine.outputs:
        raise InputError(f"{where}{unknown_name('output', requirement.output, machine.outputs)}")


def _loose_components(machine: Declarations, seat: Seat) -> list[str]:
    wanted = [component for component in range(6) if component not in seat.free]
    if machine.seating == "priority":
        held = {component for guideway in seat.guideways for component in guideway.held}
        return [COMPONENTS[component] for component in wanted if component not in held]
    ways = [carriage for guideway in seat.guideways for carriage in seat.carriages(guideway)]
    # A fit also holds what the spacing of its guide-ways holds.
    rows = np.array([[machine.at_defaults(each) for each in row] for way in ways for _, row in way.gaps()])
    ranks = [0] + [np.linalg.matrix_rank(rows[:, wanted[: count + 1]]) for count in range(len(wanted))]
    return [COMPONENTS[component] for index, component in enumerate(wanted) if ranks[index + 1] == ranks[index]]

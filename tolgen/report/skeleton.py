"""Where a machine's links and joints are at one pose, from the kernels of a model whose outputs are its frames."""

import itertools
import math
import warnings
from dataclasses import dataclass, field

import numpy as np
import sympy

from tolgen.case import Case
from tolgen.compiler.build import module_of
from tolgen.errors import TolgenWarning
from tolgen.model.elements import Chain, Element, Offset, Prismatic, Revolute, Rotate, Seat, Translate
from tolgen.model.layout import rotation
from tolgen.model.model import Model
from tolgen.model.transformations import of_frames

# How far the joints of a robot or a linkage are turned in its drawing: at zero, most are folded onto one line.
_BEND = math.radians(40)


@dataclass(frozen=True, eq=False)
class Frame:
    origin: np.ndarray
    axes: np.ndarray

    def place(self, points: np.ndarray) -> np.ndarray:
        return self.origin + points @ self.axes.T


@dataclass(frozen=True, eq=False)
class Link:
    """`names` are the toleranced lengths and unknowns in it. A "strut" is a distance that a closure equation holds."""

    start: np.ndarray
    end: np.ndarray
    kind: str  # "frame", "tool", "travel" or "strut"
    names: tuple[str, ...] = ()


@dataclass(eq=False)
class Skeleton:
    """`seats` has the frames of each joint's base and moving part; `turns` says where a named angle is."""

    pose: np.ndarray
    unknowns: dict[str, float]
    links: list[Link] = field(default_factory=list)
    seats: dict[Seat, tuple[Frame, Frame]] = field(default_factory=dict)
    turns: dict[str, np.ndarray] = field(default_factory=dict)
    tool: np.ndarray | None = None


def skeleton(case: Case, reachable: np.ndarray) -> Skeleton | None:
    """At a pose that shows the machine well, or else at `reachable`. None if the model has no geometry."""
    machine = case.model
    carriers = {each.name for chart in machine.charts for each in chart.dimensions}
    chains = [chain for chain in machine.chains if chain.name not in carriers and chain.elements]
    if not chains:
        return None
    pose = _showing_pose(case)
    if not np.isfinite(case.module.nominal(pose, dimensions=case.dimensions)).all():
        pose = reachable
    solved = case.module.unknowns(pose, dimensions=case.dimensions).tolist() if machine.unknowns else []
    found = Skeleton(pose, dict(zip(machine.unknowns, solved, strict=True)))
    frames = _frames(case, chains, found)
    for chain in chains:
        for index, (element, pair) in enumerate(zip(chain.elements, itertools.pairwise(frames[chain]), strict=True)):
            _add(found, machine, element, pair, opens=index == 0, of_tool=chain is machine.tool_chain)
    _add_struts(found, machine, {chain: along[-1].origin for chain, along in frames.items()})
    found.tool = frames[machine.tool_chain][-1].origin if machine.tool_chain in frames else None
    size = max((np.abs([link.start, link.end]).max() for link in found.links), default=0.0) or 1.0
    distinct: dict[tuple[float, ...], Link] = {}
    for link in sorted(found.links, key=lambda link: not link.names):
        if np.linalg.norm(link.end - link.start) > 1e-6 * size:
            distinct.setdefault(tuple(np.round(np.concatenate([link.start, link.end]) / size, 6)), link)
    found.links = list(distinct.values())
    return found if found.links or found.seats else None


def _showing_pose(case: Case) -> np.ndarray:
    machine, (low, high) = case.model, case.travel.T
    pose = np.where((low <= 0) & (high >= 0), 0.0, (low + high) / 2)
    slides = {seat.coordinate for seat in machine.seats if isinstance(seat, Prismatic)}
    pivots = {seat.coordinate for seat in machine.seats if isinstance(seat, Revolute)}
    for index, joint in enumerate(machine.joints.values()):
        if joint.name in machine.home_pose:
            pose[index] = machine.home_pose[joint.name]
        elif joint.symbol in slides:
            pose[index] += 0.6 * (high[index] - pose[index])
        elif joint.angle and not slides and (joint.symbol in pivots or not machine.seats):
            pose[index] = min(pose[index] + _BEND, high[index])
    return pose


def _frames(case: Case, chains: list[Chain], at: Skeleton) -> dict[Chain, list[Frame]]:
    """Each chain's frames, before its first element and after each."""
    prefixes = dict.fromkeys(chain.elements[: count + 1] for chain in chains for count in range(len(chain.elements)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TolgenWarning)  # that its tolerances reach no output is intended
        module = module_of(of_frames(case.model, prefixes))
    values = module.nominal(at.pose, dimensions=case.dimensions | at.unknowns).reshape(-1, 4, 3)
    ends = {prefix: Frame(rows[0], rows[1:]) for prefix, rows in zip(prefixes, values, strict=True)}
    ends[()] = Frame(np.zeros(3), np.eye(3))
    return {chain: [ends[chain.elements[:count]] for count in range(len(chain.elements) + 1)] for chain in chains}


def _add(
    found: Skeleton, machine: Model, element: Element, frames: tuple[Frame, Frame], opens: bool, of_tool: bool
) -> None:
    before, after = frames
    if isinstance(element, Offset):  # errors, with no shape or motion to draw
        return
    if isinstance(element, Seat):
        base, moving = (_slanted(frame, element) for frame in (frames if element.carries == "tool" else frames[::-1]))
        found.seats.setdefault(element, (base, moving))
        found.links.append(Link(before.origin, after.origin, "travel"))
    elif isinstance(element, Rotate):
        found.turns |= dict.fromkeys(_names_in(machine, element.angle), before.origin)
    elif not (opens and _places_a_platform(machine, element)):
        names = _names_in(machine, sympy.Tuple(*element.shift))
        found.links.append(Link(before.origin, after.origin, "tool" if of_tool else "frame", names))


def _slanted(frame: Frame, seat: Seat) -> Frame:
    """A slanted axis turns the guide-ways with it."""
    if seat.slant is None:
        return frame
    return Frame(frame.origin, frame.axes @ rotation(seat.slant.direction, float(seat.slant.angle)))


def _places_a_platform(machine: Model, move: Translate) -> bool:
    """A first move that changes with the pose says where something is, and is no part of the machine."""
    fixed = {each.symbol for each in machine.dimensions.values()} | {
        each.deviation for each in machine.lengths.values()
    }
    return bool(machine.joints) and not sympy.Tuple(*move.shift).free_symbols <= fixed


def _names_in(machine: Model, expression: sympy.Basic) -> tuple[str, ...]:
    symbols = expression.atoms(sympy.Symbol)  # its free symbols take in all that lies behind the end of a chain
    lengths = [name for name, length in machine.lengths.items() if length.deviation in symbols]
    unknowns = [name for name, unknown in machine.unknowns.items() if unknown.symbol in symbols]
    return (*lengths, *(() if machine.joints else unknowns))


def _add_struts(found: Skeleton, machine: Model, ends: dict[Chain, np.ndarray]) -> None:
    for closure in machine.closures:
        for root in sorted((each for each in closure.residual.atoms(sympy.Pow) if 2 * each.exp == 1), key=str):
            joined = [end for chain, end in ends.items() if root.has(*chain.position)]
            if len(joined) == 2:
                found.links.append(Link(joined[0], joined[1], "strut", _names_in(machine, closure.residual)))

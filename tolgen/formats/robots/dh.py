"""Robots from Denavit-Hartenberg parameters."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tolgen.errors import InputError
from tolgen.formats.robots.robot import Coordinate, FixedTurn, LinkOffset, Motion, Step, robot_script
from tolgen.formats.script import Script
from tolgen.model import arguments
from tolgen.model.machine import Machine

CONVENTIONS = ("standard", "modified")
KINDS = ("revolute", "prismatic", "fixed")


@dataclass(frozen=True, kw_only=True)
class DHLink:
    """A link's length `a`, twist `alpha`, offset `d` and angle `theta`, in millimetres and radians.

    Its joint is called `name`, and its `kind` is "revolute", which adds to theta, "prismatic", which adds to d, or
    "fixed". `low` and `high` are the joint's travel; without them, a revolute joint makes a full turn.
    """

    a: float = 0.0
    alpha: float = 0.0
    d: float = 0.0
    theta: float = 0.0
    kind: str = "revolute"
    low: float | None = None
    high: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        arguments.choice(self.kind, KINDS, "kind of joint")
        if self.name is not None:
            arguments.valid_name(self.name, "joint")
        ends = [end for end in ("low", "high") if getattr(self, end) is not None]
        for field in ("a", "alpha", "d", "theta", *ends):
            object.__setattr__(self, field, arguments.number(getattr(self, field), f"a link's {field}"))
        if len(ends) == 1 or (self.kind == "prismatic" and not ends):
            raise InputError(f"a {self.kind} joint needs both ends of its travel")
        for field in ("alpha", "theta"):
            if abs(angle := getattr(self, field)) > 4 * math.pi:
                raise InputError(f"a link's {field} is {angle:g} radians, which is over two turns; were degrees meant?")


def dh_machine(name: str, links: Iterable[DHLink], *, convention: str, preset: str | None = None) -> Machine:
    """The robot `name` with these `links` from base to tip, and the default tolerances that its `notes` state.

    A link is Rz(theta) Tz(d) Tx(a) Rx(alpha) by the "standard" `convention`, and Rx(alpha) Tx(a) Rz(theta) Tz(d) by
    the "modified" one. The `preset` "uncalibrated" adds the errors of an arm as it is sold.
    """
    return dh_script(arguments.valid_name(name, "machine"), name, list(links), convention, [], preset).machine()


def dh_script(
    name: str, source: str, links: Sequence[DHLink], convention: str, notes: Sequence[str], preset: str | None = None
) -> Script:
    arguments.choice(convention, CONVENTIONS, "convention")
    steps: list[Step] = []
    for number, link in enumerate(links, 1):
        if not isinstance(link, DHLink):
            raise InputError(f"link {number} must be a DHLink, not {link!r}")
        label = link.name or f"q{number}"
        joint: list[Step] = [FixedTurn("z", link.theta)]
        if link.kind != "fixed":
            turns = link.kind == "revolute"
            low, high = (-math.pi, math.pi) if link.low is None or link.high is None else (link.low, link.high)
            joint.append(Motion(label, turns, (0, 0, 1), Coordinate(label, turns, low, high)))
        shift, twist = LinkOffset(label, (link.a, 0, link.d), ("a", "", "d")), FixedTurn("x", link.alpha)
        steps += [*joint, shift, twist] if convention == "standard" else [twist, shift, *joint]
    return robot_script(name, source, steps, notes, preset)

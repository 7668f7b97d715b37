"""An expanded machine: all that the later stages know of it."""

import hashlib
from dataclasses import dataclass, field

from tolgen.compiler.graph import Graph, Node
from tolgen.compiler.rigid import Vector
from tolgen.model.shapes import Shape

UNEQUAL_LIMITS = "unequal limits"


@dataclass(frozen=True)
class Site:
    """A place where errors enter: one side of a joint, a drive or a length.

    The outputs depend on its few `errors`, and those on many deviations, as the linear forms in `values`.
    """

    errors: Vector
    values: Vector
    # The tool point in the frame in which this site first acts, if the tool's chain has it.
    tool_point: Vector = ()


@dataclass(frozen=True)
class ExpandedZone:
    """`std` and `mean` are those of each deviation over its reach, `t / span`."""

    shape: Shape
    tolerance: int
    deviations: tuple[int, ...]
    spans: Vector
    std: float
    mean: float


@dataclass(frozen=True)
class Loop:
    """Closure equations, ordered with their unknowns so that their Jacobian is block lower triangular.

    Each unknown is its guess plus the input `offset`; `nominal_offset` is that offset without deviations.
    """

    equations: tuple[str, ...]
    residuals: Vector
    offsets: Vector
    nominal_offsets: Vector
    block_ends: tuple[int, ...]
    # For each offset: 0 for an angle, otherwise a length that is typical of the machine.
    scales: tuple[float, ...]
    # The home pose, then poses spread over the travel, to start from or to pass through.
    waypoints: tuple[tuple[float, ...], ...]
    home_is_stated: bool
    # In the order of declaration.
    unknowns: Vector
    # The parameters at which the guesses hold. With a work zero the loops are there twice, and both start from home.
    home_parameters: tuple[float, ...] = ()


@dataclass(frozen=True)
class Expansion:
    """Inputs are the pose `q`, the parameters `p`, the deviations `delta` and the sites' `error`s."""

    graph: Graph = field(repr=False)
    name: str
    units: str
    names: dict[str, tuple[str, ...]]
    # The dimensions' defaults; then, if any error is known, a switch that is 1 for centres and 0 for nominals.
    parameters: tuple[float, ...]
    rotary: tuple[int, ...]
    outputs: Vector
    tool: tuple[int, ...]
    # For each turn of the tool's chain: the tool point's two coordinates across its axis, after the turn and before.
    tool_turns: tuple[tuple[Vector, Vector], ...]
    sites: tuple[Site, ...]
    zones: tuple[ExpandedZone, ...]
    # By name: each error that a known one is part of, with its size; and each that gives way, with its stiffness.
    known: tuple[tuple[str, tuple[tuple[Node, Node], ...]], ...]
    springs: tuple[tuple[str, tuple[tuple[Node, Node], ...]], ...]
    force: Vector
    # The switch between centres and nominals, or zero if they are the same.
    centring: Node
    has_work_zero: bool
    # For each first-order error of attitude, the true rotation vector that the kernel `exact` takes in its place.
    true_turns: dict[Node, Node]
    loop: Loop | None
    region: Vector
    # What must be positive for any dimensions, each with the rule that it stands for.
    sizes: tuple[tuple[str, Node], ...]
    # The functions with a kink or a step that a deviation can move across.
    switches: tuple[str, ...]
    # A hash that changes whenever the machine does, in any way that reaches a kernel.
    digest: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Now, before the later stages add to the graph.
        object.__setattr__(self, "digest", hashlib.sha256(ascii((self, list(self.graph.nodes))).encode()).hexdigest())

"""An expanded machine: all that the later stages know of it."""

import functools
import hashlib
from dataclasses import dataclass, field
from typing import Any

from tolgen.compiler.graph import Graph, Node, inputs_of
from tolgen.compiler.loads import Springs
from tolgen.compiler.rigid import Step, Vector
from tolgen.model.narrowing import Narrowing
from tolgen.model.shapes import Shape
from tolgen.model.supply import Match
from tolgen.runtime.plans import SetupPlan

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
    """`stds`, `means` and the furthest `extent` are those of the deviations over their reaches, `t / span`."""

    shape: Shape
    tolerance: int
    deviations: tuple[int, ...]
    spans: Vector
    stds: tuple[float, ...]
    means: tuple[float, ...]
    extent: float
    kurtosis: float  # or more


@dataclass(frozen=True)
class Ties:
    """What keeps deviations, which go by their numbers, from being independent.

    `correlations` has each pair once. The `bodies` bound some zones together.
    """

    correlations: tuple[tuple[int, int, float], ...]
    bodies: tuple[tuple[Narrowing | Match, tuple[int, ...]], ...] = field(repr=False)
    form: tuple[Any, ...]  # of the bodies, for the hash


@dataclass(frozen=True)
class End:
    """A coordinate of a chain's position, of one of its axes or of its error of attitude; `vector` tells which.

    `chains` are its places among the expansion's chains. A tool point has a second one, at the work zero.
    """

    chains: tuple[int, ...]
    vector: int

    @property
    def is_position(self) -> bool:
        return self.vector == 0


@dataclass(frozen=True)
class Loop:
    """Closure equations, ordered with their unknowns so that their Jacobian is block lower triangular.

    Each unknown is its guess plus the input `offset`; `nominal_offset` is that offset without deviations.
    Copies of the loops may follow: as drawn, with no length off its nominal, and at other poses.
    """

    equations: tuple[str, ...]
    names: tuple[str, ...]  # of the unknowns, by the index of their offsets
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
class ExpandedSetup:
    """The plan of the tables, and what the runtime works them out from. `SetupPlan` describes those three formulas.

    The `points` are as the machine is built, with no correction. The `effects` have a row for each of their
    coordinates. In the `sites` every wave has its true phase. The tables are applied to the `errors`.
    """

    plan: SetupPlan
    numbers: Vector
    placing: Vector
    points: Vector
    effects: tuple[Vector, ...]
    sites: tuple[Site, ...]
    errors: Vector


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
    # The outputs again, with an input of `ends` for each coordinate of a chain's end; and the chains, step by step.
    by_ends: Vector
    ends: dict[Node, End]
    chains: tuple[tuple[Step, ...], ...]
    tool: tuple[int, ...]
    # For each turn of the tool's chain: the tool point's two coordinates across its axis, after the turn and before.
    tool_turns: tuple[tuple[Vector, Vector], ...]
    sites: tuple[Site, ...]
    zones: tuple[ExpandedZone, ...]
    ties: Ties
    # By name: each error that a known one is part of, with its size.
    known: tuple[tuple[str, tuple[tuple[Node, Node], ...]], ...]
    springs: tuple[Springs, ...]
    # The known errors that the outputs hold already, as they do a measured length.
    in_outputs: tuple[str, ...]
    # The switch between centres and nominals, or zero if they are the same.
    centring: Node
    # Whether the tool's outputs are more than the end of its chain, as with a work zero or an adjuster.
    is_corrected: bool
    setup: ExpandedSetup | None
    standing_widths: tuple[tuple[str, float], ...]  # of the instruments' noise, which a caller may leave out
    # What the kernel `exact` takes in the place of each `first_order` node, such as a true rotation vector.
    exact_forms: dict[Node, Node]
    # Those of such nodes that are zero in every made machine, as a bonus is; and those whose worst case is also no
    # worse than first order's.
    gauged: tuple[Node, ...]
    bounded: tuple[Node, ...]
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

    @functools.cached_property
    def error_inputs(self) -> int:
        return inputs_of(error for site in self.sites for error in site.errors)

    @functools.cached_property
    def table_inputs(self) -> int:
        return inputs_of(self.setup.errors if self.setup else ())

    @property
    def known_names(self) -> list[str]:
        return list(dict.fromkeys([*(name for name, _ in self.known), *(each.name for each in self.springs)]))

    @functools.cached_property
    def curves(self) -> dict[Node, str]:
        """The points of each measured curve, with the name under which a module holds them."""
        found = (node for node in self.graph.nodes.values() if node.operation == "points")
        return {node: f"_CURVE_{number}" for number, node in enumerate(found)}

    @functools.cached_property
    def patterns(self) -> dict[Node, str]:
        """The same for each pattern of clearances."""
        found = (node for node in self.graph.nodes.values() if node.operation == "pattern")
        return {node: f"_PATTERN_{number}" for number, node in enumerate(found)}

    @property
    def moving_inputs(self) -> int:
        """The errors, and the unknowns that follow them."""
        return self.error_inputs | inputs_of(self.loop.offsets if self.loop else ())

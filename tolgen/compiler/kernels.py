"""What each function of a generated module computes."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tolgen.compiler.correlation import Correlated
from tolgen.compiler.differentiate import Derivatives, gradient
from tolgen.compiler.expansion import ExpandedSetup, Expansion, Loop
from tolgen.compiler.graph import Node, Substitution, inputs_of, ordered
from tolgen.compiler.known import KnownErrors
from tolgen.compiler.remainder import KINDS, Remainders
from tolgen.compiler.structure import PARTIAL_FUNCTIONS, branches, dependence
from tolgen.compiler.variance import Variances
from tolgen.compiler.worst_case import WorstCase
from tolgen.model.arguments import AXES
from tolgen.model.supply import Match
from tolgen.runtime.derived import DIFFERENTIATED


class Purpose(NamedTuple):
    """What a kernel `gives`. If the module has a function of its name, `public` is the shape of that one's result."""

    gives: str
    public: str = ""
    takes: str = ""  # "t" or "delta", if it needs either
    needs_loops: bool = True  # whether a machine's loops must be closed first


_PER_OUTPUT, _PER_TOLERANCE = "(n, outputs)", "(n, outputs, tolerances)"
_PER_DIMENSION = "(n, outputs, dimensions)"
# The functions without a formula of their own in a module, each with the one that the runtime derives it from.
DERIVED = {
    "nominal": "centre",
    "covariance": "jacobian",
    **{f"{name}_by_dimensions": name for name in DIFFERENTIATED},
}
# In the order in which a module shows them.
PURPOSES = {
    "nominal": Purpose("The outputs with every length at its nominal.", _PER_OUTPUT),
    "centre": Purpose("The outputs with every length at the centre of its zone, and the known errors.", _PER_OUTPUT),
    "nominal_equations": Purpose("For each closure equation: its slope by each unknown, and then its residual."),
    "unknowns": Purpose("The solution of the closure equations.", "(n, unknowns)"),
    "region": Purpose("A pose is inside the workspace where none is positive.", "(n, conditions)", needs_loops=False),
    "sigma": Purpose("The root-sum-square of the tool point's standard deviations.", "(n,)", "t"),
    "std": Purpose("The outputs' standard deviations.", _PER_OUTPUT, "t"),
    "worst_case": Purpose("The largest error either way that the zones allow, to first order.", _PER_OUTPUT, "t"),
    "covariance": Purpose("The outputs' covariances.", "(n, outputs, outputs)", "t"),
    "sigma_by_dimensions": Purpose("The derivatives of `sigma` by the dimensions.", "(n, dimensions)", "t"),
    "std_by_dimensions": Purpose("The derivatives of `std` by the dimensions.", _PER_DIMENSION, "t"),
    "worst_case_by_dimensions": Purpose("The derivatives of `worst_case` by the dimensions.", _PER_DIMENSION, "t"),
    "systematic": Purpose("The known errors, which `nominal` leaves out.", _PER_OUTPUT),
    "known_errors": Purpose("What each of KNOWN_ERRORS adds, to first order.", "(n, outputs, known errors)"),
    "jacobian": Purpose("The outputs' derivatives by the deviations, at zero deviation.", "(n, outputs, deviations)"),
    "weights": Purpose("An output's variance is `weights @ t**2`.", _PER_TOLERANCE),
    "correlated_variance": Purpose("What correlated or matched parts add to `weights @ t**2`.", _PER_OUTPUT, "t"),
    "sigma_gradient": Purpose("The derivatives of `sigma` by the widths.", "(n, tolerances)", "t"),
    "worst_case_weights": Purpose("An output's worst case is `worst_case_weights @ t`.", _PER_TOLERANCE),
    "drift_weights": Purpose("Mean shifts move an output by `drift_weights @ t`.", _PER_TOLERANCE),
    **{
        f"{name}_tangent": Purpose(
            f"The a and b for which `a @ t + sqrt(b @ t**2)` touches `{name}` from below.", "", "t"
        )
        for name in ("sigma", "std", "worst_case")
    },
    "exact": Purpose(
        "The outputs with these deviations: not linearised, and with true rotations.", _PER_OUTPUT, "delta"
    ),
    "branches": Purpose("The arguments of the outputs' kinks and roots, for the exact search.", takes="delta"),
    "remainder": Purpose(
        "How far an open chain can be from first order while no joint's size passes its `q`.", "", "t", False
    ),
    "exact_equations": Purpose("The closure equations' slopes and residuals, with the deviations."),
    "reaches": Purpose("How far each deviation can go, for a unit of its tolerance.", needs_loops=False),
    "setup": Purpose("The poses, places and sizes that the tables are worked out for.", needs_loops=False),
    "placing": Purpose("The tool point, the tool's axis, and the coordinate of each joint that has backlash."),
    "slopes": Purpose("Those of the uncorrected tool, by the deviations, the known errors and the corrections."),
    "sizes": Purpose("What must be positive, for any dimensions.", needs_loops=False),
}


@dataclass(frozen=True)
class Kernel:
    """The result for one pose. `axes` names its rows and columns; `entries` holds what is not zero, by flat index."""

    name: str
    axes: tuple[tuple[str, ...], ...]
    entries: dict[int, Node] = field(repr=False)

    @property
    def purpose(self) -> Purpose:
        return PURPOSES[self.name]

    def label(self, index: int) -> str:
        """The names of an entry's row and column."""
        position = divmod(index, self.shape[1]) if len(self.axes) == 2 else (index,)
        return ", ".join(labels[place] for labels, place in zip(self.axes, position, strict=False))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def width(self) -> int:
        return math.prod(self.shape)


def _vector(name: str, labels: tuple[str, ...], values: list[Node] | tuple[Node, ...]) -> Kernel:
    return Kernel(
        name, (labels,), {index: value for index, value in enumerate(values) if value is not value.graph.zero}
    )


def _matrix(name: str, rows: tuple[str, ...], columns: tuple[str, ...], values: list[dict[int, Node]]) -> Kernel:
    entries = {row * len(columns) + column: each[column] for row, each in enumerate(values) for column in sorted(each)}
    return Kernel(
        name, (rows, columns), {index: value for index, value in entries.items() if value is not value.graph.zero}
    )


def define_kernels(expansion: Expansion) -> list[Kernel]:
    derivatives = Derivatives(expansion)
    graph, names = expansion.graph, expansion.names
    outputs = names["outputs"]
    known, rows = KnownErrors(derivatives), range(len(outputs))
    kernels = [
        _vector(
            "centre", outputs, [derivatives.values[k] + expansion.centring * known.beyond_centres(k) for k in rows]
        ),
        _vector("systematic", outputs, list(map(known.systematic, rows))),
        _matrix("jacobian", outputs, names["deviations"], derivatives.jacobian),
        *_statistical(derivatives),
        *_linear_in_tolerances(derivatives),
    ]
    exact_forms = Substitution(expansion.exact_forms)
    values = {error: value for site in expansion.sites for error, value in zip(site.errors, site.values, strict=True)}
    deviated = Substitution({error: value + known.of_errors.get(error, 0) for error, value in values.items()})

    def exactly(nodes: Sequence[Node]) -> list[Node]:
        return [deviated(known.loaded(exact_forms(each))) for each in nodes]

    kernels.append(_vector("exact", outputs, exactly(expansion.outputs)))
    if hidden := branches(expansion):
        kernels.append(_vector("branches", tuple(f"branch {n + 1}" for n in range(len(hidden))), exactly(hidden)))
    if chains := [k for k in rows if dependence(expansion, k, as_made=True) == "chain"]:
        of_output = Remainders(known).of_output
        bounds = [dict(enumerate(of_output(k, kind) for kind in KINDS)) if k in chains else {} for k in rows]
        kernels.append(_matrix("remainder", outputs, KINDS, bounds))
    if known.lines:
        lines = [{column: line[k] for column, line in enumerate(known.lines.values())} for k in rows]
        kernels.append(_matrix("known_errors", outputs, tuple(known.lines), lines))
    if expansion.region:
        conditions = tuple(f"condition {n + 1}" for n in range(len(expansion.region)))
        kernels.append(_vector("region", conditions, expansion.region))
    if loop := expansion.loop:
        kernels.append(_vector("unknowns", names["unknowns"], loop.unknowns))
        nominal, real = map(derivatives.perfect, loop.residuals), map(deviated, map(exact_forms, loop.residuals))
        kernels.append(_equations("nominal_equations", loop, list(nominal)))
        kernels.append(_equations("exact_equations", loop, list(real)))
    if expansion.setup:
        kernels += _for_tables(expansion, expansion.setup)
    spans = [span for zone in expansion.zones for span in zone.spans]
    kernels.append(_vector("reaches", names["deviations"], [graph.one / span for span in spans]))
    kernels.append(_vector("sizes", tuple(what for what, _ in expansion.sizes), [size for _, size in expansion.sizes]))
    return kernels


def _for_tables(expansion: Expansion, setup: ExpandedSetup) -> list[Kernel]:
    rows = tuple(f"{AXES[k % 3]} of vector {k // 3 + 1}" for k in range(len(setup.points)))
    names, deviations = expansion.names | {"outputs": rows}, setup.plan.deviations
    derivatives = Derivatives(dataclasses.replace(expansion, outputs=setup.points, sites=setup.sites, names=names))
    lines, slopes = KnownErrors(derivatives).lines, []
    for k, row in enumerate(derivatives.jacobian):
        effects = map(derivatives.perfect, setup.effects[k] if k < len(setup.effects) else ())
        own = (row.get(each, expansion.graph.zero) for each in deviations)
        slopes.append(dict(enumerate([*own, *(line[k] for line in lines.values()), *effects])))
    corrections = (f"correction {k + 1}" for k in range(setup.plan.amounts.of_known.rows))
    return [
        _vector("setup", ("",) * len(setup.numbers), setup.numbers),
        _vector("placing", ("",) * len(setup.placing), list(map(derivatives.perfect, setup.placing))),
        _matrix("slopes", rows, (*(names["deviations"][k] for k in deviations), *lines, *corrections), slopes),
    ]


def _statistical(derivatives: Derivatives) -> list[Kernel]:
    expansion, graph = derivatives.expansion, derivatives.graph
    outputs, tolerances = expansion.names["outputs"], expansion.names["tolerances"]
    values, variances, tied = derivatives.values, Variances(derivatives), Correlated(derivatives)
    by_output = [tied.with_cross_terms(variances.of_outputs([row]), [row]) for row in range(len(outputs))]
    weights = [{index: each.weight(index) for index in range(len(tolerances))} for each in by_output]
    stds = [_where_defined(graph.apply("sqrt", each.total()), values[n]) for n, each in enumerate(by_output)]
    kernels = [_matrix("weights", outputs, tolerances, weights), _vector("std", outputs, stds)]
    if expansion.ties.correlations:
        kernels.append(_vector("correlated_variance", outputs, [each.cross for each in by_output]))
        kernels.append(_tangents("std", outputs, tolerances, [each.tangent() for each in by_output]))
    if expansion.tool:
        tool = tied.with_cross_terms(variances.of_tool(), expansion.tool)
        slopes = tool.half_slopes()
        from_slopes = graph.apply("sqrt", graph.dot(slopes, tool.widths))
        per_sigma = graph.apply("if_positive", from_slopes, 1 / from_slopes, 0)
        sigma = _where_defined(graph.apply("sqrt", tool.total()), *(values[axis] for axis in expansion.tool))
        kernels.append(Kernel("sigma", (), {0: sigma}))
        kernels.append(_vector("sigma_gradient", tolerances, [slope * per_sigma for slope in slopes]))
        if expansion.ties.correlations:
            kernels.append(_tangents("sigma", ("sigma",), tolerances, [tool.tangent()]))
    return kernels


def _linear_in_tolerances(derivatives: Derivatives) -> list[Kernel]:
    expansion, graph = derivatives.expansion, derivatives.graph
    outputs, tolerances = expansion.names["outputs"], expansion.names["tolerances"]
    found = [WorstCase(expansion, row) for row in derivatives.jacobian]
    totals = [each.total for each in found]
    kernels = [
        _vector("worst_case", outputs, list(map(_where_defined, totals, derivatives.values))),
        _matrix("worst_case_weights", outputs, tolerances, [each.weights for each in found]),
        _matrix("drift_weights", outputs, tolerances, [each.drifts for each in found]),
    ]
    if any(isinstance(body, Match) for body, _ in expansion.ties.bodies):
        widths = [graph.input("t", index) for index in range(len(tolerances))]
        slopes = (gradient(each, inputs_of(widths)) for each in totals)
        lines = [{index: each[width] for index, width in enumerate(widths) if width in each} for each in slopes]
        kernels.append(_tangents("worst_case", outputs, tolerances, lines))
    return kernels


def _tangents(name: str, rows: tuple[str, ...], tolerances: tuple[str, ...], values: list[dict[int, Node]]) -> Kernel:
    return _matrix(f"{name}_tangent", rows, (*tolerances, *(f"{each}, squared" for each in tolerances)), values)


def _where_defined(scatter: Node, *outputs: Node) -> Node:
    """The scatter, or NaN where an output does not exist although its slopes do, as with `sqrt(X) + a`."""
    outputs = tuple(each for each in outputs if each.operation != "gauge")
    risks = [node for node in ordered(outputs) if node.operation in PARTIAL_FUNCTIONS]
    shared = set(ordered([scatter])) if risks else set()
    unseen = [node for node in risks if node not in shared]
    if unseen and any(node.operation == "if_positive" for node in risks):
        unseen = list(outputs)  # a branch that is not taken may be undefined
    return scatter + scatter.graph.total(scatter.graph.apply("defined", node) for node in unseen)


def _equations(name: str, loop: Loop, residuals: list[Node]) -> Kernel:
    """A row for each equation: its derivative by each unknown, then its residual."""
    rows = []
    for residual in residuals:
        slopes = gradient(residual, inputs_of(loop.offsets))
        row = {column: slopes[offset] for column, offset in enumerate(loop.offsets) if offset in slopes}
        rows.append(row | {len(loop.offsets): residual})
    columns = (*(f"by {loop.names[offset.value[1]]}" for offset in loop.offsets), "residual")
    return _matrix(name, tuple(f"equation {each}" for each in loop.equations), columns, rows)

"""The last stage: the module's text, through the template."""

import functools
import hashlib
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import jinja2

from tolgen.compiler import structure
from tolgen.compiler.expansion import Expansion
from tolgen.compiler.graph import ordered
from tolgen.compiler.kernels import DERIVED, PURPOSES
from tolgen.compiler.python_printer import LIBRARY_FUNCTIONS, python_line, python_number
from tolgen.compiler.standalone import standalone
from tolgen.compiler.statements import AssignSineAndCosine, Routine
from tolgen.compiler.templates import environment
from tolgen.display import quoted, short_count
from tolgen.runtime.tables import Table
from tolgen.version import __version__

_LINE_LENGTH = 120
_CODE_HASH_PLACEHOLDER = "\0"  # cannot come from a user's name, which is always escaped
# What a sine, a stored entry, a curve's lookup and a loop's solution cost, in operations.
_SINE_COST, _STORE_COST, _CURVE_COST, _CLOSURE_COST = 30, 20, 400, 1000
_PLACING_COST = 3000  # for each pin of a pattern
_ENTRIES_IN_AN_OPERATION = 2  # of a table


def emit(expansion: Expansion, routines: Sequence[Routine]) -> str:
    """The text imports the runtime. `standalone` puts the runtime's own text in the place of those imports."""
    entries = {each.kernel.name: each.kernel.entries for each in routines}
    operations = {node.operation for node in ordered(entry for each in entries.values() for entry in each.values())}
    results = [
        entry for name, each in entries.items() if name not in ("remainder", "placing") for entry in each.values()
    ]
    guards = [node for node in ordered(entries["worst_case"].values()) if node.operation == "defined"]
    slopes = [*entries["jacobian"].values(), *guards]
    centres = [*slopes, *entries["centre"].values(), *entries["systematic"].values()]
    zones = [zone for zone in expansion.zones for _ in zone.deviations]
    active = {zones[index % len(zones)].tolerance for index in entries["jacobian"]}
    active |= structure.tolerances_of_nonlinear_outputs(expansion)
    dependence = [structure.dependence(expansion, output) for output in range(len(expansion.outputs))]
    text = _template().render(
        **expansion.names,
        machine=expansion,
        version=__version__,
        code_hash=_CODE_HASH_PLACEHOLDER,
        routines=sorted(routines, key=lambda each: list(PURPOSES).index(each.kernel.name)),
        functions={name: each for name, each in PURPOSES.items() if each.public and DERIVED.get(name, name) in entries},
        operations=operations,
        library_functions=sorted(operations.intersection(LIBRARY_FUNCTIONS)),
        cost=functools.partial(_cost, expansion),
        known_errors=expansion.known_names,
        idle_tolerances=[name for index, name in enumerate(expansion.names["tolerances"]) if index not in active],
        convex_joints=structure.affine_joints(expansion, slopes),
        sigma_idle_joints=structure.idle_joints(expansion, entries["sigma"].values()) if expansion.tool else (),
        periodic_joints=structure.periodic_joints(expansion, results),
        jacobian_degrees=structure.degrees(expansion, slopes),
        centre_degrees=structure.degrees(expansion, centres),
        dependence=dependence,
        as_made=[structure.dependence(expansion, k, True) for k in range(len(dependence))] if expansion.gauged else (),
        is_rotary=[index in expansion.rotary for index in range(len(expansion.names["joints"]))],
        zones=zones,
        stds=[each for zone in expansion.zones for each in zone.stds],
        means=[each for zone in expansion.zones for each in zone.means],
    )
    return text.replace(_CODE_HASH_PLACEHOLDER, hashlib.sha256(standalone(text).encode()).hexdigest()[:12])


def _cost(expansion: Expansion, routine: Routine) -> int:
    """Roughly the operations for one pose, by which the runtime chooses its lanes and threads."""
    sines = sum(isinstance(each, AssignSineAndCosine) for each in routine.per_pose)
    closing = _CLOSURE_COST * bool(expansion.loop and routine.kernel.purpose.needs_loops)
    nodes = (
        ordered(routine.kernel.entries.values()) if expansion.curves or expansion.setup or expansion.patterns else []
    )
    tables = (node.arguments[0] for node in nodes if node.varies and node.arguments)
    entries = sum(table.value[1] * table.value[2] for table in tables if table.operation == "table")
    curves = sum(node.operation == "curve" and node.varies for node in nodes)
    placed = sum(len(x.arguments[0].value[0]) for x in nodes if x.arguments and x.arguments[0].operation == "pattern")
    return (
        routine.counts.per_pose
        + _PLACING_COST * placed
        + _SINE_COST * sines
        + _STORE_COST * routine.kernel.width
        + _CURVE_COST * curves
        + entries // _ENTRIES_IN_AN_OPERATION
        + closing
    )


@functools.cache
def _template() -> jinja2.Template:
    environment().filters.update(
        literal=_literal, listing=_listing, count=short_count, python=_python_block, record=_record
    )
    return environment().get_template("kernel/module.py.j2")


def _python_block(statements: Iterable[Any], indent: int) -> str:
    return textwrap.indent(
        "".join(f"{python_line(each, _LINE_LENGTH - indent)}\n" for each in statements), " " * indent
    )


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return quoted(value) if isinstance(value, str) else python_number(value)


def _listing(values: Iterable[Any], before: str, after: str = "") -> str:
    """The values as a tuple between two texts, filling lines without splitting an entry."""
    entries = [_literal(value) for value in values]
    one_line = f"{before}({', '.join(entries)}{',' * (len(entries) == 1)}){after}"
    if len(one_line) <= _LINE_LENGTH:
        return one_line
    indent, lines = " " * (len(before) - len(before.lstrip())), [""]
    for entry in entries:
        if lines[-1] and len(indent) + len(lines[-1]) + len(entry) + 5 > _LINE_LENGTH:
            lines.append("")
        lines[-1] += f"{entry}, "
    body = textwrap.indent("\n".join(line.rstrip() for line in lines), f"{indent}    ")
    return f"{before}(\n{body}\n{indent}){after}"


def _record(value: Any, before: str, after: str = "") -> str:
    """Nested named tuples and tables between two texts, as the source that makes them."""
    inner = " " * (len(before) - len(before.lstrip()) + 4)
    if isinstance(value, Table):
        sizes = f"{before}Table({value.start}, {value.rows}, {value.columns}"
        return (
            _listing(value.deviations.tolist(), f"{sizes}, ", f"){after}")
            if len(value.deviations)
            else f"{sizes}){after}"
        )
    if hasattr(value, "_fields"):
        lines = (_record(each, f"{inner}{name}=", ",") for name, each in value._asdict().items())
        return "\n".join([f"{before}{type(value).__name__}(", *lines, f"{inner[4:]}){after}"])
    if isinstance(value, tuple) and any(hasattr(each, "_fields") for each in value):
        return "\n".join([f"{before}(", *(_record(each, inner, ",") for each in value), f"{inner[4:]}){after}"])
    return (
        _listing(value, before, after)
        if isinstance(value, tuple)
        else f"{before}{'None' if value is None else _literal(value)}{after}"
    )

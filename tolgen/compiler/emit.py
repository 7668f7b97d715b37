"""The last stage: the module's text, through the templates."""

import functools
import hashlib
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from tolgen.compiler.expansion import Expansion
from tolgen.compiler.graph import ordered
from tolgen.compiler.kernels import Kernel
from tolgen.compiler.routines import LINE_LENGTH, OF_PARAMETERS, Routine
from tolgen.compiler.structure import (
    affine_joints,
    degrees,
    dependence,
    idle_joints,
    periodic_joints,
    reaching_kinks_and_bends,
)
from tolgen.display import quoted, short_count
from tolgen.resources import TEMPLATES
from tolgen.version import __version__

_TEXT_HASH_PLACEHOLDER = "\0"  # cannot come from a user's name, which is always escaped
# numpy's functions that have no instruction, and their names in C.
_LIBRARY = {"power": "pow", "arcsin": "asin", "arccos": "acos", "arctan2": "atan2"}
_LIBRARY |= {name: name for name in ("exp", "log", "sinh", "cosh", "tanh")}


@dataclass(frozen=True)
class _Function:
    name: str
    meaning: str
    takes_widths: bool = False
    at_nominal: bool = False

    @property
    def kernel(self) -> str:
        return "centre" if self.at_nominal else self.name


_FUNCTIONS = (
    _Function("nominal", "(n, outputs): with every length at its nominal.", at_nominal=True),
    _Function("centre", "(n, outputs): with every length at the centre of its zone, and with the known errors."),
    _Function("systematic", "(n, outputs): the known errors, which `nominal` leaves out."),
    _Function("known_errors", "(n, outputs, known errors): what each of them adds, to first order."),
    _Function("unknowns", "(n, unknowns): the solution of the closure equations."),
    _Function("jacobian", "(n, outputs, deviations): the derivatives at zero deviation."),
    _Function("weights", "(n, outputs, tolerances): an output's variance is `weights @ t**2`."),
    _Function("std", "(n, outputs): standard deviations.", takes_widths=True),
    _Function("sigma", "(n,): the root-sum-square of the tool point's standard deviations.", takes_widths=True),
    _Function("sigma_gradient", "(n, tolerances): the derivatives of sigma by t.", takes_widths=True),
    _Function("worst_case", "(n, outputs): the largest error either way that the zones allow.", takes_widths=True),
    _Function("worst_case_weights", "(n, outputs, tolerances): the worst case is `worst_case_weights @ t`."),
    _Function("drift_weights", "(n, outputs, tolerances): mean shifts move an output by `drift_weights @ t`."),
    _Function("region", "(n, conditions): a pose is inside the workspace where none is positive."),
)


def emit(expansion: Expansion, kernels: Sequence[Kernel], routines: Sequence[Routine]) -> str:
    by_name = {routine.name: routine for routine in routines}
    uses = _functions_used(routines) | ({"maximum", "where"} if expansion.loop else set())
    uses |= {"where"} if uses & {"if_positive"} else set()
    entries = {kernel.name: kernel.entries for kernel in kernels}
    guards = [node for node in ordered(entries["worst_case"].values()) if node.operation == "defined"]
    slopes = [*entries["jacobian"].values(), *guards]
    zones = [zone for zone in expansion.zones for _ in zone.deviations]
    active = {zones[index % len(zones)].tolerance for index in entries["jacobian"]}
    active |= reaching_kinks_and_bends(expansion)
    periodic = periodic_joints(expansion, (entry for each in entries.values() for entry in each.values()))
    text = _template().render(
        **expansion.names,
        version=__version__,
        source_hash=expansion.digest,
        text_hash=_TEXT_HASH_PLACEHOLDER,
        name=expansion.name,
        units=expansion.units,
        parameters=expansion.parameters,
        off_centre=len(expansion.parameters) > len(expansion.names["dimensions"]),
        closure=expansion.loop,
        is_rotary=[float(index in expansion.rotary) for index in range(len(expansion.names["joints"]))],
        idle_tolerances=[name for index, name in enumerate(expansion.names["tolerances"]) if index not in active],
        convex_joints=affine_joints(expansion, slopes),
        sigma_idle_joints=idle_joints(expansion, entries["sigma"].values()) if expansion.tool else (),
        periodic_joints=periodic,
        jacobian_degrees=degrees(expansion, slopes),
        centre_degrees=degrees(expansion, [*slopes, *entries["centre"].values(), *entries["systematic"].values()]),
        dependence=[dependence(expansion, output) for output in expansion.outputs],
        known_errors=[name for name, _ in (*expansion.known, *expansion.springs)],
        uses=uses,
        has_sines="sin" in uses,
        folds="sin" in uses and bool(periodic),
        library={name: in_c for name, in_c in _LIBRARY.items() if name in uses},
        reading_widths=[each.name for each in routines if each.reads_widths],
        functions=[function for function in _FUNCTIONS if function.kernel in by_name],
        counts={routine.name: routine.counts for routine in routines if routine.name not in OF_PARAMETERS},
        routines=routines,
        sizes=[what for what, _ in expansion.sizes],
        tolerance_of=[zone.tolerance for zone in zones],
        std_over_reach=[zone.std for zone in zones],
        mean_over_reach=[zone.mean for zone in zones],
    )
    return text.replace(_TEXT_HASH_PLACEHOLDER, hashlib.sha256(text.encode()).hexdigest()[:12])


def _functions_used(routines: Sequence[Routine]) -> set[str]:
    """Those that the formulas call, so that a module carries only the helpers that it needs."""
    code = "\n".join(line.partition("#")[0] for each in routines for line in (*each.hoisted, *each.per_pose))
    return set(re.findall(r"(?:np\.|\b_)(\w+)\(", code))


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(literal=_literal, assigned=_assigned, count=short_count)
    return environment.get_template("kernel/module.py.j2")


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return quoted(value) if isinstance(value, str) else "math.inf" if value == math.inf else repr(value)


def _assigned(values: Sequence[Any], name: str, constructor: str = "") -> str:
    """`name = values` as a tuple, or as a list given to `constructor`, filling lines without splitting an entry."""
    opening, closing = (f"{constructor}([", "])") if constructor else ("(", ")")
    entries = [_literal(value) for value in values]
    one_line = f"{name} = {opening}{', '.join(entries)}{',' * (len(entries) == 1 and not constructor)}{closing}"
    if len(one_line) <= LINE_LENGTH:
        return one_line
    lines = [""]
    for entry in entries:
        if lines[-1] and len(lines[-1]) + len(entry) + 5 > LINE_LENGTH:
            lines.append("")
        lines[-1] += f"{entry}, "
    body = textwrap.indent("\n".join(line.rstrip() for line in lines), "    ")
    return f"{name} = {opening}\n{body}\n{closing}"

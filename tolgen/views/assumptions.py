"""What an analysis and a design say of the model behind their figures, so that neither is taken for more than it is."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from tolgen.case import Case
from tolgen.errors import counted, listed
from tolgen.model.arguments import AXES, Expression
from tolgen.model.chain_ends import symbols_in
from tolgen.model.declarations import WorkVolume
from tolgen.model.elements import Revolute
from tolgen.model.occasions import AT_WORK_ZERO
from tolgen.studies.analysis.assumptions import Assumptions
from tolgen.studies.analysis.known import Systematic
from tolgen.units import shown
from tolgen.views.assembly import assembly_notes
from tolgen.views.cautions import calibration_notes, reservations_data
from tolgen.views.common import joined
from tolgen.views.features import correction_notes, corrections_data, feature_notes
from tolgen.views.units import scale_of
from tolgen.views.weight import weight_notes

_SEATINGS = {
    "priority": "Guide-ways are seated by priority, the papers' rule, which gives no credit for their spacing; "
    'seating="fit" does, and mostly gives a smaller sigma.',
    "fit": "Guide-ways are seated by a least-squares fit.",
}
_REMARKABLE_RATIO = 8  # of a worst case to sigma


def left_out(case: Case, known: Mapping[str, Systematic]) -> list[str]:
    """For verdicts on scatter alone, the known error that comes on top of it."""
    covered = {each.output for each in case.requirements if each.kind in ("error", "limits")}
    scatter = {
        name
        for each in case.requirements
        if each.kind in ("sigma", "worst_case")
        for name in ([each.output] if each.output else AXES)
    }
    sizes = [
        f"{scale_of(case, case.model.outputs[name].angle).text(each.size)} in {name}"
        for name, each in known.items()
        if name in scatter - covered and each.size > 0
    ]
    advice = "to limit the total, require error= or use --error"
    note = f"The verdict is on the scatter alone. It leaves out a known error of up to {', '.join(sizes)}; {advice}."
    return [note] if sizes else []


def workspace_notes(case: Case) -> list[str]:
    """The poses that count: each joint's travel and what narrows it, or else the case's own poses."""
    machine, poses = case.model, case.poses
    if not machine.joints:
        return []
    if poses is not None:
        spans = _spans(case, case.joint_ranges)
        source = f" of {poses.source}" if poses.source else " listed"
        unused = ["The machine's own bounds on its workspace do not apply."] * bool(machine.region)
        return [f"The workspace is only the {counted(len(poses), 'pose')}{source}, with {spans}.", *unused]
    notes = [f"The travel is {_spans(case, case.travel)}."]
    if given := list(case.given["travel"]):
        notes.append(f"That of {joined(given)} was given in the place of the machine's own.")
    notes += [_work_volume(case, volume) for volume in machine.work_volumes]
    if conditions := machine.restrictions:
        inequalities = joined([_inequality(each) for each in conditions])
        notes.append(f"Only poses with {inequalities} count{_legend(case, conditions)}.")
    return notes


def _spans(case: Case, ends: np.ndarray) -> str:
    spans = []
    for joint, pair in zip(case.model.joints.values(), ends, strict=True):
        low, high = (_figure(shown(float(end), joint.angle)) for end in pair)
        spans.append(f"{joint.name} {f'at {low}' if low == high else f'from {low} to {high}'} {case.unit(joint.angle)}")
    return joined(spans)


def _work_volume(case: Case, volume: WorkVolume) -> str:
    machine, sizes = case.model, []
    if volume.diameter is not None:
        diameter, x, y = map(_figure, case.evaluate([volume.diameter, *volume.centre]))
        sizes.append(f"a diameter of {diameter} {machine.units} about x = {x}, y = {y} {machine.units}")
    for axis, *ends in volume.ranges:
        low, high = map(_figure, case.evaluate(ends))
        sizes.append(f"{axis} from {low} to {high} {machine.units}")
    is_tip = machine.tool_chain is not None and volume.point == tuple(machine.tool_chain.position)
    point = "the tool point" + ", before the tool is extended," * (not is_tip)
    return f"Only poses that put {point} in the {volume.kind} count: {joined(sizes)}, in the workpiece's frame."


def _inequality(condition: Expression) -> str:
    """That a condition is not positive, with its negative terms on the right."""
    terms = sympy.Add.make_args(condition)
    right = [-term for term in terms if term.could_extract_minus_sign()]
    left = [term for term in terms if not term.could_extract_minus_sign()]
    return " ≤ ".join(_Formula().doprint(sympy.Add(*side)) for side in (left, right))


def load_notes(case: Case) -> list[str]:
    """A sentence for each load. Forces have no unit of their own: it is that of the stiffnesses."""
    notes = []
    for name, load in case.model.loads.items():
        vectors = (_vector(case, "force", "along", load.force), _vector(case, "moment", "about", load.moment))
        subject = f"The load {name!r}" if name else "The unnamed load" if len(case.model.loads) > 1 else "The load"
        if not any(vectors):
            notes.append(f"{subject} is zero.")
            continue
        formulas = [each for each in (*load.force, *load.moment) if _varies(case, each)]
        notes.append(
            f"{subject} on the tool point is {joined([each for each in vectors if each])}, in the workpiece's frame"
            f"{_legend(case, formulas)}."
        )
    return notes + ["These loads act together."] * (len(notes) > 1)


def _vector(case: Case, kind: str, preposition: str, components: Sequence[Expression]) -> str:
    """Such as "a force of 300 along +x and 50 along -z", or nothing if it is zero."""
    parts = []
    for axis, component in zip(AXES, components, strict=True):
        if _varies(case, component):
            parts.append(f"{_Formula().doprint(component)} {preposition} +{axis}")
        elif value := float(case.evaluate([component])[0]):
            parts.append(f"{abs(value):.6g} {preposition} {'+' if value > 0 else '-'}{axis}")
    return f"a {kind} of {joined(parts)}" if parts else ""


def _varies(case: Case, expression: Expression) -> bool:
    return any(case.model.roles[symbol] == "joint" for symbol in symbols_in(expression))


def _legend(case: Case, formulas: Sequence[Expression]) -> str:
    """The dimensions and the units in these formulas, as the end of a sentence."""
    machine, used = case.model, symbols_in(formulas)
    values = [f"{name} = {case.dimensions[name]:.6g}" for name, x in machine.dimensions.items() if x.symbol in used]
    has_angles = any(
        x.angle and x.symbol in used for each in (machine.joints, machine.dimensions) for x in each.values()
    )
    terms = values + ["angles are in radians"] * has_angles
    return f", where {joined(terms)}" if terms else ""


def _figure(value: float) -> str:
    return f"{round(value, 9) + 0.0:.6g}"


class _Formula(StrPrinter):
    """With the user's own names, and with numbers as short as the other figures."""

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, sympy.Symbol):
            return str(expr.name)
        return f"{float(expr):.6g}" if isinstance(expr, sympy.Float) else str(super()._print(expr, **options))


def model_notes(case: Case, assumed: Assumptions) -> list[str]:
    """The workspace is described only where the headline's word for it says too little."""
    is_narrowed = case.poses is None and bool(case.model.region or case.given["travel"])
    workspace = workspace_notes(case) if is_narrowed else []
    return [*workspace, *load_notes(case), *weight_notes(case), *calibration_notes(case), *error_notes(case, assumed)]


def error_notes(case: Case, assumed: Assumptions) -> list[str]:
    """How the errors are counted: from where, what is compensated, and how guide-ways are seated."""
    machine, notes = case.model, [*feature_notes(case), *correction_notes(case), *assembly_notes(case)]
    if machine.zero_pose:
        notes.append(f"The tool's error counts from the work zero, at {case.describe(work_zero(case))}.")
        if turning := _turning_tables(case):
            notes.append(
                f"That correction turns with the workpiece on {listed(turning)}. A lathe's tool offset does not, "
                "so model a lathe's spindle at a fixed angle."
            )
    for share in dict.fromkeys(machine.compensated.values()):
        names = listed(name for name, each in machine.compensated.items() if each == share)
        notes.append(f"The control compensates {names}, and leaves {100 * case.evaluate([share])[0]:g} %.")
    if waves := assumed.enveloped_waves:
        sources = dict.fromkeys(zone.tolerance.name for zone in machine.zones if zone.name in waves)
        notes.append(
            f"The waves of {listed(sources, 6)} are short against the travel, so their envelope is taken: "
            "no pose is worse."
        )
    if any(seat.guideways for seat in machine.seats):
        notes.append(_SEATINGS[machine.seating])
    if assumed.worst_case_in_sigmas > _REMARKABLE_RATIO:
        copies = sum(label != AT_WORK_ZERO for _, label in machine.zone_copies)
        notes.append(
            f"The worst case is about {assumed.worst_case_in_sigmas:.0f} times sigma, because it puts all "
            f"{len(machine.zones) - copies} toleranced features at their limits at once, each the worst way, "
            "which made parts practically never are."
        )
    return notes


def _turning_tables(case: Case) -> list[str]:
    machine = case.model
    moving = {each.symbol for each, (low, high) in zip(machine.joints.values(), case.travel, strict=True) if low < high}
    return [
        name
        for seat, name in machine.seats.items()
        if isinstance(seat, Revolute) and seat.carries == "workpiece" and seat.coordinate.free_symbols & moving
    ]


def model_data(case: Case, assumed: Assumptions) -> dict[str, Any]:
    zero = case.shown_pose(work_zero(case)) if case.model.zero_pose else None
    return {
        "seating": case.model.seating,
        "work_zero": zero,
        **corrections_data(case),
        **reservations_data(case),
        "enveloped_waves": assumed.enveloped_waves,
        "illustrative_classes": [name for name, each in case.model.accuracy_classes.items() if each.illustrative],
    }


def work_zero(case: Case) -> np.ndarray:
    """The pose of the work zero. A joint that was added later, such as a tool's length, is at its lowest."""
    zero = case.model.zero_pose
    return case.evaluate([zero.get(name, joint.low) for name, joint in case.model.joints.items()])

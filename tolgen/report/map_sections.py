"""The sections that show where the errors are large, and the poses that the verdicts rest on."""

import dataclasses

from tolgen.display import Cell, Column, Table
from tolgen.model.arguments import AXES
from tolgen.report.content import Plot, Section
from tolgen.report.error_fields import ErrorField, KnownField, SigmaField, Slice
from tolgen.report.evidence import MOST_KEY_OUTPUTS, Evidence
from tolgen.report.model_sections import short_pose
from tolgen.report.requirement_field import RequirementField
from tolgen.report.workspace_plot import map_plot, path_plot, sequence_plot, stroke_plot
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.views.advice import causes, is_worst_case
from tolgen.views.common import place_of, pose_cells, pose_columns, scope_of_poses
from tolgen.views.features import has_no_pose
from tolgen.views.known import known_tables, outputs_with_known_errors
from tolgen.views.requirements import reached_by


def workspace(evidence: Evidence) -> Section | None:
    case = evidence.case
    if not case.model.joints:
        return None
    key, title = ("workspace", "Error over the workspace") if case.poses is None else ("path", "Error along the path")
    verdicts, text, plots = _worth_a_map(evidence), [], []
    sigma = SigmaField(evidence) if case.model.zones and _shows_sigma(evidence, verdicts) else None
    for verdict in verdicts:
        if sigma is None or not sigma.shows(verdict):
            field = RequirementField(evidence, verdict)
            marks, own = _maps(field, f"requirement-{verdict.requirement.name}", most=1 if sigma else 2)
            text += [f"{_introduction(evidence, field)} {marks}"] * bool(own)
            plots += own
    if sigma:
        marks, own = _maps(sigma, key)
        first_order = ", to first order" * bool(evidence.departing(evidence.analysis))
        start = f"{sigma.name} {evidence.state}{scope_of_poses(evidence.case)}{first_order}."
        text += [f"{start} It is largest at {short_pose(case, sigma.pose, sigma.index)}. {marks}"] * bool(own)
        plots += own
    return Section(key, title, text, plots, tables=[_worst_poses(evidence)]) if plots else None


def known_errors(evidence: Evidence) -> Section | None:
    if not (outputs := outputs_with_known_errors(evidence.analysis)):
        return None
    case, plots = evidence.case, list[Plot]()
    text = "These are the same in every machine that is built, so no tolerance changes them; the scatter comes on top."
    if case.model.joints and not all(has_no_pose(case, each.name) for each in outputs):
        field = KnownField(evidence)
        marks, plots = _maps(field, "known")
        where = short_pose(case, field.pose, field.index)
        text += f" Their total is mapped{scope_of_poses(evidence.case)}. It is largest at {where}. {marks}" * bool(
            plots
        )
    return Section("known", "Known errors", [text], plots, tables=known_tables(evidence.analysis))


def _worth_a_map(evidence: Evidence) -> list[Verdict]:
    """The verdict that is missed by most or comes nearest, and those that the exact model decides."""
    posed = evidence.posed_verdicts(evidence.analysis)
    leading = causes(dataclasses.replace(evidence.analysis, verdicts=posed)).verdict
    exact = [each for each in posed if each.exact and each is not leading]
    return [leading, *exact][:MOST_KEY_OUTPUTS] if leading else []


def _shows_sigma(evidence: Evidence, mapped: list[Verdict]) -> bool:
    """Not where first order fails for it and an exact map stands in its place."""
    analysis = evidence.analysis
    subjects = {None, *AXES} if analysis.tool else {evidence.key_outputs[0].name}
    return not any(each.exact and each.requirement.output in subjects for each in mapped)


def _introduction(evidence: Evidence, field: RequirementField) -> str:
    case, verdict = evidence.case, field.verdict
    requirement = verdict.requirement
    text = f"{field.name} {evidence.state}{scope_of_poses(case)}, for the requirement {requirement.name}."
    if requirement.ppm is not None:
        text += (
            f" The room is counted from {requirement.sigmas:.3g} sigma, but the verdict from the rejects themselves."
        )
    elif field.lowest_is_worst:
        text += " Below zero, a limit is broken."
    if field.is_cut_off:
        text += f" More room than {field.scale.text(field.most_room)} is drawn as that much."
    if verdict.exact:
        parts = "the worst of some trial parts" if is_worst_case(requirement) else "a small sample of parts"
        text += f" The plot is an estimate in the exact model, from {parts}."
    where = short_pose(case, field.pose, field.index)
    how = "counts all poses, and most rejects fail at" if requirement.ppm else "rests on the pose"
    return f"{text} The verdict, with {reached_by(case, verdict).text}, {how} {where}."


def _maps(field: ErrorField, key: str, most: int = 2) -> tuple[str, list[Plot]]:
    """What the marks mean, and the plots that suit the poses. At least one of these has the field's own pose."""
    case, text = field.case, "The cross marks that pose."
    if case.poses is not None:
        poses = case.poses.values
        plots = [Plot(key, sequence_plot(field, poses))] if len(poses) > 1 else []
        return text, plots + ([Plot(f"{key}-map", path_plot(field, poses))] if plots and case.model.tool_chain else [])
    if len(field.moving) < 2:
        return text, [Plot(key, stroke_plot(field))] if field.moving else []
    found = field.slices(most)
    names = ["-".join([key, *(field.joints[index].name for index in cut.joints)]) for cut in found]
    plots = [Plot(name, map_plot(field, cut), _caption(field, cut)) for name, cut in zip(names, found, strict=True)]
    text += " Every pose of its map is as bad." * any(cut.has_worst and cut.is_level for cut in found)
    text += " The blue line is the limit." * any(map(field.crosses_limit, found))
    return text + " White is outside the workspace." * any(cut.outside.max() > 0 for cut in found), plots


def _caption(field: ErrorField, cut: Slice) -> str:
    case = field.case
    pose = case.shown_pose(cut.through)
    held = [
        f"{joint.name} = {round(pose[joint.name], 2) + 0.0:g} {case.unit(joint.angle)}"
        for index, joint in enumerate(field.joints)
        if index not in cut.joints
    ]
    way = "the marked pose" if cut.has_worst else "the middle of the travel, so it has no cross"
    return f"At {', '.join(held)}, through {way}." if held else ""


def _worst_poses(evidence: Evidence) -> Table:
    case = evidence.case
    rows: list[list[Cell]] = [
        [x.requirement.name, state, *pose_cells(case, x.decisive.pose, 2), place_of(case, x.decisive.index)]
        for state, analysis in evidence.states.items()
        for x in evidence.posed_verdicts(analysis)
    ]
    joints = [Column(each.heading, ".7g") for each in pose_columns(case)]
    return Table("The poses that the verdicts rest on", ["Requirement", "Tolerances", *joints, "Where"], rows).compact()

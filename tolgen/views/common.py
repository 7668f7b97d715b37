"""What the studies' results show in the same way: names, poses, widths and estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.display import Column
from tolgen.errors import counted
from tolgen.studies.analysis.exact import Estimate
from tolgen.views.callouts import written_by_tolerance
from tolgen.views.units import finite

METHOD_WORDS = {"worst_case": "worst case", "rss": "RSS"}
LABEL = "What it is"


def joined(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def all_requirements(count: int, article: str = "its") -> str:
    return {1: f"{article} requirement", 2: "both requirements"}.get(count, f"all {count} requirements")


def why_unassembled(case: Case) -> str:
    causes = ["their loops cannot close"] * bool(case.model.unknowns)
    causes += ["a fastener is larger than its hole"] * bool(case.model.plays)
    return " or ".join(causes) or "an output is undefined"


def rejects_column(case: Case) -> Column:
    """More machines than this fail at some pose or other."""
    return Column("Rejects (ppm)", read_as="Rejects at one pose (ppm)" * bool(case.model.joints))


def labels(case: Case) -> dict[str, str | None]:
    """A callout's is how it is written."""
    callouts = written_by_tolerance(case)
    return {name: each.label or callouts.get(name) for name, each in case.model.tolerances.items()}


def named(case: Case, tolerance: str) -> str:
    """A tolerance's name, with its label if it has one."""
    label = labels(case)[tolerance]
    return f"{tolerance} ({label})" if label else tolerance


def parts_by_tolerance(case: Case) -> dict[str, str]:
    """The bought part whose class sets a tolerance."""
    return {each.name: name for name, part in case.model.accuracy_classes.items() for each in part.values()}


def pose_columns(case: Case) -> list[Column]:
    return [Column(f"{joint.name} ({case.unit(joint.angle)})", ".3f") for joint in case.model.joints.values()]


def place_of(case: Case, index: int | None) -> str | None:
    """Where a pose came from, if it is one of the case's own."""
    return None if case.poses is None or index is None else case.poses.place(index)


def pose_cells(case: Case, pose: np.ndarray, decimals: int = 3) -> list[float]:
    """Rounded, which drops the sign of a maximum at zero that was found just below it."""
    return [round(value, decimals) for value in case.shown_pose(pose).values()]


def pose_data(case: Case, pose: np.ndarray, index: int | None, prefix: str = "") -> dict[str, Any]:
    """A pose for JSON, with its line if it is from a file."""
    data: dict[str, Any] = {f"{prefix}pose": case.shown_pose(pose)}
    if case.poses is not None and case.poses.lines is not None and index is not None:
        data[f"{prefix}line"] = int(case.poses.lines[index])
    return data


def estimate_data(name: str, estimate: Estimate | None, angle: bool = False) -> dict[str, Any]:
    value, *interval = [finite(each, angle) for each in estimate] if estimate else [None]
    return {name: value, f"{name}_interval": interval or None}


def scope(case: Case) -> str:
    """Where a result holds, as the end of a sentence."""
    are_cut = {bool(each.output and case.model.stands_still(each.output)) for each in case.requirements}
    parts = [scope_of_poses(case)] * (are_cut != {True}) + [" on the features that it cuts"] * (True in are_cut)
    return " and".join(parts)


def scope_of_poses(case: Case) -> str:
    if not case.model.joints:
        return ""
    if case.poses is None:
        volumes, is_given = case.model.work_volumes, bool(case.given["travel"])
        if not case.model.region:
            return f" over the {'given' if is_given else 'whole'} travel"
        is_one_volume = len(volumes) == 1 and not case.model.restrictions
        region = volumes[0].kind if is_one_volume else "workspace" if is_given else "whole workspace"
        return f" over the {region}" + " within the given travel" * is_given
    source = f" of {case.poses.source}" if case.poses.source else ""
    return f" over {counted(len(case.poses), 'pose')}{source}"


def shown_tolerances(case: Case) -> dict[str, float | None]:
    widths = ((name, value) for name, value in case.tolerances.items() if name not in case.model.floats)
    return {name: finite(value, case.model.tolerances[name].angle) for name, value in widths}

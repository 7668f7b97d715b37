"""The exact model's figures as sentences and tables, and as plain data with angles in degrees."""

import math
from collections.abc import Sequence
from typing import Any

from tolgen.case import Case
from tolgen.display import Cell, Column, ShownNumber, ShownText, Table
from tolgen.studies.analysis.exact import ExactOutput
from tolgen.studies.analysis.study import Analysis, OutputAnalysis
from tolgen.units import shown
from tolgen.views.common import estimate_data, rejects_column
from tolgen.views.features import is_form, is_only_exact
from tolgen.views.requirements import reached
from tolgen.views.units import UNIT, finite, rejects, scale_of

_UNSEEN = 5e-4  # of sigma: a margin that does not reach the last digit shown


def departures(analysis: Analysis) -> list[str]:
    """A sentence for each requirement, and each other output, for which first order does not hold."""
    case, notes = analysis.case, []
    for verdict in (each for each in analysis.verdicts if not is_only_exact(case, each.requirement.output)):
        if verdict.exact and verdict.rejects:
            notes.append(f"First order does not hold for {verdict.requirement.name!r}, so the exact model is sampled.")
        elif (reach := verdict.exact) is not None and (math.isfinite(reach.high) or not reach.unassembled):
            requirement = verdict.requirement
            really, linear = (reached(case, requirement, each.low, each.high).text for each in (reach, verdict))
            fault, other = ("does not hold", f", not {linear}") if linear != really else ("cannot decide", "")
            notes.append(
                f"First order {fault} for {requirement.name!r}: the exact model reaches {really}{other}"
                f"{', and some parts cannot be assembled' * reach.unassembled}. The verdict follows it."
            )
    required = {verdict.requirement.output for verdict in analysis.verdicts if verdict.exact}
    for output in (each for each in analysis.outputs.values() if not is_only_exact(case, each.name)):
        if output.exact and not (output.first_order_holds or output.of_tool or output.name in required):
            notes.append(f"First order does not hold for {output.name!r}; its figures are those of the exact model.")
        if output.exact and output.exact.unassembled:
            notes.append(f"Some parts within their tolerances give no {output.name!r}: they cannot be assembled.")
    return notes


def exact_table(case: Case, outputs: Sequence[OutputAnalysis]) -> Table:
    rows: list[list[Cell]] = []
    for output in outputs:
        if (found := output.exact) is None or is_form(case, output.name):
            continue
        scale, mean, sigma, rate = scale_of(case, output.angle), found.mean, found.sigma, found.reject_ppm
        row: list[Cell] = [output.name, scale.size_unit, *(scale.size(x, sigma.value) for x in (found.low, found.high))]
        how = "proven" if found.low_proven and found.high_proven else "best found"
        row += [scale.error(found.worst_case), ShownText(how, how + ", at one pose" * found.extremes_at_one_pose)]
        unseen = _UNSEEN * shown(sigma.value, output.angle)
        row += _give_or_take(scale.size(mean.value, sigma.value), scale.error(mean.high - mean.value, 2), unseen)
        row += _give_or_take(scale.error(sigma.value), scale.error(sigma.high - sigma.value, 2), unseen)
        row += _give_or_take(rejects(rate.value), rejects(rate.high - rate.value), 0) if rate else [None, None]
        rows.append(row)
    columns: list[Column | str] = ["Output", UNIT, "Lowest", "Highest", "Off by", "Extremes"]
    for heading in ("Mean", "Sigma", rejects_column(case)):
        columns += [heading, Column("±", stored_only=True)]
    return Table("Exact figures, with 95 % intervals", columns, rows).compact()


def _give_or_take(value: ShownNumber | None, margin: ShownNumber | None, unseen: float) -> list[Cell]:
    """Two cells for spreadsheets. People read the margin in the first, if it is above `unseen`."""
    if value is None or margin is None or margin <= unseen:
        return [value, margin]
    return [ShownNumber(value, f"{value.text} ±{margin.text}"), margin]


def exact_data(case: Case, found: ExactOutput, angle: bool) -> dict[str, Any]:
    data: dict[str, Any] = {"low": finite(found.low, angle), "high": finite(found.high, angle)}
    data["worst_case"] = finite(found.worst_case, angle)
    data |= {"low_proven": found.low_proven, "high_proven": found.high_proven, "unassembled": found.unassembled}
    data |= estimate_data("mean", found.mean, angle) | estimate_data("sigma", found.sigma, angle)
    return data | estimate_data("reject_ppm", found.reject_ppm) | {"pose": case.shown_pose(found.pose)}

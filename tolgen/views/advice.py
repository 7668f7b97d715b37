"""What to tighten: the answer that an analysis and a design lead with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tolgen.case import Case
from tolgen.errors import counted
from tolgen.model.requirements import BY_METHOD, Requirement
from tolgen.model.ties import may_gain_by_width
from tolgen.studies.analysis.budget import Budget, Contribution
from tolgen.studies.analysis.study import Analysis, OutputAnalysis
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.studies.design.allocation import Role
from tolgen.studies.design.finished import Design
from tolgen.studies.plans.summary import stock_names
from tolgen.views.common import joined, named, parts_by_tolerance, why_unassembled
from tolgen.views.features import is_by_form
from tolgen.views.units import scale_of, width_text

_MOST_NAMED = 3
_WORTH_NAMING = 0.05  # of the scatter
_SAME_WIDTH = 1e-3


@dataclass(frozen=True)
class Causes:
    """The tolerances by their shares `of` a variance or a worst case, largest first, which matter to `verdict`."""

    of: str
    shares: list[tuple[Contribution, float]]
    verdict: Verdict | None
    output: OutputAnalysis | None


def governing_budget(output: OutputAnalysis) -> tuple[str, Budget]:
    """The words for what the budget is of, and the budget: the exact one where first order does not hold."""
    if output.exact and not output.first_order_holds:
        return f"the exact error of {output.name}", output.exact.budget
    return output.name, output.budget


def causes(analysis: Analysis) -> Causes:
    """The causes for the requirement that is missed by most, or else comes nearest. Limits on stock come last."""
    stocks = stock_names(analysis.case)

    def urgency(each: Verdict) -> tuple[bool, bool, float]:
        return not each.met, each.requirement.output not in stocks, _room_used(analysis, each)

    verdict = max(analysis.verdicts, key=urgency, default=None)
    name = verdict.requirement.output if verdict else None
    if name is None and analysis.tool:
        shares = [(line, line.share) for line in analysis.tool.budget.tolerances if line.share]
        return Causes("the tool's variance", shares, verdict, None)
    output = analysis.outputs[name] if name else next(iter(analysis.outputs.values()))
    lines = governing_budget(output)[1].tolerances
    if verdict and is_worst_case(verdict.requirement) and (spans := worst_case_shares(lines)):
        return Causes(f"the worst case of {output.name}", spans, verdict, output)
    if verdict and verdict.rejects and (tails := [(x, x.reject_share) for x in lines if x.reject_share]):
        return Causes(f"the rejects' error in {output.name}", sorted(tails, key=lambda x: -x[1]), verdict, output)
    of = "the variance" if output.first_order_holds else "the exact scatter"
    of = "the error" if is_by_form(analysis.case, output) else of
    return Causes(f"{of} of {output.name}", [(line, line.share) for line in lines if line.share], verdict, output)


def worst_case_shares(lines: Sequence[Contribution]) -> list[tuple[Contribution, float]]:
    spans = [(line, line.worst_case_share) for line in lines if line.worst_case_share]
    return sorted(spans, key=lambda each: -round(each[1], 12))


def is_worst_case(requirement: Requirement) -> bool:
    return requirement.kind == "worst_case" or (requirement.kind != "sigma" and requirement.method == "worst_case")


def _room_used(analysis: Analysis, verdict: Verdict) -> float:
    """The share of a requirement's room that is used. Infinite if it is broken with no scatter at all."""
    requirement, reach = verdict.requirement, verdict.exact or verdict
    low, high = float(requirement.low), float(requirement.high)
    if requirement.output is None or requirement.kind in ("sigma", "worst_case"):
        return reach.high / high
    output = analysis.outputs[requirement.output]
    if requirement.kind == "error":
        return reach.high / high if output.systematic.size <= high else math.inf
    is_uneven = analysis.case.model.has_no_first_order(output.name)  # its extremes do not lie about its centre
    centre = output.nominal + output.systematic.high if is_uneven else sum(output.worst_case_limits) / 2
    if not low <= centre <= high:
        return math.inf
    sides = ((reach.high, high), (reach.low, low))
    used = ((end - centre) / (limit - centre) for end, limit in sides if end is not None and limit != centre)
    return max(used, default=0.0)


def _used_by_fixed(analysis: Analysis, verdict: Verdict, free_share: float) -> float:
    """The share of the room that would still be used with the free tolerances at zero; 0 if that is not known."""
    requirement, machine, left = verdict.requirement, analysis.case.model, max(1 - free_share, 0.0)
    # The shares are of one pose, and of the scatter alone.
    if (machine.joints and requirement.kind in BY_METHOD) or may_gain_by_width(machine):
        return 0.0
    return _room_used(analysis, verdict) * (left if is_worst_case(requirement) else math.sqrt(left)) * (left > 1e-9)


def what_to_tighten(analysis: Analysis) -> list[str]:
    case, found = analysis.case, causes(analysis)
    verdict, output = found.verdict, found.output
    missed, lines = verdict is not None and not verdict.met, []
    if verdict and missed and verdict.exact and verdict.exact.unassembled:
        return [f"Mend the parts that cannot be assembled first: they are rejects because {why_unassembled(case)}."]
    if verdict and output and missed and _room_used(analysis, verdict) == math.inf:
        if verdict.requirement.kind == "error":
            return [f"No tolerance can mend that. {_known_error(case, output)}"]
        return [f"No tolerance can mend that: {output.name} is beyond its limits with no scatter at all."]
    if verdict and output and verdict.requirement.kind == "error" and output.systematic.lines:
        lines.append(_known_error(case, output))
    if not found.shares:
        return lines
    largest, share = found.shares[0]
    free = [each for each in found.shares if not case.model.is_fixed(case.model.tolerances[each[0].name])]
    is_by_scatter = not (largest.reject_share or (verdict and is_worst_case(verdict.requirement)))
    if output and not output.first_order_holds and is_by_scatter:
        if not any(line.improvement_at_pose for line, _ in found.shares):
            return [f"Tightening any one tolerance would not lessen {found.of}.", *lines]
        free = [each for each in free if each[0].improvement_at_pose]
    if not missed or not free:
        cause = f"The largest cause is {named(case, largest.name)}, with {_per_cent(share)} of {found.of}"
        return [cause + "; it is fixed, as are the others" * missed + ".", *lines]
    if verdict and not verdict.exact and _used_by_fixed(analysis, verdict, sum(x for _, x in free)) > 1:
        fixed, portion = next(each for each in found.shares if each not in free)
        cause = f"Their largest is {named(case, fixed.name)}, with {_per_cent(portion)} of {found.of}."
        return [f"The fixed tolerances alone break the limit, so tightening the others is not enough. {cause}", *lines]
    first, portion = free[0]
    part = parts_by_tolerance(case).get(first.name)
    how = f", by a finer class of {part}" if part else ""
    text = f"Tighten {named(case, first.name)} first{how}: it causes {_per_cent(portion)} of {found.of}."
    others = [f"{named(case, x.name)} with {_per_cent(s)}" for x, s in free[1:_MOST_NAMED] if s >= _WORTH_NAMING]
    if others:
        text += f" Next {'is' if len(others) == 1 else 'are'} {joined(others)}."
    if first is not largest:
        text += f" The largest cause, {named(case, largest.name)} with {_per_cent(share)}, is fixed."
    return [text, *lines]


def _known_error(case: Case, output: OutputAnalysis) -> str:
    known = output.systematic
    size = scale_of(case, output.angle).text(known.size)
    return f"Known errors alone put {output.name} off by up to {size}; the largest is {next(iter(known.lines))}."


def what_changes(design: Design) -> list[str]:
    """The classes to buy, and the tolerances that the design narrows, those narrowed most first."""
    case, bought = design.case, parts_by_tolerance(design.case)
    chosen = [line for line in design.lines.values() if line.role == Role.CHOSEN and line.name not in bought]
    tighter = [line for line in chosen if line.width < (1 - _SAME_WIDTH) * line.drawn]
    tighter.sort(key=lambda line: round(line.width / line.drawn, 6))
    looser = sum(line.width > (1 + _SAME_WIDTH) * line.drawn for line in chosen)
    steps = [
        f"{named(case, line.name)} from {width_text(scale.factor * line.drawn)} to {scale.width(line.width).text}"
        for line in tighter[:_MOST_NAMED]
        for scale in [scale_of(case, line.angle)]
    ]
    steps += [f"{len(tighter) - _MOST_NAMED} more"] * (len(tighter) > _MOST_NAMED)
    sentences = [f"Tighten {joined(steps)}."] if steps else []
    if looser and steps:
        sentences.append(f"Loosen {counted(looser, 'other')}.")
    elif looser:
        sentences.append(f"No width needs tightening, and {looser} can be looser.")
    return _class_changes(design) + [" ".join(sentences)] * bool(sentences)


def _class_changes(design: Design) -> list[str]:
    parts, changes = design.case.model.accuracy_classes, dict[str, list[str]]()
    for name, chosen in design.classes.items():
        if chosen != parts[name].drawn:
            changes.setdefault(f"from {parts[name].drawn} to {chosen}", []).append(name)
    if not changes:
        return ["Every bought part keeps its class."] * bool(parts)
    return [f"Change the class of {'; of '.join(f'{joined(names)} {change}' for change, names in changes.items())}."]


def _per_cent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "under 1 %"

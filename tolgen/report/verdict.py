"""The head of the page: whether the requirements are met, how sure that is, and what to do."""

import math

from tolgen.case import Case
from tolgen.display import Cell, Table
from tolgen.model.requirements import Requirement
from tolgen.report.basis import basis, width_of
from tolgen.report.cards import cards
from tolgen.report.content import BAD, GOOD, PageHead, sentence, some_of
from tolgen.report.evidence import Evidence
from tolgen.report.model_sections import short_pose
from tolgen.report.prices import price_label
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.studies.design.study import ImpossibleError
from tolgen.studies.plans.summary import stock_names
from tolgen.views.advice import what_to_tighten
from tolgen.views.analysis import caveats, proofs
from tolgen.views.assembly import assembly_cautions
from tolgen.views.cautions import cautions_of
from tolgen.views.common import METHOD_WORDS, all_requirements, joined, scope
from tolgen.views.design import what_to_do
from tolgen.views.requirements import how_judged, limit, reached_by

_MOST_SPELT_OUT = 2


def verdict(evidence: Evidence) -> PageHead:
    tone, headline, text = _summary(evidence)
    analysis = evidence.analysis
    cautions = [sentence(each) for each in evidence.cautions] + caveats(analysis) + cautions_of(evidence.case)
    cautions = assembly_cautions(evidence.case, analysis.assembly) + cautions
    if evidence.met and (missed := _missed_by_the_sample(evidence)):
        cautions.append(
            f"The Monte Carlo sample misses {some_of(missed)}, which the analysis meets. The verdict is that of the "
            "analysis; look at the yield before you rely on it."
        )
    tone = "warn" if tone == "good" and cautions else tone
    cautions += evidence.case.unused  # those that could change the verdict have stopped the run
    diagnosis = str(evidence.failure) if evidence.failure else None
    advice = what_to_do(evidence.design) if evidence.design else what_to_tighten(analysis)
    notes = [] if evidence.failure or evidence.refuted else [*advice, *_exact_poses(evidence), *proofs(analysis)]
    figures, tables = list(cards(evidence)), _requirements(evidence)
    return PageHead(tone, headline, text, diagnosis, figures, tables, cautions, notes, basis(evidence))


def _missed_by_the_sample(evidence: Evidence) -> list[str]:
    pairs = zip(evidence.analysis.verdicts, evidence.simulation.inspections, strict=True)
    return [found.requirement.name for found, sampled in pairs if found.met and not sampled.met]


def _exact_poses(evidence: Evidence) -> list[str]:
    case = evidence.case
    return [
        f"The worst pose for {each.requirement.name!r} is {short_pose(case, each.decisive.pose, each.decisive.index)}."
        for each in evidence.posed_verdicts(evidence.analysis)
        if each.exact and case.model.joints
    ]


def _summary(evidence: Evidence) -> tuple[str, str, str]:
    case, design, drawn = evidence.case, evidence.design, evidence.drawn
    count, first = len(case.requirements), evidence.first_state
    goal = all_requirements(count, "the")
    missed = [each.requirement.name for each in drawn.verdicts if not each.met]
    as_drawn = f"miss {goal if count == 1 else some_of(missed)}" if missed else f"meet {goal}"
    if not count:
        subject = f"scatter {first}" if case.model.zones else "known error"
        return "", "No requirement is stated.", f"This page shows the {subject}{scope(case)}, and its causes."
    if evidence.failure:
        impossible = isinstance(evidence.failure, ImpossibleError)
        headline = "No tolerances can meet" if impossible else "No design was found for"
        return "bad", f"{headline} {goal}.", f"The rest of this page is about the tolerances {first}."
    if evidence.refuted:
        doubted = some_of(_missed_by_the_sample(evidence))
        text = f"The analysis finds that they meet {goal}, but the sample misses {doubted}."
        return "bad", f"In Monte Carlo, the tolerances {evidence.state} fall short.", text
    if design is None:
        subject, exception = _starting_point(evidence)
        return "bad" if missed else "good", f"The {subject} {as_drawn}{scope(case)}{exception}.", ""
    if not design.met:
        return "bad", f"A budget of {design.budget:g} does not meet {goal}{scope(case)}.", ""
    if not evidence.analysis.met:
        return "bad", f"Checked again, the designed tolerances miss {goal}{scope(case)}.", ""
    text = f"Those {first} {as_drawn if missed else 'do too'}."
    if change := _cost_change(design.cost, design.drawn_cost):
        label = price_label(case)
        text += f" {label.capitalize()}, the design costs {change}." if label else f" The design costs {change}."
    return "good", f"The designed tolerances{' and dimensions' * bool(design.free)} meet {goal}{scope(case)}.", text


def _starting_point(evidence: Evidence) -> tuple[str, str]:
    """The subject of a headline without a design, and its end. One or two changes to the drawing are spelt out."""
    case, replaced = evidence.case, evidence.replaced_tolerances
    if not case.tolerances:
        return "known errors", ""
    if 0 < len(replaced) <= _MOST_SPELT_OUT and len(replaced) < len(case.tolerances):
        changes = [f"{name} is set to {width_of(case, name, case.tolerances[name])}" for name in replaced]
        return "tolerances as drawn", f" once {joined(changes)}"
    return f"tolerances {evidence.first_state}", ""


def _cost_change(cost: float, drawn: float) -> str:
    if not 0 < drawn < math.inf:
        return ""
    change = 100 * (cost / drawn - 1)
    return "the same" if abs(change) < 0.05 else f"{abs(change):,.1f} % {'more' if change > 0 else 'less'}"


def _requirements(evidence: Evidence) -> list[Table]:
    case, stocks = evidence.case, stock_names(evidence.case)
    states = {state.capitalize(): analysis.verdicts for state, analysis in evidence.states.items()}
    states |= {"Rounded": evidence.rounded.verdicts} if evidence.rounded else {}
    rows: list[list[Cell]] = []
    of_stock, doubted = [], _missed_by_the_sample(evidence)
    for verdicts in zip(*states.values(), strict=True):
        requirement = verdicts[0].requirement
        if requirement.output in stocks:
            of_stock.append([each.met for each in verdicts])
            continue
        row: list[Cell] = [_what(requirement), limit(case, requirement)]
        row += [_outcome(case, each) for each in verdicts]
        ways = {state.lower(): how_judged(each) for state, each in zip(states, verdicts, strict=True)}
        is_one_way = len(set(ways.values())) == 1
        row.append(how_judged(verdicts[0]) if is_one_way else "; ".join(f"{x}: {way}" for x, way in ways.items()))
        rows.append([*row, f"missed {BAD}" if requirement.name in doubted else None])
    if of_stock:
        kept = [f"{sum(each)} of {len(each)} {GOOD if all(each) else BAD}" for each in zip(*of_stock, strict=True)]
        rows.append(["Stock removals", "within their limits", *kept, None, None])
    return [Table("", ["Requirement", "Required", *states, "How", "In Monte Carlo"], rows).compact()] if rows else []


def _outcome(case: Case, found: Verdict) -> str:
    """Parts that do not go together miss a requirement, even if the others stay within its limits."""
    unassembled = ", and some parts cannot be assembled" * bool(found.exact and found.exact.unassembled)
    return f"{reached_by(case, found).text}{unassembled} {GOOD if found.met else BAD}"


def _what(requirement: Requirement) -> str:
    how = {"sigma": "sigma", "worst_case": "worst case", "error": "total error"}.get(requirement.kind)
    subject = requirement.output or "Tool point"
    if requirement.ppm is not None:
        return f"{subject}, {f'{how} ' if how else ''}by its rejects"
    margin = f" at {requirement.margin}" if requirement.method == "rss" else ""
    return f"{subject}, {how or f'by {METHOD_WORDS[requirement.method]}'}{margin}"

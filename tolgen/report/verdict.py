"""The head of the page: whether the requirements are met, how sure that is, and what to do."""

import math

from tolgen.display import Cell, Table
from tolgen.report.cards import cards
from tolgen.report.content import BAD, GOOD, PageHead, sentence, some_of
from tolgen.report.evidence import Evidence
from tolgen.studies.design.study import ImpossibleError
from tolgen.studies.plans.summary import stock_names
from tolgen.views.advice import what_changes, what_to_tighten
from tolgen.views.analysis import caveats, proofs
from tolgen.views.common import METHOD_WORDS, scope
from tolgen.views.requirements import how_judged, limit, reached_by


def verdict(evidence: Evidence) -> PageHead:
    tone, headline, text = _summary(evidence)
    analysis = evidence.analysis
    cautions = [sentence(each) for each in evidence.cautions] + caveats(analysis)
    missed = [each.requirement.name for each in evidence.simulation.inspections if not each.met]
    if missed and evidence.met:
        cautions.append(f"Without linearising, {some_of(missed)} is narrowly missed; leave it a little margin.")
    tone = "warn" if tone == "good" and cautions else tone
    diagnosis = str(evidence.failure) if evidence.failure else None
    advice = what_changes(evidence.design) if evidence.design else what_to_tighten(analysis)
    notes = [] if evidence.failure or evidence.refuted else [*advice, *proofs(analysis)]
    return PageHead(tone, headline, text, diagnosis, list(cards(evidence)), _requirements(evidence), cautions, notes)


def _summary(evidence: Evidence) -> tuple[str, str, str]:
    case, design, drawn = evidence.case, evidence.design, evidence.drawn
    count = len(case.requirements)
    goal = {1: "the requirement", 2: "both requirements"}.get(count, f"all {count} requirements")
    missed = [each.requirement.name for each in drawn.verdicts if not each.met]
    as_drawn = f"miss {goal if count == 1 else some_of(missed)}" if missed else f"meet {goal}"
    if not count:
        subject = "scatter as drawn" if case.model.zones else "known error"
        return "", "No requirement is stated.", f"This page shows the {subject}{scope(case)}, and its causes."
    if evidence.failure:
        impossible = isinstance(evidence.failure, ImpossibleError)
        headline = "No tolerances can meet" if impossible else "No design was found for"
        return "bad", f"{headline} {goal}.", "The rest of this page is about the tolerances as drawn."
    if evidence.refuted:
        text = f"To first order the tolerances {evidence.state} meet {goal}, but first order is not good enough here."
        return "bad", f"In Monte Carlo, the tolerances {evidence.state} fall short.", text
    if design is None:
        subject = "tolerances as drawn" if case.tolerances else "known errors"
        return "bad" if missed else "good", f"The {subject} {as_drawn}{scope(case)}.", ""
    if not evidence.analysis.met:
        return "bad", f"Checked again, the designed tolerances miss {goal}{scope(case)}.", ""
    change = _cost_change(design.cost, design.drawn_cost)
    text = f"Those as drawn {as_drawn if missed else 'do too'}" + (f"; the design costs {change}." if change else ".")
    return "good", f"The designed tolerances meet {goal}{scope(case)}.", text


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
    of_stock = []
    for verdicts in zip(*states.values(), strict=True):
        requirement = verdicts[0].requirement
        if requirement.output in stocks:
            of_stock.append([each.met for each in verdicts])
            continue
        how = {"sigma": "sigma", "worst_case": "worst case", "error": "total error"}.get(requirement.kind)
        what = f"{requirement.output or 'Tool point'}, {how or f'by {METHOD_WORDS[requirement.method]}'}"
        what += f" at {requirement.margin}" if requirement.method == "rss" else ""
        row: list[Cell] = [what, limit(case, requirement)]
        row += [f"{reached_by(case, each).text} {GOOD if each.met else BAD}" for each in verdicts]
        ways = dict.fromkeys(how_judged(each) for each in verdicts[bool(evidence.design) :])
        rows.append([*row, "; ".join(ways)])
    if of_stock:
        kept = [f"{sum(each)} of {len(each)} {GOOD if all(each) else BAD}" for each in zip(*of_stock, strict=True)]
        rows.append(["Stock removals", "within their limits", *kept, None])
    return [Table("", ["Requirement", "Required", *states, "How"], rows).compact()] if rows else []

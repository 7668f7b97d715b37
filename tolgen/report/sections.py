"""The sections of a page, in their order. Each is left out where it does not suit the model."""

import dataclasses

from tolgen.display import Cell, Table
from tolgen.report import model_sections, style
from tolgen.report.assembly_section import assembly, drawings
from tolgen.report.assumptions import assumptions
from tolgen.report.budget_section import budget
from tolgen.report.content import Section, some_of
from tolgen.report.evidence import Evidence
from tolgen.report.feature_section import features
from tolgen.report.map_sections import known_errors, workspace
from tolgen.report.monte_carlo_section import monte_carlo
from tolgen.report.tolerance_section import tolerances
from tolgen.report.tradeoff_section import tradeoff
from tolgen.views.exact import exact_table
from tolgen.views.requirements import reached


@style.styled()
def sections(evidence: Evidence) -> list[Section]:
    model = [model_sections.mechanism(evidence)]
    if evidence.plan:
        model.append(model_sections.charts(evidence.plan, evidence.for_drawing[0], evidence.case))
    elif not model[0] and not evidence.case.model.features:
        model = [model_sections.stack(evidence)]
    model.append(assembly(evidence, with_outputs=not any(model)))
    makers = (
        drawings,
        tolerances,
        features,
        budget,
        _exact,
        workspace,
        known_errors,
        tradeoff,
        monte_carlo,
        assumptions,
    )
    rest = [make(evidence) for make in makers]
    return [each for each in (*model, *rest) if each]


def _exact(evidence: Evidence) -> Section | None:
    case, tables = evidence.case, []
    rows: list[list[Cell]] = [
        [each.requirement.name, state, *(reached(case, each.requirement, x.low, x.high) for x in (each, each.exact))]
        for state, analysis in evidence.states.items()
        for each in analysis.verdicts
        if each.exact and not evidence.is_only_exact(each.requirement.output)
    ]
    for state, analysis in evidence.states.items():
        table = exact_table(case, [each for each in analysis.outputs.values() if not evidence.is_only_exact(each.name)])
        tables += [dataclasses.replace(table, title=f"{state.capitalize()}, with 95 % intervals")] * bool(table.rows)
    compared = Table("What is reached", ["Requirement", "Tolerances", "To first order", "Exactly"], rows).compact()
    failures = [
        f"{some_of(names)} {state}"
        for state, analysis in evidence.states.items()
        if (names := evidence.departing(analysis))
    ]
    text = (
        f"First order is not good enough for {', nor for '.join(failures)}, so any verdict on that follows the exact "
        "model. An extreme is either proven or the best that a search has found."
    )
    return Section("exact", "Exact against first order", [text], tables=[compared, *tables]) if rows or tables else None

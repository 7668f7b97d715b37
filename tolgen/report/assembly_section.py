"""The sections of an assembly: its picture, its mates, what each part's drawing is to say, and how parts are fitted."""

import dataclasses

from tolgen.report import style
from tolgen.report.assembly_plot import assembly_plot, part_plot
from tolgen.report.content import Plot, Section
from tolgen.report.evidence import Evidence
from tolgen.report.model_sections import WIDE, outputs_table
from tolgen.views.assembly import assembly_tables, callouts_table

_MOST_PARTS = 8


def assembly(evidence: Evidence, with_outputs: bool) -> Section | None:
    case, found = evidence.case, assembly_tables(evidence.case, evidence.analysis.assembly)
    tables = [dataclasses.replace(each, title=f"{each.title} {evidence.state}") for each in found]
    if not case.model.features:
        return Section("assembly", "Fitting and sorting", tables=tables) if tables else None
    caption = "To scale, with mated parts drawn apart. Their bodies, and any size that is not given, are schematic."
    picture = Plot("assembly", assembly_plot(case, WIDE), caption, assembly_plot(case, style.PANEL))
    return Section("assembly", "Assembly", plots=[picture], tables=[outputs_table(evidence)] * with_outputs + tables)


def drawings(evidence: Evidence) -> Section | None:
    case, (state, drawn) = evidence.case, evidence.for_drawing
    if not case.model.drawn:
        return None
    designed = [(state.capitalize(), drawn)] * bool(evidence.design)
    callouts = callouts_table(evidence.drawn.case, designed, evidence.first_state.capitalize())
    toleranced = [name for name in case.model.parts if any(each.part == name for each in case.model.drawn)]
    plots = [Plot(f"part-{name}", part_plot(case, name, style.PANEL)) for name in toleranced[:_MOST_PARTS]]
    return Section("drawings", "For the drawings", plots=plots, tables=[callouts])

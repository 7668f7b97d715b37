"""The section of an assembly: its picture, its mates, what each part's drawing is to say, and how parts are fitted."""

import dataclasses

from tolgen.report import style
from tolgen.report.assembly_plot import assembly_plot, part_plot
from tolgen.report.content import Plot, Section
from tolgen.report.evidence import Evidence
from tolgen.report.model_sections import WIDE, outputs_table
from tolgen.views.assembly import assembly_tables, callouts_table

_MOST_PARTS = 8


def assembly(evidence: Evidence, with_outputs: bool) -> Section | None:
    case, machine = evidence.case, evidence.case.model
    found = assembly_tables(case, evidence.analysis.assembly)
    tables = [dataclasses.replace(each, title=f"{each.title} {evidence.state}") for each in found]
    if not machine.features:
        return Section("assembly", "Fitting and sorting", tables=tables) if tables else None
    state, drawn = evidence.for_drawing
    designed = [(state.capitalize(), drawn)] * bool(evidence.design)
    callouts = callouts_table(evidence.drawn.case, designed, evidence.first_state.capitalize())
    caption = "To scale, with mated parts drawn apart. Their bodies, and any size that is not given, are schematic."
    picture = Plot("assembly", assembly_plot(case, WIDE), caption, assembly_plot(case, style.PANEL))
    toleranced = [name for name in machine.parts if any(each.part == name for each in machine.drawn)]
    return Section(
        "assembly",
        "Assembly",
        plots=[picture, *(Plot(f"part-{x}", part_plot(case, x, style.PANEL)) for x in toleranced[:_MOST_PARTS])],
        beside=[outputs_table(evidence)] * with_outputs,
        tables=[callouts] * bool(callouts.rows) + tables,
    )

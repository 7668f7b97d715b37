"""The section of the tolerances: their widths and costs, the classes to buy, and the figures for the drawing."""

from tolgen.case import Case
from tolgen.report.content import Plot, Section, some_of
from tolgen.report.evidence import Evidence
from tolgen.report.row_plots import MOST_ROWS, costs_plot, prices, widths_plot
from tolgen.views.design import optimality
from tolgen.views.units import amount
from tolgen.views.widths import classes_table, designed_table, drawn_table, inspection_table, rounding_notes

_WIDTHS = "A whole width is twice the ± value."


def tolerances(evidence: Evidence) -> Section | None:
    case, design = evidence.case, evidence.design
    if not case.tolerances:
        return None
    meanings = {name: each.label or _applies_to(case, name) for name, each in case.model.tolerances.items()}
    if design is None:
        return Section("tolerances", "Tolerances as drawn", [_WIDTHS], tables=[drawn_table(case, meanings)])
    figures = {
        "tolerances": widths_plot(design, angle=False),
        "costs": costs_plot(design),
        "tolerances-angles": widths_plot(design, angle=True),
    }
    crowded = len(prices(design)) > MOST_ROWS
    text = [" ".join([f"The design costs {amount(design.cost)}.", *optimality(design), *rounding_notes(design)])]
    text.append(_WIDTHS + f" A plot shows no more than the {MOST_ROWS} that cost most." * crowded)
    plots = [Plot(name, figure) for name, figure in figures.items() if figure]
    tables = [designed_table(design, meanings), inspection_table(design)]
    return Section("tolerances", "Tolerances and their cost", text, plots, [classes_table(design)], tables=tables)


def _applies_to(case: Case, tolerance: str) -> str | None:
    zones = (zone for zone in case.model.zones if zone.tolerance.name == tolerance)
    own = (zone for zone in zones if not zone.name.endswith(".at_zero"))
    names = list(dict.fromkeys(zone.name.rpartition(".")[0] if zone.feature else zone.name for zone in own))
    return None if names in ([], [tolerance]) else some_of(names, 3)

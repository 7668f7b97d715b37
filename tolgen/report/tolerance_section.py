"""The section of the tolerances: their widths and costs, the classes to buy, and the figures for the drawing."""

from dataclasses import replace

from matplotlib.figure import Figure

from tolgen.case import Case
from tolgen.display import Table
from tolgen.report import style
from tolgen.report.content import Plot, Section, some_of
from tolgen.report.evidence import Evidence
from tolgen.report.prices import price_label
from tolgen.report.row_plots import MOST_ROWS, bars, row_name, rows_panel, write_right
from tolgen.studies.design.finished import Design
from tolgen.views.common import labels, parts_by_tolerance
from tolgen.views.design import optimality
from tolgen.views.dimensions import chosen_table, savings_table
from tolgen.views.units import amount, scale_of
from tolgen.views.widths import classes_table, designed_table, drawn_table, inspection_table, rounding_notes

_WIDTHS = "A whole width is twice the ± value."
_MOST_SAVINGS = 4


def tolerances(evidence: Evidence) -> Section | None:
    case, design, state = evidence.case, evidence.design, evidence.first_state
    if not case.tolerances:
        return None
    meanings = {name: label or _applies_to(case, name) for name, label in labels(evidence.drawn.case).items()}
    if design is None:
        table = _without_kept_callouts(case, _headed(drawn_table(case, meanings), state))
        return Section("tolerances", f"Tolerances {state}", [_WIDTHS], tables=[table]) if table.rows else None
    figures = {
        "tolerances": _widths_plot(design, state, angle=False),
        "costs": _costs_plot(design) if design.costs else None,
        "tolerances-angles": _widths_plot(design, state, angle=True),
    }
    crowded = len(_prices(design)) > MOST_ROWS
    cost = f"The design costs {amount(design.cost)} {price_label(case)}".rstrip()
    text = [" ".join([f"{cost}.", *optimality(design), *rounding_notes(design)])]
    text.append(_WIDTHS + f" A plot shows no more than the {MOST_ROWS} that cost most." * crowded)
    plots = [Plot(name, figure) for name, figure in figures.items() if figure]
    tables = [_headed(each, state) for each in (designed_table(design, meanings), inspection_table(design))]
    tables[0] = _without_kept_callouts(case, tables[0])
    tables.append(savings_table(design, _MOST_SAVINGS))
    return Section(
        "tolerances",
        "Tolerances and their cost",
        text,
        plots,
        [classes_table(design), chosen_table(design)],
        tables=tables,
    )


def _headed(table: Table, state: str) -> Table:
    """With the page's own words over the widths that it starts from."""
    columns = [replace(x, heading=state.capitalize()) if x.heading == "As drawn" else x for x in table.columns]
    return replace(table, columns=columns)


def _without_kept_callouts(case: Case, table: Table) -> Table:
    """The section for the drawings has those."""
    machine = case.model
    kept = {each.tolerance for each in machine.drawn if machine.is_fixed(machine.tolerances[each.tolerance])}
    return replace(table, rows=[row for row in table.rows if row[0] not in kept]).compact() if kept else table


def _applies_to(case: Case, tolerance: str) -> str | None:
    zones = (zone for zone in case.model.zones if zone.tolerance.name == tolerance)
    copies = set(case.model.zone_copies.values())  # a play has one for each other pose
    own = (zone for zone in zones if zone not in copies)
    names = list(dict.fromkeys(zone.name.rpartition(".")[0] if zone.feature else zone.name for zone in own))
    return None if names in ([], [tolerance]) else some_of(names, 3)


def _most_costly(costs: dict[str, float]) -> list[str]:
    """The names that get a row, in their given order."""
    kept = set(sorted(costs, key=lambda name: -costs[name])[:MOST_ROWS])
    return [name for name in costs if name in kept]


def _widths_plot(design: Design, state: str, angle: bool) -> Figure | None:
    """The widths of lengths or of angles, as drawn and as designed. Bought parts have a table instead."""
    case, scale, bought = design.case, scale_of(design.case, angle), parts_by_tolerance(design.case)
    own = (design.lines[name] for name in design.costs if name not in bought)
    plotted = [line for line in own if line.angle == angle and line.width > 1e-8 * line.drawn > 0]
    lines = [design.lines[name] for name in _most_costly({line.name: line.cost or 0.0 for line in plotted})]
    if not lines:
        return None
    title = f"Whole widths{' of angles' * angle} ({scale.unit})"
    with rows_panel(title, [row_name(case, line.name) for line in lines]) as (panel, axes):
        rows = range(len(lines))
        drawn, designed = [scale.factor * x.drawn for x in lines], [scale.factor * x.width for x in lines]
        axes.hlines(rows, drawn, designed, color=style.SKY, lw=2.5, zorder=2)
        axes.plot(drawn, rows, "o", mfc="white", mec=style.MUTED, ms=6, label=state)
        axes.plot(designed, rows, "o", color=style.BLUE, ms=6, label="as designed")
        axes.set(xscale="log", xlim=(min(drawn + designed) / 1.3, max(drawn + designed) * 1.3))
        style.plain_log_ticks(axes.xaxis)
        axes.grid(axis="x")
        write_right(panel, [line.grade or "" for line in lines])
        panel.legend(handletextpad=0.1)
    return panel.figure


def _prices(design: Design) -> dict[str, float]:
    """The costs by the names of their rows. A bought part has one, however many tolerances its class sets."""
    bought, found = parts_by_tolerance(design.case), dict[str, float]()
    for tolerance, cost in design.costs.items():
        part = bought.get(tolerance)
        name = f"{part}: {design.classes[part]}" if part else row_name(design.case, tolerance)
        found[name] = found.get(name, 0.0) + cost
    return found


def _costs_plot(design: Design) -> Figure:
    priced = _prices(design)
    names = _most_costly(priced)
    with rows_panel("Cost of each, as designed", names) as (panel, axes):
        costs = [priced[name] for name in names]
        key = bars(axes, costs, 0.62, [style.BLUE])
        axes.grid(axis="x")
        axes.locator_params(axis="x", nbins=3)
        write_right(panel, [f"{100 * cost / design.cost:.1f} %" if design.cost > 0 else "" for cost in costs])
        panel.legend({"cost, and its share of the whole": key}, handlelength=1)
    return panel.figure

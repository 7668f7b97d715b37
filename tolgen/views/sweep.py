"""A sweep's best rows as paragraphs and tables, and as plain data. Stored angles are in degrees in both."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tolgen.display import Block, Cell, Column, ShownNumber, Table
from tolgen.errors import counted
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.sweeps.fields import to_shown
from tolgen.sweeps.result import Sweep
from tolgen.views.cautions import cautions_of
from tolgen.views.common import LABEL, labels
from tolgen.views.sweep_figures import Figures
from tolgen.views.units import UNIT, with_units_of_options

_MOST_RESULTS_SHOWN = 6


def as_blocks(sweep: Sweep) -> list[Block]:
    study, summary = sweep.study, sweep._summary
    verb = "Designed" if study.designs else "Analysed"
    count = counted(len(study.configurations), "configuration")
    blocks: list[Block] = [
        "\n".join(
            [f"{verb} {count} of {', '.join(study.labels)}: {statuses(sweep)}.", *_cautions(sweep), *_unused(sweep)]
        )
    ]
    results = [column for column, each in enumerate(sweep.fields) if each.role == "result"][:_MOST_RESULTS_SHOWN]
    columns = list(dict.fromkeys([*range(study.status + 1), *results, summary.by]))
    if len(summary.best):
        leaders = np.vstack(summary.best_of_each)
        figures = Figures(study, np.vstack([summary.best, leaders]))
        end = "greatest" if summary.more_is_better else "least"
        best = _table(sweep, figures, f"Best configurations, by {end} {sweep.by.name}", summary.best, columns)
        rows = [[*row, how] for row, how in zip(best.rows, sweep.proofs, strict=True)]
        table = Table(best.title, [*best.columns, "How"], rows).compact()
        blocks.append(with_units_of_options(table, figures.scales_of(columns)))
        if "refuted" in sweep.proofs:
            blocks.append(
                "A closer look has found a pose that breaks a refuted row's limit. Design that row by itself."
            )
        if len(study.jobs) > 1 and len(study.configurations) > 1:
            blocks.append(_table(sweep, figures, "The best of each machine", leaders, columns))
        if study.designs:
            blocks.append(_best_tolerances(sweep, figures))
    return blocks + [f"The first that is {status} is {reason}" for status, reason in sweep.reasons.items()]


def as_data(sweep: Sweep) -> dict[str, Any]:
    summary = sweep._summary
    return {
        "machines": sweep.study.labels,
        "rows": len(sweep),
        "resumed": sweep.resumed,
        "output": sweep.output,
        "units": {each.name: each.unit for each in sweep.fields if each.unit},
        "counts": sweep.counts,
        "by": sweep.by.name,
        "best": _shown(sweep, summary.best),
        "best_proofs": sweep.proofs,
        "best_requirements": [[_verdict_data(each) for each in own] for own in sweep.verdicts],
        "requirements": [_verdict_data(each) for own in sweep.verdicts[:1] for each in own],
        "best_of_each_machine": _shown(sweep, np.vstack(summary.best_of_each)),
        "reasons": sweep.reasons,
        "unused": _unused(sweep),
        "reservations": _cautions(sweep),
    }


def _cautions(sweep: Sweep) -> list[str]:
    cautions = []
    for job in sweep.study.jobs:
        cautions += cautions_of(job.case, [x.target for x in job.knobs if x.kind in ("dimension", "travel")])
    return list(dict.fromkeys(cautions))


def _unused(sweep: Sweep) -> list[str]:
    of_cases = (note for job in sweep.study.jobs for note in job.case.unused)
    return list(dict.fromkeys([*of_cases, *sweep.study.configurations.unused]))


def _verdict_data(verdict: Verdict) -> dict[str, Any]:
    return {"name": verdict.requirement.name, "met": verdict.met, "assurance": verdict.assurance}


def _shown(sweep: Sweep, rows: np.ndarray) -> list[dict[str, Any]]:
    """With angles in degrees, and without the empty cells."""
    return [
        {name: cell for name, cell in record.items() if (cell if isinstance(cell, str) else not math.isnan(cell))}
        for record in sweep._records(to_shown(sweep.fields, rows))
    ]


def described(sweep: Sweep, row: np.ndarray) -> str:
    (cells,) = _shown(sweep, row[None])
    varied = [f"{each.name} = {cells[each.name]:.10g} {each.unit}" for each in sweep.fields[sweep.study.varied]]
    return ", ".join([cells["machine"], *varied] if len(sweep.study.jobs) > 1 else varied)


def _table(sweep: Sweep, figures: Figures, title: str, rows: np.ndarray, columns: Sequence[int]) -> Table:
    records, headings, cells = _shown(sweep, rows), list[Column](), list[list[Cell]]()
    for column in columns:
        field, texts = sweep.fields[column], figures.texts(column, rows)
        headings.append(Column(field.heading, ".7g", read_as=field.name if texts else ""))
        stored = [record.get(field.name) for record in records]
        if texts:
            stored = [None if x is None else ShownNumber(x, text) for x, text in zip(stored, texts, strict=True)]
        cells.append(stored)
    return Table(title, headings, [list(row) for row in zip(*cells, strict=True)])


def _best_tolerances(sweep: Sweep, figures: Figures) -> Table:
    (best,) = _shown(sweep, sweep._summary.best[:1])
    tolerances = {k: x for k, x in enumerate(sweep.fields) if x.role == "tolerance" and x.name in best}
    meanings = labels(sweep.study.jobs[sweep.study.labels.index(best.get("machine", sweep.study.labels[0]))].case)
    rows: list[list[Cell]] = []
    for column, each in tolerances.items():
        width = ShownNumber(best[each.name], *figures.texts(column, sweep._summary.best[:1]))
        rows.append([each.name, meanings.get(each.name), width, each.unit, best.get(f"{each.name}.process")])
    table = Table("Tolerances of the best", ("Tolerance", LABEL, "Width", UNIT, "Process"), rows).compact()
    return with_units_of_options(table, figures.scales_of(tolerances))


def statuses(sweep: Sweep) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in sweep.counts.items())

"""A sweep's best rows as paragraphs and tables, and as plain data. Angles are in degrees in both."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tolgen.display import Block, Column, Table
from tolgen.errors import counted
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.sweeps.fields import to_shown
from tolgen.sweeps.result import Sweep
from tolgen.views.cautions import cautions_of
from tolgen.views.common import LABEL, WidthColumn, labels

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
        best = _table(sweep, f"Best configurations, by least {sweep.by.name}", summary.best, columns)
        rows = [[*row, how] for row, how in zip(best.rows, sweep.proofs, strict=True)]
        blocks.append(Table(best.title, [*best.columns, "How"], rows).compact())
        if "refuted" in sweep.proofs:
            blocks.append(
                "A closer look has found a pose that breaks a refuted row's limit. Design that row by itself."
            )
        if len(study.jobs) > 1 and len(study.configurations) > 1:
            blocks.append(_table(sweep, "The best of each machine", np.vstack(summary.best_of_each), columns))
        if study.designs:
            blocks.append(_best_tolerances(sweep))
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


def _table(sweep: Sweep, title: str, rows: np.ndarray, columns: Sequence[int]) -> Table:
    fields = [sweep.fields[column] for column in columns]
    headings = [Column(each.heading, ".5g" if each.role != "varied" and each.unit else ".7g") for each in fields]
    return Table(title, headings, [[record.get(each.name) for each in fields] for record in _shown(sweep, rows)])


def _best_tolerances(sweep: Sweep) -> Table:
    (best,) = _shown(sweep, sweep._summary.best[:1])
    tolerances = [each for each in sweep.fields if each.role == "tolerance" and each.name in best]
    meanings = labels(sweep.study.jobs[sweep.study.labels.index(best.get("machine", sweep.study.labels[0]))].case)
    rows = [[x.name, meanings.get(x.name), best[x.name], x.unit, best.get(f"{x.name}.process")] for x in tolerances]
    columns = ("Tolerance", LABEL, WidthColumn("Width"), "Unit", "Process")
    return Table("Tolerances of the best", columns, rows).compact()


def statuses(sweep: Sweep) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in sweep.counts.items())

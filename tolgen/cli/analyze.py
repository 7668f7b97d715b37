"""tolgen analyze: the error budget."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tolgen.cli.options import case_options, prove_option
from tolgen.cli.output import emit, result_options
from tolgen.cli.progress import progress
from tolgen.display import Block, Result
from tolgen.errors import UnmetError, listed

if TYPE_CHECKING:
    from tolgen.case import Case


@dataclass(frozen=True)
class _WithAxes(Result):
    analysis: Result
    axes: Result

    def blocks(self) -> list[Block]:
        return [*self.analysis.blocks(), *self.axes.blocks()]

    def to_dict(self) -> dict[str, Any]:
        return self.analysis.to_dict() | {"axes": self.axes.to_dict()}


@click.command("analyze")
@case_options
@click.option(
    "--tighten",
    type=float,
    default=0.5,
    show_default=True,
    metavar="FACTOR",
    help="What a tolerance is multiplied by for its improvement ratio.",
)
@click.option("--exact", is_flag=True, help="Give every output's exact figures, not only where first order is off.")
@click.option("--axes", is_flag=True, help="Also give each axis's positioning, straightness and angular errors.")
@prove_option
@result_options
def command(
    case: "Case", tighten: float, exact: bool, axes: bool, prove: bool, as_json: bool, export: Path | None
) -> None:
    """Show the error budget, and check the requirements.

    Exits with 1, after printing the result, if a requirement is not met.
    """
    from tolgen.studies.analysis.axes import axis_figures
    from tolgen.studies.analysis.study import analyze

    with progress("Analysing"):
        analysis = analyze(case, tighten=tighten, exact=exact, prove=prove)
        result = _WithAxes(analysis, axis_figures(case)) if axes else analysis
    emit(result, as_json, export)
    if not analysis.met:
        missed = listed(verdict.requirement.name for verdict in analysis.verdicts if not verdict.met)
        raise UnmetError(f"the tolerances do not meet {missed}; `tolgen design` finds the cheapest that do")

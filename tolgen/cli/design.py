"""tolgen design: the cheapest tolerances."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tolgen.cli.options import case_options, with_options
from tolgen.cli.output import emit, emit_json, progress, result_options, say
from tolgen.cli.plan_options import PLAN_OPTIONS, take_plan_options
from tolgen.errors import InputError, UnmetError, unknown_name

if TYPE_CHECKING:
    from tolgen.case import Case

DESIGN_OPTIONS = [
    click.option("--balanced", is_flag=True, help="Make the largest single cost as small as it can be, then the sum."),
    click.option("--max-cost", type=float, metavar="COST", help="Let no single tolerance cost more."),
    click.option("--grades", is_flag=True, help="Take the widths from the ISO 286 grades IT5 to IT12."),
    click.option(
        "--grade-range", metavar="FINEST:COARSEST", help="Like --grades, but only these, from 1 to 18, as in 3:9."
    ),
    click.option(
        "--preferred",
        metavar="[NAME=]W1,W2,...",
        multiple=True,
        help="Take the widths from this list: for all lengths, or for one tolerance.",
    ),
    click.option("--hold", metavar="NAME", multiple=True, help="Keep a tolerance as it is. --set holds one too."),
]


def _checked_output(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from tolgen.formats.saved_design import check_design_path

        check_design_path(path)
    return path


@click.command("design")
@case_options
@with_options([*DESIGN_OPTIONS, *PLAN_OPTIONS])
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_checked_output,
    help="Save the design as .json, .csv, .tsv or .xlsx, for --tolerances.",
)
@result_options
def command(case: "Case", output: Path | None, as_json: bool, export: Path | None, **given: Any) -> None:
    """Find the cheapest tolerances that meet the requirements.

    Exits with 1 if there are none, and says what can be reached and what stands in the way. With --measured, what is
    still to be made is allocated again, and a part that is out of tolerance gets a verdict: keep or scrap.
    """
    from tolgen.studies.design.study import ImpossibleError

    study = take_plan_options(given)
    options = design_options(case, **given)
    try:
        with progress("Designing"):
            result, outcome = study(case, options)
    except UnmetError as error:
        if as_json:
            found = error.to_dict() if isinstance(error, ImpossibleError) else {}
            failure = {"machine": case.model.name, "status": "infeasible" if found else "not converged"}
            emit_json(failure | {"message": str(error), **found})
        raise
    emit(result, as_json, export)
    if isinstance(outcome, ImpossibleError):
        raise outcome
    if output is not None:
        from tolgen.formats.saved_design import save_design

        save_design(outcome, output)
        say(f"Wrote {output}.")


def design_options(
    case: "Case",
    balanced: bool,
    max_cost: float | None,
    grades: bool,
    grade_range: str | None,
    preferred: Sequence[str],
    hold: Sequence[str],
) -> dict[str, Any]:
    """The arguments of `design` for the values of DESIGN_OPTIONS."""
    from tolgen.cli.cases import settable

    settings = click.get_current_context().params.get("settings", ())
    meanings = (settable(case.model, setting.rpartition("=")[0]) for setting in settings)
    tolerances = case.model.tolerances
    were_set = [name for kind, name, _ in meanings if kind == "tolerances" and not tolerances[name].made_by]
    return {
        "balanced": balanced,
        "max_cost": max_cost,
        "grades": grades if grade_range is None else _grades(grade_range),
        "preferred": _preferred(case, preferred) if preferred else None,
        "hold": [*hold, *were_set],
    }


def _grades(text: str) -> range:
    found = re.fullmatch(r"(?:IT)?(\d\d?)[:-](?:IT)?(\d\d?)", text.strip(), re.IGNORECASE)
    if not found or int(found[1]) > int(found[2]):
        raise InputError(f"--grade-range takes the finest and the coarsest grade, as in 6:9, not {text!r}")
    return range(int(found[1]), int(found[2]) + 1)


def _preferred(case: "Case", given: Sequence[str]) -> dict[str, list[float]]:
    from tolgen.cli.cases import parse_number

    tolerances = case.model.tolerances
    lists: dict[str, list[float]] = {}
    for text in given:
        name, _, values = text.rpartition("=")
        if name and name not in tolerances:
            raise unknown_name("tolerance", name, tolerances)
        angle = bool(name) and tolerances[name].angle
        lists.setdefault(name, []).extend(
            parse_number(each, f"--preferred {text}", angle) for each in values.split(",")
        )
    for_lengths = lists.pop("", None)
    return {name: for_lengths for name, each in tolerances.items() if for_lengths and not each.angle} | lists

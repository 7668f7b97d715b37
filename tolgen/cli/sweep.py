"""tolgen sweep: a design or an analysis for each of many configurations."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tolgen.cli.design import DESIGN_OPTIONS, design_options
from tolgen.cli.options import CASE_OPTIONS, FILE, repeatable, take, with_options
from tolgen.cli.output import emit, result_options, say
from tolgen.cli.sweep_progress import progress_bar
from tolgen.errors import InputError, UnmetError

if TYPE_CHECKING:
    from tolgen.case import Case
    from tolgen.sweeps.configurations import Configurations
    from tolgen.sweeps.study import Study

_OPTIONS = [
    repeatable(
        "--vary",
        "NAME=LOW:HIGH:COUNT",
        "An axis of the grid; the last runs fastest. Also NAME=LOW:HIGH:COUNT:log and NAME=V1,V2,...",
    ),
    click.option("--sobol", type=int, metavar="COUNT", help="Sample the ranges, each --vary NAME=LOW:HIGH, instead."),
    click.option("--seed", type=int, metavar="N", help="Of the Sobol sample.  [default: 0]"),
    click.option("--table", type=FILE, help="Take the configurations from a table with a column for each name."),
    click.option("--analyze", is_flag=True, help="Analyse the tolerances as they are, instead of designing them."),
    click.option("-o", "--output", type=FILE, help="Stream the rows to a .csv or .parquet file, or resume it."),
    click.option("--overwrite", is_flag=True, help="Replace the output, unless it is this sweep left unfinished."),
    click.option("--best", type=int, default=10, show_default=True, metavar="N", help="Configurations to print."),
    click.option("--by", metavar="COLUMN", help="What to rank and plot.  [default: cost, or sigma with --analyze]"),
    click.option("--prove", is_flag=True, help="Prove every row over its travel, not only the best. This is slower."),
    click.option("--plot", type=FILE, help="Draw a sweep of one or two parameters, as .png or .svg."),
    click.option("--threads", type=int, metavar="N", help="How many cores to use.  [default: all]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler."),
]


@click.command("sweep")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@with_options([*_OPTIONS, *DESIGN_OPTIONS, *CASE_OPTIONS])
@result_options
def command(
    files: Sequence[Path],
    output: Path | None,
    overwrite: bool,
    best: int,
    by: str | None,
    plot: Path | None,
    threads: int | None,
    scheduler: str | None,
    as_json: bool,
    export: Path | None,
    **arguments: Any,
) -> None:
    """Design, or analyse, many configurations of one machine or several.

    NAME is a dimension; a tolerance, which is then held; a travel (X.low, X.high, X.travel); or a limit (sigma,
    OUTPUT.sigma, OUTPUT.worst_case, OUTPUT.low, OUTPUT.high). To resume a sweep, run the same command again.
    Exits with 1 if no configuration has a result.
    """
    from tolgen.report.sweep_plot import check_plottable, plot_sweep
    from tolgen.sweeps.output import check_output_path
    from tolgen.sweeps.result import RowSummary
    from tolgen.sweeps.run import run_sweep

    if output is not None:
        check_output_path(output)
        others = [*files, export, *(arguments[name] for name in ("table", "poses", "tolerances"))]
        if output.resolve() in [each.resolve() for each in [*others, *map(Path, arguments["measured"])] if each]:
            raise InputError(f"{output} is also named as another file of this sweep; choose another output")
    study = _study(files, arguments)
    summary = RowSummary(study, best, by)
    if plot is not None:
        check_plottable(study, plot)
    with progress_bar(output) as progress:
        result = run_sweep(summary, output, overwrite, threads, scheduler, progress, keep=plot is not None)
    if output is not None and result.resumed < len(result):
        say(f"Wrote {output}.")
    if plot is not None and result.solved:
        plot_sweep(result, plot)
        say(f"Wrote {plot}.")
    emit(result, as_json, export)
    if output is None:
        say("Add -o FILE.csv to keep all the rows.")
    if not result.solved:
        raise UnmetError(f"no configuration has {'a design' if study.designs else 'a result'}")


def _study(files: Sequence[Path], arguments: dict[str, Any]) -> "Study":
    from tolgen.cli.cases import make_case
    from tolgen.sweeps.study import Study

    analyze, designing = arguments["analyze"], take(DESIGN_OPTIONS, arguments)
    for name, value in designing.items() if analyze else ():
        if value is not False and value not in (None, ()):
            raise InputError(f"--{name.replace('_', '-')} is for designs, and --analyze makes none")
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a machine file is named twice")
    cases = [make_case(file, arguments) for file in files]
    names = [case.model.name for case in cases]
    labels = names if len(set(names)) == len(names) else map(str, files)
    options = None if analyze else [design_options(case, designing) for case in cases]
    configurations = _configurations(cases[0], *(arguments[name] for name in ("vary", "sobol", "seed", "table")))
    return Study(dict(zip(labels, cases, strict=True)), configurations, options, arguments["prove"])


def _configurations(
    case: "Case", vary: Sequence[str], sobol: int | None, seed: int | None, table: Path | None
) -> "Configurations":
    from tolgen.cli.cases import table_options
    from tolgen.sweeps.configurations import Grid, Sobol
    from tolgen.sweeps.run import read_configurations

    if seed is not None and sobol is None:
        raise InputError("--seed is for a Sobol sample; add --sobol COUNT")
    if table is not None:
        if vary or sobol is not None:
            raise InputError("--table lists the configurations itself; leave out --vary and --sobol")
        listed = read_configurations(table, case, **table_options())
        say(*listed.notes)
        return listed
    axes: dict[str, Any] = {}
    for text in vary:
        name, _, values = text.rpartition("=")
        if name in axes:
            raise InputError(f"{name!r} is varied twice")
        if not name:
            raise InputError(f"--vary takes NAME=LOW:HIGH:COUNT or NAME=V1,V2,..., not {text!r}")
        axes[name] = _values(values, f"--vary {text}", sampled=sobol is not None)
    return Grid(axes, degrees=True) if sobol is None else Sobol(axes, sobol, seed=seed or 0, degrees=True)


def _values(text: str, where: str, sampled: bool) -> Any:
    """A grid's axis, or the two ends of what is sampled. Angles stay in degrees, in which the steps are round."""
    from tolgen.cli.cases import parse_number
    from tolgen.sweeps.configurations import Range

    parts = text.split(":")
    if sampled and len(parts) != 2:
        raise InputError(f"{where}: with --sobol, a range is LOW:HIGH")
    if sampled or len(parts) == 1:
        return [parse_number(each, where, angle=False) for each in (parts if sampled else text.split(","))]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"{where}: a range is LOW:HIGH:COUNT[:log]; LOW:HIGH alone goes with --sobol COUNT")
    low, high, count = (parse_number(each, where, angle=False) for each in parts[:3])
    if not count.is_integer():
        raise InputError(f"{where}: COUNT is a whole number of values, not a step")
    try:
        return Range(low, high, int(count), log=len(parts) == 4)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None

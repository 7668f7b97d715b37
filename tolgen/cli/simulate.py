"""tolgen simulate: Monte Carlo."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tolgen.cli.options import Decorator, case_options, with_options
from tolgen.cli.output import emit, result_options
from tolgen.cli.progress import progress
from tolgen.errors import UnmetError, listed

if TYPE_CHECKING:
    from tolgen.case import Case


def _count(text: Any) -> int:
    """A whole number, which may be written 1e6."""
    number = float(text)
    if not number.is_integer():
        raise ValueError(f"{text} is not a whole number")
    return int(number)


def sampling_options(samples: int) -> Decorator:
    """Adds the arguments `samples`, `seed`, `threads` and `max_poses`."""
    return with_options(
        [
            click.option(
                "--samples", type=_count, default=samples, show_default=True, metavar="N", help="Machines to build."
            ),
            click.option("--seed", default=0, show_default=True, help="The same seed gives the same result."),
            click.option("--threads", type=int, help="Cores to use. [default: all]"),
            click.option("--max-poses", default=48, show_default=True, help="Poses at which to inspect each machine."),
        ]
    )


@click.command("simulate")
@case_options
@sampling_options(samples=100_000)
@click.option("--confidence", default=0.95, show_default=True, help="Of the intervals.")
@click.option("--device", type=click.Choice(["cpu", "cuda"]), default="cpu", show_default=True, help="cuda is a GPU.")
@result_options
def command(case: "Case", as_json: bool, export: Path | None, **options: Any) -> None:
    """Build virtual machines: yield, percentiles, and a check of first order.

    Exits with 1, after printing the result, if a requirement is not met.
    """
    from tolgen.studies.simulation.study import simulate

    with progress("Simulating"):
        simulation = simulate(case, **options)
    emit(simulation, as_json, export)
    if not simulation.met:
        missed = listed(each.requirement.name for each in simulation.inspections if not each.met)
        raise UnmetError(f"the tolerances do not meet {missed}")

"""`tolgen build`"""

from pathlib import Path
from typing import Any

import click

from tolgen.cli.options import FILE, READING_OPTIONS, with_options
from tolgen.cli.output import emit, json_option, say
from tolgen.cli.progress import progress
from tolgen.errors import InputError


@click.command("build")
@click.argument("file", type=FILE)
@click.option("-o", "--output", "directory", default="generated", show_default=True, type=FILE, help="The folder.")
@click.option("--target", type=click.Choice(["numba", "c"]), default="numba", show_default=True, help="What to write.")
@click.option("--latex", type=FILE, metavar="OUT.tex", help="Also write each output's derivatives, as formulas.")
@with_options(READING_OPTIONS)
@json_option
def command(file: Path, directory: Path, target: str, latex: Path | None, as_json: bool, **reading: Any) -> None:
    """Generate a machine's numba module, or its functions in C.

    It is written to DIRECTORY/NAME.py, or NAME.c and NAME.h, unless that is up to date. The other commands do not
    need it.
    """
    from tolgen.case import Case
    from tolgen.cli.cases import load_machine
    from tolgen.compiler.build import build

    machine = load_machine(file, reading)
    if latex and latex.suffix != ".tex":
        raise InputError(f"--latex writes a .tex file, not {latex}")
    if machine.unknowns:
        with progress("Closing the loops"):
            if not (case := Case(machine)).assembles():
                raise case.unreachable(case.module.WAYPOINTS[0])
    with progress("Building"):
        built = build(machine, directory, target=target)
    emit(built, as_json)
    if latex:
        from tolgen.compiler.symbolic import sensitivities
        from tolgen.files import write_text
        from tolgen.views.latex import document

        write_text(latex, document(sensitivities(machine)))
        say(f"Wrote {latex}.")

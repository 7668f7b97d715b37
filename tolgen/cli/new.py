"""`tolgen new`"""

from pathlib import Path

import click

from tolgen.cli.output import OUTPUT_FILE, say
from tolgen.errors import InputError, unknown_name
from tolgen.files import write_text
from tolgen.resources import EXAMPLES


def examples() -> dict[str, str]:
    """Each example's text by its name."""
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(EXAMPLES.glob("*.py"))}


@click.command("new")
@click.argument("example", required=False)
@click.argument("file", default="machine.py", type=OUTPUT_FILE)
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def command(example: str | None, file: Path, force: bool) -> None:
    """Write a starter machine file.

    FILE is machine.py by default. Without EXAMPLE, list the examples.
    """
    texts = examples()
    if example is None:
        for name, text in texts.items():
            click.echo(f"{name:16}{text.splitlines()[0].strip(chr(34))}")
        return
    if example not in texts:
        raise unknown_name("example", example, texts)
    if file.suffix != ".py":
        raise InputError(f"a machine file's name must end in .py, which {file} does not")
    if file.exists() and not force and file.read_bytes() != texts[example].encode():
        raise InputError(f"{file} exists; name another file, or add --force to replace it")
    write_text(file, texts[example])
    say(f"Wrote {file}. Next: tolgen analyze {file}, or tolgen design {file}")

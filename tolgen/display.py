"""Results as paragraphs and tables, which the terminal, the page and spreadsheets each render in their own way."""

import dataclasses
import html
import importlib
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Self

if TYPE_CHECKING:
    from rich.console import Console

Cell = str | int | float | None

_ASCII_SPELLINGS = str.maketrans(
    {"±": "+/-", "−": "-", "–": "-", "×": "x", "≤": "<=", "≥": ">=", "°": " deg", "µ": "u", "σ": "sigma", "→": "->"}
)


class _Shown:
    text: str

    def __new__(cls, value: float | str, text: str = "") -> Self:
        cell = super().__new__(cls, value)  # type: ignore[call-arg]
        cell.text = text
        return cell


class ShownNumber(_Shown, float):
    """A number that spreadsheets get as it is, and that people read as `text`."""


class ShownText(_Shown, str):
    """Figures in words, such as a range, that spreadsheets get as they are, and that people read as `text`."""


@dataclass(frozen=True)
class Column:
    """A heading, with its unit if it has one, and the format spec of its numbers.

    People read the heading as `read_as`, if that is given, and do not see a column that is `stored_only`.
    """

    heading: str
    spec: str = ".5g"
    read_as: str = ""
    stored_only: bool = False

    def text(self, cell: Cell) -> str:
        if isinstance(cell, _Shown):
            return cell.text
        if cell is None or (isinstance(cell, float) and math.isnan(cell)):
            return ""
        if isinstance(cell, str | int):
            return str(cell)
        text = format(cell, self.spec)
        return text if text.strip("-0.%") else text.lstrip("-")  # what rounds to zero has no sign


@dataclass(init=False)
class Table:
    """Cells keep their full precision; only rendering rounds them. People read the title as `read_as`, if given."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    read_as: str

    def __init__(
        self, title: str, columns: Iterable[Column | str], rows: Sequence[Sequence[Cell]], read_as: str = ""
    ) -> None:
        """A column with no format of its own may be given by its heading."""
        self.title, self.rows, self.read_as = title, rows, read_as
        self.columns = [Column(each) if isinstance(each, str) else each for each in columns]

    def compact(self) -> "Table":
        """The table without its empty columns, but for the first."""
        used = [k for k in range(len(self.columns)) if k == 0 or any(row[k] is not None for row in self.rows)]
        return Table(self.title, [self.columns[k] for k in used], [[row[k] for k in used] for row in self.rows])

    def is_numeric(self, column: int) -> bool:
        cells = (row[column] for row in self.rows)
        return any(isinstance(x, int | float) or (isinstance(x, ShownText) and not x[:1].isalpha()) for x in cells)

    def for_reading(self) -> "Table":
        kept = [(index, each) for index, each in enumerate(self.columns) if not each.stored_only]
        columns = [dataclasses.replace(each, heading=each.read_as or each.heading) for _, each in kept]
        return Table(self.read_as or self.title, columns, [[row[index] for index, _ in kept] for row in self.rows])

    def texts(self) -> list[list[str]]:
        return [[column.text(cell) for column, cell in zip(self.columns, row, strict=True)] for row in self.rows]


Block = str | Table


def view(name: str) -> ModuleType:
    """The file of `tolgen.views` that words a result. It is looked up late, so no study imports any wording."""
    return importlib.import_module(f"tolgen.views.{name}")


class Result:
    """What a study returns: plain data, which the view that its class names turns into text and JSON."""

    _view: ClassVar[str]

    def __init_subclass__(cls, view: str = "") -> None:
        cls._view = view

    def blocks(self) -> list[Block]:
        """The paragraphs and tables to show, the verdict first."""
        return view(self._view).as_blocks(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with angles in degrees."""
        return view(self._view).as_data(self)

    def __str__(self) -> str:
        from rich.console import Console

        text = io.StringIO()
        show(self.blocks(), Console(file=text, width=120, color_system=None, force_jupyter=False))
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(self.blocks())


def quoted(text: str) -> str:
    """Python source for exactly this text, in double quotes where it holds none."""
    return repr(text) if '"' in text else f'"{repr(text)[1:-1]}"'


def short_count(count: int) -> str:
    """A count of operations, which for a chain that is written out can be too large for a float."""
    return f"{count:,}" if count < 10**9 else f"{str(count)[0]}.{str(count)[1]}e{len(str(count)) - 1}"


def printable(text: str, encoding: str = "utf-8") -> str:
    """Text that a terminal can show and cannot obey: control characters are spelled out."""
    text = "".join(each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in text)
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return text.translate(_ASCII_SPELLINGS).encode(encoding, "backslashreplace").decode(encoding)
    return text


def show(blocks: Iterable[Block], console: "Console") -> None:
    """Print blocks with an empty line between them. Text is never read as markup and numbers are never cut."""
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    def plain(text: str, style: str = "") -> Text:
        return Text(printable(text, console.encoding), style=style)

    for position, block in enumerate(blocks):
        if position:
            console.print()
        if isinstance(block, str):
            console.print(plain(block), soft_wrap=not console.is_terminal)
            continue
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        table = block.for_reading()
        rows = [[plain(text) for text in row] for row in table.texts()]
        for index, column in enumerate(table.columns):
            numeric, cells = table.is_numeric(index), [row[index].plain for row in rows]
            words = cells if numeric else [word for cell in cells for word in cell.split()]
            words += plain(column.heading).plain.split()
            grid.add_column(
                plain(column.heading),
                justify="right" if numeric else "left",
                min_width=max(map(len, words), default=1),
                overflow="fold",
            )
        for row in rows:
            grid.add_row(*row)
        console.print(plain(table.title, "bold"))
        console.print(grid, crop=False)


def as_html(blocks: Iterable[Block]) -> str:
    """For a notebook, whose theme styles it. The classes keep MathJax from reading a name with $ as a formula."""

    def element(tag: str, text: str, style: str) -> str:
        return f'<{tag} style="{style}">{html.escape(printable(text))}</{tag}>'

    def grid(table: Table) -> str:
        figure, words = "text-align:right;white-space:nowrap", "text-align:left"
        styles = [figure if table.is_numeric(index) else words for index in range(len(table.columns))]

        def row(tag: str, texts: Iterable[str]) -> str:
            return f"<tr>{''.join(element(tag, *each) for each in zip(texts, styles, strict=True))}</tr>"

        caption = element("caption", table.title, "caption-side:top;text-align:left;font-weight:bold")
        head = row("th", (each.heading for each in table.columns))
        body = "".join(row("td", texts) for texts in table.texts())
        return f'<table style="margin:1em 0">{caption}<thead>{head}</thead><tbody>{body}</tbody></table>'

    parts = (
        element("p", block, "white-space:pre-wrap") if isinstance(block, str) else grid(block.for_reading())
        for block in blocks
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

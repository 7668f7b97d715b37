"""Which rows of a measuring machine's sheet are parts, and which are limits, statistics, units or remarks."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from tolgen.errors import InputError
from tolgen.formats.tables.cells import cell_text, filled_texts, is_number, plain
from tolgen.formats.tables.figures import holds_figure, is_record, words_of
from tolgen.formats.tables.header import REMARK_HEADINGS, Heading, split_unit
from tolgen.formats.tables.part_columns import SERIAL
from tolgen.formats.tables.table import InputTable, Row, is_total
from tolgen.units import unit_named

MOST_PARTS = 100_000

_MOST_STRAYS = 3

_NOMINALS = r"nominals?|nom|nennma(?:ss|ß)|nennwert|soll(?:wert|ma(?:ss|ß))?"
_QUALIFIERS = r"(?:(?:upper|lower|plus|minus|high|low|obere?[sr]?|untere?[sr]?|sample|overall|process|drawing) )*"
_NOMINAL = re.compile(rf"{_QUALIFIERS}(?:{_NOMINALS})\b")
# Words that begin the label of a summary whatever follows them, and short ones that a serial number may begin with.
_SUMMARY = re.compile(
    rf"[-+±%# ]*{_QUALIFIERS}(?:"
    rf"(?:{_NOMINALS}|target|tol(?:erances?|eranz)?|limits?|spec(?:ification)?s?|deviation|abma(?:ss|ß)|mean|average|"
    r"avg|median|mittelwert|x ?bar|(?:std?|standard) ?(?:dev\w*|abw\w*)|variance|min(?:imum)?|max(?:imum)?|range|"
    r"spannweite|spread|\d* ?(?:sigma|σ)|count|out of|skew(?:ness)?|kurtosis)\b.*|"
    r"upper|lower|plus|minus|high|low|[ul][sct]l|[ou][tsg]g|[cp][pm][klum]?|sd|std|x̄|oot|ppm|yield|(?<=[-+±]) ?\d ?s"
    r")"
)
_SUMMARY_LETTERS = ("n", "r", "s")
_PERSON = re.compile(r"operator|inspector|technician|prüfer|\bby\b")
_NOT_MEASURED = re.compile(r"[-?*]*|n/?a|n\.a\.|nan|#n/a|null|none|missing|not measured", re.I)
_DEVIATIONS = re.compile(r"(?<!standard )(?<!std )\b(?:deviations?|dev|abweichung(?:en)?)\b")


class PartRows:
    """A sheet's rows by their kind. `roles` are those of the columns of dimensions."""

    def __init__(self, table: InputTable, roles: Sequence[str]) -> None:
        self.table, self.roles = table, roles
        self.parts: list[Row] = []
        self.incomplete: list[Row] = []
        self.summaries: dict[int, str] = {}  # their labels, by row number
        self.nominals: list[Row] = []
        self.units: dict[str, str] = {}  # by role, from a row of units
        self._of_words: list[Row] = []
        self._refuse_other_shapes()
        body = self._body()
        self._is_lettered = any(row.text(SERIAL).casefold() == "b" for row in body)
        self._width = self._width_of_numbers(body)
        for number, cells in enumerate(table.top[: table.header.first_row - 1], 1):
            if (row := table.row(number, cells)) and not self._take_units(row):
                self._take_summary(row)
        for row in body:
            if not (self._repeats_header(row) or self._take_units(row) or self._take_summary(row)):
                self._take_entry(row)
        self._refuse_second_table()
        self._refuse_strangers()
        self._refuse_parts_among_summaries()

    @property
    def tell_of_deviations(self) -> bool:
        """Whether the title, or a further line of headings, speaks of deviations."""
        lines = (" ".join(filled_texts(row.cells)) for row in self._of_words)
        return any(_DEVIATIONS.search(words_of(line)) for line in (*self.table.title.splitlines(), *lines))

    @property
    def has_serials(self) -> bool:
        """A column 'Part' may hold the drawing's name or number, which is the same for all."""
        return len({row.text(SERIAL) for row in self.parts + self.incomplete} - {""}) > 1

    def labels(self, rows: Sequence[Row]) -> list[str]:
        has_serials = self.has_serials
        return [(has_serials and row.text(SERIAL)) or f"row {row.number}" for row in rows]

    def refuse_repeated_serials(self) -> None:
        seen: dict[str, int] = {}
        for label, row in zip(self.labels(self.parts), self.parts, strict=True):
            if seen.setdefault(label, row.number) != row.number:
                raise row.error(
                    SERIAL,
                    f"repeats {label!r} of row {seen[label]}. Keep one row for each part; or, if these are "
                    "different parts, begin the heading with 'Note:'",
                )

    def _refuse_other_shapes(self) -> None:
        """Where the names run down a column, the row of one of them has been taken for the header."""
        table = self.table
        columns = [table.columns[role] for role in self.roles]
        below = (row[each.index] for row in table.top[table.header.last_row :] for each in columns if row[each.index :])
        if any(is_number(each.text) for each in table.header.headings) and not any(map(is_number, below)):
            raise InputError(
                f"{table.source}, cell {columns[0].letters}{table.header.first_row} names the dimension "
                f"{columns[0].text!r} with its values beside it, but each dimension needs a column, and each part a "
                "row; transpose or pivot the sheet"
            )

    def _body(self) -> list[Row]:
        """Not the rows that begin with 'Note:', but a further header such as 'Serial, width', which is no remark."""
        table = self.table
        rows = {row.number: row for row in table.rows(MOST_PARTS) if not _is_note(row)}
        for number, cells in enumerate(table.body(), table.header.last_row + 1) if SERIAL in table.columns else ():
            row = Row(table, number, cells)
            if number not in rows and table.layout.heading(0, row.text(SERIAL)).role == SERIAL:
                rows[number] = row
        return [rows[number] for number in sorted(rows)]

    def _width_of_numbers(self, body: Sequence[Row]) -> int:
        """How many cells a line of text needs to reach the last column that mostly holds numbers."""
        if self.table.grid.separator:
            for heading in reversed(self.table.header.headings):
                if 2 * sum(is_number(row.under(heading)) for row in body) > len(body):
                    return heading.index + 1
        return 0

    def _texts(self, row: Row) -> list[str]:
        """What stands under the dimensions, but for the ways of saying that nothing was measured."""
        texts = (cell_text(row.cell(role)) for role in self.roles)
        return [text for text in texts if not _NOT_MEASURED.fullmatch(plain(text))]

    def _repeats_header(self, row: Row) -> bool:
        header = self.table.top[self.table.header.first_row - 1]
        return all(
            cell_text(row.cell(role)) == cell_text(header[self.table.columns[role].index]) for role in self.roles
        )

    def _take_units(self, row: Row) -> bool:
        texts = self._texts(row)
        if len(texts) < len(self.roles) and row.number < self.table.header.first_row:
            return False  # a line such as "Units, inch" is about every column
        if not texts or not all(map(unit_named, texts)):
            return False
        for role in self.roles:
            if unit := unit_named(row.text(role)):
                earlier = self.table.columns[role].unit or self.units.setdefault(role, unit)
                if earlier != unit:
                    raise row.error(role, f"says {unit}, but the column is in {earlier}")
        return True

    def _take_summary(self, row: Row) -> bool:
        if not any(map(holds_figure, self._texts(row))):
            return False
        for heading in self._places_of_labels(row):
            label = cell_text(row.under(heading))
            if not self._is_summary(label, heading):
                continue
            if heading.role != SERIAL and holds_figure(row.text(SERIAL)):
                raise InputError(
                    f"{row.place}, is both part {row.text(SERIAL)!r} and {label!r}. If it is a part, begin the heading "
                    f"of column {heading.letters} with 'Note:'; if not, clear its number"
                )
            self.summaries[row.number] = label
            if _NOMINAL.match(words_of(label)):
                self.nominals.append(row)
            return True
        return False

    def _places_of_labels(self, row: Row) -> list[Heading]:
        """Beside a serial number, a remark such as 'out of tolerance' is about that part."""
        headings = self.table.header.headings
        if not row.has(SERIAL):
            return [*headings, *(Heading(index, "") for index in range(len(headings), len(row.cells)))]
        before = headings[: self.table.columns[self.roles[0]].index]
        return [self.table.columns[SERIAL], *(each for each in before if not is_record(each.text))]

    def _is_summary(self, label: str, heading: Heading) -> bool:
        if not label or is_number(label) or _is_for_remarks(heading):
            return False
        words = words_of(split_unit(label)[0] or label)
        if words in _SUMMARY_LETTERS:
            return heading.role == SERIAL and not self._is_lettered
        if words == "max" and _PERSON.search(heading.text.casefold()):
            return False
        return is_total(label) or bool(_SUMMARY.fullmatch(words))

    def _take_entry(self, row: Row) -> None:
        texts, serial = self._texts(row), row.text(SERIAL)
        if not texts:
            return
        if not holds_figure(serial) and all(text[0].isalpha() for text in texts):
            self._of_words.append(row)
        elif self._is_footer(row):
            return
        elif len(texts) < len(self.roles) or len(row.cells) < self._width:  # a cell that is lost moves those after it
            self.incomplete.append(row)
        else:
            self.parts.append(row)

    def _is_footer(self, row: Row) -> bool:
        """A line such as 'Temperature, 20.5', whose label stands where a serial or a size should."""
        label = cell_text(row.cell(next(iter(self.table.columns))))
        return not holds_figure(label) and is_record(label)

    def _refuse_second_table(self) -> None:
        """The numbers below a line of other headings are not of these dimensions, or not of parts."""
        for row in self._of_words if self.parts else ():
            if self.parts[0].number < row.number < self.parts[-1].number:
                role = next(role for role in self.roles if row.has(role))
                raise row.error(
                    role,
                    f"holds {row.text(role)!r} amid the parts. Give a second table a sheet of its own, or begin the "
                    "row with 'Note:' to leave it out",
                )

    def _refuse_strangers(self) -> None:
        """A summary that goes by an unknown word, or by none, is not labelled as the parts are."""
        heading = self.table.columns.get(SERIAL, self.table.header.headings[0])
        if not self.parts or heading.role in self.roles or _is_for_remarks(heading):
            return
        texts = [cell_text(row.under(heading)) for row in self.parts]
        kinds = ["number" if holds_figure(text) else "word" if text else "empty" for text in texts]
        usual = Counter(kinds).most_common(1)[0][0]
        for place in (0, -1):
            is_merged = place == 0 and usual == "empty" and bool(heading.text)  # one cell that stands for all rows
            is_word = kinds[place] == "word" and usual != "word" and not is_merged
            if is_word or (kinds[place] == "empty" and usual != "empty" and self.has_serials):
                row, holds = self.parts[place], f"holds {texts[place]!r}" if texts[place] else "is empty"
                raise InputError(
                    f"{self.table.source}, cell {heading.letters}{row.number} {holds}, unlike those of the parts. "
                    "If the row is a part, label it like the others; if not, begin it with 'Note:'"
                )

    def _refuse_parts_among_summaries(self) -> None:
        """A statistic such as 'Q1' is labelled like a part, but summaries cut it off from the one block of parts."""
        summaries = sorted(self.summaries)
        blocks = [list(block) for _, block in groupby(self.parts, key=lambda row: bisect(summaries, row.number))]
        strays = [block for block in blocks if len(block) <= _MOST_STRAYS]
        if strays and len(strays) == len(blocks) - 1:
            raise InputError(
                f"{strays[0][0].place}, stands among the limits or statistics. If it is a part, move it to the "
                "others; if not, begin it with 'Note:'"
            )


def _is_note(row: Row) -> bool:
    first = next(index for index, cell in enumerate(row.cells) if cell_text(cell))
    is_aside = any(map(_is_for_remarks, row.table.header.headings[first : first + 1]))
    return cell_text(row.cells[first]).casefold().startswith("note:") and not is_aside


def _is_for_remarks(heading: Heading) -> bool:
    return heading.key.startswith(REMARK_HEADINGS) and heading.key != "description"

"""The text of a program's file, the subprograms in it or beside it, and remarks on its lines."""

import bisect
import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from tolgen.errors import InputError
from tolgen.formats.gcode.language.words import Refusal
from tolgen.formats.text import MEGABYTE, read_text

LARGEST_FILE = 500 * MEGABYTE
MOST_LINES = 10_000_000

_PAGE = 1 << 14
_OPENING = 1 << 16
_TAPE_MARK = re.compile(r"%(?:_N_\w++|[^\S\n]*+O?[0-9]++)?+[^\S\n]*+(?:[(;].*+)?+$", re.MULTILINE)
_COORDINATE_LINE = re.compile(
    r"^ *+(?=[^(;\n]*?[XYZABC] *+[-+.0-9])(?:[A-Z] *+[-+.0-9]++ *+)++(?:[(;].*+)?+$", re.MULTILINE
)
_COMMENT = re.compile(r"\((?:.*\)|.*+)|(?<=;).++")
_NO_MOVE = re.compile(r"(?:\([^)\n]*+|(?:;|G28|G30).*+)\Z")
_START = r"^[^\S\n]*+/?+"
_NUMBERED = rf"{_START}(?:N[0-9]++[^\S\n]*+)?+"
_HEADER = re.compile(
    rf"{_START}(?:%? *+[O:] *+([0-9]++)(?! *+[A-Z]{{2}})|<([^<>\n]++)>|%_N_(\w+)_[SM]PF)"
    rf"|{_NUMBERED}(?:PROC +(\w++)|O *+([0-9]++|<[^<>\n]++>) *+SUB)",
    re.MULTILINE,
)
_LABEL = re.compile(rf"{_START}(?=[N:]|\w++:)(?:[N:] *+([0-9]++)[^\S\n]*+)?+(?:([A-Z_]{{2}}\w*+):)?", re.MULTILINE)
_KEYWORD = re.compile(
    rf"{_NUMBERED}(?:\w++: *+)?+(?:O *+(?:[0-9]++|<[^<>\n]*+>) *+)?+"
    r"(?:IF|ELSE|END|WH|DO|REPEAT|UNTIL|FOR|LOOP|SUB|BREAK|CONTINUE)",
    re.MULTILINE,
)
# The name of a file such as O0100.nc may be that of its program.
_PROGRAM_NUMBER = re.compile(r"O?0*([0-9]+)")
_NOT_PROGRAMS = frozenset({".pdf", ".png", ".jpg", ".bak", ".csv", ".json", ".html", ".py", ".stl", ".step", ".dxf"})


def line_error(source: str, line: int, problem: object) -> InputError:
    return InputError(f"{source}, line {line}: {problem}")


class ReadingLog:
    """What was approximated or assumed while a program ran. Each remark is kept once, with its first `line`."""

    def __init__(self) -> None:
        self.line = 0
        self.notes: dict[str, int] = {}
        self.warnings: dict[str, int] = {}

    def note(self, text: str) -> None:
        self.notes.setdefault(text, self.line)

    def warn(self, text: str) -> None:
        self.warnings.setdefault(text, self.line)


class ProgramText:
    """A file's lines, counted from 1. The main program lies in `first` to `last`, between any % marks."""

    def __init__(self, source: str) -> None:
        text = read_text(source, limit_bytes=LARGEST_FILE)
        self.source = source
        self._text = text = text.upper().replace("−", "-")
        # A list of all lines would take several times the memory of the text, so they are split a page at a time.
        self._page_starts, self._page_lines = [0], [1]
        while end := text.find("\n", self._page_starts[-1] + _PAGE) + 1:
            self._page_lines.append(self._page_lines[-1] + text.count("\n", self._page_starts[-1], end))
            self._page_starts.append(end)
        self.length = self._line_at(len(text)) - text.endswith("\n")
        if self.length > MOST_LINES:
            raise InputError(f"{source} has {self.length:,} lines, and the limit is {MOST_LINES:,}")
        start, end = _extent(text)
        self.first, self.last = self._line_at(start) + (start > 0), self._line_at(end)
        self.opening = text[max(0, text.rfind("%", 0, start)) : min(end, start + _OPENING)]
        self._page = functools.lru_cache(maxsize=16)(self._split_page)
        self.seems_to_move = functools.cache(self._seems_to_move)

    def close(self) -> None:
        """Free the text, which for a long program takes as much memory as its poses."""
        self._text = ""
        self._page.cache_clear()

    @functools.cached_property
    def code(self) -> str:
        """The opening without its comments, in which to look for signs."""
        return _COMMENT.sub("", self.opening)

    def lines(self, first: int, last: int) -> Iterator[tuple[int, str]]:
        page = bisect.bisect_right(self._page_lines, first) - 1
        later = itertools.chain.from_iterable(map(self._page, range(page + 1, len(self._page_starts))))
        lines = itertools.chain(self._page(page)[first - self._page_lines[page] :], later)
        return zip(range(first, last + 1), lines, strict=False)

    def line(self, number: int) -> str:
        page = bisect.bisect_right(self._page_lines, number) - 1
        return self._page(page)[number - self._page_lines[page]]

    def _split_page(self, page: int) -> list[str]:
        end = self._page_starts[page + 1] - 1 if page + 1 < len(self._page_starts) else None
        return self._text[self._page_starts[page] : end].split("\n")

    def _line_at(self, offset: int) -> int:
        page = bisect.bisect_right(self._page_starts, offset) - 1
        return self._page_lines[page] + self._text.count("\n", self._page_starts[page], offset)

    @functools.cached_property
    def headers(self) -> dict[str, int]:
        """The line at which each program of the file starts, by its name or its number."""
        found = reversed(list(_HEADER.finditer(self._text)))
        return {_plain_name(each[each.lastindex or 0]): self._line_at(each.start()) for each in found}

    @functools.cached_property
    def labels(self) -> dict[str, list[int]]:
        """The lines of each block number and of each Sinumerik label."""
        labels: dict[str, list[int]] = {}
        line, counted = 1, 0
        for found in _LABEL.finditer(self._text):
            line, counted = line + self._text.count("\n", counted, found.start()), found.start()
            for name in filter(None, found.groups()):
                labels.setdefault(_plain_name(name), []).append(line)
        return labels

    def keyword_lines(self) -> list[int]:
        """The lines that may open or close a loop, a branch or a subroutine."""
        return [self._line_at(found.start()) for found in _KEYWORD.finditer(self._text)]

    def opens_sub(self, line: int) -> bool:
        """Whether this is LinuxCNC's first line of a subroutine, which a call starts after."""
        return line <= self.length and bool((found := _HEADER.match(self.line(line))) and found[5])

    def span_at(self, line: int) -> range:
        """The lines of the program that holds this one."""
        starts = self._starts
        after = bisect.bisect_right(starts, line)
        return range(starts[after - 1], starts[after])

    @functools.cached_property
    def _starts(self) -> list[int]:
        return [0, *sorted(self.headers.values()), self.length + 2]

    def _seems_to_move(self, axis: str) -> bool:
        """A quick guess, by a word with this address outside comments and reference returns."""
        return axis in self._text and any(
            not _NO_MOVE.search(self._text, max(0, found.start() - 200), found.start())
            for found in re.finditer(rf"{axis}(?<![A-Z]{axis}) *+[-+=.0-9#\[]", self._text)
        )

    def has_unread_coordinates(self, end: int, called: list[range]) -> bool:
        """Whether coordinates follow the line at which the program ended, outside the lines that it called."""
        unread = self.lines(end + 1, self.length) if end < self.length else ()
        return any(_COORDINATE_LINE.match(text) and not any(at in each for each in called) for at, text in unread)


class Subprograms:
    """Finds subprograms in the calling file, in the main one, or in a file of their name in its folder."""

    def __init__(self, main: ProgramText) -> None:
        self.main = main
        self.opened: dict[str, ProgramText] = {}

    def find(self, name: str, caller: ProgramText) -> tuple[ProgramText, int] | None:
        """The program and its first line."""
        name = _plain_name(name)
        for program in (caller, self.main, *self.opened.values()):
            if name in program.headers:
                return program, program.headers[name]
        if name not in self.opened:
            files = self._files.get(name, [])
            suffixes = (".spf", Path(self.main.source).suffix.lower())
            files = next(filter(None, ([f for f in files if f.suffix.lower() == s] for s in suffixes)), files)
            if len(files) > 1:
                raise Refusal(name, f"could be any of {', '.join(file.name for file in files)}; keep one of them")
            if not files:
                return None
            self.opened[name] = ProgramText(str(files[0]))
        program = self.opened[name]
        return program, program.headers.get(name, program.first)

    @functools.cached_property
    def _files(self) -> dict[str, list[Path]]:
        files: dict[str, list[Path]] = {}
        try:
            for file in sorted(Path(self.main.source).parent.iterdir()):
                if file.suffix.lower() not in _NOT_PROGRAMS and file.is_file():
                    files.setdefault(_plain_name(file.stem.upper()), []).append(file)
        except OSError as error:
            raise InputError(f"cannot look for subprograms beside {self.main.source}: {error.strerror}") from error
        return files


def _plain_name(name: str) -> str:
    name = "".join(name.split()).strip("<>")
    return number[1] if (number := _PROGRAM_NUMBER.fullmatch(name)) else name


def _extent(text: str) -> tuple[int, int]:
    """A % mark with coordinates before it ends the program; those before the first coordinates open it."""
    start = 0
    opened = False
    for mark in _TAPE_MARK.finditer(text):
        line_start = text.rfind("\n", 0, mark.start()) + 1
        if text[line_start : mark.start()].strip():
            continue
        if (opened and text[start:line_start].strip()) or _COORDINATE_LINE.search(text, start, line_start):
            return start, max(start, line_start - 1)
        start, opened = mark.end(), True
    return start, len(text)

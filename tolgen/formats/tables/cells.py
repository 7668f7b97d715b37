"""What a cell holds, and numbers as people write them."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from tolgen.units import unit_named


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that is an error only if somebody needs its value."""

    reason: str


Cell = str | float | Unreadable


class Number(NamedTuple):
    value: float
    unit: str | None = None
    sign: str = ""  # as written: "+", "-", "±" or none
    thousands: bool = False  # written like 1,234 and taken as 1234


class DecimalMark(NamedTuple):
    """A mark that is not `certain` is only the custom, which is too little to take 1,234 for a thousand."""

    mark: str
    certain: bool


LARGEST_NUMBER = 1e100  # its square is still finite

_LONGEST_NUMBER = 400
_PLAIN_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | {"’": "'"} | dict.fromkeys("\u200b\u200e\u200f\ufeff"))
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,20})?")
_CELLS_OF_A_ROW = 64  # a reader asks about each several times
_PLUS_MINUS = re.compile(r"\+ ?/? ?-")
_NUMBER = re.compile(
    r"[Øø⌀]? *(?P<sign>[-+±]?) *(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)? *(?P<unit>\D*)",
    re.ASCII,
)
_MULTIPLE_OF_PI = re.compile(r"(?P<sign>[-+]?) *(?P<times>\d*) *\*? *(?:pi|π)(?: */ *(?P<over>[1-9]\d*))?", re.I)
_DECIMAL_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = {
    mark: re.compile(rf"(?P<whole>\d*|[1-9]\d{{0,2}}([{groups}])\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](?P<fraction>\d*))?")
    for mark, groups in ((".", ",' "), (",", ".' "))
}
# Spreadsheets run a cell that begins so. Counting earlier apostrophes in makes the escape reversible.
_FORMULA_START = re.compile(r"'*(?:[\t\r]|\s*[-=+@])")


def escape_cell(text: str) -> str:
    """Text for a CSV cell that a spreadsheet will not take for a formula. The reader undoes it."""
    return "'" + text if _FORMULA_START.match(text) else text


def unescape_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return f"{cell:.15g}" if isinstance(cell, float) else "#"


def filled_texts(cells: Iterable[Cell]) -> list[str]:
    """The text of each cell that is not empty."""
    return [text for cell in cells if (text := cell_text(cell))]


def plain(text: str) -> str:
    """Text without typographic variants: one minus, one space, one ±, ordinary digits."""
    if _PLAIN_DECIMAL.fullmatch(text):
        return text
    return _PLUS_MINUS.sub("±", unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)).strip()


def is_number(cell: Cell) -> bool:
    try:
        parse_number(cell, DecimalMark(".", certain=True))
    except ValueError:
        return False
    return True


def decimal_mark_shown(cell: Cell) -> str | None:
    """The decimal mark that this cell proves, if any: 0,5 and 1.234,5 do, 1,234 does not."""
    match = _match_number(cell) if isinstance(cell, str) else None
    if not match or _DECIMAL_OR_THOUSANDS.fullmatch(match["digits"]):
        return None
    possible = [mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"])]
    return possible[0] if len(possible) == 1 else None


def parse_number(cell: Cell, decimal: DecimalMark | None) -> Number:
    """Read one cell; `decimal` settles numbers like 1,234. A ValueError ends a sentence about the cell."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.reason)
    number = Number(cell) if isinstance(cell, float) else _parse_text(cell.strip(), decimal)
    if not math.isfinite(number.value) or abs(number.value) > LARGEST_NUMBER:
        raise ValueError("holds a number that is too large")
    return number


def _match_number(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(plain(text)) if len(text) <= _LONGEST_NUMBER else None


@functools.lru_cache(maxsize=_CELLS_OF_A_ROW)
def _parse_text(text: str, decimal: DecimalMark | None) -> Number:
    if not text:
        raise ValueError("is empty, but needs a number")
    if _PLAIN_DECIMAL.fullmatch(text) and not _DECIMAL_OR_THOUSANDS.fullmatch(text.lstrip("-")):  # most cells are
        return Number(float(text), sign="-" * text.startswith("-"))
    if len(text) < 20 and (pi := _MULTIPLE_OF_PI.fullmatch(plain(text))):
        return Number(int(pi["sign"] + (pi["times"] or "1")) * math.pi / int(pi["over"] or 1), "rad", pi["sign"])
    not_a_number = ValueError(f"holds {text[:60]!r}, which is not a number")
    match = _match_number(text)
    if not match or (match["unit"] and not unit_named(match["unit"])):
        raise not_a_number
    if match["unit"].strip() == "(M)" or "Ⓜ" in text:
        raise ValueError(f"holds {text[:60]!r}, but maximum material applies only to a position zone; metres are 'm'")
    digits = match["digits"]
    thousands = False
    if match["exponent"]:
        mark = "," if "," in digits else "."
    elif not _DECIMAL_OR_THOUSANDS.fullmatch(digits):
        mark = decimal_mark_shown(text) or "."
    elif decimal and (decimal.certain or decimal.mark in digits):
        mark, thousands = decimal.mark, decimal.mark not in digits
    else:
        raise ValueError(
            f"holds {text!r}, which may be {digits.replace(',', '.')} or {digits[:-4] + digits[-3:]}, and the other "
            "cells do not settle it; give the decimal mark with --decimal"
        )
    parts = _DIGITS[mark].fullmatch(digits)
    if not parts:
        raise not_a_number
    whole = re.sub(r"\D", "", parts["whole"])
    value = float(f"{match['sign'].strip('±')}{whole}.{parts['fraction'] or 0}{match['exponent'] or ''}")
    return Number(value, unit_named(match["unit"]), match["sign"], thousands)

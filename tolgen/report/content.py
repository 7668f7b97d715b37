"""What a page is made of. The template escapes all of it, and knows nothing of machines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from tolgen.display import Table

GOOD, BAD = "✓", "✗"


@dataclass(frozen=True)
class Plot:
    """`name` is its key in `Report.plots` and the stem of its file. `narrow` stands in for it on a phone."""

    name: str
    figure: Figure
    caption: str = ""
    narrow: Figure | None = None


@dataclass(frozen=True)
class Section:
    """Shown in this order: the text, the plots with the `beside` tables among them, small `tiles`, and the rest."""

    key: str
    title: str
    text: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    beside: Sequence[Table] = ()
    tiles: Sequence[Plot] = ()
    tables: Sequence[Table] = ()
    terms: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Card:
    label: str
    value: str
    note: str


@dataclass(frozen=True)
class PageHead:
    """`tone` is "good", "warn", "bad" or nothing. `notes` say what to do, and how sure the verdict is.

    The `basis` says what the verdict was reached for, by topic.
    """

    tone: str
    headline: str
    text: str
    diagnosis: str | None
    cards: list[Card]
    tables: list[Table]
    cautions: list[str]
    notes: Sequence[str] = ()
    basis: dict[str, str] = field(default_factory=dict)


def some_of(names: Sequence[str], most: int = 4) -> str:
    return (
        ", ".join(names) if len(names) <= most else f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    )


def sentence(text: str) -> str:
    """A warning or a note with its full stop. It may start with a user's name, so only known words are capitalised."""
    known = text.startswith(("the ", "first ", "there ", "nothing ", "tolerance "))
    return (text[0].upper() + text[1:] if known else text).removesuffix(".") + "."

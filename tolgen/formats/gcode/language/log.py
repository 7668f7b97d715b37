"""What was approximated or assumed while a program ran."""

from dataclasses import dataclass, field


@dataclass
class ReadingLog:
    """Each note and each warning is kept once, with the first line that gave cause for it."""

    line: int = 0
    notes: dict[str, int] = field(default_factory=dict)
    warnings: dict[str, int] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes.setdefault(text, self.line)

    def warn(self, text: str) -> None:
        self.warnings.setdefault(text, self.line)

"""Formulas as functions in C99. CUDA takes the same text, and differs only in what its first lines define."""

import collections
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from tolgen.runtime.c_terms import C_ATOM, C_LOOSE, C_SIGN, CForm, CTerm, CTracer, is_flag
from tolgen.runtime.description import OTHERS, Entries
from tolgen.runtime.lanes import Number, isolated

LONGEST_C_OPERAND, C_LINE_LENGTH = 36, 120  # characters
WIDEST_WRITTEN_OUT = 24  # the zeros of a wider result are filled in by a loop


class CStage(NamedTuple):
    """The function `name(*reads, fills)`. It reads inputs and what earlier stages have filled in for it."""

    name: str
    reads: tuple[str, ...]
    fills: str


class CSource:
    """The functions of one file. They use the macros INLINE, ROUTINE, TABLE and RESTRICT, which the file defines."""

    def __init__(self) -> None:
        self._definitions: dict[str, None] = {}
        self._calls: dict[Any, CForm] = {}

    def __str__(self) -> str:
        return "\n".join(self._definitions)

    def define(self, *definitions: str) -> None:
        self._definitions |= dict.fromkeys(definitions)

    def add(self, stages: Sequence[CStage], trace: Callable[[CTracer], Entries], width: int) -> dict[str, int]:
        """Print what `trace` computes, each term in the first of the `stages` that can have its operands.

        The last stage fills in the `width` entries of the result. Returns how long each stage's array is.
        """
        printer = self._printer(stages, trace, width)
        self.define(*printer.definitions("INLINE"))
        return {stage.fills: max(len(printer.handed_on[stage]), 1) for stage in stages[:-1]}

    def _printer(self, stages: Sequence[CStage], trace: Callable[[CTracer], Entries], width: int) -> "CPrinter":
        def record() -> CPrinter:
            entries, out = trace(tracer := CTracer(self._form_of)), stages[-1].fills
            others, stores = entries.pop(OTHERS, 0.0), []
            if width <= WIDEST_WRITTEN_OUT or len(entries) == width:
                entries = dict.fromkeys(range(width), others) | entries
            else:
                stores.append(tracer.assign(f"for (int j = 0; j < {width}; ++j) {out}[j]", others))
            stores += [tracer.assign(f"{out}[{index}]", value) for index, value in entries.items()]
            return CPrinter(tracer.terms, stores, stages)

        return isolated(record)

    def _form_of(self, subroutine: Any) -> CForm:
        def trace(tracer: CTracer) -> Entries:
            return dict(enumerate(subroutine.function(tracer.inputs("numbers", [""] * subroutine.takes))))

        if subroutine not in self._calls:
            stem = subroutine.function.__name__.strip("_")
            alike = sum(each.function.__name__ == subroutine.function.__name__ for each in self._calls)
            name = f"{stem}_{alike + 1}" if alike else stem
            printer = self._printer([CStage(name, ("numbers",), "numbers")], trace, subroutine.gives)
            self._calls[subroutine] = CForm(name + "({})", definitions=tuple(printer.definitions("ROUTINE")))
        return self._calls[subroutine]


class CPrinter:
    """Prints those of the `terms` that the `stores` need. One that is used once goes into the term that uses it."""

    def __init__(self, terms: list[CTerm], stores: list[CTerm], stages: Sequence[CStage]) -> None:
        self._readers, self._stages = readers_of(stores), stages
        self._terms = [term for term in terms if term in self._readers]
        self._stage_of: dict[CTerm, CStage] = dict.fromkeys(stores, stages[-1])
        for term in (each for each in self._terms if each not in self._stage_of and each.kind != "variable"):
            self._place(list(self._with_members(term)))
        self.handed_on: dict[CStage, dict[CTerm, int]] = {stage: {} for stage in stages}
        for term in (member for each in self._terms if each.kind != "variable" for member in self._with_members(each)):
            if any(self._stage_of[reader] != self._stage_of[term] for reader in self._readers[term]):
                places = self.handed_on[self._stage_of[term]]
                places[term] = len(places)
        self._texts: dict[CTerm, tuple[str, int]] = {}

    def definitions(self, qualifier: str) -> Iterator[str]:
        """The helpers that the functions need, and then the functions."""
        yield from dict.fromkeys(text for term in self._stage_of for text in term.form.definitions)
        for stage in self._stages:
            self._stage, self._numbers, self._declared_first = stage, itertools.count(), list[str]()
            lines = list(self._lines(term for term in self._terms if self._stage_of[term] == stage))
            lines += [f"{stage.fills}[{at}] = {self._texts[term][0]};" for term, at in self.handed_on[stage].items()]
            arrays, body = dict.fromkeys([*stage.reads, stage.fills]), "\n".join(lines)
            idle = [f"(void){array};" for array in arrays if not re.search(rf"\b{array}\[", body)]
            parameters = [f"{'const ' * (array != stage.fills)}double *RESTRICT {array}" for array in arrays]
            heading = c_listing(f"{qualifier} void {stage.name}(", parameters, ") {")
            yield "\n".join([*heading, *indented([*idle, *self._declared_first, *lines]), "}\n"])

    def _with_members(self, term: CTerm) -> Iterator[CTerm]:
        """A loop goes to one stage as a whole, with the variables that it changes."""
        yield term
        for member in (each for each in term.body if each in self._readers):
            if isinstance(member.target, CTerm) and member.target is not term:
                yield member.target
            if member.kind != "variable":
                yield from self._with_members(member)

    def _place(self, terms: list[CTerm]) -> None:
        operands = {each for term in terms for each in term.operands if isinstance(each, CTerm)}.difference(terms)
        arrays = {self._stage_of[each].fills for each in operands} | {term.array for term in terms if term.array}
        stage = next(each for each in self._stages if arrays <= {*each.reads, each.fills})
        self._stage_of |= dict.fromkeys(terms, stage)

    def _lines(self, terms: Iterable[CTerm]) -> Iterator[str]:
        for term in (each for each in terms if each in self._readers):
            if term.kind == "call":
                name = self._new_variable(term)
                operands = [self._text(each)[0] for each in term.operands] or ["0.0"]
                yield from c_listing(f"double {name}[{term.length}] = {{", operands, "};")
                yield f"{term.form.text.format(name)};"
                continue
            text = term.form.text.format(*self._bracketed(term))
            if term.kind == "assignment":
                yield f"{term.target if isinstance(term.target, str) else self._text(term.target)[0]} = {text};"
            elif term.kind == "value" and len(text) <= LONGEST_C_OPERAND and self._is_used_once_nearby(term):
                self._texts[term] = text, term.form.binding
            else:
                yield self._definition(term, text)
            if term.kind == "loop":
                yield from (f"while ({self._text(term)[0]}) {{", *indented(self._lines(term.body)), "}")

    def _is_used_once_nearby(self, term: CTerm) -> bool:
        reader, *others = self._readers[term]
        return not others and reader.loop is term.loop and self._stage_of[reader] == self._stage

    def _definition(self, term: CTerm, text: str) -> str:
        name, kind = self._new_variable(term), "int" if term.form.gives_flag else "double"
        if term.loop and not all(is_within_loop(reader, term.loop) for reader in self._readers[term]):
            self._declared_first.append(f"{kind} {name} = 0;")
            return f"{name} = {text};"
        return f"{'const ' * (term.update is None)}{kind} {name} = {text};"

    def _new_variable(self, term: CTerm) -> str:
        self._texts[term] = term.name or f"v{next(self._numbers)}", C_ATOM
        return self._texts[term][0]

    def _bracketed(self, term: CTerm) -> Iterator[str]:
        binding = term.form.binding
        for place, (text, own) in enumerate(map(self._text, term.operands)):
            # Sums and products are not associative in floating point, so a right operand keeps its brackets.
            least = {C_ATOM: C_LOOSE, C_LOOSE: C_LOOSE + 1, C_SIGN: C_ATOM}.get(binding, binding + place)
            yield f"({text})" if own < least else text

    def _text(self, operand: Number) -> tuple[str, int]:
        """With how tightly it binds."""
        if not isinstance(operand, CTerm):
            text = str(int(operand)) if is_flag(operand) else c_number(operand)
            return text, C_SIGN if text.startswith("-") else C_ATOM
        if (stage := self._stage_of[operand]) == self._stage:
            return self._texts[operand]
        text = f"{stage.fills}[{self.handed_on[stage][operand]}]"
        return (f"{text} != 0.0", C_LOOSE) if operand.form.gives_flag else (text, C_ATOM)


def readers_of(stores: list[CTerm]) -> dict[CTerm, list[CTerm]]:
    """Every term that the stores need, with those that have it as an operand."""
    readers: dict[CTerm, list[CTerm]] = collections.defaultdict(list)
    waiting, seen = list(stores), set(stores)
    while waiting:
        term = waiting.pop()
        operands = [each for each in term.operands if isinstance(each, CTerm)]
        for each in operands:
            readers[each].append(term)
        needed = [each for each in (*operands, term.update, term.loop) if each is not None]
        waiting += [each for each in dict.fromkeys(needed) if each not in seen]
        seen.update(needed)
    return {term: readers[term] for term in seen}


def is_within_loop(term: CTerm, loop: CTerm) -> bool:
    return term.loop is not None and (term.loop is loop or is_within_loop(term.loop, loop))


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def c_number(value: float) -> str:
    value = float(value)
    return "NAN" if math.isnan(value) else repr(value).replace("inf", "INFINITY")


def c_listing(before: str, entries: Sequence[str], after: str) -> list[str]:
    """The entries between two texts, with commas, in as many lines as they need."""
    lines = [before]
    for number, entry in enumerate(entries, 1):
        if len(lines[-1]) + len(entry) > C_LINE_LENGTH - 20:
            lines[-1:] = [lines[-1].rstrip(), " " * 8]
        lines[-1] += entry + ", " * (number < len(entries))
    return [*lines[:-1], lines[-1] + after]


def c_names(prefix: str, names: Iterable[str]) -> list[str]:
    """An identifier of its own for each of the user's names. The `prefix` keeps it from C's words and macros."""
    taken: dict[str, None] = {}
    for name in names:
        stem = prefix + re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:32]
        candidates = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
        taken[next(each for each in candidates if each not in taken)] = None
    return list(taken)

"""Keeping what depends on dimensions and widths alone from one call of a kernel to the next.

A search asks for a few poses at a time, and for a large machine this steady part would take longer than they do. So a
caller may give a kernel a `memo`: zeroed memory, which one thread keeps for that one kernel.
"""

import contextlib
from collections.abc import Iterator, Sequence

from llvmlite import ir

from tolgen.runtime.lanes import DOUBLE, FLAG, INDEX, POINTER, Tracer, address_of
from tolgen.runtime.rows import counting


class MemoTracer(Tracer):
    """A memo has a word that says whether it is filled, the inputs that it was filled for, and then the values."""

    def __init__(self, function: ir.Function, lanes: int, memo: ir.Value) -> None:
        super().__init__(function, lanes)
        builder, self.words = self.builder, 1
        self._on_the_stack = self.allocate(INDEX, 1)
        builder.store(INDEX(0), self._on_the_stack)
        is_given = builder.icmp_unsigned("!=", memo, INDEX(0))
        self._memo = builder.select(is_given, builder.inttoptr(memo, POINTER), self._on_the_stack)
        self._steady_blocks: set[ir.Block] = set()
        self._places: dict[ir.Value, int] = {}

    @contextlib.contextmanager
    def steady(self, inputs: Sequence[tuple[ir.Value, int]]) -> Iterator[None]:
        """What is written within is skipped while the `inputs`, each an address and a length, stay the same."""
        builder, blocks = self.builder, self.builder.function.blocks
        stale = self.allocate(FLAG, 1)
        builder.store(builder.icmp_unsigned("==", builder.load(self._memo, typ=INDEX), INDEX(0)), stale)
        for address, length in (each for each in inputs if each[1]):
            given, kept = builder.inttoptr(address, POINTER), self._place(self.words)
            with counting(builder, INDEX(length)) as index:
                new, old = (builder.load(address_of(builder, x, index), typ=INDEX) for x in (given, kept))
                builder.store(builder.or_(builder.load(stale, typ=FLAG), builder.icmp_unsigned("!=", new, old)), stale)
                builder.store(new, address_of(builder, kept, index))
            self.words += length
        before = set(blocks)
        with builder.if_then(builder.load(stale, typ=FLAG)):
            builder.store(INDEX(1), self._memo)
            yield
            self._last_steady_block = builder.block
        self._steady_blocks = set(blocks) - before - {builder.block}

    def within_reach(self, value: ir.Value) -> ir.Value:
        """A steady value is read from the memo."""
        if getattr(value, "parent", None) not in self._steady_blocks:
            return value
        if value not in self._places:
            self._places[value] = self.words
            with self.builder.goto_block(self._last_steady_block):
                self.builder.store(value, self._place(self.words), align=8)
            self.words += getattr(value.type, "count", 1)
        if (self, value) not in self.written:
            self.written[self, value] = self.builder.load(self._place(self._places[value]), align=8, typ=value.type)
        return self.written[self, value]

    def finish(self) -> None:
        """Now that the memo's length is known, set that much aside, and write the function that tells it."""
        self._on_the_stack.operands, function = [INDEX(self.words)], self.builder.function
        telling = ir.Function(function.module, ir.FunctionType(INDEX, []), f"{function.name}_memo_words")
        ir.IRBuilder(telling.append_basic_block()).ret(INDEX(self.words))

    def _place(self, word: int) -> ir.Value:
        return address_of(self.builder, self._memo, word, DOUBLE)

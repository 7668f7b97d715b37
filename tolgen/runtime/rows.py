"""How a kernel reads and writes its arrays, whose rows belong to poses."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

from llvmlite import ir

from tolgen.runtime.lanes import (
    DOUBLE,
    FLAG,
    INDEX,
    POINTER,
    Lanes,
    Number,
    Tracer,
    address_of,
    call_by_name,
    vector_of,
)

ENTRIES_IN_A_CACHE_LINE = 8


class ArrayRows:
    """The rows of an array, one for each lane, to be read column by column. Without `offsets`, one row for all."""

    def __init__(self, tracer: Tracer, address: ir.Value, offsets: Sequence[ir.Value] = ()) -> None:
        self.tracer, self.builder, self.wide = tracer, tracer.builder, bool(offsets)
        start = self.builder.inttoptr(address, POINTER)
        self.starts = [address_of(self.builder, start, each) for each in offsets] or [start]

    def __getitem__(self, column: int) -> Lanes:
        builder, written = self.builder, self.tracer.written
        if (self, column) not in written:
            values = [builder.load(address_of(builder, start, column), typ=DOUBLE) for start in self.starts]
            written[self, column] = Lanes(vector_of(builder, values) if self.wide else values[0])
        return written[self, column]

    def store(self, column: int | ir.Value, vector: ir.Value) -> None:
        builder = self.builder
        for lane, place in enumerate([address_of(builder, start, column) for start in self.starts]):
            builder.store(builder.extract_element(vector, INDEX(lane)), place)

    def prefetch(self, entries: range) -> None:
        """Have these entries after the first row's start on their way from memory. That can never fault."""
        to_read, into_second_cache, as_data = map(ir.IntType(32), (0, 2, 1))
        for entry in entries[::ENTRIES_IN_A_CACHE_LINE]:
            place = address_of(self.builder, self.starts[0], entry)
            call_by_name(self.builder, "llvm.prefetch.p0", ir.VoidType(), place, to_read, into_second_cache, as_data)

    def store_sparse(self, width: int, entries: Mapping[int, Number], others: Number) -> None:
        """Fill wide rows with `others`, and then put in the `entries`."""
        tracer, builder = self.tracer, self.builder
        if tracer.lanes > 1 or isinstance(others, Lanes):
            self._store_through_a_list(width, entries, others)
            return
        self.prefetch(range(width, width + min(width, 1024)))
        zero, size = ir.IntType(8)(0), INDEX(8 * width)
        call_by_name(builder, "llvm.memset.p0.i64", ir.VoidType(), self.starts[0], zero, size, FLAG(0))
        for number, (column, value) in enumerate(entries.items()):
            if number % 128 == 127:  # a fence is no instruction, but keeps LLVM from comparing all stores pair by pair
                builder.fence("acq_rel", "singlethread")
            self.store(column, tracer.value(value))

    def _store_through_a_list(self, width: int, entries: Mapping[int, Number], others: Number) -> None:
        """In two short loops, as LLVM takes long to translate thousands of stores."""
        tracer, builder = self.tracer, self.builder
        blank = tracer.value(others)
        with counting(builder, INDEX(width)) as column:
            self.store(column, blank)
        if entries:
            columns = ir.GlobalVariable(builder.module, ir.ArrayType(INDEX, len(entries)), "columns")
            columns.initializer, columns.linkage, columns.type = columns.value_type(list(entries)), "private", POINTER
            values = tracer.allocate(tracer.vector, len(entries))
            for index, value in enumerate(entries.values()):
                builder.store(tracer.value(value), address_of(builder, values, index, tracer.vector))
            with counting(builder, INDEX(len(entries))) as index:
                column = builder.load(address_of(builder, columns, index, INDEX), typ=INDEX)
                self.store(column, builder.load(address_of(builder, values, index, tracer.vector), typ=tracer.vector))


@contextlib.contextmanager
def counting(builder: ir.IRBuilder, stop: ir.Value, step: int = 1) -> Iterator[ir.Value]:
    """Repeat the instructions that are written within, at least once, with an index from zero."""
    before, body = builder.block, builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(INDEX)
    yield index
    following, after = builder.add(index, INDEX(step)), builder.append_basic_block()
    index.add_incoming(INDEX(0), before)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, stop), body, after)
    builder.position_at_end(after)


class PoseBlock:
    """The poses that one turn of a kernel's loop takes, from the `first` of `count` on. It is `full` or the last."""

    def __init__(self, tracer: Tracer, first: ir.Value, count: ir.Value) -> None:
        self.tracer, self.first, self.count = tracer, first, count
        self.full = tracer.builder.icmp_signed("<=", tracer.builder.add(first, INDEX(tracer.lanes)), count)

    def rows(self, address: ir.Value, columns: int, advances: ir.Value | None = None, full: bool = False) -> ArrayRows:
        """Unless it is known to be `full`, a lane beyond the last pose repeats that one.

        Where `advances` is zero, the array has one row for all poses.
        """
        builder = self.tracer.builder
        numbers = [builder.add(self.first, INDEX(lane)) for lane in range(self.tracer.lanes)]
        if not full:
            last = builder.sub(self.count, INDEX(1))
            numbers = [builder.select(builder.icmp_signed("<", each, last), each, last) for each in numbers]
        stride = builder.mul(advances or INDEX(1), INDEX(columns))
        return ArrayRows(self.tracer, address, [builder.mul(each, stride) for each in numbers])

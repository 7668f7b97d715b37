"""Loops and subroutines, which work alike on `Lanes`, on `CTerm`s and on numpy's arrays."""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir

from tolgen.runtime.c_terms import ACTIVE_C_TRACER
from tolgen.runtime.lanes import ACTIVE_TRACER, POINTER, Lanes, Number, Tracer, address_of, call_by_name, isolated


def chosen_where(test: Number, chosen: Sequence[Number], otherwise: Sequence[Number]) -> list[Number]:
    return [np.where(test, *each) for each in zip(chosen, otherwise, strict=True)]


def repeat(step: Callable[..., Sequence[Number]], live: Number, *state: Number) -> Sequence[Number]:
    """For each pose that is `live`, replace the state by `again, *state = step(live, *state)` until not `again`."""
    if tracer := ACTIVE_TRACER.get(None):
        return write_loop(tracer, step, live, state)
    if in_c := ACTIVE_C_TRACER.get(None):
        return in_c.record_loop(step, live, state)
    while live.any():
        again, *new = step(live, *state)
        state = tuple(new if live.all() else chosen_where(live, new, state))
        live = live & again
    return state


def write_loop(
    tracer: Tracer, step: Callable[..., Sequence[Number]], live: Number, state: Sequence[Number]
) -> list[Number]:
    """The loop runs until every lane has finished. A lane that has finished keeps its state."""
    builder, initial = tracer.builder, [tracer.value(each) for each in (live, *state)]
    before, written_before, runs_once = builder.block, dict(tracer.written), live is np.True_
    body, after = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body) if runs_once else builder.cbranch(tracer.any_lane(live), body, after)
    builder.position_at_end(body)
    present = [Lanes(builder.phi(each.type)) for each in initial]
    running, *old = present
    again, *new = step(running, *old)
    running, *new = running & again, *chosen_where(running, new, old)
    following = [tracer.value(each) for each in (running, *new)]
    builder.cbranch(tracer.any_lane(running), body, after)
    sources = [[(first, before), (then, builder.block)] for first, then in zip(initial, following, strict=True)]
    builder.position_at_end(after)
    for each, incomings in zip(present, sources, strict=True):
        each.value.incomings = incomings
    if runs_once:  # the body is never skipped, so later code may use all that its last step has worked out
        return new
    tracer.written, final = written_before, [builder.phi(each.type) for each in initial[1:]]
    for phi, incomings in zip(final, sources[1:], strict=True):
        phi.incomings = incomings
    return list(map(Lanes, final))


class Subroutine:
    """A function from a list of numbers to another, which is compiled once for all the kernels of a machine.

    One with a `private_name` is instead written beside each kernel that calls it.
    """

    def __init__(
        self, function: Callable[[list[Number]], Sequence[Number]], takes: int, gives: int, private_name: str = ""
    ) -> None:
        self.function, self.takes, self.gives, self.private_name = function, takes, gives, private_name

    def __call__(self, numbers: list[Number]) -> Sequence[Number]:
        if tracer := ACTIVE_TRACER.get(None):
            memory = tracer.allocate(tracer.vector, max(self.takes, self.gives))
            return tracer.placed(self._write_call, numbers, tracer, memory, numbers)
        in_c = ACTIVE_C_TRACER.get(None)
        return in_c.call(self, numbers) if in_c else self.function(numbers)

    def _write_call(self, tracer: Tracer, memory: ir.Value, numbers: list[Number]) -> Sequence[Number]:
        module, name = tracer.builder.module, self._name(tracer.lanes)
        if self.private_name and name not in module.globals:
            isolated(self.write, module, tracer.lanes)
            module.globals[name].linkage = "private"
        self._store(tracer, memory, numbers)
        call_by_name(tracer.builder, name, ir.VoidType(), memory)
        return self._load(tracer, memory, self.gives)

    def write(self, module: ir.Module, lanes: int) -> None:
        """The compiled function finds its arguments at an address, and leaves its results there."""
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER]), self._name(lanes))
        tracer, (memory,) = Tracer(function, lanes), function.args
        self._store(tracer, memory, self.function(self._load(tracer, memory, self.takes)))
        tracer.builder.ret_void()

    def _name(self, lanes: int) -> str:
        return f"{self.private_name}_{lanes}" if self.private_name else self.function.__name__

    @staticmethod
    def _store(tracer: Tracer, memory: ir.Value, numbers: Sequence[Number]) -> None:
        for index, number in enumerate(numbers):
            tracer.builder.store(tracer.value(number), address_of(tracer.builder, memory, index, tracer.vector))

    @staticmethod
    def _load(tracer: Tracer, memory: ir.Value, count: int) -> list[Number]:
        places = (address_of(tracer.builder, memory, index, tracer.vector) for index in range(count))
        return [Lanes(tracer.builder.load(place, typ=tracer.vector)) for place in places]

"""Moving instructions out of a loop as they are written, since nothing optimises them afterwards."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from tolgen.runtime.lanes import Lanes, Number, Numbers, Tracer


class HoistingTracer(Tracer):
    """After `start_hoisting`, what depends on nothing written since then goes to the place where that was called."""

    _before_loop: ir.Block | None = None

    def start_hoisting(self) -> None:
        self._before_loop, self._earlier = self.builder.block, set(self.builder.function.blocks)

    def value(self, operand: Number, wide: bool = True) -> ir.Value:
        return self.placed(super().value, [operand], operand, wide)

    def emit(self, instruction: Callable[..., ir.Value], *operands: Number) -> Lanes:
        return self.placed(super().emit, operands, instruction, *operands)

    def placed(self, write: Callable[..., Any], operands: Numbers, *arguments: Any) -> Any:
        if self._before_loop in (None, self.builder.block) or not all(map(self._is_earlier, operands)):
            return write(*arguments)
        with self.builder.goto_block(self._before_loop):
            return write(*arguments)

    def _is_earlier(self, operand: Number) -> bool:
        if not isinstance(operand, Lanes):
            return True
        return all(map(self._is_earlier, operand.factors)) if operand.factors else operand.value.parent in self._earlier

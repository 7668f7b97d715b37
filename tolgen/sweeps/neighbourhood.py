"""Which configurations are such close neighbours that one may reuse another's results.

Neighbours are sought only within a block of rows, so that the answer is the same in whichever chunk the block is.
"""

import numpy as np

STRIDE = 0.1  # the relative change of a varied value up to which rows are close
_TICKS = 1024  # the parts of a stride in which distances are summed, because whole numbers do not round


def chains_of(values: np.ndarray, block: int) -> np.ndarray:
    """A number for each configuration, the same for those that may start from one another."""
    return np.cumsum(np.append(True, _strides(values, block) >= 1))


def in_between(values: np.ndarray, block: int, usable: np.ndarray) -> np.ndarray:
    """Marks the rows that lie between two unmarked ones, about a stride apart, from which they differ in one value."""
    rows, ways, strides = np.arange(len(values)), np.sign(np.diff(values, axis=0)), _strides(values, block)
    short = (np.count_nonzero(ways, axis=1) == 1) & (strides < 1) & usable[1:] & usable[:-1]
    covered = np.cumsum(np.append(0, np.ceil(np.where(short, strides, 0) * _TICKS)))
    stretch = (covered - covered[rows - rows % block]) // _TICKS
    between = np.zeros(len(values), dtype=bool)
    between[1:-1] = short[1:] & short[:-1] & (ways[1:] == ways[:-1]).all(axis=1) & (stretch[2:] == stretch[1:-1])
    return between


def _strides(values: np.ndarray, block: int) -> np.ndarray:
    """The distance from each row to the next, in strides. It is infinite from one block to the next."""
    steps, sizes = abs(np.diff(values, axis=0)), np.maximum(abs(values[1:]), abs(values[:-1]))
    strides = np.divide(steps, STRIDE * sizes, out=np.zeros(steps.shape), where=sizes > 0).sum(axis=1)
    strides[block - 1 :: block] = np.inf
    return strides

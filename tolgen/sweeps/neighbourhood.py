"""Which configurations are such close neighbours that one may lean on another's work.

All of it is settled within each block of rows, so it is the same in whichever chunk the block is.
"""

import numpy as np

STRIDE = 0.05  # of the value that is varied
_TICKS = 1024  # in a stride; whole numbers add up without rounding


def chains_of(values: np.ndarray, block: int) -> np.ndarray:
    """A number for each configuration, the same for those that may start from one another.

    A chain ends with its block, or where other columns start to change, which may break a symmetry that it relied on.
    """
    changing = np.diff(values, axis=0) != 0
    ends = np.arange(len(values)) % block == 0
    ends[2:] |= (changing[1:] & ~changing[:-1]).any(axis=1) & (np.arange(2, len(values)) % block != 1)
    return np.cumsum(ends)


def in_between(values: np.ndarray, block: int, usable: np.ndarray) -> np.ndarray:
    """Marks the rows that lie between two unmarked ones, about a stride apart, from which they differ in one value.

    What holds with room to spare at both ends of so short a line holds along it.
    """
    rows, steps = np.arange(len(values)), np.diff(values, axis=0)
    sizes = np.maximum(abs(values[1:]), abs(values[:-1]))
    strides = np.divide(abs(steps), STRIDE * sizes, out=np.zeros(steps.shape), where=sizes > 0).sum(axis=1)
    short = (np.count_nonzero(steps, axis=1) == 1) & (strides < 1) & usable[1:] & usable[:-1] & (rows[1:] % block > 0)
    covered = np.cumsum(np.append(0, np.ceil(np.where(short, strides, 0) * _TICKS)))
    stretch = (covered - covered[rows - rows % block]) // _TICKS
    straight = (np.sign(steps[1:]) == np.sign(steps[:-1])).all(axis=1)
    between = np.zeros(len(values), dtype=bool)
    between[1:-1] = short[1:] & short[:-1] & straight & (stretch[2:] == stretch[1:-1])
    return between

"""Random numbers by position: the n-th depends on the key and n alone, so any thread can make any of them.

The bits are SplitMix64's. Normal numbers come from the Box-Muller transform, written without branches or library calls
so that it vectorises; with numpy's generators, drawing a machine would take several times as long as evaluating it.
"""

import math

import numpy as np

from tolgen.numba_internals import use_widest_vectors
from tolgen.solvers.compiled import jit

_FUSED = {"contract"}
_PAIRS_AT_A_TIME = 1024  # so that they stay in the processor's cache
_ONE_BITS = 0x3FF0000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def keys(seed: int, count: int) -> np.ndarray:
    """Keys for so many streams. They are unrelated, even for neighbouring seeds."""
    return np.random.SeedSequence(seed).generate_state(count, np.uint64)


@jit(forceinline=True)
def bits(key: np.uint64, position: int) -> np.uint64:
    z = np.uint64(key) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@jit(forceinline=True)
def uniform(word: np.uint64) -> float:
    """The upper 52 bits as a number from 0 to below 1."""
    return np.uint64((word >> np.uint64(12)) | np.uint64(_ONE_BITS)).view(np.float64) - 1.0


@jit(forceinline=True, fastmath=_FUSED)
def normal_pair(word: np.uint64) -> tuple[float, float]:
    """Two independent standard normal numbers, to 1e-10: 40 bits give a radius of up to 7.5, and 24 its direction."""
    tail = uniform(word >> np.uint64(24) << np.uint64(24)) + 2.0**-41
    # tail = mantissa / 2**halvings, with the mantissa within a factor of root two of 1.
    pattern = np.float64(tail).view(np.int64)
    halvings = (_ROOT_HALF_BITS + (1 << 52) - 1 - pattern) >> 52
    mantissa = np.int64(pattern + (halvings << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    half_log = s + s * z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11)))))
    radius = math.sqrt(np.int32(halvings) * math.log(4.0) - 4.0 * half_log)

    # The sine of an angle within a quarter turn, doubled twice.
    x = (uniform(word << np.uint64(40)) - (0.5 - 2.0**-25)) * (math.pi / 2)
    z = x * x
    sine = x + x * z * (-1 / 6 + z * (1 / 120 + z * (-1 / 5040 + z * (1 / 362880 - z * (1 / 39916800)))))
    cosine = 1 + z * (
        -1 / 2 + z * (1 / 24 + z * (-1 / 720 + z * (1 / 40320 + z * (z * (1 / 479001600) - 1 / 3628800))))
    )
    sine, cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
    return radius * (1.0 - 2.0 * sine * sine), radius * (2.0 * sine * cosine)


@jit(fastmath=_FUSED)
def fill_normal(key: np.uint64, first: int, mean: np.ndarray, std: np.ndarray, out: np.ndarray) -> None:
    """Rows `first`, `first + 1`, ... of an endless table of normal numbers, with a mean and a sigma for each column."""
    use_widest_vectors()
    rows, columns = out.shape
    pairs = (columns + 1) // 2
    block = _PAIRS_AT_A_TIME // max(pairs, 1) + 1
    cosines, sines = np.empty(block * pairs), np.empty(block * pairs)
    for start in range(0, rows, block):
        size = min(block, rows - start)
        for k in range(size * pairs):
            cosines[k], sines[k] = normal_pair(bits(key, (first + start) * pairs + k))
        for row in range(size):
            # Slices, because an index that might be negative stops a loop from vectorising.
            _scale(cosines[row * pairs :], mean, std, out[start + row, :pairs])
            _scale(sines[row * pairs :], mean[pairs:], std[pairs:], out[start + row, pairs:])


@jit(forceinline=True, fastmath=_FUSED)
def _scale(standard: np.ndarray, mean: np.ndarray, std: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = mean[k] + std[k] * standard[k]


@jit(fastmath=_FUSED)
def next_normals(key: np.uint64, positions: np.ndarray, streams: np.ndarray, count: int) -> np.ndarray:
    """The next `count` normal numbers of each of these `streams`, as a row. Their `positions` move on."""
    use_widest_vectors()
    out = np.empty((count + count % 2, len(streams)))
    for column in range(0, count, 2):
        starts = positions[streams]
        for k in range(len(streams)):
            out[column, k], out[column + 1, k] = normal_pair(bits(key, starts[k]))
        for stream in streams:
            positions[stream] += 1
    return out[:count].T

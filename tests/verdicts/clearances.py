"""Places a part in the clearance of its pins, by the ellipsoid method, for many assemblies at once.

The part has three freedoms. With them at `place`, contact k is off its hole's middle by
`offsets[k] + slopes[k] @ place`, which has two rows, and its radial clearance is `clearances[k]`.
The last axis of the offsets and the clearances counts the assemblies.
"""

import numba
import numpy as np

FREEDOMS, MOST_CUTS = 3, 3000


def best_margin(offsets, slopes, clearances, within):
    """The least clearance that is left at any contact, when the part is placed as well as it can be."""
    return _solve(offsets, slopes, clearances, np.zeros(FREEDOMS), within)[1]


def pushed_place(offsets, slopes, clearances, load, within):
    """The place with the largest `load @ place`. A part that does not go on is put where it interferes least."""
    places, reached = _solve(offsets, slopes, clearances, load, within)
    if (stuck := np.isinf(reached)).any():
        places[:, stuck] = _solve(offsets[..., stuck], slopes, clearances[:, stuck], 0 * load, within)[0]
    return places


def _solve(offsets, slopes, clearances, load, within):
    # From the least-squares place, and with orthogonal slopes, a ball of known size holds the answer.
    start = -np.linalg.pinv(slopes.reshape(-1, FREEDOMS)) @ offsets.reshape(2 * len(slopes), -1)
    _, sizes, ways = np.linalg.svd(slopes.reshape(-1, FREEDOMS), full_matrices=False)
    scaling = ways.T / sizes * np.sqrt(len(slopes))
    arrays = (np.moveaxis(offsets + slopes @ start, -1, 0), slopes @ scaling, clearances.T, load @ scaling)
    places, reached = _cut(*map(np.ascontiguousarray, arrays), within)
    return start + scaling @ places.T, reached


@numba.njit(cache=True)
def _cut(offsets, slopes, clearances, load, within):
    places, reached = np.zeros((len(offsets), FREEDOMS)), np.full(len(offsets), -np.inf)
    place, uphill, normal = np.empty(FREEDOMS), np.empty(FREEDOMS), np.empty(FREEDOMS)
    axes, pushed = np.empty((FREEDOMS, FREEDOMS)), (load != 0).any()
    for assembly in range(len(offsets)):
        place[:], axes[:] = 0.0, 0.0
        radius = 2 * np.abs(clearances[assembly]).max() + 2 * np.abs(offsets[assembly]).max()
        for i in range(FREEDOMS):
            axes[i, i] = radius
        for _ in range(MOST_CUTS):
            margin, tightest, x, y = np.inf, 0, 0.0, 0.0
            for k in range(len(slopes)):
                first, second = offsets[assembly, k, 0], offsets[assembly, k, 1]
                for i in range(FREEDOMS):
                    first, second = first + slopes[k, 0, i] * place[i], second + slopes[k, 1, i] * place[i]
                left = clearances[assembly, k] - np.sqrt(first * first + second * second)
                if left < margin:
                    margin, tightest, x, y = left, k, first, second
            height, distance = margin, max(np.sqrt(x * x + y * y), 1e-150)
            for i in range(FREEDOMS):
                uphill[i] = -(x * slopes[tightest, 0, i] + y * slopes[tightest, 1, i]) / distance
            allowed = margin >= 0 or not pushed
            if allowed and pushed:
                height = 0.0
                for i in range(FREEDOMS):
                    uphill[i], height = load[i], height + load[i] * place[i]
            if allowed and height > reached[assembly]:
                reached[assembly] = height
                for i in range(FREEDOMS):
                    places[assembly, i] = place[i]
            behind, most_to_gain = reached[assembly] - height if allowed else -margin, 0.0
            for j in range(FREEDOMS):
                normal[j] = axes[0, j] * uphill[0] + axes[1, j] * uphill[1] + axes[2, j] * uphill[2]
                most_to_gain += normal[j] ** 2
            most_to_gain = np.sqrt(most_to_gain)
            if most_to_gain - behind <= (within if allowed else 0.0):
                break
            depth = behind / most_to_gain
            advance = (1 + FREEDOMS * depth) / (FREEDOMS + 1)
            growth = FREEDOMS * np.sqrt((1 - depth**2) / (FREEDOMS**2 - 1))
            flattening = 1 - np.sqrt(1 - 2 * advance / (1 + depth))
            for j in range(FREEDOMS):
                normal[j] /= most_to_gain
            for i in range(FREEDOMS):
                step = axes[i, 0] * normal[0] + axes[i, 1] * normal[1] + axes[i, 2] * normal[2]
                place[i] += advance * step
                for j in range(FREEDOMS):
                    axes[i, j] = growth * (axes[i, j] - flattening * step * normal[j])
    return places, reached

"""Tilted working planes and Sinumerik's frames, as 4 × 4 matrices from programmed to work coordinates."""

import math

import numpy as np

from tolgen.formats.gcode.language.words import Command, Refusal, Words, spelled

IDENTITY = np.eye(4)

_SMALLEST_SCALE = 1e-5


def tilted_plane(words: Words, unit: float) -> np.ndarray:
    """G68.2: an origin and Euler angles (Z, X', Z''), or with P1 roll, pitch and yaw about the fixed axes."""
    shift = _shift(words, unit)
    i, j, k = (words.pop(letter, 0.0) for letter in "IJK")
    form = words.pop("P", 0.0)
    if form not in (0, 1):
        raise Refusal(f"G68.2 {spelled('P', form)}", "is not read; give Euler angles, or P1 with roll, pitch and yaw")
    if form == 0:
        return shift @ turn(2, i) @ turn(0, j) @ turn(2, k)
    if (order := words.pop("Q", 123.0)) != 123:
        raise Refusal(f"G68.2 P1 {spelled('Q', order)}", "is not read, as controls differ on it; use the order Q123")
    return shift @ turn(2, k) @ turn(1, j) @ turn(0, i)


def swivelled_plane(command: Command, unit: float, current: np.ndarray | None) -> np.ndarray:
    """CYCLE800, axis by axis: a shift, three turns about the moving axes, and a second shift."""
    state, mode, *values = command.numbers(11, first=2)
    order = [(int(mode) >> bit & 3) - 1 for bit in (0, 2, 4)]
    if mode >= 64 or sorted(order) != [0, 1, 2]:
        raise Refusal(command, f"has the mode {mode:g}; tolgen reads the swivel axis by axis, such as 57 or 27")
    frame = translation(np.array(values[:3]) * unit)
    for axis, angle in zip(order, values[3:6], strict=True):
        frame = frame @ turn(axis, angle)
    frame = frame @ translation(np.array(values[6:]) * unit)
    return current @ frame if state % 10 == 1 and current is not None else frame


def sinumerik_frame(command: str, words: Words, unit: float, normal: int, current: np.ndarray) -> np.ndarray:
    """TRANS, ROT, SCALE and MIRROR replace the whole frame; with an A they add to it, along its own axes."""
    if command.endswith("TRANS"):
        change = _shift(words, unit)
    elif command.endswith("MIRROR"):
        change = np.diag([1.0 if words.pop(letter, None) is None else -1.0 for letter in "XYZ"] + [1.0])
    elif command.endswith("SCALE"):
        change = np.diag([words.pop(letter, 1.0) for letter in "XYZ"] + [1.0])
        if np.abs(change.diagonal()).min() < _SMALLEST_SCALE:
            raise Refusal(command, "scales an axis to nothing")
    elif "RPL" in words:
        change = turn(normal, words.pop("RPL"))
    else:
        change = turn(2, words.pop("Z", 0.0)) @ turn(1, words.pop("Y", 0.0)) @ turn(0, words.pop("X", 0.0))
    return current @ change if command.startswith("A") else change


def _shift(words: Words, unit: float) -> np.ndarray:
    return translation(np.array([words.pop(letter, 0.0) * unit for letter in "XYZ"]))


def translation(shift: np.ndarray) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, 3] = shift
    return matrix


def turn(axis: int, degrees: float) -> np.ndarray:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(4)
    matrix[first, first] = matrix[second, second] = math.cos(math.radians(degrees))
    matrix[second, first] = math.sin(math.radians(degrees))
    matrix[first, second] = -matrix[second, first]
    return matrix

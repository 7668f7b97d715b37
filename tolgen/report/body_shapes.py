"""The faces and lines that show a part, from back to front. Its body is translucent, so that no feature is hidden."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from tolgen.report.bodies import Block, Body
from tolgen.report.sketch import SketchItem
from tolgen.report.solids import CUT_KINDS, Solid, circle, groove

# How much of the part's colour there is in a surface, where the rest is white.
_BODY_TONE, _BAR_TONE, _FACE_TONE, _FEATURE_TONE, _GROOVE_TONE, _SIDE_SHADE = 0.14, 0.25, 0.26, 0.45, 0.8, 0.12
_BODY_OPACITY = 0.3
_BODY_LINE, _FEATURE_LINE = 0.5, 0.8
_HIDDEN: dict[str, Any] = {"linestyle": (0, (3, 1.6)), "linewidth": 0.6}
_MOST_FLAT_SIDES = 8  # an outline with more corners is a curve
_THREAD = 1.3  # of a tapped hole's radius: the three-quarter circle about it


def body_shapes(body: Body, colour: str, view: np.ndarray) -> list[SketchItem]:
    """In the order in which they are to be painted."""
    pen = _Pen(colour, view)
    standing = [each for each in body.solids if each.kind not in ("plane", *CUT_KINDS)]
    faces = [each for each in body.solids if each.kind == "plane"]
    behind = {each for each in standing if body.blocks and not pen.faces_eye(each)}
    pieces = [(pen.depth(x.at((x.low + x.high) / 2)), list(pen.standing(x)), x in behind) for x in standing]
    pieces += [(pen.depth(x.points), list(pen.prism(x, _BAR_TONE)), False) for x in body.bars]
    pieces.sort(key=lambda each: each[0])
    shapes = [shape for _, own, is_behind in pieces if is_behind for shape in own]
    for block in sorted(body.blocks, key=lambda each: pen.depth(each.points)):
        shapes += [*pen.hidden_edges(block), *pen.prism(block, _BODY_TONE, _BODY_OPACITY, _BODY_LINE)]
    shapes += [pen.plane(each) for each in sorted(faces, key=pen.faces_eye)]
    for hole in sorted((x for x in body.solids if x.kind in CUT_KINDS), key=lambda each: pen.depth(each.centre)):
        shapes += pen.hole(hole)
    return shapes + [shape for _, own, is_behind in pieces if not is_behind for shape in own]


class _Pen:
    def __init__(self, colour: str, view: np.ndarray) -> None:
        self._colour, self._view, self._eye = colour, view, view[2]

    def depth(self, points: np.ndarray) -> float:
        """Larger is nearer."""
        return float(np.mean(points @ self._eye))

    def faces_eye(self, solid: Solid) -> bool:
        return bool(solid.axis @ self._eye > 0)

    def plane(self, face: Solid) -> SketchItem:
        if self.faces_eye(face):
            return self._face(face.rim(), _FACE_TONE, 0.7)
        return self._face(face.rim(), _FACE_TONE, 0.3, **_HIDDEN)

    def hole(self, hole: Solid) -> Iterator[SketchItem]:
        far, near = (hole.low, hole.high) if self.faces_eye(hole) else (hole.high, hole.low)
        yield self._face(np.vstack([hole.rim(far), hole.rim(near)]), _FEATURE_TONE, 0.4, linewidth=0.3)
        yield self._face(hole.rim(near), 0.0)
        if hole.feature.outline.threaded:
            arc = hole.rim(near, _THREAD)
            yield SketchItem("line", arc[: 3 * len(arc) // 4], {"color": self._colour, "linewidth": _BODY_LINE})

    def standing(self, solid: Solid) -> Iterator[SketchItem]:
        rise = (solid.high - solid.low) * solid.axis
        if solid.kind == "sphere":
            disc = solid.radius * circle() @ self._view[:2]
            glint = solid.centre + 0.33 * solid.radius * (self._view[1] - self._view[0])
            yield self._face(solid.centre + disc, _GROOVE_TONE)
            yield self._face(glint + 0.3 * disc, _BAR_TONE, linewidth=0)
        elif solid.kind == "vee":
            yield from self._vee(solid)
        elif solid.kind == "cone":
            apex, half_width, top = groove(solid)
            share = half_width / solid.radius
            yield from self.prism(Block(solid.rim(solid.low, 1.25 * share), rise), _BAR_TONE)
            yield self._face(np.vstack([solid.rim(top, share), solid.at(apex)]), _FEATURE_TONE, **_HIDDEN)
            yield self._face(solid.rim(top, share), _GROOVE_TONE, 0.6)
        else:
            yield from self.prism(Block(solid.rim(solid.low), rise), _FEATURE_TONE)

    def prism(
        self, block: Block, tone: float, opacity: float = 1.0, line: float = _FEATURE_LINE
    ) -> Iterator[SketchItem]:
        base, rise = block.base, block.rise
        if len(base) > _MOST_FLAT_SIDES:
            yield self._face(block.points, tone + _SIDE_SHADE, opacity, linewidth=line)
        else:
            for start, end in zip(base, np.roll(base, -1, axis=0), strict=True):
                normal = np.cross(end - start, rise)
                normal *= np.sign(normal @ (start - base.mean(axis=0))) / np.linalg.norm(normal)
                if normal @ self._eye > 0:
                    shade = _SIDE_SHADE * (1 + 0.6 * normal @ self._view[0] - 0.6 * normal @ self._view[1])
                    side = np.array([start, end, end + rise, start + rise])
                    yield self._face(side, tone + shade, opacity, linewidth=line)
        yield self._face(base + rise * (rise @ self._eye > 0), tone, opacity, linewidth=line)

    def hidden_edges(self, block: Block) -> Iterator[SketchItem]:
        """The three at a box's far corner, without which a bore in its floor seems to lie in its front."""
        if len(block.base) <= _MOST_FLAT_SIDES:
            corners = block.points.reshape(2, -1, 3)
            end, k = np.unravel_index(np.argmin(corners @ self._eye), corners.shape[:2])
            for other in (corners[1 - end, k], corners[end, k - 1], corners[end, (k + 1) % len(block.base)]):
                look = {"color": self._colour, "alpha": 0.45, **_HIDDEN}
                yield SketchItem("line", np.array([corners[end, k], other]), look)

    def _vee(self, vee: Solid) -> Iterator[SketchItem]:
        """Two convex halves, the far one first."""
        (apex, mouth, top), (half_length, half_width) = groove(vee), vee.sides
        half = np.array([(0, apex), (mouth, top), (half_width, top), (half_width, vee.low), (0, vee.low)])
        run = 2 * half_length * vee.frame[0]
        for side in sorted((vee.frame[1], -vee.frame[1]), key=self.depth):
            end = vee.centre - run / 2 + half @ np.array([side, vee.axis])
            yield from self.prism(Block(end, run), _BAR_TONE, line=_BODY_LINE)
            if (mouth * vee.axis - (top - apex) * side) @ self._eye > 0:
                tone = _GROOVE_TONE - 2 * _SIDE_SHADE * (side @ self._view[0] > 0)
                yield self._face(np.vstack([end[:2], end[:2] + run]), tone, linewidth=_BODY_LINE)

    def _face(self, points: np.ndarray, tone: float, opacity: float = 1.0, **line: Any) -> SketchItem:
        fill = (*(1 - tone * (1 - np.array(to_rgb(self._colour)))).tolist(), opacity)
        look = {"facecolor": fill, "edgecolor": self._colour, "linewidth": _FEATURE_LINE, **line}
        return SketchItem("face", points, look)

"""Boxes and polygons. Points have pixel centres at integers, so a box's edge is at x - 0.5."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

import numpy as np

from ..scene import Box


class _HasBox(Protocol):
    @property
    def box(self) -> Box: ...


_Boxed = TypeVar("_Boxed", bound=_HasBox)


def box_corners(box: Box) -> np.ndarray:
    x, y, w, h = box
    x, y = x - 0.5, y - 0.5
    return np.array([x, y, x + w, y, x + w, y + h, x, y + h]).reshape(4, 2)


def bounding_box(points: np.ndarray) -> Box:
    columns = np.ascontiguousarray(points.T)  # reductions along rows are much faster
    (left, top), (right, bottom) = columns.min(axis=1).tolist(), columns.max(axis=1).tolist()
    return (left + 0.5, top + 0.5, right - left, bottom - top)


def enclosing(boxes: list[Box]) -> Box:
    left, top = min(box[0] for box in boxes), min(box[1] for box in boxes)
    right, bottom = max(x + w for x, _, w, _ in boxes), max(y + h for _, y, _, h in boxes)
    return (left, top, right - left, bottom - top)


def intersection(a: Box, b: Box) -> float:
    """The area that two boxes share."""
    (ax, ay, aw, ah), (bx, by, bw, bh) = a, b
    if ax >= bx + bw or bx >= ax + aw or ay >= by + bh or by >= ay + ah:
        return 0.0
    return (min(ax + aw, bx + bw) - max(ax, bx)) * (min(ay + ah, by + bh) - max(ay, by))


def touching(box: Box, things: Iterable[_Boxed]) -> list[_Boxed]:
    """Those whose boxes overlap this one."""
    left, top, right, bottom = box[0], box[1], box[0] + box[2], box[1] + box[3]
    return [
        thing
        for thing in things
        if (b := thing.box)[0] < right
        and b[0] + b[2] > left
        and b[1] < bottom
        and b[1] + b[3] > top
    ]


def iou(a: Box, b: Box) -> float:
    shared = intersection(a, b)
    return shared / (a[2] * a[3] + b[2] * b[3] - shared)


def _cross_products(points: np.ndarray) -> np.ndarray:
    following = np.roll(points, -1, axis=0)
    return points[:, 0] * following[:, 1] - points[:, 1] * following[:, 0]


def signed_area(points: np.ndarray) -> float:
    """Positive when the points run from the x axis towards the y axis."""
    return float(_cross_products(points - points[0]).sum()) / 2


def centroid(points: np.ndarray) -> np.ndarray:
    weights = _cross_products(points)
    return weights @ (points + np.roll(points, -1, axis=0)) / (3 * weights.sum())


def side_lengths(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)


def points_along(points: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The points at these fractions of the way around a polygon."""
    along = np.concatenate([[0], np.cumsum(side_lengths(points))])
    closed = np.vstack([points, points[:1]])
    return np.column_stack([np.interp(fractions % 1 * along[-1], along, v) for v in closed.T])


def crosses_itself(points: np.ndarray, slack: float = 1.0) -> bool:
    """Whether two sides cross with all four ends more than `slack` from the other side."""
    sides = np.roll(points, -1, axis=0) - points
    normals = sides[:, ::-1] * (1, -1) / np.maximum(side_lengths(points), 1e-12)[:, None]
    start = normals @ points.T - np.sum(normals * points, axis=1)[:, None]
    end = np.roll(start, -1, axis=1)
    straddles = (np.minimum(start, end) < -slack) & (np.maximum(start, end) > slack)
    return bool(np.any(straddles & straddles.T))


def unit_circle(count: int) -> np.ndarray:
    angles = np.arange(count) * (2 * np.pi / count)
    return np.column_stack([np.cos(angles), np.sin(angles)])

"""Renders flat, textured actors in layers, as a camera would see them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from ..geometry import polygons
from ..geometry.camera import Camera
from ..scene import Box

_SUBPIXELS = 6
_MARGIN = 6  # pixels around an actor for its motion blur


class Placement(NamedTuple):
    x: float
    y: float
    angle: float = 0.0
    scale: float = 1.0
    depth: float = 1.0  # smaller is nearer
    squash: float = 1.0  # of the actor's own y axis

    def affine(self) -> np.ndarray:
        c, s = self.scale * math.cos(self.angle), self.scale * math.sin(self.angle)
        return np.array([[c, -s * self.squash, self.x], [s, c * self.squash, self.y]])


@dataclass
class Actor:
    name: str
    outline: np.ndarray  # (n, 2) pixels about its origin
    texture: np.ndarray | Callable[[float], np.ndarray]  # centred on its origin; may vary in time
    path: Callable[[float], Placement]  # of seconds
    tracked: bool = True  # False for occluders and distractors
    width_m: float | None = None


@dataclass(frozen=True)
class Truth:
    """Everything about a frame's tracked actors, by name."""

    placements: dict[str, Placement]
    outlines: dict[str, np.ndarray]
    boxes: dict[str, Box]
    visibility: dict[str, float]  # the share of its area that is on the image and uncovered
    overlap: dict[tuple[str, str], float]  # (front, back): the share of the smaller one
    depth_order: tuple[str, ...]  # nearest first


class _Layer(NamedTuple):
    corner: np.ndarray  # x, y of its first pixel
    alpha: np.ndarray

    def shared(self, other: "_Layer") -> tuple[np.ndarray, np.ndarray]:
        """Views of the two alphas where they meet; empty if they do not."""
        a, b = _windows(self.corner, self.alpha.shape, other.corner, other.alpha.shape)
        return self.alpha[a], other.alpha[b]


def _windows(
    first: np.ndarray, first_shape: Sequence[int], second: np.ndarray, second_shape: Sequence[int]
) -> list[tuple[slice, ...]]:
    low = np.maximum(first, second)
    high = np.maximum(np.minimum(first + first_shape[1::-1], second + second_shape[1::-1]), low)
    return [tuple(map(slice, (low - c)[::-1], (high - c)[::-1])) for c in (first, second)]


def _rasterise(outline: np.ndarray, margin: int = 1) -> _Layer:
    corner = np.floor(outline.min(axis=0)).astype(int) - margin
    width, height = (np.ceil(outline.max(axis=0)).astype(int) + 1 + margin - corner).tolist()
    rows = corner[1] - 0.5 + (np.arange(height * _SUBPIXELS) + 0.5) / _SUBPIXELS
    # Coverage is exact along each sub-row: every crossing adds or removes what lies to its right.
    (x0, y0), (x1, y1) = outline.T, np.roll(outline, -1, axis=0).T
    first, last = (
        np.searchsorted(rows, np.minimum(y0, y1)),
        np.searchsorted(rows, np.maximum(y0, y1)),
    )
    side = np.repeat(np.arange(len(outline)), last - first)
    row = np.arange(len(side)) - (np.cumsum(last - first) - last)[side]
    rise = (y1 - y0)[side]
    x = x0[side] + (rows[row] - y0[side]) * (x1 - x0)[side] / rise - corner[0] + 0.5
    cell, fraction = row // _SUBPIXELS * (width + 1) + x.astype(int), x % 1
    weights = np.tile(np.sign(rise) / _SUBPIXELS, 2) * np.concatenate([1 - fraction, fraction])
    steps = np.bincount(np.concatenate([cell, cell + 1]), weights, height * (width + 1))
    coverage = np.abs(steps.reshape(height, -1).cumsum(axis=1)[:, :-1], dtype=np.float32)
    return _Layer(corner, np.minimum(coverage, 1))


@dataclass
class Simulation:
    """Iterating gives (frame, stamp, truth). Any frame can be rendered alone."""

    background: np.ndarray
    actors: Sequence[Actor]
    frames: int
    fps: float = 30.0
    seed: int = 0
    noise: float = 3.0  # grey levels
    blur: float = 0.7  # pixels
    shutter: float = 0.3  # the share of the frame interval that motion is smeared over
    light: Callable[[float], float] = lambda t: 1 + 0.15 * math.sin(1.3 * t)
    grey: bool = False

    @property
    def camera(self) -> Camera:
        height, width = self.background.shape[:2]
        return Camera(width, height, float(width), float(width), (width - 1) / 2, (height - 1) / 2)

    @cached_property
    def _noise(self) -> np.ndarray:
        """Each frame takes a random stretch of this, which is far faster than drawing anew."""
        rng = np.random.default_rng(self.seed)
        return rng.standard_normal(2 * self.background.size, np.float32)

    def __iter__(self) -> Iterator[tuple[np.ndarray, float, Truth]]:
        for index in range(self.frames):
            yield self.render(index), index / self.fps, self.truth(index)

    def render(self, index: int) -> np.ndarray:
        time = index / self.fps
        image: np.ndarray = self.background.astype(np.float32)
        for actor in sorted(self.actors, key=lambda actor: -actor.path(time).depth):
            _paint(image, actor, time, self.shutter / self.fps)
        if self.blur:
            image = cv2.GaussianBlur(image, (0, 0), self.blur)
        if self.grey:
            image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        start = np.random.default_rng([self.seed, index]).integers(image.size)
        noise = self._noise[start : start + image.size].reshape(image.shape)
        return cv2.addWeighted(image, self.light(time), noise, self.noise, 0, dtype=cv2.CV_8U)

    def truth(self, index: int) -> Truth:
        placed = {actor.name: actor.path(index / self.fps) for actor in self.actors}
        outlines = {actor.name: _place(actor, placed[actor.name]) for actor in self.actors}
        layers = {name: _rasterise(outline) for name, outline in outlines.items()}
        # Of two actors at one depth, the later is painted last.
        order = sorted(placed, key=lambda name: -placed[name].depth)[::-1]
        tracked = [actor.name for actor in self.actors if actor.tracked]
        image = _Layer(np.zeros(2, int), np.broadcast_to(1.0, self.background.shape[:2]))
        visibility, overlap = {}, {}
        for name in tracked:
            area = layers[name].alpha.sum()
            seen = _Layer(layers[name].corner, layers[name].alpha.copy())
            for front in order[: order.index(name)]:
                part, cover = seen.shared(layers[front])
                part *= 1 - cover
                both = np.multiply(*layers[name].shared(layers[front])).sum()
                if both > 1e-3 and front in tracked:
                    overlap[front, name] = float(both / min(area, layers[front].alpha.sum()))
            visibility[name] = float(seen.shared(image)[0].sum() / area)
        return Truth(
            placements={name: placed[name] for name in tracked},
            outlines={name: outlines[name] for name in tracked},
            boxes={name: polygons.bounding_box(outlines[name]) for name in tracked},
            visibility=visibility,
            overlap=overlap,
            depth_order=tuple(name for name in order if name in tracked),
        )


def _place(actor: Actor, placement: Placement) -> np.ndarray:
    affine = placement.affine()
    return actor.outline @ affine[:, :2].T + affine[:, 2]


def _paint(image: np.ndarray, actor: Actor, time: float, exposure: float) -> None:
    placement = actor.path(time)
    outline = _place(actor, placement)
    if np.any(outline.max(axis=0) < -_MARGIN) or np.any(outline.min(axis=0) > image.shape[1::-1]):
        return
    corner, alpha = _rasterise(outline, _MARGIN if exposure else 1)
    here, there = _windows(corner, alpha.shape, np.zeros(2, int), image.shape)
    if not image[there].size:
        return
    texture = actor.texture(time) if callable(actor.texture) else actor.texture
    affine = placement.affine()
    affine[:, 2] -= affine[:, :2] @ ((np.array(texture.shape[1::-1]) - 1) / 2)
    affine[:, 2] -= there[1].start, there[0].start
    size = image[there].shape[1::-1]
    surface = cv2.warpAffine(texture, affine, size, borderMode=cv2.BORDER_REFLECT)
    cover: np.ndarray = cv2.merge([alpha[here]] * 3)
    paint = surface * cover
    if exposure:
        travel = np.subtract(actor.path(time + exposure / 2), actor.path(time - exposure / 2))
        streak = _streak(np.clip(travel[:2], 2 - 2 * _MARGIN, 2 * _MARGIN - 2))
        cover, paint = cv2.filter2D(cover, -1, streak), cv2.filter2D(paint, -1, streak)
    image[there] += paint - image[there] * cover


def _streak(travel: np.ndarray) -> np.ndarray:
    """The blur kernel of a straight motion."""
    reach = int(np.abs(travel).max() / 2) + 1
    cells, steps = np.arange(-reach, reach + 1), np.linspace(-0.5, 0.5, 4 * reach + 1)
    across, down = (np.maximum(1 - abs(cells - steps[:, None] * t), 0) for t in travel)
    return down.T @ across / len(steps)

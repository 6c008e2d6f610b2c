"""Flat targets at true 3-D poses, seen through a lens, with their depth image."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from ..geometry import polygons
from ..geometry.camera import Camera
from .world import _rasterise, _windows

WALL_M = 4.0  # the background's range


@dataclass
class Plane:
    outline: np.ndarray  # (n, 2) metres about its origin
    texture: np.ndarray  # stretched over the outline's extent
    position: np.ndarray  # in the optical frame
    turn: np.ndarray = field(default_factory=lambda: np.eye(3))

    def pixels(self, camera: Camera, points: np.ndarray | None = None) -> np.ndarray:
        """Its outline, or other points of it, by OpenCV's projection."""
        points = self.outline if points is None else points
        seen = points @ self.turn[:, :2].T + self.position
        lens: Any = cv2.fisheye if camera.model == "equidistant" else cv2
        zero, distortion = np.zeros(3), np.array(camera.distortion or [0.0] * 4)
        return lens.projectPoints(seen[:, None], zero, zero, camera.matrix, distortion)[0][:, 0]

    def rim(self, camera: Camera) -> np.ndarray:
        """Its outline in so many pieces that the lens may bend it."""
        shares = np.linspace(0, 1, max(128 // len(self.outline), 1), endpoint=False)[:, None]
        sides = np.roll(self.outline, -1, axis=0) - self.outline
        return self.pixels(camera, (self.outline[:, None] + shares * sides[:, None]).reshape(-1, 2))

    def box(self, camera: Camera) -> tuple[float, float, float, float]:
        return polygons.bounding_box(self.rim(camera))


class Studio:
    """A camera before a backdrop. Only the pixels of the planes are drawn anew."""

    def __init__(
        self, camera: Camera, backdrop: np.ndarray, seed: int = 0, noise: float = 3.0
    ) -> None:
        self.camera, self._backdrop = camera, backdrop
        self._rng = np.random.default_rng(seed)
        self._noise = np.rint(self._rng.normal(0, noise, 2 * backdrop.size)).astype(np.int8)
        grid = np.dstack(np.meshgrid(np.arange(camera.width), np.arange(camera.height)))
        rays = camera.normalise(grid.reshape(-1, 2).astype(float)).reshape(grid.shape)
        self._rays = rays.astype(np.float32)

    def render(self, planes: Sequence[Plane], depth: np.ndarray | None = None) -> np.ndarray:
        """Also draws the planes' ranges into `depth`."""
        image = self._backdrop.copy()
        for plane in sorted(planes, key=lambda plane: -plane.position[2]):
            self._paint(image, depth, plane)
        start = self._rng.integers(image.size)
        noise = self._noise[start : start + image.size].reshape(image.shape)
        return cv2.add(cv2.GaussianBlur(image, (5, 5), 0.7), noise, dtype=cv2.CV_8U)

    def render_with_depth(self, planes: Sequence[Plane]) -> tuple[np.ndarray, np.ndarray]:
        """The depth has half a per cent of noise, and a twentieth of it is missing."""
        depth = np.full(self._backdrop.shape[:2], WALL_M, np.float32)
        frame = self.render(planes, depth)
        depth *= 1 + 0.005 * self._rng.standard_normal(depth.shape, np.float32)
        depth[self._rng.random(depth.shape, np.float32) < 0.05] = np.nan
        return frame, depth

    def _paint(self, image: np.ndarray, depth: np.ndarray | None, plane: Plane) -> None:
        if (plane.outline @ plane.turn[2, :2] + plane.position[2]).min() < 0.02:
            return
        rim = plane.rim(self.camera).clip(-8, (self.camera.width + 8, self.camera.height + 8))
        corner, alpha = _rasterise(rim)
        here, there = _windows(corner, alpha.shape, np.zeros(2, int), image.shape)
        if not image[there].size:
            return
        (left, top), extent = plane.outline.min(axis=0), np.ptp(plane.outline, axis=0)
        across, down = plane.texture.shape[1::-1] / extent
        to_texture = np.array([[across, 0, -left * across], [0, down, -top * down], [0, 0, 1]])
        to_plane = np.linalg.inv(np.column_stack([plane.turn[:, :2], plane.position]))
        places = cv2.perspectiveTransform(self._rays[there], to_texture @ to_plane) - 0.5
        paint = cv2.remap(
            plane.texture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        cover = np.ascontiguousarray(alpha[here])
        image[there] = cv2.blendLinear(paint, image[there], cover, 1 - cover)
        if depth is not None:
            ranges = 1 / (self._rays[there] @ to_plane[2, :2] + to_plane[2, 2])
            depth[there] = np.where(cover > 0.5, ranges, depth[there])

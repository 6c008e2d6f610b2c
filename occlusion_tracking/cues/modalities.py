"""The ways to describe a target to the joint likelihood filter.

A modality turns the frame into features, and says what features it expects at points of the
target. Each point then gives +1 if they match, -1 if not and 0 if masked. To add one, subclass
Modality and enter it in MODALITIES.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .._native import Template, Window
from ..filters.kalman import Gaussian
from ..geometry import polygons
from ..geometry.region import Region
from .template import Layer, TemplateCue, hiding_mask, spread_points
from .window import Features

ON, OFF = 255.0, 0.0


class Probe(NamedTuple):
    template: Template
    window: Window
    weight: float = 1.0
    outside: bool = False  # it lies around the target, so any other target masks it


class Sight(NamedTuple):
    """Where a target is expected in a frame."""

    frame: np.ndarray
    warp: np.ndarray  # x, y, angle, log scale
    reach: float  # pixels by which that may be off


class Modality(ABC):
    def __init__(self, region: Region) -> None:
        self.cue = TemplateCue(region, "similarity")
        # A box only bounds a target. Its ellipse is the better guess at the edge.
        ellipse = polygons.unit_circle(48) * self.cue.polygon.max(axis=0)
        self.outline = ellipse if region.is_box else self.cue.polygon

    @abstractmethod
    def probes(self, sight: Sight, first: bool) -> list[Probe]:
        """What to compare in this frame. In the `first`, the warp is as marked."""

    def adapt(
        self, sight: Sight, front: Sequence[Layer], clear: bool, pace: float, dt: float
    ) -> None:
        """Called with the estimate. `pace` is how far it may move towards what it sees."""
        return

    def window(self, sight: Sight, features: Features | None = None) -> Window:
        margin = sight.reach + 0.3 * self.cue.radius
        box, scale = self.cue.outline(sight.warp)[1], self.cue.scale(sight.warp)
        return self.cue.window(sight.frame, box, margin, scale, features)

    def template(self, points: np.ndarray, tolerance: float, hides: bool = True) -> Template:
        """From (n, 2) points in the units of `outline`."""
        table = np.column_stack([points[:, :2], np.full(len(points), 1 / len(points))])
        mask, extent = hiding_mask(self.outline, False)
        extent = extent if hides else 1.1 * float(abs(points[:, :2]).max())
        template = Template(
            table, table, mask if hides else np.zeros((1, 1)), extent, self.cue.radius
        )
        template.tolerance = tolerance
        return template

    def rim(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points evenly around the outline, and their outward normals."""
        before, points, after = (
            polygons.points_along(self.outline, (np.arange(count) + phase) / count)
            for phase in (0.3, 0.5, 0.7)
        )
        normals = (after - before)[:, ::-1] * (1, -1)
        return points, normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12)


class TexturedRegion(Modality):
    """Eqs. 2 and 3: the pixels of a reference patch."""

    def probes(self, sight: Sight, first: bool) -> list[Probe]:
        self._window = self.window(sight)
        if first:
            self.cue.start(self._window, sight.warp)
        return [Probe(self.cue.views[0], self._window)]

    def adapt(
        self, sight: Sight, front: Sequence[Layer], clear: bool, pace: float, dt: float
    ) -> None:
        prior = Gaussian(sight.warp, np.diag([0.3 + sight.reach / 3] * 2 + [0.01, 0.003]) ** 2)
        match = self.cue.match(self._window, prior, sight.reach, front)
        self.cue.follow(self._window, match, True, clear, pace, dt)


class HomogeneousRegion(Modality):
    """One colour inside, and an inhibitory frame around it that should have another."""

    GATE = 12.0  # squared deviations within which a pixel has the colour
    NOISE, SHADING = 5.0, 0.1  # grey levels; a share of the brightness

    def __init__(self, region: Region) -> None:
        super().__init__(region)
        self._inner = spread_points(self.outline, 128, False)[:, :2]
        points, normals = self.rim(48)
        depths = np.resize([0.02, 0.15], (48, 1)) + 1.0 / self.cue.radius
        self._inside = self.template(self._inner, 90.0**2)
        self._frame = self.template(points + depths * normals, 90.0**2, hides=False)
        self._inside.expect(np.full((3, len(self._inner)), ON))
        self._frame.expect(np.full((3, 48), OFF))
        self._mean, self._covariance = np.zeros(3), np.zeros((3, 3))

    def probes(self, sight: Sight, first: bool) -> list[Probe]:
        if first:
            colours = self._colours(sight)
            distance = np.linalg.norm(colours - np.median(colours, axis=0), axis=1)
            self._learn(colours[distance <= np.quantile(distance, 0.8)], 1.0)
        window = self.window(sight, self._matches)
        return [Probe(self._inside, window, 0.6), Probe(self._frame, window, 0.4, outside=True)]

    def adapt(
        self, sight: Sight, front: Sequence[Layer], clear: bool, pace: float, dt: float
    ) -> None:
        colours = self._colours(sight)
        own = colours[self._matches(colours[None])[0] > 0]
        if len(own) > len(colours) / 2:
            self._learn(own, -math.expm1(-pace) if clear else 0.0, min(6 * pace, 1.0))

    def _colours(self, sight: Sight) -> np.ndarray:
        points = self._inside.outline(sight.warp, 0.85 * self._inner)[0]
        x, y = np.clip(points.round(), 0, np.subtract(sight.frame.shape[1::-1], 1)).astype(int).T
        return np.broadcast_to(sight.frame[y, x].reshape(len(x), -1), (len(x), 3)).astype(float)

    def _learn(self, colours: np.ndarray, rate: float, light_rate: float = 0.0) -> None:
        mean = colours.mean(axis=0)
        self._mean *= ((mean.sum() + 1) / (self._mean.sum() + 1)) ** light_rate
        self._mean += rate * (mean - self._mean)
        self._covariance += rate * (
            (colours - mean).T @ (colours - mean) / len(colours) - self._covariance
        )
        spread = (
            self._covariance
            + self.NOISE**2 * np.eye(3)
            + self.SHADING**2 / self.GATE * np.outer(mean, mean)
        )
        whiten = np.linalg.inv(np.linalg.cholesky(spread))
        self._whiten = np.column_stack([whiten, -whiten @ self._mean])

    def _matches(self, image: np.ndarray) -> np.ndarray:
        pixels = (cv2.merge([image] * 3) if image.ndim == 2 else image).astype(np.float32)
        white = cv2.transform(pixels, self._whiten)
        return (cv2.transform(white * white, np.ones((1, 3))) < self.GATE).astype(np.uint8) * 255


class Snake(Modality):
    """An edge at each point of the outline that runs the outline's way."""

    CONTRAST = 4.0  # grey levels a pixel at which an edge counts by half

    def __init__(self, region: Region) -> None:
        super().__init__(region)
        points, normals = self.rim(64)
        self._directions = np.arctan2(normals[:, 1], normals[:, 0])
        self._template = self.template(points, 85.0**2)

    def probes(self, sight: Sight, first: bool) -> list[Probe]:
        doubled = 2 * (self._directions + sight.warp[2])
        self._template.expect(
            np.array([np.full(64, ON), 128 + 127 * np.cos(doubled), 128 + 127 * np.sin(doubled)])
        )
        return [Probe(self._template, self.window(sight, self._edges))]

    def _edges(self, image: np.ndarray) -> np.ndarray:
        """An edge's presence, and that times the cosine and sine of twice its direction."""
        gx, gy = (cv2.Sobel(image, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))
        channels = 1 if image.ndim == 2 else 3
        average = np.full((1, channels), 1 / channels)
        xx, yy, xy = (cv2.transform(v, average) for v in (gx * gx, gy * gy, gx * gy))
        unit = 1 / (xx + yy + self.CONTRAST**2)
        planes = [255 * (xx + yy) * unit, 128 + 127 * (xx - yy) * unit, 128 + 254 * xy * unit]
        return cv2.convertScaleAbs(cv2.merge(planes))


MODALITIES: dict[str, type[Modality]] = {
    "texture": TexturedRegion,
    "colour": HomogeneousRegion,
    "outline": Snake,
}

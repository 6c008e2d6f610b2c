"""Fits the pose of a flat outline to the edges of an image, as Harris's RAPiD does.

A change of pose is a shift, then a rotation vector about the target's origin, in the optical frame.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .. import _native
from ..geometry.camera import Camera
from ..geometry.pose import rotation

MIN_CONTRAST = 3.0  # grey levels a pixel
MIN_DEVIATION, MAX_DEVIATION = 0.05, 0.8  # pixels, of an edge about the outline
EDGE_BIAS = 0.06  # pixels by which blur and gamma move all edges in or out together
BORDER = 2.0  # pixels within which an occluder's edge could pass for ours
GAP = 0.08  # the share of an outline that may be missing in one place at little cost
MAX_TURN = 0.3  # radians in one step
WIDE, NARROW = (3.0, 1.8, 1.0, 0.7), (0.6, 0.4)  # pixels in which edges are sought, step by step
_SAMPLES = 21
_PLACES = np.arange(_SAMPLES - 4) - (_SAMPLES - 5) / 2
_EPSILON = 1e-5


class Placement(NamedTuple):
    turn: np.ndarray  # 3x3, from the target's axes to the camera's
    position: np.ndarray


class Fit(NamedTuple):
    placement: Placement
    covariance: np.ndarray
    support: float  # the share of the outline that lies on an edge, beyond what luck would give
    misfit: float  # robust chi squared
    deviation: float  # pixels, of the edges about the outline
    moved: float  # pixels, from where the search began


class Sighting:
    """The edges along the normals of an outline, as it appears at one placement."""

    def __init__(
        self,
        frame: np.ndarray,
        camera: Camera,
        outline: np.ndarray,
        start: Placement,
        occluders: Sequence[np.ndarray],
    ) -> None:
        """`outline` is (2, n, 2): points in the target's plane, and others a little way on."""
        self._points, self._start = outline[0], start
        rays, ahead = (to_rays(points, start) for points in outline)
        nudged = rays + np.array([[[0, 0]], [[_EPSILON, 0]], [[0, _EPSILON]]])
        pixels, *beside = camera.project(nudged.reshape(-1, 2)).reshape(3, -1, 2)
        stretch = (beside - pixels) / _EPSILON  # pixels for a unit of x, and of y
        tangents = np.einsum("inj,ni->nj", stretch, ahead - rays)
        normals = tangents[:, ::-1] * (1, -1) / np.hypot(*tangents.T).clip(1e-12)[:, None]
        self._gains = np.einsum("inj,nj->in", stretch, normals)
        self._origins = np.einsum("in,ni->n", self._gains, rays)
        self._radius = float(np.linalg.norm(pixels - pixels.mean(axis=0), axis=1).mean())
        usable = ((pixels > BORDER) & (pixels < np.subtract(frame.shape[1::-1], 1 + BORDER))).all(1)
        for occluder in occluders:
            usable &= _native.depth_in_polygon(pixels, occluder) < -BORDER
        self._find_edges(frame, np.hstack([pixels, normals]), usable)

    def _find_edges(self, frame: np.ndarray, lines: np.ndarray, usable: np.ndarray) -> None:
        self._step = step = min(max(self._radius / 100, 0.7), 3.0)
        profiles = _native.sample_lines(frame, lines, _SAMPLES, step, 0.5 * step)
        slopes = (profiles[:, :, 2:] - profiles[:, :, :-2]) / (2 * step)
        strength = np.log((slopes**2).mean(axis=1) + 1e-3) / 2
        left, middle, right = strength[:, :-2], strength[:, 1:-1], strength[:, 2:]
        peaks = (middle > left) & (middle >= right) & (middle > math.log(MIN_CONTRAST / step))
        bend = np.minimum(left + right - 2 * middle, -1e-6)
        self._edges = (_PLACES + np.clip((left - right) / (2 * bend), -0.5, 0.5)) * step
        self._merits = np.where(peaks & usable[:, None], middle, -np.inf)

    def fit(self, spins: bool, reaches: Sequence[float], usual: float) -> Fit | None:
        """Without `spins`, it holds the turn in the plane.

        Edges that stray far beyond the `usual` deviation are taken for those of something else.
        """
        placement, rows = self._start, np.arange(len(self._points))
        offsets, slope = self._linearise(placement)
        for reach in reaches:
            reach *= max(self._step, 1)
            merits = self._merits - 0.5 * ((self._edges - offsets[:, None]) / reach) ** 2
            best = merits.argmax(axis=1)
            self._chosen, self._found = self._edges[rows, best], np.isfinite(merits[rows, best])
            weights = _biweight(self._chosen - offsets, 2.5 * reach) * self._found
            if weights.sum() < 8:
                return None
            placement = self._improve(placement, offsets, slope, weights, spins)
            offsets, slope = self._linearise(placement)
        rivals = self._merits > self._merits[rows, best, None] - math.log(2)
        self._clutter = float(rivals.mean()) / self._step  # edges in a pixel of line
        errors = np.abs(self._chosen - offsets)[weights > 0]
        self._deviation = max(1.6 * float(np.median(errors)), MIN_DEVIATION)
        self._deviation = min(self._deviation, 1.5 * usual, MAX_DEVIATION * max(self._step, 1))
        return self.polish(placement, spins, 1)

    def polish(self, placement: Placement, spins: bool, steps: int) -> Fit | None:
        """Fits the edges that `fit` chose, from another placement."""
        gate = 6 * self._deviation
        for remaining in range(steps, -1, -1):
            offsets, slope = self._linearise(placement)
            weights = _biweight(self._chosen - offsets, gate * 4 ** max(remaining - 1, 0))
            weights *= self._found
            if remaining:
                placement = self._improve(placement, offsets, slope, weights, spins)
        if weights.sum() < 8 or not placement.position[2] > 0:
            return None
        information = (slope.T * weights) @ slope / self._deviation**2
        covariance = np.linalg.inv(information + self._prior(placement, spins, self._deviation))
        if not (np.diag(covariance) > 0).all():  # as under a lens model that folds over
            return None
        bias = covariance @ (slope.T @ weights) * (EDGE_BIAS / self._deviation**2)
        errors = np.minimum(np.abs(self._chosen - offsets), 0.5 * gate)[self._found]
        luck = min(self._clutter * 1.6 * gate, 0.999)
        doubt = 2.0  # neighbouring lines err alike
        if spins:  # where most of a side is missing, a few stray edges decide the pose
            gaps = np.convolve(np.tile(weights < 0.1, 2), np.ones(len(weights) // 4), "valid")
            doubt *= 1 + (gaps.max() / len(weights) / GAP) ** 4
        return Fit(
            placement,
            doubt * covariance + np.outer(bias, bias),
            (float(np.mean(weights > 0.1)) - luck) / (1 - luck),
            float(errors @ errors) / self._deviation**2,
            self._deviation,
            float(np.abs(offsets).max()),
        )

    def _linearise(self, placement: Placement) -> tuple[np.ndarray, np.ndarray]:
        """How far each point has moved along its normal, in pixels, and the slope of that."""
        a, b, c = arms = placement.turn[:, :2] @ self._points.T
        x, y, z = arms + placement.position[:, None]
        z = np.maximum(z, 1e-9)
        u, v = self._gains / z
        along = u * x + v * y
        w = -along / z
        slope = np.array([u, v, w, b * w - c * v, c * u - a * w, a * v - b * u])
        return along - self._origins, slope.T

    def _improve(
        self,
        placement: Placement,
        offsets: np.ndarray,
        slope: np.ndarray,
        weights: np.ndarray,
        spins: bool,
    ) -> Placement:
        weighted = slope.T * weights
        damping = self._prior(placement, spins, MIN_DEVIATION) * MIN_DEVIATION**2
        change = np.linalg.solve(weighted @ slope + damping, weighted @ (self._chosen - offsets))
        change /= max(math.hypot(*change[3:].tolist()) / MAX_TURN, 1)
        return Placement(rotation(change[3:]) @ placement.turn, placement.position + change[:3])

    def _prior(self, placement: Placement, spins: bool, deviation: float) -> np.ndarray:
        """Seen head-on, tilt has no slope, yet its square shortens the outline and bounds it."""
        shift, tilt = max(placement.position.item(2), 1e-6) ** -2, self._radius / deviation / 2
        prior = np.diag([shift] * 3 + [max(tilt, 1)] * 3)
        if not spins:
            prior[3:, 3:] += 1e10 * np.outer(placement.turn[:, 2], placement.turn[:, 2])
        return prior


def difference(to: Placement, start: Placement) -> np.ndarray:
    swing = cv2.Rodrigues(to.turn @ start.turn.T)[0].ravel()
    return np.concatenate([to.position - start.position, swing])


def to_rays(points: np.ndarray, placement: Placement) -> np.ndarray:
    """Where (n, 2) points of the target's plane appear on the plane z = 1."""
    seen = points @ placement.turn[:, :2].T + placement.position
    return seen[:, :2] / np.maximum(seen[:, 2:], 1e-9)


def _biweight(errors: np.ndarray, gate: float) -> np.ndarray:
    return np.maximum(1 - (errors / gate) ** 2, 0) ** 2

"""Fits the pose of a flat outline to the edges of an image, as Harris's RAPiD does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import _native
from ..geometry.camera import Camera
from .course import Course
from .edge_colours import EdgeColours
from .placement import MAX_TURN, Placement, difference, to_rays
from .sides import Prior, Sides, Solution, Suspicion

MIN_CONTRAST = 3.0  # grey levels a pixel
MIN_DEVIATION, MAX_DEVIATION = 0.05, 0.8  # pixels, of an edge about the outline
EDGE_BIAS = 0.06  # pixels by which blur and gamma move all edges in or out together
BORDER = 2.0  # pixels within which an occluder's edge could pass for ours
SEEN = 0.1  # the weight from which a line counts as lying on an edge
SETTLED = 0.02  # radians in a step, below which the linear solution holds
FOREIGN_PENALTY = 3.0  # log contrast that an edge forfeits for the wrong colour inside it
SLID_SUPPORT = 0.3  # what a line counts for on a side that has slid
JOLT_COST, JOLT_SHIFT = 6.0, 0.1  # -2 log odds of leaving the course; and how far, in ranges
WIDE, NARROW = (3.0, 1.8, 1.0, 0.7), (0.6, 0.4)  # pixels in which edges are sought, step by step
_SAMPLES = 21
_BLUR = 1.5  # samples from an edge to its foot, and again to where its blur has ended
_PLACES = np.arange(_SAMPLES - 4) - (_SAMPLES - 5) / 2
_INSIDES = np.maximum(np.arange(2, _SAMPLES - 2) - round(2 * _BLUR), 0)  # for each of those places
_DEEP = _SAMPLES // 4  # a sample that is inside even if the start is a little off
_EPSILON = 1e-5


@dataclass
class Model:
    """A flat outline, and what has been learnt of it."""

    outline: np.ndarray  # (2, n, 2): points in the target's plane, and others a little way on
    spins: bool  # its turn in that plane shows
    sides: Sides
    course: Course = field(default_factory=Course)
    colours: EdgeColours = field(default_factory=EdgeColours)

    def advance(self, dt: float) -> None:
        self.sides.advance(dt)
        self.course.advance(dt)


class Fit(NamedTuple):
    placement: Placement
    covariance: np.ndarray
    support: (
        float  # the share of the outline that lies on its own edge, beyond what luck would give
    )
    misfit: float  # robust chi squared
    deviation: float  # pixels, of the edges about the outline
    moved: float  # pixels, from where the search began
    weights: np.ndarray
    solution: Solution


class Sighting:
    """The edges along the normals of an outline, as it appears at one placement."""

    def __init__(
        self,
        frame: np.ndarray,
        camera: Camera,
        model: Model,
        start: Placement,
        occluders: Sequence[np.ndarray],
    ) -> None:
        self._model, self._points, self._start = model, model.outline[0], start
        rays, ahead = (to_rays(points, start) for points in model.outline)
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
        self._strengths = np.where(peaks & usable[:, None], middle, -np.inf)
        foreign = self._model.colours.foreign(profiles[:, :, _INSIDES], profiles[:, :, _DEEP])
        self._merits = self._strengths - FOREIGN_PENALTY * foreign
        self._frame, self._lines = frame, lines

    def fit(self, reaches: Sequence[float], usual: float) -> Fit | None:
        """Edges that stray far beyond the `usual` deviation are taken for those of other things."""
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
            placement = self._improve(placement, offsets, slope, weights)
            offsets, slope = self._linearise(placement)
        rivals = self._strengths > self._strengths[rows, best, None] - math.log(2)
        self._clutter = float(rivals.mean()) / self._step  # edges in a pixel of line
        errors = self._model.sides.scatter(self._chosen - offsets, weights)
        self._deviation = max(1.6 * float(np.median(np.abs(errors[weights > 0]))), MIN_DEVIATION)
        self._deviation = min(self._deviation, 1.5 * usual, MAX_DEVIATION * max(self._step, 1))
        self._inspect(weights)
        weights = _biweight(errors, 6 * self._deviation) * self._found
        return self._polish(placement, offsets, slope, weights)

    def refit(self, placement: Placement, weights: np.ndarray) -> Fit | None:
        """Fits the edges that `fit` chose, from another placement."""
        for _ in range(2):
            placement = self._improve(placement, *self._linearise(placement), weights)
        return self._polish(placement, *self._linearise(placement), weights)

    def teach(self, fit: Fit, dt: float) -> None:
        """Lets the model learn from the fit that is published."""
        model, solution, seen = self._model, fit.solution, fit.weights > SEEN
        trust = seen * (1 - solution.chances @ model.sides.members)
        model.colours.learn(self._inside, self._outside, trust, dt)
        model.sides.observe(solution.chances, seen)
        model.course.observe(fit.placement, solution.filtered, solution.jolted)

    def _inspect(self, weights: np.ndarray) -> None:
        """Looks across the chosen edges for signs that a side is not the target's own."""
        lines = self._lines.copy()
        lines[:, :2] += lines[:, 2:] * (self._chosen * (weights > 0))[:, None]
        across = _native.sample_lines(self._frame, lines, 7, _BLUR * self._step, self._step / 2)
        deep, self._inside, foot, _, head, self._outside, beyond = across.transpose(2, 0, 1)
        shares = self._model.sides.members * weights
        shares /= shares.sum(axis=1, keepdims=True) + 1e-9
        changed = self._model.colours.changed(self._inside, self._outside, shares)
        # A lone edge is symmetric. One that is not has a neighbour, whose blur moves it.
        contrast, lopsided = head - foot, (beyond - head) - (foot - deep)
        bias = shares @ (lopsided * contrast).sum(axis=1) / (shares @ (contrast**2).sum(axis=1) + 1)
        self._suspicion = Suspicion(changed, bias)

    def _polish(
        self, placement: Placement, offsets: np.ndarray, slope: np.ndarray, weights: np.ndarray
    ) -> Fit | None:
        gate = 6 * self._deviation
        for attempt in range(4):
            if attempt:
                offsets, slope = self._linearise(placement)
            if (self._points @ placement.turn[2, :2]).min() + placement.position[2] <= 0:
                return None
            equations, prior = (
                np.column_stack([slope, self._chosen - offsets]),
                self._prior(placement),
            )
            solution = self._model.sides.solve(
                equations, weights, self._deviation, self._step, self._suspicion, prior
            )
            placement, offsets = (
                _stepped(placement, solution.change),
                offsets + slope @ solution.change,
            )
            errors = np.abs(self._chosen - offsets - solution.slips)
            weights = _biweight(errors, gate) * self._found
            if np.abs(solution.change[3:]).max() < SETTLED:
                break
        else:
            return None
        if np.abs(offsets).max() > 2 * _SAMPLES * self._step:  # far from any edge that was seen
            return None
        if weights.sum() < 8 or not placement.position[2] > 0:
            return None
        if not (np.diag(solution.covariance) > 0).all():  # as under a lens model that folds over
            return None
        information = (slope.T * weights) @ slope + prior.information[0] * self._deviation**2
        bias = np.linalg.solve(information, slope.T @ weights) * EDGE_BIAS
        errors = np.minimum(errors, 0.5 * gate)[self._found]
        luck = min(self._clutter * 1.6 * gate, 0.999)
        return Fit(
            placement,
            solution.covariance + np.outer(bias, bias),
            (float(np.mean((weights > SEEN) * np.where(solution.slid, SLID_SUPPORT, 1))) - luck)
            / (1 - luck),
            float(errors @ errors) / self._deviation**2 + solution.cost,
            self._deviation,
            float(np.abs(offsets).max()),
            weights,
            solution,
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
        self, placement: Placement, offsets: np.ndarray, slope: np.ndarray, weights: np.ndarray
    ) -> Placement:
        weighted = slope.T * weights
        damping = self._bounds(placement, MIN_DEVIATION) * MIN_DEVIATION**2
        change = np.linalg.solve(weighted @ slope + damping, weighted @ (self._chosen - offsets))
        return _stepped(placement, change)

    def _prior(self, placement: Placement) -> Prior:
        """The target was jolted to anywhere, or else it kept its course."""
        bounds, course = self._bounds(placement, self._deviation), self._model.course
        if not (course.expected and self._model.spins):
            return Prior(np.zeros((1, 6)), bounds[None], np.zeros(1))
        information = bounds + course.information
        jolt = bounds.diagonal() * ([JOLT_SHIFT**-2] * 3 + [1] * 3)
        cost = JOLT_COST + np.linalg.slogdet(information)[1] - np.log(jolt).sum()
        means = np.array([np.zeros(6), difference(course.expected, placement)])
        return Prior(means, np.array([bounds, information]), np.array([cost, 0]))

    def _bounds(self, placement: Placement, deviation: float) -> np.ndarray:
        """Seen head-on, tilt has no slope, yet its square shortens the outline and bounds it."""
        shift, tilt = max(placement.position.item(2), 1e-6) ** -2, self._radius / deviation / 2
        prior = np.diag([shift] * 3 + [max(tilt, 1)] * 3)
        if not self._model.spins:
            prior[3:, 3:] += 1e10 * np.outer(placement.turn[:, 2], placement.turn[:, 2])
        return prior


def _stepped(placement: Placement, change: np.ndarray) -> Placement:
    return placement.moved(change / max(math.hypot(*change[3:].tolist()) / MAX_TURN, 1))


def _biweight(errors: np.ndarray, gate: float) -> np.ndarray:
    return np.maximum(1 - (errors / gate) ** 2, 0) ** 2

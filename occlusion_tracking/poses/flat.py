"""The full pose of a flat target of known shape.

Its origin is its centre, or that of `outline_m`. Its z axis points away from the camera.
"""

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from ..config import TargetConfig
from ..errors import InputError
from ..geometry import polygons
from ..geometry.camera import Camera
from ..geometry.pose import UNOBSERVED, make_pose, rotation, skew, tilt_to
from ..geometry.region import Region
from ..methods.base import Estimate
from ..scene import Pose
from .edge_fit import MAX_DEVIATION, NARROW, WIDE, Fit, Model, Sighting
from .placement import Placement, difference, to_rays
from .sides import Sides
from .surface import Surface

LINES = 64
# Shares of the outline that lie on its own edge.
MIN_SUPPORT, ENOUGH, RIVAL_MARGIN = 0.45, 0.88, 0.08
HELD_SUPPORT = 0.3  # for a fit that keeps its course, as when two fingers hide two sides
SURPRISE_PRICE = 0.005  # the support that makes up for a unit of -2 log probability
HINT_SHARPNESS = 20.0  # log odds for a unit of cosine: a hint is good to about 25 degrees
HABIT = 2.0  # log odds for the tilt of the last frame, so that an even choice does not flicker
DEPTH_GATE = 25.0  # chi squared
_UP = np.array([0.0, -1.0, 0.0])


class FlatTarget:
    """Its `corners` are in metres, and pair with the points of its mark."""

    def __init__(self, corners: np.ndarray, mark: np.ndarray | None, faces: Sequence[float]):
        self.width_m = float(np.ptp(corners[:, 0]))
        self._corners, self._mark, self._round = corners, mark, mark is None
        self._faces = np.array(faces) / np.linalg.norm(faces) if faces else None
        places = (np.arange(LINES) + 0.5) / LINES
        if self._round:
            circle = polygons.unit_circle(LINES) * self.width_m / 2
            outline = np.array([circle, circle + 1e-3 * circle[:, ::-1] * (-1, 1)])
        else:
            outline = np.array([polygons.points_along(corners, places + d) for d in (0, 1e-5)])
        self._model = Model(outline, not self._round, Sides(outline))
        self._deviation = MAX_DEVIATION  # of its edges, as a rule
        self._certain = False  # which way it leans
        self._first: Estimate | None = None
        self._last: tuple[Placement, Estimate] | None = None

    @classmethod
    def of(cls, settings: TargetConfig, region: Region) -> "FlatTarget | None":
        _check(settings)
        mark = region.polygon
        if settings.diameter_m:
            return cls(polygons.unit_circle(8) * settings.diameter_m / 2, None, settings.faces)
        if settings.outline_m:
            return cls(_paired_outline(settings, region), mark, settings.faces)
        if not (settings.width_m and settings.height_m):
            return None
        if len(mark) != 4:
            raise InputError(f"height_m: mark a rectangle by four corners, not {len(mark)}")
        sides = np.roll(mark, -1, axis=0) - mark
        top = int(np.argmax(sides[:, 0] / polygons.side_lengths(mark)))
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
        corners = np.roll(corners * (settings.width_m, settings.height_m), top, axis=0)
        return cls(corners, mark, settings.faces)

    def locate(
        self,
        frame: np.ndarray,
        camera: Camera,
        estimate: Estimate,
        covers: Sequence[np.ndarray],
        surface: Surface | None,
        dt: float,
    ) -> Pose | None:
        """None where too little of its edge shows."""
        self._first = self._first or estimate
        self._model.advance(dt)
        found = None
        if expected := self._model.course.expected:
            found = self._fit(frame, camera, expected, estimate, covers, NARROW)
        followed = found
        starts = self._starts(camera, estimate)
        while (not found or found[0].support < ENOUGH) and (start := next(starts, None)):
            rival = self._fit(frame, camera, start, estimate, covers, WIDE)
            if rival and (not found or _merit(rival[0]) > _merit(found[0]) + RIVAL_MARGIN):
                found = rival
        if not found:
            self._deviation = min(1.3 * self._deviation, MAX_DEVIATION)
            return None
        change = found[0].deviation - self._deviation
        self._deviation += (0.1 if change > 0 else 0.5 if self._last else 1) * change
        fits = [found[0]]
        if self._round or found is not followed or not self._certain:
            mirrored = self._mirrored(*found)
            if mirrored and mirrored.support >= MIN_SUPPORT:
                fits.append(mirrored)
        fit, covariance = self._choose(fits, surface)
        turn, position = fit.placement
        found[1].teach(fit, dt)
        self._last = fit.placement, estimate
        if self._round:
            covariance[3:, 3:] += UNOBSERVED * np.outer(turn[:, 2], turn[:, 2])
            turn = tilt_to(turn[:, 2])
        return make_pose(turn, position, covariance, "shape")

    def interrupt(self, dt: float) -> None:
        """For a frame in which its track is not measured."""
        self._model.advance(dt)

    def _starts(self, camera: Camera, estimate: Estimate) -> Iterator[Placement]:
        """Its last pose, moved as the track has moved, and the pose that the track suggests."""
        guesses: list[tuple[np.ndarray, Placement | None]] = []
        last = self._last[0] if self._last else None
        if self._last:
            corners = camera.project(to_rays(self._corners, self._last[0]))
            guesses.append((_carry(corners, self._last[1], estimate), last))
        if self._mark is None:
            guesses.insert(0, (_ellipse_of(estimate.contour), None))
        elif len(estimate.contour) == len(self._mark):
            guesses.append((estimate.contour, None))
        else:
            guesses.append((_carry(self._mark, self._first or estimate, estimate), None))
        for pixels, near in guesses:
            if start := _solve(self._corners, camera.normalise(pixels), near):
                yield start
        # From a start that leans the wrong way, a true side would seem to have slid.
        if start and not (self._round or (self._certain and self._model.course.expected)):
            other = _leaning_back(start, start.position / np.linalg.norm(start.position))[0]
            if start := _solve(self._corners, camera.normalise(pixels), other):
                yield start

    def _fit(
        self,
        frame: np.ndarray,
        camera: Camera,
        start: Placement,
        track: Estimate,
        covers: Sequence[np.ndarray],
        reaches: Sequence[float],
    ) -> tuple[Fit, Sighting] | None:
        for _ in range(3):
            sighting = Sighting(frame, camera, self._model, start, covers)
            if not (fit := sighting.fit(reaches, self._deviation)):
                return None
            if fit.moved < 1.5:
                break
            start = fit.placement
        assert fit is not None
        followed = reaches is NARROW
        needed = HELD_SUPPORT if followed and not fit.solution.jolted else MIN_SUPPORT
        holds = fit.support >= needed and _stays_on(
            fit.placement, self._corners, camera, track, followed
        )
        return (fit, sighting) if holds else None

    def _mirrored(self, fit: Fit, sighting: Sighting) -> Fit | None:
        """A plane that leans the other way looks much the same. A circle looks just the same."""
        turn, position = fit.placement
        axis = position / np.linalg.norm(position)
        if self._round:  # the axis of its cone of rays
            rim = np.column_stack([turn[:, :2] * self.width_m / 2, position])
            axis = np.linalg.eigh((rim * (1, 1, -1)) @ rim.T)[1][:, 0]
        other, half_turn = _leaning_back(fit.placement, axis)
        if not self._round:
            return sighting.refit(other, fit.weights)
        both = np.zeros((6, 6))
        both[:3, :3] = both[3:, 3:] = half_turn
        mirrored = fit._replace(placement=other, covariance=both @ fit.covariance @ both.T)
        return mirrored if other.position[2] > 0 else None

    def _choose(self, fits: list[Fit], surface: Surface | None) -> tuple[Fit, np.ndarray]:
        """The likelier pose, with a covariance that covers the other as far as it is possible."""
        scores, leanings = np.zeros(len(fits)), np.zeros(len(fits))
        for index, fit in enumerate(fits):
            face = -fit.placement.turn[:, 2]
            scores[index] = -fit.misfit / 6  # a half, and neighbouring lines err alike
            if self._faces is not None:
                scores[index] += HINT_SHARPNESS * face @ self._faces
            if surface:
                fits[index], surprise = _with_depth(fit, surface)
                scores[index] -= surprise / 2
            leanings[index] = -face @ self._last[0].turn[:, 2] if self._last else face @ _UP
        habits = HABIT * (leanings == leanings.max())
        if fits[0].support < ENOUGH:  # part of an outline fits either way, so its course decides
            habits -= [fit.solution.surprise / 6 for fit in fits]
        best = int(np.argmax(scores + habits))
        chances = np.exp(scores - scores.max())
        (turn, position), covariance = fits[best].placement, fits[best].covariance.copy()
        self._certain = turn[:, 2] @ position < 0.96 * np.linalg.norm(position)
        if len(fits) > 1:
            other, chance = fits[1 - best].placement, chances[1 - best] / chances.sum()
            if self._round:
                other = other._replace(turn=turn @ tilt_to(turn.T @ other.turn[:, 2]))
            apart = difference(other, fits[best].placement)
            covariance += chance * np.outer(apart, apart)
            self._certain &= chance < 1e-6
        return fits[best], covariance


def _merit(fit: Fit) -> float:
    return fit.support - SURPRISE_PRICE * fit.solution.surprise


def _leaning_back(placement: Placement, axis: np.ndarray) -> tuple[Placement, np.ndarray]:
    """Its mirror image about a line of sight, and the half turn about that line."""
    half_turn = 2 * np.outer(axis, axis) - np.eye(3)
    turn, position = placement
    return Placement(half_turn @ turn * (-1, -1, 1), half_turn @ position), half_turn


def _with_depth(fit: Fit, surface: Surface) -> tuple[Fit, float]:
    """A Kalman update by the plane in the depth image, unless they disagree; and chi squared."""
    (turn, position), covariance = fit.placement, fit.covariance
    plane = turn[:, 2] / max(turn[:, 2] @ position, 1e-9)
    slope = np.hstack(
        [-np.outer(plane, plane), (np.outer(plane, position) - np.eye(3)) @ skew(plane)]
    )
    innovation = surface.plane - plane
    inverse = np.linalg.inv(slope @ covariance @ slope.T + surface.covariance)
    surprise = float(innovation @ inverse @ innovation)
    # The size may be wrong, which leaves the sensor's tilt of use.
    if surprise > DEPTH_GATE or abs(math.log(surface.range / position[2])) > 0.5:
        normal = surface.plane / np.linalg.norm(surface.plane)
        return fit, DEPTH_GATE + 2 * HINT_SHARPNESS * float(1 - normal @ turn[:, 2])
    gain = covariance @ slope.T @ inverse
    change = gain @ innovation
    placement = Placement(rotation(change[3:]) @ turn, position + change[:3])
    kept = np.eye(6) - gain @ slope  # Joseph's form stays positive
    covariance = kept @ covariance @ kept.T + gain @ surface.covariance @ gain.T
    return fit._replace(placement=placement, covariance=covariance), surprise


def _solve(corners: np.ndarray, rays: np.ndarray, near: Placement | None) -> Placement | None:
    size = float(np.std(rays, axis=0).sum())
    if not 1e-6 < size < 10:
        return None
    if near is None:  # head-on is a saddle, which the solver would not leave
        flat, seen = ((points - points.mean(axis=0)) @ (1, 1j) for points in (corners, rays))
        turn = rotation(np.array([0.3, 0.2, 0])) @ rotation(
            np.array([0, 0, np.angle(np.vdot(flat, seen))])
        )
        centre = np.append(rays.mean(axis=0), 1) * np.std(corners, axis=0).sum() / size
        near = Placement(turn, centre - turn[:, :2] @ corners.mean(axis=0))
    # With their midpoints, even a triangle's corners are enough for the solver.
    corners, rays = (
        np.vstack([p, (p + np.roll(p, 1, axis=0)) / 2]) if len(p) < 4 else p
        for p in (corners, rays)
    )
    points = np.column_stack([corners, np.zeros(len(corners))])
    guess = cv2.Rodrigues(near.turn)[0], near.position.reshape(3, 1).copy()
    solved, vector, position = cv2.solvePnP(points, rays, np.eye(3), None, *guess, True)
    if not (solved and np.isfinite([vector, position]).all() and position[2] > 0):
        return None
    return Placement(rotation(vector), position.ravel())


def _carry(pixels: np.ndarray, then: Estimate, now: Estimate) -> np.ndarray:
    """Moves points as a track has moved."""
    if len(then.contour) == len(now.contour):
        before = then.contour - then.contour.mean(axis=0)
        warp = np.linalg.lstsq(before, now.contour - now.contour.mean(axis=0), rcond=None)[0]
        return (pixels - then.contour.mean(axis=0)) @ warp + now.contour.mean(axis=0)
    turn = rotation(np.array([0, 0, now.angle - then.angle]))[:2, :2] * now.width / then.width
    return (pixels - then.centre) @ turn.T + now.centre


def _ellipse_of(contour: np.ndarray) -> np.ndarray:
    """Eight points around the ellipse that a contour follows, or that a box encloses."""
    m = cv2.moments(contour.astype(np.float32))
    area = m["m00"] or 1.0
    spread = np.array([[m["mu20"], m["mu11"]], [m["mu11"], m["mu02"]]]) / area
    values, axes = np.linalg.eigh(spread * (3 if len(contour) == 4 else 4))
    root = (axes * np.sqrt(values.clip(0))) @ axes.T
    return polygons.unit_circle(8) @ root + (m["m10"] / area, m["m01"] / area)


def _stays_on(
    placement: Placement, corners: np.ndarray, camera: Camera, track: Estimate, followed: bool
) -> bool:
    """Whether a fit is still of the thing that is tracked, and of its front.

    An occluder can shrink or swell a track, so one that was `followed` need only share its place.
    """
    box = polygons.bounding_box(camera.project(to_rays(corners, placement)))
    smaller = min(box[2] * box[3], track.box[2] * track.box[3])
    shares = followed and polygons.intersection(box, track.box) > smaller / 2
    faces = placement.turn[:, 2] @ placement.position > 0
    return faces and (shares or polygons.iou(box, track.box) > 0.3)


def _check(settings: TargetConfig) -> None:
    sizes = [key for key in ("width_m", "diameter_m", "outline_m") if getattr(settings, key)]
    if len(sizes) > 1:
        raise InputError(f"{sizes[1]}: give either it or {sizes[0]}")
    if settings.height_m and not settings.width_m:
        raise InputError("height_m: a rectangle also needs its width_m")
    if settings.faces and not (settings.height_m or settings.diameter_m or settings.outline_m):
        raise InputError("faces: needs a flat shape, from height_m, diameter_m or outline_m")
    if settings.faces and (
        len(settings.faces) != 3 or not 1e-9 < math.hypot(*settings.faces) < 1e9
    ):
        raise InputError("faces: takes a direction x, y, z, such as 0, -1, 0 for up")


def _paired_outline(settings: TargetConfig, region: Region) -> np.ndarray:
    if len(settings.outline_m) != len(settings.outline or ()):
        raise InputError("outline_m: takes x and y in metres for each point of the outline")
    corners, pixels = (np.reshape(n or (), (-1, 2)) for n in (settings.outline_m, settings.outline))
    if not 1e-6 < np.ptp(corners, axis=0).min() <= np.abs(corners).max() * 2 < 2e4:
        raise InputError("outline_m: its size must be from 1e-06 to 10000 metres")
    if polygons.signed_area(corners) * polygons.signed_area(pixels) <= 0:
        raise InputError("outline_m: is a mirror image of the outline; x is right and y is down")
    # The region may have reversed the points, and dropped repeated ones.
    return corners[[int(np.abs(pixels - point).sum(axis=1).argmin()) for point in region.polygon]]

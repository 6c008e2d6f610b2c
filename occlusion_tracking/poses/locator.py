"""Gives each target a pose from the best source of scale it has, and orders targets by range."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ..config import GroundConfig, TargetConfig
from ..geometry.camera import Camera
from ..geometry.ground import Ground
from ..geometry.polygons import intersection
from ..geometry.pose import (
    in_image_frame,
    lens_axes,
    longest_axis,
    pose_from_width,
    pose_on_ground,
    unforeshortened,
)
from ..geometry.region import Region
from ..methods.base import Estimate
from ..occlusion.depth_order import SURE, DepthOrder
from ..scene import Pose
from .depth_check import DepthCheck
from .flat import FlatTarget
from .surface import Surface, measure_surface

POSE_SETTINGS = ("width_m", "height_m", "diameter_m", "outline_m", "faces")
SCALE_MEMORY_S = 0.5  # how long a size learnt from depth or edges stands in for them
SCALE_DRIFT = 0.05  # of that size, in a second
IDLE_S = 1.5  # without a camera or depth, after which nothing that was learnt is left to age
FOOT_ERROR = 0.015  # of the target's height
VELOCITY_MEMORY_S = 0.1
# Filters take each frame's error for new, but some of it stays: in x, y and the width, as shares
# of the width, and in the angle.
LASTING_VARIANCE = np.diag([0.005, 0.005, 0.008, 0.015]) ** 2


@dataclass
class _Target:
    width_m: float | None = None
    flat: FlatTarget | None = None
    aspect: float = 0.0  # how the lens first scaled its width, against its longest axis
    marked: Estimate | None = None  # its first with axes, in which it faced the camera
    size: float = 0.0  # its range times its width in pixels, when a range was last measured
    size_variance: float = 0.0  # of the logarithm
    size_source: str = ""
    size_age_s: float = math.inf
    pose: Pose | None = None  # in the last frame
    moving_s: float = 0.0  # how long its velocity has been measured
    depth_check: DepthCheck = field(default_factory=DepthCheck)

    def learn(self, range_m: float, variance: float, estimate: Estimate, source: str) -> None:
        self.size, self.size_variance = range_m * estimate.width, variance
        self.size_source, self.size_age_s = source, 0.0


class Locator:
    def __init__(self, ground: GroundConfig) -> None:
        self._ground = ground
        self._targets: dict[int, _Target] = {}
        self._idle_s = 0.0  # without a camera, depth or a new target
        roll = math.radians(ground.roll_deg)
        self._down = np.array([math.sin(roll), math.cos(roll)])  # in the image

    @property
    def contradictions(self) -> dict[int, str]:
        """For each target whose depth readings keep contradicting its size, how they do."""
        return {n: text for n, t in self._targets.items() if (text := t.depth_check.problem)}

    def add(self, number: int, region: Region, settings: TargetConfig) -> None:
        flat, self._idle_s = FlatTarget.of(settings, region), 0.0
        self._targets[number] = _Target(flat.width_m if flat else settings.width_m, flat)

    def forget(self, number: int) -> None:
        self._targets.pop(number, None)

    def interrupt(self, zoom: tuple[float, float]) -> None:
        """The targets' motion does not follow on, and the image's sides have grown by `zoom`."""
        for target in self._targets.values():
            target.pose, target.size_age_s = None, math.inf
            if target.marked:
                x, y = target.marked.centre
                target.marked = replace(target.marked, centre=(x * zoom[0], y * zoom[1]))
            if target.flat:
                target.flat.interrupt(math.inf)

    def update(
        self,
        frame: np.ndarray,
        depth: np.ndarray | None,
        camera: Camera | None,
        estimates: dict[int, Estimate],
        dt: float,
        order: DepthOrder,
    ) -> dict[int, Pose]:
        """The poses of the measured targets that have one. It adds what it learns to `order`."""
        self._idle_s = self._idle_s + dt if camera is None and depth is None else 0.0
        if self._targets.keys() != estimates.keys():
            self._targets = {n: self._targets.get(n) or _Target() for n in estimates}
        elif self._idle_s > IDLE_S:
            return {}
        ground, surfaces = Ground.of(self._ground, camera), {}
        if depth is not None:
            surfaces = self._surfaces(depth, camera, estimates)
            ranges = {n: (s.range, s.range * s.deviation) for n, s in surfaces.items()}
            _order_by(ranges, estimates, order)
        poses = {}
        for number, estimate in estimates.items():
            target, surface, pose = self._targets[number], surfaces.get(number), None
            target.size_age_s += dt
            if not target.marked and estimate.axes is not None:
                target.marked = estimate
            if surface:
                target.learn(surface.range, surface.deviation**2, estimate, "depth")
            if camera and estimate.measured:
                if surface and target.width_m:
                    by_size = target.width_m * camera.fx / estimate.width
                    target.depth_check.update(surface.range, by_size, dt)
                if target.flat:
                    covers = [estimates[other].contour for other in estimate.occluded_by]
                    pose = target.flat.locate(frame, camera, estimate, covers, surface, dt)
                if pose:
                    z = pose.position[2]
                    target.learn(z, pose.covariance[2, 2] / z**2, estimate, "width")
                pose = pose or _facing(target, camera, estimate)
                if ground and not pose:
                    pose = self._standing(ground, estimate, frame.shape)
            elif target.flat:
                target.flat.interrupt(dt)
            target.pose = pose and _with_velocity(pose, target, dt)
            if camera and target.pose:
                poses[number] = in_image_frame(target.pose, camera)
        if ground:
            standing = {n: pose for n, pose in poses.items() if pose.source == "ground"}
            ranges = {n: (p.position[2], p.covariance[2, 2] ** 0.5) for n, p in standing.items()}
            _order_by(ranges, estimates, order, overrule=False)
        return poses

    def _surfaces(
        self, depth: np.ndarray, camera: Camera | None, estimates: dict[int, Estimate]
    ) -> dict[int, Surface]:
        normalise = camera.normalise if camera else lambda pixels: pixels / depth.shape[1]
        surfaces = {}
        for number, estimate in estimates.items():
            if not estimate.measured:
                continue
            target = self._targets[number]
            known = target.size_age_s < SCALE_MEMORY_S or estimate.visibility < 0.9
            expected = target.size / estimate.width if known else None
            # The order may be wrong, so it first keeps clear of every target that it touches.
            touching = {
                n: other.contour
                for n, other in estimates.items()
                if n != number and other.measured and intersection(estimate.box, other.box)
            }
            surface = measure_surface(depth, estimate, [*touching.values()], normalise, expected)
            if not surface and touching:
                covers = [touching[n] for n in estimate.occluded_by if n in touching]
                surface = measure_surface(depth, estimate, covers, normalise, expected)
            if surface:
                surfaces[number] = surface
        return surfaces

    def _standing(self, ground: Ground, estimate: Estimate, shape: tuple[int, ...]) -> Pose | None:
        """Where its lowest point meets the floor, if that is on the image."""
        reach = float(((estimate.contour - estimate.centre) @ self._down).max())
        foot = estimate.centre + reach * self._down
        if not (0 <= foot[0] <= shape[1] - 1 and 0 <= foot[1] <= shape[0] - 1):
            return None
        variance = reach**2 * (estimate.covariance[2, 2] + (2 * FOOT_ERROR) ** 2)
        return pose_on_ground(ground, foot, estimate.covariance[:2, :2] + variance * np.eye(2))


def _facing(target: _Target, camera: Camera, estimate: Estimate) -> Pose | None:
    """A position and a turn about the optical axis, from a size that is given or was learnt."""
    learnt = target.size_age_s < SCALE_MEMORY_S
    if not learnt and not target.width_m:
        return None
    covariance = estimate.covariance + LASTING_VARIANCE * np.square([estimate.width] * 2 + [1, 1])
    if learnt:
        if not target.size_age_s:  # the range is this frame's, whatever the width
            covariance[2] = covariance[:, 2] = 0
        covariance[2, 2] += target.size_variance + (SCALE_DRIFT * target.size_age_s) ** 2
    elif target.flat:  # it may be tilted
        covariance[2, 2] += 0.05**2
    shape = estimate.centre, estimate.angle, estimate.width
    pose = pose_from_width(camera, *shape, 1.0, covariance)
    if pose is None:
        return None
    if learnt:
        scale = target.size / estimate.width / pose.position[2]
    else:
        width = _width_in_rays(target, camera, estimate, 1 / pose.position[2])
        if not 0 < width < math.inf:  # beyond where the lens model holds
            return None
        scale = (target.width_m or 0) / width / pose.position[2]
    x, y, z = (scale * value for value in pose.position)
    units = np.array([scale, scale, scale, 1, 1, 1])
    spread = pose.covariance * units * units[:, None]
    spread.flags.writeable = False
    source = target.size_source if learnt else "width"
    return Pose((x, y, z), pose.orientation, spread, source=source)


def _width_in_rays(target: _Target, camera: Camera, estimate: Estimate, across: float) -> float:
    """Its width over its range, whatever its tilt. `across` is that along its x axis."""
    if target.marked and target.marked.axes is not None and estimate.axes is not None:
        first = lens_axes(camera, target.marked.centre, target.marked.axes)[:, :2]
        now = lens_axes(camera, estimate.centre, estimate.axes)
        if not abs(np.linalg.det(first)) > 0:
            return math.nan
        # Its axes were square to each other, and equal, in the world and not in the pixels.
        axes = now[:, :2] @ np.linalg.inv(first) * math.hypot(*first[:, 0])
        return unforeshortened(axes, now[:, 2])
    # Other methods follow the width by the longest axis, which a lens stretches in its own way.
    width = (
        estimate.width * _longest(camera.normalise(estimate.contour)) / _longest(estimate.contour)
    )
    if 0 < width < math.inf:
        target.aspect = target.aspect or across / width
    return target.aspect * width


def _longest(points: np.ndarray) -> float:
    """In proportion to the longest axis of these points."""
    offsets = points - points.sum(axis=0) / len(points)
    return longest_axis(offsets.T @ offsets) or 1.0


def _with_velocity(pose: Pose, target: _Target, dt: float) -> Pose:
    """A fading mean of its steps. Another source of scale would make a step out of nothing."""
    last = target.pose
    if last is None or last.source != pose.source:
        target.moving_s = 0.0
        return pose
    target.moving_s += dt
    share = math.expm1(-dt / VELOCITY_MEMORY_S) / math.expm1(-target.moving_s / VELOCITY_MEMORY_S)
    steps = zip(pose.position, last.position, last.velocity or (0, 0, 0), strict=True)
    x, y, z = (speed + share * ((now - then) / dt - speed) for now, then, speed in steps)
    return replace(pose, velocity=(x, y, z))


def _order_by(
    ranges: dict[int, tuple[float, float]],
    estimates: dict[int, Estimate],
    order: DepthOrder,
    overrule: bool = True,
) -> None:
    """`ranges` come with their deviations. Unless they `overrule`, they leave overlaps alone."""
    for (a, (first, error_a)), (b, (second, error_b)) in combinations(ranges.items(), 2):
        odds = 1.7 * (second - first) / math.hypot(error_a, error_b)  # logistic for normal
        overlap = intersection(estimates[a].box, estimates[b].box)
        if overlap and not (overrule and abs(odds) > SURE):
            continue
        order.set(a, b, odds)
        near, far = (estimates[a], estimates[b]) if odds > 0 else (estimates[b], estimates[a])
        front, back = (a, b) if odds > 0 else (b, a)
        if back in near.occluded_by:
            near.occluded_by = tuple(n for n in near.occluded_by if n != back)
            far.occluded_by += (front,)

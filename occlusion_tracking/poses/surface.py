"""A target's visible surface in a depth image that is aligned with the frame."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from ..errors import InputError
from ..methods.base import Estimate

MIN_READINGS = 6
BORDER = 2.0  # pixels around an occluder, where sensors smear the two depths
GAP = 0.04  # a step in range, as a share of it, that parts two surfaces
JUMP = 0.12  # a surface this far from the expected range may be something else
SENSOR_ERROR = 0.003  # of the range: what averaging over pixels does not remove
SENSOR_TILT = 0.01  # radians, likewise
# Rings from the centre outwards, each through the same places along the contour.
_RINGS = np.sqrt(np.linspace(0.02, 0.64, 7))[:, None, None]
_SPOKES = 20


class Surface(NamedTuple):
    """The plane `plane` . p = 1 through the readings, and where the target's centre is on it."""

    plane: np.ndarray
    covariance: np.ndarray  # of the plane
    range: float  # z
    deviation: float  # of the range, as a share of it


def checked_depth(depth: Any, size: tuple[int, int]) -> np.ndarray:
    if not isinstance(depth, np.ndarray) or depth.dtype.kind != "f":
        kind = getattr(depth, "dtype", type(depth).__name__)
        raise InputError(f"depth must be a float32 array of metres, not {kind}")
    if depth.ndim == 3 and depth.shape[2] == 1:
        depth = depth[:, :, 0]
    if depth.shape != size[::-1]:
        shape = "x".join(map(str, depth.shape[::-1]))
        raise InputError(f"the depth image is {shape} but the frame is {size[0]}x{size[1]}")
    return depth


def misalignment(depth_frame: str, image_frame: str) -> str:
    """Why depth seems to be of another lens, if it does. Aligned depth has the images' frame."""
    is_same = depth_frame.strip("/") == image_frame.strip("/")
    if is_same or is_alignment_unknown(depth_frame, image_frame):
        return ""
    return f"it is in the frame {depth_frame}, and the images are in {image_frame}"


def is_alignment_unknown(depth_frame: str, image_frame: str) -> bool:
    """An empty frame says nothing for or against it."""
    return not (depth_frame.strip("/") and image_frame.strip("/"))


def measure_surface(
    depth: np.ndarray,
    estimate: Estimate,
    neighbours: Sequence[np.ndarray],
    normalise: Callable[[np.ndarray], np.ndarray],
    expected: float | None,
) -> Surface | None:
    """Leaves out the outlines of `neighbours`, and readings that lie on another surface."""
    pixels, ranges = _readings(depth, estimate, neighbours)
    if len(ranges) < MIN_READINGS:
        return None
    own = _own_readings(ranges, expected, covered=estimate.visibility < 0.9)
    if len(own) < MIN_READINGS:
        return None
    rays = normalise(np.vstack([estimate.centre, pixels[own]]))
    return _fit_plane(rays[0], rays[1:] - rays[0], 1 / ranges[own])


def _readings(
    depth: np.ndarray, estimate: Estimate, neighbours: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    contour, centre = estimate.contour, np.array(estimate.centre)
    index, share = np.divmod(np.arange(_SPOKES) * len(contour) / _SPOKES, 1)
    before, after = contour[index.astype(int)], contour[(index.astype(int) + 1) % len(contour)]
    rim = before + share[:, None] * (after - before)
    pixels = np.rint(centre + _RINGS * (rim - centre)).reshape(-1, 2)
    usable = ((pixels >= 0) & (pixels < depth.shape[::-1])).all(axis=1)
    usable &= _native.depth_in_polygon(pixels, contour) > 0
    for outline in neighbours:
        usable &= _native.depth_in_polygon(pixels, outline) < -BORDER
    columns, rows = pixels[usable].astype(int).T
    ranges = depth[rows, columns].astype(float)
    valid = (ranges > 1e-4) & (ranges < 1e5)
    return pixels[usable][valid], ranges[valid]


def _own_readings(ranges: np.ndarray, expected: float | None, covered: bool) -> np.ndarray:
    """The indices of the largest surface, of those at the expected range if there are any."""
    order = np.argsort(ranges)
    logs = np.log(ranges[order])
    bounds = [0, *(np.flatnonzero(np.diff(logs) > GAP) + 1).tolist(), len(logs)]
    spans = [(a, b) for a, b in pairwise(bounds) if b - a >= MIN_READINGS]
    if expected:
        aim = math.log(expected)
        likely = [(a, b) for a, b in spans if logs[a] - JUMP < aim < logs[b - 1] + JUMP]
        spans = likely if likely or covered else spans
    first, last = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
    return order[first:last]


def _fit_plane(centre: np.ndarray, offsets: np.ndarray, inverse: np.ndarray) -> Surface | None:
    """Inverse depth is linear in the image of a plane."""
    if not np.isfinite(offsets).all():
        return None
    design = np.column_stack([offsets, np.ones(len(offsets))])
    typical = float(np.median(inverse))
    # Slopes are not expected to be steep, which settles readings that lie along one line.
    weights, prior = np.ones(len(inverse)), np.diag([1, 1, 0]) / (3 * typical) ** 2
    scatter = 0.01 * typical
    for _ in range(3):
        weighted = design.T * weights / scatter**2
        covariance = np.linalg.inv(weighted @ design + prior)
        fit = covariance @ (weighted @ inverse)
        errors = np.abs(inverse - design @ fit)
        scatter = max(
            1.48 * float(np.partition(errors, len(errors) // 2)[len(errors) // 2]), 1e-4 * typical
        )
        weights = 1 / (1 + (errors / (2.5 * scatter)) ** 4)
    if not 0.5 * inverse.min() < fit[2] < 2 * inverse.max():
        return None
    covariance += np.diag(np.array([SENSOR_TILT, SENSOR_TILT, SENSOR_ERROR]) * fit[2]) ** 2
    covariance[2, 2] += scatter**2 / 4  # a curved target is not where its best plane is
    shift = np.eye(3)
    shift[2, :2] = -centre
    deviation = math.sqrt(covariance[2, 2]) / fit[2]
    return Surface(shift @ fit, shift @ covariance @ shift.T, float(1 / fit[2]), float(deviation))

"""Checks whether a calibration can be that of a real camera with images of its stated size."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError
from .camera_fields import CameraFields, Pinhole
from .distortion import is_fisheye

# The principal point, as shares of the image's sides.
OFF_CENTRE = 0.1  # a lens is mounted nearer to the middle than this
CENTRED = 0.04
FAR_CORNER = 0.7, 0.95  # beyond both, it belongs to an image about twice as large, or more
# Fields of view, in degrees.
IMPOSSIBLY_WIDE_DEG, VERY_WIDE_DEG, VERY_NARROW_DEG = 157.0, 136.0, 3.0
# Ratios of focal lengths.
UNEQUAL, IMPOSSIBLY_UNEQUAL, K_AND_P_DIFFER = 1.1, 4.0, 1.25


class ImplausibleError(InputError):
    """A calibration is well formed, but would give wrong poses."""


class Finding(NamedTuple):
    text: str  # the cause, and its cure
    certain: bool = False  # that poses would be wrong


def findings(fields: CameraFields, rectified: bool) -> Iterator[Finding]:
    """What is wrong or suspect in a calibration whose focal lengths and size are positive."""
    pinhole = fields.pinhole(rectified)
    if not (fields.width and fields.height):  # only the roi gives a size
        fields = replace(fields, width=fields.roi[2] or 1, height=fields.roi[3] or 1)
    yield from _focal_lengths(fields, pinhole, is_fisheye(fields.model) and not rectified)
    yield from _principal_point(fields, pinhole)
    yield from _projection(fields, rectified)


def once(warn: Callable[[str], None]) -> Callable[[str], None]:
    """Passes each warning on once, however a self-calibrating camera changes its numbers."""
    said = set()

    def say(text: str) -> None:
        if (kind := re.sub(r"[-+.\d]", "", text)) not in said:
            said.add(kind)
            warn(text)

    return say


def _focal_lengths(fields: CameraFields, pinhole: Pinhole, fisheye: bool) -> Iterator[Finding]:
    fx, fy = pinhole[:2]
    views = [
        math.degrees(2 * math.atan2(side / 2, focal))
        for side, focal in ((fields.width, fx), (fields.height, fy))
    ]
    named = f"focal lengths of {fx:.4g} and {fy:.4g} pixels"
    impossible = min(views) > IMPOSSIBLY_WIDE_DEG
    if impossible or (views[0] > VERY_WIDE_DEG and not fisheye) or max(views) < VERY_NARROW_DEG:
        yield Finding(
            f"{named} give a view {views[0]:.3g} degrees wide; if they are placeholders, calibrate "
            "the camera, and if they are millimetres or shares of the image, give them in pixels",
            impossible,
        )
    if _ratio(fx, fy) > UNEQUAL:
        yield Finding(
            f"{named} are unequal; unless the images are stretched, calibrate the camera again",
            _ratio(fx, fy) > IMPOSSIBLY_UNEQUAL,
        )


def _principal_point(fields: CameraFields, pinhole: Pinhole) -> Iterator[Finding]:
    """A crop can put it anywhere, so only the patterns of known mistakes are certain."""
    (fx, fy, cx, cy), width, height = pinhole, fields.width, fields.height
    named = f"the principal point ({cx:.4g}, {cy:.4g})"
    x, y = (cx + 0.5) / width, (cy + 0.5) / height
    off_centre = max(abs(x - 0.5), abs(y - 0.5)) > OFF_CENTRE
    left, top, across, down = fields.roi
    if max(abs(cx), abs(cy)) <= 1:
        yield Finding(f"{named} is not in pixels; give the matrix in pixels, row by row", True)
    elif left + across > width or top + down > height:
        yield Finding(
            f"the roi reaches outside the calibration's {width}x{height} image; "
            "give the size and the intrinsics of the whole sensor"
        )
    elif off_centre and max(abs(cx / height - 0.5), abs(cy / width - 0.5)) < CENTRED:
        yield Finding(
            f"{named} is the middle of a {height}x{width} image, not of {width}x{height}; if the "
            "images are rotated, calibrate them as they are published",
            True,
        )
    elif off_centre:
        larger = min(x, y) > FAR_CORNER[0] and max(x, y) > FAR_CORNER[1]
        aside = math.hypot((x - 0.5) * width / fx, (y - 0.5) * height / fy)
        yield Finding(
            f"{named} is far from the middle of the {width}x{height} image; if the images were "
            "resized, scale k and p with them, and if they were cropped, state that as the roi",
            larger or 2 * math.degrees(math.atan(aside)) > VERY_WIDE_DEG,
        )


def _projection(fields: CameraFields, rectified: bool) -> Iterator[Finding]:
    if rectified and not fields.has_projection:
        yield Finding(
            "the images are rectified, but there is no projection matrix p, so the camera matrix "
            "stands in for it; give p if rectifying changed the focal length or the centre"
        )
    if not rectified and is_fisheye(fields.model) and not any(fields.d):
        yield Finding(
            "the model is a fisheye's, but its coefficients are zero; if straight lines are "
            "straight in the images, set image_geometry: rectified"
        )
    if fields.has_projection and not fields.distorts:
        raw, ideal = fields.pinhole(False).fx, fields.pinhole(True).fx
        if min(raw, ideal) > 0 and _ratio(raw, ideal) > K_AND_P_DIFFER:
            yield Finding(
                f"the focal length is {raw:.4g} in k but {ideal:.4g} in p, with no distortion; "
                "correct the wrong one, or choose the right one with image_geometry"
            )


def _ratio(a: float, b: float) -> float:
    return max(a, b) / min(a, b)

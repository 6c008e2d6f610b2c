"""The camera model."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from .calibration_files import read_calibration
from .camera_fields import CameraFields, Images
from .distortion import COEFFICIENTS, standard_distortion
from .plausibility import Finding, ImplausibleError, findings
from .stereo import mounting

# OpenCV's default of five iterations leaves pixels of error in the corners of a wide lens.
_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-4)


@dataclass(frozen=True)
class Camera:
    """The calibration of the images that the tracker is given, in CameraInfo's terms.

    `offset` (metres) and `rotation` (a rotation vector) place the camera in the frame that poses
    are given in. They are zero unless that is the frame of a stereo pair's other camera.
    """

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Sequence[float] = ()
    model: str = "plumb_bob"
    _: KW_ONLY
    offset: Sequence[float] = (0.0, 0.0, 0.0)
    rotation: Sequence[float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        try:
            sizes = np.array([self.width, self.height, self.fx, self.fy, self.cx, self.cy], float)
            distortion = np.array(() if self.distortion is None else self.distortion, float).ravel()
            place = np.array([self.offset, self.rotation], float).reshape(2, 3)
        except (TypeError, ValueError, OverflowError):
            sizes = distortion = place = np.array([np.nan])
        if not np.isfinite([*sizes, *distortion, *place.flat]).all():
            raise InputError("the calibration holds a value that is not a number")
        values = (*map(int, sizes[:2]), *sizes[2:].tolist(), tuple(distortion.tolist()))
        values += (self.model, *map(tuple, place.tolist()))
        for field, value in zip(fields(self), values, strict=False):
            object.__setattr__(self, field.name, value)
        if min(self.fx, self.fy) <= 0:
            raise InputError("the camera is uncalibrated: its focal length is not positive")
        if not 0 < min(self.width, self.height) <= max(self.width, self.height) < 2**31:
            raise InputError(f"the calibration's image size is {self.width}x{self.height}")
        if self._distorts and self.model not in COEFFICIENTS:
            raise InputError(
                f"distortion model '{self.model}' is not one of {', '.join(COEFFICIENTS)}"
            )
        if self._distorts and len(distortion) not in COEFFICIENTS[self.model]:
            counts = " or ".join(map(str, COEFFICIENTS[self.model]))
            raise InputError(f"{self.model} takes {counts} coefficients, not {len(distortion)}")

    @classmethod
    def load(
        cls, path: str | Path, rectified: bool = False, *, size: tuple[int, int] | None = None
    ) -> "Camera":
        """Reads a calibration file of ROS, OpenCV or Kalibr, as `from_info` reads a message.

        `FILE:NAME` chooses among several cameras. `size` is the images' width and height, for a
        file that does not state them.
        """
        images, doubts = Images(size, rectified), list[str]()
        given = read_calibration(path, images, doubts.append)
        try:
            camera, found = _interpret(cls, given, images)
        except InputError as error:
            raise InputError(f"{path} is not a usable camera calibration: {error}") from None
        for text in doubts + [finding.text for finding in found]:
            warnings.warn(f"{path}: {text}", stacklevel=2)
        return camera

    @classmethod
    def from_info(cls, info: Any, rectified: bool = False, *, frame_id: str = "") -> "Camera":
        """From the fields of a CameraInfo, for the images as published: after roi and binning.

        Poses are in the images' `frame_id`, by default the message's. An implausible calibration
        gives a Python warning.
        """
        camera, found = _interpret(cls, CameraFields.of(info), Images(None, rectified, frame_id))
        for finding in found:
            warnings.warn(finding.text, stacklevel=2)
        return camera

    @property
    def matrix(self) -> np.ndarray:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], float)

    @property
    def _distorts(self) -> bool:
        return any(self.distortion) or self.model == "equidistant"

    def normalise(self, pixels: np.ndarray) -> np.ndarray:
        """Where the rays through (n, 2) pixels meet the plane z = 1."""
        if not self._distorts:
            return (pixels - (self.cx, self.cy)) / (self.fx, self.fy)
        points, distortion = pixels.reshape(-1, 1, 2).astype(float), np.array(self.distortion)
        if self.model == "equidistant":
            return cv2.fisheye.undistortPoints(points, self.matrix, distortion).reshape(-1, 2)
        undistort: Any = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)  # merged in 5
        rays = undistort(points, self.matrix, distortion, R=None, P=None, criteria=_UNTIL)
        return rays.reshape(-1, 2)

    def project(self, points: np.ndarray) -> np.ndarray:
        """The pixels of (n, 2) points on the plane z = 1."""
        if not self._distorts:
            return points * (self.fx, self.fy) + (self.cx, self.cy)
        rays = np.column_stack([points, np.ones(len(points))])[:, None]
        lens: Any = cv2.fisheye if self.model == "equidistant" else cv2
        zero, distortion = np.zeros(3), np.array(self.distortion)
        return lens.projectPoints(rays, zero, zero, self.matrix, distortion)[0].reshape(-1, 2)


def checked_camera(
    given: CameraFields, images: Images, doubt: Callable[[str], None], name: str = "CameraInfo"
) -> Camera:
    """The camera of these images. What is surely wrong raises; what is suspect goes to `doubt`."""
    camera, found = _interpret(Camera, given, images)
    if images.size and images.size != given.image_size:
        reduced = given.image_size != (given.width, given.height)
        raise InputError(
            "{} is for {}x{} images{}, not {}x{}; calibrate at the size that is tracked".format(
                name, *given.image_size, " after its roi and binning" * reduced, *images.size
            )
        )
    if fault := next((finding for finding in found if finding.certain), None):
        raise ImplausibleError(fault.text)
    for finding in found:
        doubt(finding.text)
    return camera


def _interpret(
    kind: type[Camera], given: CameraFields, images: Images
) -> tuple[Camera, list[Finding]]:
    fx, fy, cx, cy = given.pinhole(images.rectified)
    (left, top, _, _), (across, down) = given.roi, given.binning
    lens = ((), "plumb_bob") if images.rectified else standard_distortion(given.model, given.d)
    offset, rotation, found = mounting(given, images)
    camera = kind(
        *given.image_size,
        fx / across,
        fy / down,
        (cx - left + 0.5) / across - 0.5,
        (cy - top + 0.5) / down - 0.5,
        *lens,
        offset=offset,
        rotation=rotation,
    )
    return camera, [*findings(given, images.rectified), *found]

"""The camera model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from ..text import read_yaml

_COEFFICIENTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12, 14), "equidistant": (4,)}
# OpenCV's default of five iterations leaves pixels of error in the corners of a wide lens.
_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-4)


@dataclass(frozen=True)
class Camera:
    """The calibration of the images that the tracker is given, in CameraInfo's terms."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Sequence[float] = ()
    model: str = "plumb_bob"

    def __post_init__(self) -> None:
        try:
            sizes = np.array([self.width, self.height, self.fx, self.fy, self.cx, self.cy], float)
            distortion = np.array(() if self.distortion is None else self.distortion, float).ravel()
        except (TypeError, ValueError, OverflowError):
            sizes = distortion = np.array([np.nan])
        if not np.isfinite([*sizes, *distortion]).all():
            raise InputError("the calibration holds a value that is not a number")
        values = (*map(int, sizes[:2]), *sizes[2:].tolist(), tuple(distortion.tolist()))
        for field, value in zip(fields(self), values, strict=False):
            object.__setattr__(self, field.name, value)
        if min(self.fx, self.fy) <= 0:
            raise InputError("the camera is uncalibrated: its focal length is not positive")
        if not 0 < min(self.width, self.height) <= max(self.width, self.height) < 2**31:
            raise InputError(f"the calibration's image size is {self.width}x{self.height}")
        if self._distorts and self.model not in _COEFFICIENTS:
            raise InputError(
                f"distortion model '{self.model}' is not one of {', '.join(_COEFFICIENTS)}"
            )
        if self._distorts and len(distortion) not in _COEFFICIENTS[self.model]:
            counts = " or ".join(map(str, _COEFFICIENTS[self.model]))
            raise InputError(f"{self.model} takes {counts} coefficients, not {len(distortion)}")

    @classmethod
    def load(cls, path: str | Path) -> "Camera":
        """Reads the YAML file that ROS's camera_calibration writes."""
        content = read_yaml(path)
        try:
            fx, _, cx, _, fy, cy, _, _, _ = map(float, content["camera_matrix"]["data"])
            size = int(content["image_width"]), int(content["image_height"])
            distortion = content.get("distortion_coefficients", {}).get("data", ())
            model = str(content.get("distortion_model", "plumb_bob"))
            return cls(*size, fx, fy, cx, cy, distortion, model)
        except KeyError as error:
            raise InputError(f"{path} is not a camera calibration: it has no {error}") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"{path} is not a usable camera calibration: {error}") from None

    @classmethod
    def from_info(cls, info: Any, rectified: bool = False) -> "Camera":
        """From the fields of a CameraInfo, for the images as published: after roi and binning."""
        fx, _, cx, _, fy, cy = map(float, [*info.p[:3], *info.p[4:7]] if rectified else info.k[:6])
        across, down, roi = info.binning_x or 1, info.binning_y or 1, info.roi
        return cls(
            width=(roi.width or info.width) // across,
            height=(roi.height or info.height) // down,
            fx=fx / across,
            fy=fy / down,
            cx=(cx - roi.x_offset + 0.5) / across - 0.5,
            cy=(cy - roi.y_offset + 0.5) / down - 0.5,
            distortion=() if rectified else info.d,
            model="plumb_bob" if rectified else info.distortion_model or "plumb_bob",
        )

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

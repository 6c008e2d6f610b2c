"""The camera model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from ..text import read_yaml

_COEFFICIENTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12, 14), "equidistant": (4,)}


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
        undistort = cv2.fisheye if self.model == "equidistant" else cv2
        return undistort.undistortPoints(points, self.matrix, distortion).reshape(-1, 2)

"""A calibration as it was published or saved, and what is known of the images that it is for."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError
from .distortion import is_fisheye


class Pinhole(NamedTuple):
    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True)
class Images:
    """What is unknown is empty."""

    size: tuple[int, int] | None = None  # width and height
    rectified: bool = False
    frame_id: str = ""
    topic: str = ""


@dataclass(frozen=True)
class CameraFields:
    """The fields of a CameraInfo. Those that a file leaves out are empty."""

    width: int
    height: int
    k: tuple[float, ...]
    d: tuple[float, ...] = ()
    model: str = ""
    r: tuple[float, ...] = ()
    p: tuple[float, ...] = ()
    binning: tuple[int, int] = (1, 1)
    roi: tuple[int, int, int, int] = (0, 0, 0, 0)  # x, y, width and height
    frame_id: str = ""

    @classmethod
    def of(cls, info: Any) -> "CameraFields":
        """From a CameraInfo of ROS 2, or of ROS 1, whose arrays have capital names."""

        def array(name: str) -> tuple[float, ...]:
            return tuple(map(float, getattr(info, name, getattr(info, name.upper(), ()))))

        roi, header = info.roi, getattr(info, "header", None)
        return cls(
            info.width,
            info.height,
            k=array("k"),
            d=array("d"),
            model=getattr(info, "distortion_model", ""),
            r=array("r"),
            p=array("p"),
            binning=(info.binning_x or 1, info.binning_y or 1),
            roi=(roi.x_offset, roi.y_offset, roi.width, roi.height),
            frame_id=header.frame_id if header else "",
        )

    @property
    def image_size(self) -> tuple[int, int]:
        """After roi and binning."""
        (_, _, width, height), (across, down) = self.roi, self.binning
        return (width or self.width) // across, (height or self.height) // down

    @property
    def distorts(self) -> bool:
        return any(self.d) or is_fisheye(self.model)

    @property
    def has_projection(self) -> bool:
        p = self.p
        return len(p) == 12 and all(map(math.isfinite, p)) and p[0] != 0 and p[5] != 0

    def pinhole(self, rectified: bool) -> Pinhole:
        """Of the whole sensor's image. Where p is missing, k stands in for it."""
        k, p = self.k or (0.0,) * 9, self.p
        if rectified and self.has_projection:
            return Pinhole(p[0], p[5], p[2], p[6])
        if rectified and p and self.distorts:
            raise InputError(
                "the images are rectified, but the projection matrix p is not filled in; "
                "fill it in, or track the raw images with image_geometry: raw"
            )
        return Pinhole(k[0], k[4], k[2], k[5])

"""Depth images, aligned with the frame."""

from typing import Any

import numpy as np

from ..errors import InputError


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

"""Ryoo and Aggarwal's elementary tracker; cpp_ext/silhouette.hpp describes its model."""

from collections.abc import Sequence

import numpy as np

from .._native import Look, Picture, Silhouette, upright_shape
from ..scene import Box

__all__ = ["UPRIGHT", "Cover", "Look", "Picture", "Silhouette", "likeness"]

Cover = tuple[Box, np.ndarray]  # opacities stretched over a box
UPRIGHT = np.minimum(1.5 * upright_shape(), 1)  # the opacity of somebody unknown


def likeness(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> np.ndarray:
    """Bhattacharyya coefficients of each pair of palettes, over the bands that both show."""
    a, b = np.array(first), np.array(second)
    overlap = np.sqrt(a).reshape(len(a), -1) @ np.sqrt(b).reshape(len(b), -1).T
    return overlap / (np.sqrt(a.sum(axis=2)) @ np.sqrt(b.sum(axis=2)).T + 1e-6)

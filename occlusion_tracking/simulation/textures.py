"""Outlines and surfaces to build scenes from."""

import cv2
import numpy as np

from ..geometry.polygons import unit_circle


def ellipse(half_width: float, half_height: float) -> np.ndarray:
    return unit_circle(128) * (half_width, half_height)


def rectangle(width: float, height: float) -> np.ndarray:
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (width / 2, height / 2)


def blob(rng: np.random.Generator, radius: float) -> np.ndarray:
    """A smooth outline with no symmetry."""
    angles = np.arange(72) * (2 * np.pi / 72)
    ripple = sum(
        rng.uniform(0.06, 0.14) * np.cos(k * angles + rng.uniform(0, 7)) for k in (2, 3, 4)
    )
    return unit_circle(72) * radius * np.reshape(1 + ripple, (-1, 1))


def dead_leaves(
    rng: np.random.Generator,
    size: tuple[int, int],
    colour: tuple[float, float, float] = (120, 120, 120),
    contrast: float = 40.0,
    grain: float = 4.0,
) -> np.ndarray:
    """Overlapping patches of every size from `grain` up: sharp clutter, as photographs have."""
    width, height = size
    image = np.full((height, width, 3), colour, np.uint8)
    count = int(width * height / (6 * grain**2))
    radii = np.minimum(grain / np.sqrt(rng.uniform(1e-3, 1, count)), min(size) / 4)
    shades = rng.normal(0, contrast, (count, 1)) + rng.normal(0, contrast / 3, (count, 3))
    places = rng.uniform(0, 1, (count, 4)) * (width, height, 180, 0.7) + (0, 0, 0, 0.3)
    for radius, shade, (x, y, angle, aspect) in zip(radii, shades, places, strict=True):
        patch = ((x, y), (2 * radius, 2 * radius * aspect), angle)
        paint = np.clip(shade + colour, 0, 255).tolist()
        if int(angle) % 2:
            cv2.ellipse(image, patch, paint, -1, cv2.LINE_AA)
        else:
            cv2.fillConvexPoly(image, cv2.boxPoints(patch).astype(np.int32), paint, cv2.LINE_AA)
    return image


def plain(colour: float | tuple[float, float, float], size: tuple[int, int] = (8, 8)) -> np.ndarray:
    return np.full((size[1], size[0], 3), colour, np.uint8)

"""Where to look when a target is not where it was predicted."""

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...geometry.polygons import unit_circle
from .fitting import Fitter

CANDIDATES = 192  # a frame's budget, whatever the area
_NEARBY = np.vstack([[0, 0], unit_circle(6) / 2, unit_circle(12)])


def best_shift(
    frame: np.ndarray,
    fitter: Fitter,
    parameters: np.ndarray,
    deviation: float,
    occluders: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """The shift, of about `deviation` pixels, that puts most of the target's colours inside it."""
    centre, size = parameters[:2], np.array(frame.shape[1::-1])
    shifts = rng.normal(0, deviation, (CANDIDATES, 2))
    # A draw that leaves the image is spent anywhere on it, so a long search covers it all.
    off = np.any((centre + shifts < 0) | (centre + shifts >= size), axis=1)
    shifts[off] = rng.uniform(0, size, (np.count_nonzero(off), 2)) - centre
    points = _probes(fitter, parameters)

    def best_of(shifts: np.ndarray) -> np.ndarray:
        score = fitter.colours.score(frame, points, shifts)
        for outline in occluders:
            score[_native.depth_in_polygon(centre + shifts, outline) > 0] -= 1
        return shifts[np.argmax(score)]

    return best_of(best_of(shifts) + _NEARBY * 0.5 * fitter.shape.thickness(parameters))


def _probes(fitter: Fitter, parameters: np.ndarray) -> np.ndarray:
    """Points (x, y, weight): two rings inside the contour that count for, one outside against."""
    lines, _ = fitter.shape.normal_lines(parameters)
    lines = lines[np.arange(8) * len(lines) // 8]
    thickness = fitter.shape.thickness(parameters)
    rings = [
        np.column_stack([lines[:, :2] + depth * thickness * lines[:, 2:], np.full(8, weight / 8)])
        for depth, weight in ((-0.6, 0.5), (-0.2, 0.5), (0.35, -0.3))
    ]
    return np.vstack(rings)

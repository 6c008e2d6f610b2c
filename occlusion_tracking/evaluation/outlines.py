"""How closely a tracker's contours follow true outlines."""

import math
from collections.abc import Iterable
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from .. import _native
from ..errors import InputError
from ..geometry.polygons import points_along, side_lengths

WITHIN_PX = 3
FALSE_PX = 10
SAMPLES = 100  # points, evenly around each polygon
_MIN_SIDE_PX = 1e-6


class OutlineScores(NamedTuple):
    within: float  # the share of labelled frames measured with an error under WITHIN_PX
    false: float  # the share of labelled frames measured with an error over FALSE_PX
    median_error: float  # pixels, of the measured frames; NaN if there are none


def outline_error(contour: np.ndarray, truth: np.ndarray) -> float:
    """The mean distance in pixels from one closed polygon to the other, whichever way is larger."""
    a, b = _polygon(contour), _polygon(truth)
    return max(_mean_distance(a, b), _mean_distance(b, a))


def outline_scores(
    contours: Iterable[np.ndarray | None], truth: Iterable[np.ndarray | None]
) -> OutlineScores:
    """Frames whose truth is None are skipped.

    A contour that is None, or missing at the end, was not measured: it is neither within nor false.
    """
    labelled, errors = 0, []
    for contour, outline in zip(chain(contours, repeat(None)), truth, strict=False):
        labelled += outline is not None
        if contour is not None and outline is not None:
            errors.append(outline_error(contour, outline))
    if not labelled:
        raise InputError("the truth has no outlines")
    return OutlineScores(
        within=sum(error < WITHIN_PX for error in errors) / labelled,
        false=sum(error > FALSE_PX for error in errors) / labelled,
        median_error=float(np.median(errors)) if errors else math.nan,
    )


def _polygon(points: np.ndarray) -> np.ndarray:
    """Without repeated points, as the distance kernel divides by the length of each side."""
    points = np.asarray(points, float)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(f"an outline takes rows of x and y, not an array of shape {points.shape}")
    if not np.isfinite(points).all():
        raise InputError("an outline's points must be finite numbers")
    distinct = side_lengths(points) > _MIN_SIDE_PX
    return points[distinct] if distinct.any() else points[:1]


def _mean_distance(source: np.ndarray, target: np.ndarray) -> float:
    samples = points_along(source, np.arange(SAMPLES) / SAMPLES)
    if len(target) == 1:  # a contour that has collapsed
        return float(np.linalg.norm(samples - target, axis=1).mean())
    return float(np.abs(_native.depth_in_polygon(samples, target)).mean())

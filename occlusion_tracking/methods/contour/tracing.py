"""Finds the outline of whatever a rough box holds, with the contour's own hidden Markov model."""

import dataclasses

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ... import _native
from ...config import ContourConfig
from ...cues.contour_hmm import ContourCue
from ...geometry import polygons
from ...geometry.region import MIN_SIDE, Region
from ...geometry.shapes import Outline
from ...scene import Box

POINTS = 80
MIN_SIDE_PX = 40  # in a smaller box, some edge is always near enough to pass for an outline
# The lines reach from the box's corners to near its middle, and the path may be steep.
HALF_LENGTH, SMOOTHNESS = 15, 2.5  # samples
COLOUR_WEIGHT = 0.3
# First guesses: the exponent of a superellipse, and its size against the box.
STARTS = ((3.0, 0.95), (2.0, 0.85), (2.2, 1.0))
# For each round: how far the lines reach, in the outline's thickness; the samples on each side of
# it whose colours are in doubt; and the lines over which the path is smoothed.
ROUNDS = ((0.8, 3, 1.0), (0.6, 2, 1.0), (0.4, 1, 1.0), (0.2, 1, 0.7), (0.01, 1, 0.4))
MIN_SUPPORT = 2.5  # the mean evidence of a line, from its edge and its colours
FILLS, WITHIN = 0.65, 0.85  # the least IoU of its bounds with the box, and share of them in it
SAME_PX = 0.7  # the mean distance within which two outlines are one


def trace(frame: np.ndarray, box: Box, config: ContourConfig) -> Region | None:
    """None unless two searches end on one clear outline, which fills the box."""
    if min(box[2:]) < MIN_SIDE_PX:
        return None
    config = dataclasses.replace(
        config, half_length=HALF_LENGTH, smoothness=SMOOTHNESS, colour_weight=COLOUR_WEIGHT
    )
    cue = ContourCue(config, passes=1)
    found: list[Region] = []
    for roundness, size in STARTS:
        region = _converge(frame, cue, _rounded(box, roundness, size))
        if region and _fills(region.box, box):
            if same := next((other for other in found if _is_same(region, other)), None):
                return same
            found.append(region)
        elif not found and (roundness, size) != STARTS[0]:
            break
    return None


def _rounded(box: Box, roundness: float, size: float) -> np.ndarray:
    corners, circle = polygons.box_corners(box), polygons.unit_circle(POINTS)
    circle /= np.linalg.norm(circle, roundness, axis=1, keepdims=True)
    return corners.mean(axis=0) + circle * box[2:] / 2 * size


def _converge(frame: np.ndarray, cue: ContourCue, points: np.ndarray) -> Region | None:
    """Alternates between learning the colours and taking the Viterbi path for the outline."""
    for reach, margin, smoothing in ROUNDS:
        shape = Outline(Region(points, is_box=False), POINTS)
        state = shape.initial
        cue.learn_colours(shape, frame, state, np.ones(POINTS), margin, 1.0)
        fit = cue.fit(
            shape, frame, state, np.eye(shape.size), state, reach * shape.thickness(state), ()
        )
        path = fit.lines[:, :2] + fit.offset[:, None] * fit.lines[:, 2:]
        points = gaussian_filter1d(path, smoothing, axis=0, mode="wrap")
        if polygons.signed_area(points) < MIN_SIDE**2:
            return None
    is_clear = fit.support >= MIN_SUPPORT and not polygons.crosses_itself(points)
    return Region(points, is_box=False) if is_clear else None


def _fills(found: Box, box: Box) -> bool:
    within = polygons.intersection(found, box) / (found[2] * found[3])
    return polygons.iou(found, box) > FILLS and within > WITHIN


def _is_same(a: Region, b: Region) -> bool:
    return bool(np.abs(_native.depth_in_polygon(a.polygon, b.polygon)).mean() < SAME_PX)

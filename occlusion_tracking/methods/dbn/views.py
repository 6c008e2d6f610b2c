"""A target's views: pictures of it from several sides, and how they follow one another."""

import cv2
import numpy as np

from ...config import TargetConfig
from ...cues.template import TemplateCue
from ...geometry.region import Region


def transition_matrix(settings: TargetConfig) -> np.ndarray:
    """Entry [i, j] is the chance of view j after view i. For three it defaults to Eq. 8."""
    count = max(len(settings.views), 1)
    if settings.view_transitions:
        return np.reshape(settings.view_transitions, (count, count))
    if count == 1:
        return np.ones((1, 1))
    apart = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    change = np.where(apart, 3.0**-apart, 0)
    return 0.8 * np.eye(count) + 0.2 * change / change.sum(axis=1, keepdims=True)


def learn_views(cue: TemplateCue, region: Region, pictures: list[np.ndarray]) -> None:
    """Each picture is stretched over the marked box."""
    x, y, w, h = region.box
    size, margin = (round(w), round(h)), round(cue.radius / 2) + 8
    placed = cue.initial.copy()
    placed[:2] += margin - np.array([x + (w - size[0]) / 2, y + (h - size[1]) / 2])
    for view, picture in enumerate(pictures):
        fitted = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        canvas = cv2.copyMakeBorder(fitted, margin, margin, margin, margin, cv2.BORDER_REPLICATE)
        cue.start(cue.window(canvas, (margin, margin, w, h), 0), placed, view)

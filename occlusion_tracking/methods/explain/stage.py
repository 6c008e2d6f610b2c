"""The fixed parts of the scene: its borders, its occluders and its perspective."""

import cv2
import numpy as np

from ...config import ExplainConfig
from ...cues.camera_motion import STILL, Similarity
from ...cues.silhouette import Cover
from ...detection.perspective import HeightByRow
from ...geometry.polygons import bounding_box, intersection
from ...scene import Box

_RASTER = 128
_LEAST_ON_IMAGE = 0.3
_REACH = 10.0  # images
_TOUCH = 0.02  # heights from an edge of the image, within which a box may be cut short
_HORIZON_SIGMA = 0.02  # of the image's height: floors slope, and cameras nod


def _cover(numbers: tuple[float, ...]) -> Cover:
    points = np.reshape(numbers, (-1, 2))
    x, y, w, h = bounding_box(points)
    w, h = max(w, 1), max(h, 1)
    opacity = np.zeros((_RASTER, _RASTER), np.float32)
    cells = (points + 0.5 - (x, y)) / (w, h) * _RASTER - 0.5
    cv2.fillPoly(opacity, [np.round(cells * 16).astype(np.int32)], 1, shift=4)
    return (x, y, w, h), opacity


class Stage:
    def __init__(self, config: ExplainConfig, width: int, height: int) -> None:
        self.bounds: Box = (0, 0, width, height)
        self.occluders = [_cover(area.outline) for area in config.occluders.values()]
        self.sizes = HeightByRow()
        self._borders = [
            np.reshape(area.outline, (-1, 2)).astype(np.float32) for area in config.borders.values()
        ]

    def on_image(self, box: Box) -> float:
        return intersection(box, self.bounds) / (box[2] * box[3])

    def shows(self, box: Box) -> bool:
        return self.on_image(box) >= _LEAST_ON_IMAGE

    def is_in_reach(self, box: Box) -> bool:
        """Driving on would carry what is lost ever further out, and make it ever larger."""
        reach = _REACH * max(self.bounds[2:])
        return box[3] > 1 and max(map(abs, box)) < reach

    def cuts_width(self, box: Box) -> bool:
        x, _, w, h = box
        return x < _TOUCH * h or x + w > self.bounds[2] - _TOUCH * h

    def _cuts_height(self, box: Box) -> bool:
        _, y, _, h = box
        return y < _TOUCH * h or y + h > self.bounds[3] - _TOUCH * h

    def move(self, camera: Similarity) -> None:
        if camera != STILL:
            self.sizes.move(camera.zoom, camera.point(self.bounds[2] / 2, 0)[1])

    def learn_height(self, box: Box) -> None:
        if not self._cuts_height(box):
            self.sizes.observe(box[1] + box[3], box[3])

    def height_surprise(self, box: Box) -> float:
        """In standard deviations, for somebody who stands on that row."""
        if self._cuts_height(box):
            return 0.0
        return self.sizes.surprise(box[1] + box[3], box[3], _HORIZON_SIGMA * self.bounds[3])

    def at_border(self, box: Box, heading: tuple[float, float] = (0, 0)) -> bool:
        """Whether it is at a declared border, or at an edge of the image and not coming in."""
        x, y, w, h = box
        _, _, width, height = self.bounds
        near, slow = 0.15 * h, 0.1 * h
        if (x < near and heading[0] < slow) or (x + w > width - near and heading[0] > -slow):
            return True
        # Tall people touch the top and bottom wherever they are.
        if h < 0.5 * height and (
            (y < near and heading[1] < slow) or (y + h > height - near and heading[1] > -slow)
        ):
            return True
        middle = (x + w / 2, y + h / 2)
        return any(cv2.pointPolygonTest(area, middle, True) > -w / 2 for area in self._borders)

"""One marked target: the follower says where it is, and a crisp edge says exactly where."""

import math

import cv2
import numpy as np

from ... import _native
from ...config import Config
from ...cues.frame import Frame
from ...cues.match import CLUTTER, WHOLE
from ...cues.silhouette import Cover
from ...filters.steadying import Steadier
from ...geometry.oriented_box import OrientedBox
from ...geometry.polygons import bounding_box, box_corners, centroid
from ...geometry.pose import longest_axis
from ...geometry.region import Region
from ..base import Estimate, Place
from .edge import Edge
from .follower import Follower
from .neighbours import Neighbours

_RASTER = 16
_AXIS = np.abs(np.linspace(-1, 1, _RASTER, dtype=np.float32))
# The opacity of what a box usually holds: all but its corners.
_ROUNDED = np.clip(4 * (1.25 - _AXIS[:, None] ** 3 - _AXIS**3), 0, 1)
_JITTER = 0.01  # sizes: what sensor noise alone can move it by
_AWAITED_S = 0.7  # for which a prediction still says where an unseen target is
_UNIT_BOX = box_corners((0, 0, 1, 1))
_STEP = 1e-4  # on the target's axes, for derivatives


class AutoTarget:
    def __init__(
        self,
        view: _native.View,
        frame: Frame,
        region: Region,
        config: Config,
        rng: np.random.Generator,
    ) -> None:
        self.edge = Edge.find(frame, region, config, rng) if config.auto.contour else None
        box = self.edge.box if self.edge else OrientedBox.of(region.box)
        mark = box.from_image(region.polygon)
        self.follower = Follower(view, frame, box, self.edge.outline if self.edge else mark, config)
        self._marked_by_box = region.is_box
        # On its own axes: the mark, its centre, and a step as long each way from there.
        steps = centroid(mark) + _STEP * np.array([[0, 0], [1, 0], [0, box.width / box.height]])
        self._shape = np.vstack([mark, steps])
        self._crowded = False
        self._last_whole = box  # where all of it last showed
        self._drift = (0.0, 0.0)  # of the whole picture, in pixels a second
        self.estimate = self._estimate()
        self._steadier = Steadier(*self.estimate.centre)

    @property
    def _is_box(self) -> bool:
        return self._marked_by_box and not self.edge

    @property
    def is_awaited(self) -> bool:
        return not self.estimate.measured and self.follower.search.doubt_s < _AWAITED_S

    @property
    def cover(self) -> Cover:
        box = self.estimate.box
        if self._is_box:
            return box, _ROUNDED
        opacity = np.zeros((_RASTER, _RASTER), np.float32)
        cells = (self.estimate.contour + 0.5 - box[:2]) * (_RASTER / box[2], _RASTER / box[3]) - 0.5
        cv2.fillPoly(opacity, [np.round(cells * 16).astype(np.int32)], 1, shift=4)
        return box, opacity

    def relocate(self, place: Place, image: tuple[int, int]) -> None:
        box, scale = self.follower.motion.box, place.width / self.estimate.width
        x, y = (place.centre + scale * np.subtract(box[:2], self.estimate.centre)).tolist()
        self.follower.relocate(box.at(x, y).changed(math.log(scale), math.log(scale)), image)
        if self.edge:
            self.edge.relocate(self.follower.motion.box)
        self._last_whole = self.follower.motion.box
        self.estimate = self._estimate()
        self._steadier = Steadier(*self.estimate.centre)

    def predict(self, frame: Frame) -> None:
        self.follower.motion.predict(frame, self._crowded)
        self._drift = frame.shift[0] / frame.dt, frame.shift[1] / frame.dt

    def measure(self, frame: Frame, neighbours: Neighbours) -> None:
        self._crowded = neighbours.crowded
        self.follower.update(frame, neighbours)
        if self.edge:
            self.edge.refine(frame, self.follower, neighbours.crowded, neighbours.outlines)
            if self.edge.has_failed:
                self.edge = None
        self.estimate = estimate = self._estimate()
        (x, y), (left, top, w, h) = estimate.centre, estimate.box
        dx, dy = self._steadier.update(x, y, frame.dt, _JITTER * self.follower.motion.box.size)
        estimate.centre, estimate.box = (x + dx, y + dy), (left + dx, top + dy, w, h)
        estimate.contour = np.add(estimate.contour, (dx, dy))

    def _estimate(self) -> Estimate:
        follower, edge = self.follower, self.edge
        box, (mean, spread) = follower.motion.box, follower.motion.belief
        measured = follower.measured and not (edge and edge.is_missed and not follower.is_sure)
        confidence = follower.causes.confidence if measured else 0.0
        if measured and follower.causes.visibility > WHOLE:
            self._last_whole = box
        if edge and (fitted := edge.fitted):
            fitted.confidence = max(confidence, fitted.confidence * fitted.visibility)
            return fitted
        if edge:
            outline = _UNIT_BOX if edge.is_a_guess and measured else edge.outline
            contour, centre = box.to_image(outline), box.to_image(edge.centre)
            angle, width, axes = box.angle + edge.angle, box.width * edge.width, None
        else:
            points = follower.form.to_image(box, self._shape)
            contour, centre, axes = points[:-3], points[-3], _derivatives(*points[-3:].tolist())
            angle, width = box.angle, longest_axis(axes.T.dot(axes))
        # The filter's errors last many frames, so no number of them averages out.
        deviation, trust = follower.form.deviation(box), max(confidence, CLUTTER)
        form, place = (
            (deviation / trust) ** 2,
            (max(deviation / 2, _JITTER / trust) * box.size) ** 2,
        )
        if not measured:  # its box follows faint matches, which the filter takes for measurements
            place += (box.distance(self._last_whole) / 2) ** 2
        covariance = np.zeros((4, 4))
        covariance.flat[::5] = spread.item(0, 0) + place, spread.item(1, 1) + place, form, form
        return Estimate(
            measured=measured,
            contour=contour,
            box=box.box if self._is_box or (edge and edge.is_a_guess) else bounding_box(contour),
            centre=(centre.item(0), centre.item(1)),
            velocity=(mean.item(2) + self._drift[0], mean.item(3) + self._drift[1]),
            angle=angle,
            width=width,
            covariance=covariance,
            visibility=min(follower.causes.visibility, 1.0) if measured else 0.0,
            confidence=confidence,
            axes=axes,
        )


def _derivatives(centre: list[float], across: list[float], down: list[float]) -> np.ndarray:
    """Of the image's x and y, from the images of a point and of a step from it along each axis."""
    # On four numbers, floats are quicker than array arithmetic.
    return np.array(
        [[(across[i] - centre[i]) / _STEP, (down[i] - centre[i]) / _STEP] for i in (0, 1)]
    )

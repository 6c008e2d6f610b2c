"""One marked target: its follower, what it hides, and its report."""

import math
from typing import NamedTuple

import numpy as np

from ... import _native
from ...config import Config
from ...cues.frame import Frame
from ...cues.match import CLUTTER, WHOLE
from ...cues.silhouette import Cover
from ...filters.steadying import Steadier
from ...geometry.oriented_box import OrientedBox
from ...geometry.polygons import bounding_box, centroid
from ...geometry.pose import longest_axis
from ...geometry.region import Region
from ...scene import Box
from ..base import Estimate, Place
from .covers import box_cover, contour_cover
from .follower import Follower

_JITTER = 0.01  # sizes: what sensor noise alone can move it by
_AWAITED_S = 0.7  # for which a prediction still says where an unseen target is
_STEP = 1e-4  # on the target's axes, for derivatives


class Figure(NamedTuple):
    """A target in the image, with the fields of an `Estimate`."""

    contour: np.ndarray
    box: Box
    centre: np.ndarray
    angle: float
    width: float
    axes: np.ndarray | None = None


class FollowedTarget:
    """The follower starts from the mark, unless it is given a `box` and an `outline` on that."""

    def __init__(
        self,
        view: _native.View,
        frame: Frame,
        region: Region,
        config: Config,
        box: OrientedBox | None = None,
        outline: np.ndarray | None = None,
    ) -> None:
        box = box or OrientedBox.of(region.box)
        mark = box.from_image(region.polygon)
        self.follower = Follower(view, frame, box, mark if outline is None else outline, config)
        self._marked_by_box = region.is_box
        # On its own axes: the mark, its centre, and a step as long each way from there.
        steps = centroid(mark) + _STEP * np.array([[0, 0], [1, 0], [0, box.width / box.height]])
        self._shape = np.vstack([mark, steps])
        self.crowded = False  # another target was close by in the last frame
        self._last_whole = box  # where all of it last showed
        self._drift = (0.0, 0.0)  # of the whole picture, in pixels a second
        self._restart()

    @property
    def is_awaited(self) -> bool:
        return not self.estimate.measured and self.follower.search.doubt_s < _AWAITED_S

    @property
    def velocity(self) -> tuple[float, float]:
        """In the image, in pixels a second."""
        mean = self.follower.motion.belief.mean
        return mean.item(2) + self._drift[0], mean.item(3) + self._drift[1]

    def cover(self, box: OrientedBox | None = None) -> Cover:
        """What it hides; with a `box`, what it would hide from there."""
        if self._is_box:
            return box_cover(box.box if box else self.estimate.box)
        figure = self._figure(box, True) if box else self.estimate
        return contour_cover(figure.contour, figure.box)

    def relocate(self, place: Place, image: tuple[int, int]) -> None:
        box, scale = self.follower.motion.box, place.width / self.estimate.width
        x, y = (place.centre + scale * np.subtract(box[:2], self.estimate.centre)).tolist()
        self._move_to(box.at(x, y).changed(math.log(scale), math.log(scale)), image)
        self._last_whole = self.follower.motion.box
        self._restart()

    def predict(self, frame: Frame) -> None:
        self.follower.motion.predict(frame, self.crowded)
        self._drift = frame.shift[0] / frame.dt, frame.shift[1] / frame.dt

    def report(self, dt: float) -> Estimate:
        """Once the follower has taken its step."""
        self.estimate = estimate = self._estimate()
        (x, y), (left, top, w, h) = estimate.centre, estimate.box
        dx, dy = self._steadier.update(x, y, dt, _JITTER * self.follower.motion.box.size)
        estimate.centre, estimate.box = (x + dx, y + dy), (left + dx, top + dy, w, h)
        estimate.contour = np.add(estimate.contour, (dx, dy))
        return estimate

    @property
    def _is_box(self) -> bool:
        return self._marked_by_box

    @property
    def _is_measured(self) -> bool:
        return self.follower.measured

    def _move_to(self, box: OrientedBox, image: tuple[int, int]) -> None:
        self.follower.relocate(box, image)

    def _restart(self) -> None:
        self.estimate = self._estimate()
        self._steadier = Steadier(*self.estimate.centre)

    def _figure(self, box: OrientedBox, measured: bool) -> Figure:
        points = self.follower.form.to_image(box, self._shape)
        contour, centre, axes = points[:-3], points[-3], _derivatives(*points[-3:].tolist())
        bounds = box.box if self._is_box else bounding_box(contour)
        return Figure(contour, bounds, centre, box.angle, longest_axis(axes.T.dot(axes)), axes)

    def _estimate(self) -> Estimate:
        follower, measured = self.follower, self._is_measured
        box, spread = follower.motion.box, follower.motion.belief.covariance
        confidence = follower.causes.confidence if measured else 0.0
        if measured and follower.causes.visibility > WHOLE:
            self._last_whole = box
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
        figure = self._figure(box, measured)
        return Estimate(
            measured=measured,
            contour=figure.contour,
            box=figure.box,
            centre=(figure.centre.item(0), figure.centre.item(1)),
            velocity=self.velocity,
            angle=figure.angle,
            width=figure.width,
            covariance=covariance,
            visibility=min(follower.causes.visibility, 1.0) if measured else 0.0,
            confidence=confidence,
            axes=figure.axes,
        )


def _derivatives(centre: list[float], across: list[float], down: list[float]) -> np.ndarray:
    """Of the image's x and y, from the images of a point and of a step from it along each axis."""
    # On four numbers, floats are quicker than array arithmetic.
    return np.array(
        [[(across[i] - centre[i]) / _STEP, (down[i] - centre[i]) / _STEP] for i in (0, 1)]
    )

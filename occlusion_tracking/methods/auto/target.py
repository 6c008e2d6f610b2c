"""One marked target: the follower says where it is, and a crisp edge says exactly where."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ... import _native
from ...config import Config
from ...cues import exposure
from ...cues.correlation import ramp
from ...cues.silhouette import Cover
from ...filters.steadying import Steadier
from ...geometry.placing import Placing
from ...geometry.polygons import bounding_box, box_corners, centroid
from ...geometry.region import Region
from ..base import Estimate
from ..contour.target import ContourTarget
from .follower import CLEAR, Follower

_RASTER = 16
_AXIS = np.abs(np.linspace(-1, 1, _RASTER, dtype=np.float32))
_ROUNDED = np.clip(4 * (1.25 - _AXIS[:, None] ** 3 - _AXIS**3), 0, 1)  # what a box usually holds
_APART = 0.3  # sizes between the follower and the edge, from which one of them is wrong
_JITTER = 0.01  # sizes: what sensor noise alone can move it by
_AWAITED_S = 0.7  # for which a prediction still says where an unseen target is
_FORM_SIGMA = 0.02  # of log width and angle, from the follower


class AutoTarget:
    def __init__(
        self,
        view: _native.View,
        frame: np.ndarray,
        region: Region,
        config: Config,
        rng: np.random.Generator,
    ) -> None:
        self._edge = _crisp_edge(frame, region, config, rng) if config.auto.contour else None
        self._fitted = self._edge.estimate() if self._edge else None  # in this frame
        placing = Placing.of(self._fitted.box if self._fitted else region.box)
        self.follower = Follower(view, frame, placing, config)
        self._is_box = region.is_box and not self._edge
        # Its shape on the follower's axes, which carry it while the edge is not seen.
        self._outline = placing.from_image(region.polygon)
        self._centre = placing.from_image(centroid(region.polygon))
        self._turned, self._width_ratio = 0.0, 1.0
        self._drift = (0.0, 0.0)  # of the whole picture, in pixels a second
        if fitted := self._fitted:
            self._outline = placing.from_image(fitted.contour)
            self._centre = placing.from_image(np.array(fitted.centre))
            self._turned, self._width_ratio = fitted.angle, fitted.width / placing.width
        self.estimate = self._estimate()
        self._steadier = Steadier(*self.estimate.centre)

    @property
    def is_awaited(self) -> bool:
        return not self.estimate.measured and self.follower.doubt_s < _AWAITED_S

    @property
    def cover(self) -> Cover:
        box = self.estimate.box
        if self._is_box:
            return box, _ROUNDED
        opacity = np.zeros((_RASTER, _RASTER), np.float32)
        cells = (self.estimate.contour + 0.5 - box[:2]) * (_RASTER / box[2], _RASTER / box[3]) - 0.5
        cv2.fillPoly(opacity, [np.round(cells * 16).astype(np.int32)], 1, shift=4)
        return box, opacity

    def predict(self, dt: float, shift: tuple[float, float]) -> None:
        self.follower.predict(dt, shift)
        self._drift = shift[0] / dt, shift[1] / dt
        if self._edge and self._fitted:
            self._edge.predict(dt)

    def measure(
        self,
        frame: np.ndarray,
        dt: float,
        nearer: Sequence["AutoTarget"],
        covers: Sequence[Cover],
        others: Sequence[Cover],
        crowded: bool,
    ) -> None:
        """`covers` are those of the `nearer` targets."""
        self.follower.measure(frame, dt, covers, others, crowded)
        if self._edge and (self._fitted or self.follower.holding):
            self._edge.crowded = crowded
            self._fit_edge(self._edge, frame, dt, [other.estimate.contour for other in nearer])
        self.estimate = estimate = self._estimate()
        (x, y), (left, top, w, h) = estimate.centre, estimate.box
        dx, dy = self._steadier.update(x, y, dt, _JITTER * self.follower.placing.size)
        estimate.centre, estimate.box = (x + dx, y + dy), (left + dx, top + dy, w, h)
        estimate.contour = np.add(estimate.contour, (dx, dy))

    def _fit_edge(
        self, edge: ContourTarget, frame: np.ndarray, dt: float, occluders: list[np.ndarray]
    ) -> None:
        follower, placing = self.follower, self.follower.placing
        centre = placing.to_image(self._centre)
        sure = follower.holding and follower.sight.score * follower.sight.parts.exposure > CLEAR
        if not self._fitted or (sure and math.dist(edge.state[:2], centre) > _APART * placing.size):
            edge.guide(centre, self._width_ratio * placing.width)
        expected = edge.state[:2].copy()
        edge.measure(frame, exposure.glance(frame), dt, occluders)
        self._fitted = fitted = edge.estimate() if edge.measured else None
        if fitted is None:
            return
        apart = math.dist(fitted.centre, centre) / placing.size
        # Only the follower knows the look-alikes, so the edge may not jump by itself.
        jumped = math.dist(fitted.centre, expected) > 2 * _APART * placing.size
        if apart > _APART and (sure or jumped or fitted.visibility < 0.5):
            self._fitted = None
        elif fitted.visibility > 0.5:
            # The edge does not drift, so it keeps the follower on the target too.
            x, y = np.add(placing[:2], fitted.centre) - centre
            growth = math.log(fitted.width / (self._width_ratio * placing.width))
            growth *= 0.5 * ramp(fitted.visibility, 0.7, 0.9)
            follower.placing = placing.at(float(x), float(y)).changed(growth, growth)
            follower.belief.mean[:2] = x, y
            self._outline = follower.placing.from_image(fitted.contour)
            self._turned = fitted.angle - placing.angle

    def _estimate(self) -> Estimate:
        follower, parts, score = self.follower, self.follower.sight.parts, self.follower.sight.score
        confidence = (
            ramp(score * math.sqrt(max(parts.visibility, 0)), 0.2, 1.1)
            if follower.measured
            else 0.0
        )
        if self._fitted:
            self._fitted.confidence = max(
                confidence, self._fitted.confidence * self._fitted.visibility
            )
            return self._fitted
        placing, (mean, spread) = follower.placing, follower.belief
        contour = placing.to_image(self._outline)
        x, y = placing[:2] if self._is_box else placing.to_image(self._centre).tolist()
        covariance = np.zeros((4, 4))
        form = (_FORM_SIGMA / max(confidence, 0.1)) ** 2
        # The filter's errors last many frames, so no number of them averages out.
        floor = (0.01 * placing.size / max(confidence, 0.2)) ** 2
        covariance.flat[::5] = spread.item(0, 0) + floor, spread.item(1, 1) + floor, form, form
        return Estimate(
            measured=follower.measured,
            contour=contour,
            box=placing.box if self._is_box else bounding_box(contour),
            centre=(x, y),
            velocity=(mean.item(2) + self._drift[0], mean.item(3) + self._drift[1]),
            angle=placing.angle + self._turned,
            width=placing.width * self._width_ratio,
            covariance=covariance,
            visibility=min(parts.visibility, 1.0) if follower.measured else 0.0,
            confidence=confidence,
        )


def _crisp_edge(
    frame: np.ndarray, region: Region, config: Config, rng: np.random.Generator
) -> ContourTarget | None:
    edge = ContourTarget(region, config, rng)
    edge.measure(frame, exposure.glance(frame), 0.0, ())
    return edge if edge.is_crisp else None


def unstarted(region: Region) -> Estimate:
    """A mark that waits for a frame with something in it."""
    placing = Placing.of(region.box)
    covariance = np.diag([placing.size**2, placing.size**2, 1, 1])
    contour = box_corners(region.box) if region.is_box else region.polygon.copy()
    return Estimate(
        False, contour, region.box, placing[:2], (0, 0), 0, placing.width, covariance, 0, 0
    )

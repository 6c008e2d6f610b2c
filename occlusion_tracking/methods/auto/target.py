"""One marked target: the follower says where it is, and a crisp edge says exactly where."""

import numpy as np

from ... import _native
from ...config import Config
from ...cues.frame import Frame
from ...geometry.oriented_box import OrientedBox
from ...geometry.polygons import bounding_box, box_corners
from ...geometry.region import Region
from ..base import Estimate
from ..following.neighbours import Neighbours
from ..following.target import Figure, FollowedTarget
from .edge import Edge

_UNIT_BOX = box_corners((0, 0, 1, 1))


class AutoTarget(FollowedTarget):
    def __init__(
        self,
        view: _native.View,
        frame: Frame,
        region: Region,
        config: Config,
        rng: np.random.Generator,
    ) -> None:
        self.edge = edge = Edge.find(frame, region, config, rng) if config.auto.contour else None
        box, outline = (edge.box, edge.outline) if edge else (None, None)
        super().__init__(view, frame, region, config, box, outline)

    def measure(self, frame: Frame, neighbours: Neighbours) -> None:
        self.crowded = neighbours.crowded
        self.follower.update(frame, neighbours)
        if self.edge:
            self.edge.refine(frame, self.follower, neighbours.crowded, neighbours.outlines)
            if self.edge.has_failed:
                self.edge = None
        self.report(frame.dt)

    @property
    def _is_box(self) -> bool:
        return self._marked_by_box and not self.edge

    @property
    def _is_measured(self) -> bool:
        is_missed = self.edge and self.edge.is_missed and not self.follower.is_sure
        return self.follower.measured and not is_missed

    def _move_to(self, box: OrientedBox, image: tuple[int, int]) -> None:
        super()._move_to(box, image)
        if self.edge:
            self.edge.relocate(self.follower.motion.box)

    def _figure(self, box: OrientedBox, measured: bool) -> Figure:
        if not (edge := self.edge):
            return super()._figure(box, measured)
        contour = box.to_image(_UNIT_BOX if edge.is_a_guess and measured else edge.outline)
        bounds = box.box if edge.is_a_guess else bounding_box(contour)
        centre = box.to_image(edge.centre)
        return Figure(contour, bounds, centre, box.angle + edge.angle, box.width * edge.width)

    def _estimate(self) -> Estimate:
        followed = super()._estimate()
        if not (self.edge and (fitted := self.edge.fitted)):
            return followed
        fitted.confidence = max(followed.confidence, fitted.confidence * fitted.visibility)
        return fitted

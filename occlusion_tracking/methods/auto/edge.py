"""Refines a followed target on its own edge, where that is crisp."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import Config
from ...cues import exposure
from ...cues.frame import Frame
from ...cues.match import WHOLE, ramp
from ...geometry.oriented_box import OrientedBox
from ...geometry.region import Region
from ..base import Estimate
from ..contour.target import ContourTarget
from .follower import Follower

_APART = 0.3  # sizes between the follower and the edge, from which one of them is wrong


class Edge:
    """The contour method's target, and its shape on the axes of the follower's box."""

    def __init__(self, contour: ContourTarget) -> None:
        self._contour = contour
        first = contour.estimate()
        self.fitted: Estimate | None = first  # in this frame
        self.box = OrientedBox.of(first.box)  # as it was found
        self.outline = self.box.from_image(first.contour)
        self.centre = self.box.from_image(np.array(first.centre))
        self.angle, self.width = first.angle, first.width / self.box.width

    @classmethod
    def find(
        cls, frame: Frame, region: Region, config: Config, rng: np.random.Generator
    ) -> "Edge | None":
        contour = ContourTarget(region, config, rng)
        contour.measure(frame.image, exposure.glance(frame.image), 0.0, ())
        return cls(contour) if contour.is_crisp else None

    def refine(
        self, frame: Frame, follower: Follower, crowded: bool, occluders: Sequence[np.ndarray]
    ) -> None:
        contour, box = self._contour, follower.motion.box
        if self.fitted:
            contour.predict(frame.dt)
        elif not follower.causes.is_there:
            return
        contour.crowded = crowded
        centre, sure = (
            box.to_image(self.centre),
            follower.causes.is_clear and follower.causes.visibility > WHOLE,
        )
        if not self.fitted or (sure and math.dist(contour.state[:2], centre) > _APART * box.size):
            contour.guide(centre, self.width * box.width)
        expected = contour.state[:2].copy()
        contour.measure(frame.image, exposure.glance(frame.image), frame.dt, occluders)
        self.fitted = fitted = contour.estimate() if contour.measured else None
        if fitted is None:
            return
        # Beside another target, an edge that leaves the follower is likelier the other's.
        apart = math.dist(fitted.centre, centre) > (_APART / 2 if crowded else _APART) * box.size
        # Only the follower knows the look-alikes, so the edge may not jump by itself.
        jumped = math.dist(fitted.centre, expected) > 2 * _APART * box.size
        if apart and (sure or crowded or jumped or fitted.visibility < 0.5):
            self.fitted = None
        elif fitted.visibility > 0.5:
            # The edge does not drift, so it keeps the follower on the target too.
            x, y = (np.add(box[:2], fitted.centre) - centre).tolist()
            growth = (
                math.log(fitted.width / (self.width * box.width))
                * ramp(fitted.visibility, 0.5, 1) ** 4
            )
            follower.motion.place(box.at(x, y).changed(growth, growth))
            self.outline = follower.motion.box.from_image(fitted.contour)
            self.angle = fitted.angle - box.angle

"""A reference patch that is carried along with a followed box."""

import math
from collections.abc import Sequence

import numpy as np

from ...cues.match import ramp
from ...cues.template import Layer, Match, TemplateCue
from ...filters.kalman import Gaussian
from ...geometry.oriented_box import OrientedBox
from ...geometry.region import Region

# How far the patch may settle from the box: in sizes, and in radians and log size.
_SLACK_PLACE, _SLACK_FORM = 0.03, 0.02
_REACH = 0.5  # sizes from the predicted box, within which it can be compared
_SLIVER = 0.2  # a visible share that is too little to be sure by
_FAIR, _EXACT = 0.4, 0.7  # mean evidence


class CarriedPatch:
    """On a rigid target, its pixels tell far more sharply than features do whose an overlap is."""

    def __init__(self, image: np.ndarray, region: Region, box: OrientedBox) -> None:
        self.cue = cue = TemplateCue(region, "similarity")
        self._marked, self._centre = box, box.from_image(cue.initial[:2])
        self.look(image, box)
        cue.start(self.window, cue.initial)
        self.latest = self.match(box)  # of `fit`

    def warp(self, box: OrientedBox) -> np.ndarray:
        """Its x, y, angle and log scale, when the target is in this box."""
        growth = math.log(box.size / self._marked.size)
        return np.array([*box.to_image(self._centre), box.angle, growth])

    def placed(self, box: OrientedBox, warp: np.ndarray) -> OrientedBox:
        """The box that has this one's aspect, and gives this warp."""
        growth = warp.item(3) - math.log(box.size / self._marked.size)
        box = box.changed(growth, growth, warp.item(2) - box.angle)
        return box.at(*(warp[:2] - box.to_image(self._centre) + box[:2]).tolist())

    def look(self, image: np.ndarray, box: OrientedBox) -> None:
        scale = box.size / self._marked.size
        self.window = self.cue.window(image, box.box, _REACH * box.size, scale)

    def match(self, box: OrientedBox, front: Sequence[Layer] = ()) -> Match:
        slack = [_SLACK_PLACE * box.size] * 2 + [_SLACK_FORM] * 2
        return self.cue.match(self.window, Gaussian(self.warp(box), np.diag(slack) ** 2), 0, front)

    def fit(self, box: OrientedBox, front: Sequence[Layer]) -> tuple[OrientedBox, float]:
        """Where its pixels say that the box is, and how surely, from 0 to 1."""
        self.latest = match = self.match(box, front)
        mean_evidence = match.evidence / max(match.visible, _SLIVER)
        return self.placed(box, match.parameters), ramp(mean_evidence, _FAIR, _EXACT)

    def learn(self, is_clear: bool, dt: float, memory_s: float) -> None:
        self.cue.follow(self.window, self.latest, is_clear, is_clear, dt / memory_s, dt)

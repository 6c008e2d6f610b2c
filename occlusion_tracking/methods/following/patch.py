"""A reference patch that is carried along with a followed box."""

import math
from collections.abc import Sequence
from typing import NamedTuple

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
_FAIR, _EXACT = 0.4, 0.7  # the mean evidence of a fit that says nothing, and of a sure one
_LOOSE, _RIGID = 0.6, 0.75  # its usual value on a walker, and on a card
_BETTER = 0.05  # a difference in evidence that is no accident
_SLIP = 0.1  # sizes: the deviation of a box that has slipped


class Fit(NamedTuple):
    match: Match
    box: OrientedBox
    sureness: float  # from 0 to 1


class CarriedPatch:
    """On a rigid target, its pixels tell far more sharply than features do whose an overlap is."""

    def __init__(self, image: np.ndarray, region: Region, box: OrientedBox) -> None:
        self.cue = cue = TemplateCue(region, "similarity")
        self._marked, self._centre = box, box.from_image(cue.initial[:2])
        self._last_exact = box
        self.look(image, box)
        cue.start(self.window, cue.initial)
        self.latest = self.fit(box, ()).match

    @property
    def weight(self) -> float:
        """From 0 to 1. On a target that bends, the patch is noise."""
        return ramp(self.cue.usual_fit, _LOOSE, _RIGID)

    def warp(self, box: OrientedBox) -> np.ndarray:
        """Its x, y, angle and log scale, when the target is in this box."""
        growth = math.log(box.size / self._marked.size)
        return np.array([*box.to_image(self._centre), box.angle, growth])

    def layer(self, box: OrientedBox) -> Layer:
        return self.cue.views[0], self.warp(box)

    def placed(self, box: OrientedBox, warp: np.ndarray) -> OrientedBox:
        """The box that has this one's aspect, and gives this warp."""
        growth = warp.item(3) - math.log(box.size / self._marked.size)
        box = box.changed(growth, growth, warp.item(2) - box.angle)
        return box.at(*(warp[:2] - box.to_image(self._centre) + box[:2]).tolist())

    def look(self, image: np.ndarray, box: OrientedBox) -> None:
        scale = box.size / self._marked.size
        self.window = self.cue.window(image, box.box, _REACH * box.size, scale)

    def fit(self, box: OrientedBox, front: Sequence[Layer], deviation: float = 0.0) -> Fit:
        """Close to a box, or as far off as its centre's `deviation` in pixels allows."""
        place = math.hypot(_SLACK_PLACE * box.size, deviation)
        prior = Gaussian(self.warp(box), np.diag([place, place, _SLACK_FORM, _SLACK_FORM]) ** 2)
        reach = min(3 * place, _REACH * box.size) if deviation else 0
        match = self.cue.match(self.window, prior, reach, front)
        sureness = ramp(match.evidence / max(match.visible, _SLIVER), _FAIR, _EXACT)
        return Fit(match, self.placed(box, match.parameters), sureness)

    def refit(self, fit: Fit, front: Sequence[Layer]) -> Fit:
        """A better one, if the box has slipped or shrunk under a cover since it was last exact."""
        if fit.sureness == 1 or not self.weight:
            return fit
        former = self._last_exact.at(*fit.box[:2])
        retry = self.fit(former, front, _SLIP * former.size)
        is_better = retry.sureness > 0.5 and retry.match.evidence > fit.match.evidence + _BETTER
        return retry if is_better else fit

    def adopt(self, fit: Fit) -> None:
        self.latest = fit.match
        if fit.sureness == 1:
            self._last_exact = fit.box

    def learn(self, is_clear: bool, dt: float, memory_s: float) -> None:
        self.cue.follow(self.window, self.latest, is_clear, is_clear, dt / memory_s, dt)

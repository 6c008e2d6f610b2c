"""Where all the followed targets are, while one after another is measured in a frame."""

from collections.abc import Callable, Mapping

from ...geometry.oriented_box import OrientedBox
from .neighbours import Neighbours
from .target import FollowedTarget


class Crowd:
    """Made once all targets have been predicted. It knows each as it was last noted.

    A target is crowded by those within this `gap` of its box, in its own widths and heights.
    """

    def __init__(self, targets: Mapping[int, FollowedTarget], gap: float = 1.0) -> None:
        self._targets, self._gap = targets, gap
        self._covers = {n: t.cover() for n, t in targets.items() if t.estimate.measured}
        self._awaited = {n: t.follower.motion.box[:2] for n, t in targets.items() if t.is_awaited}
        self._boxes = {n: t.follower.motion.box.box for n, t in targets.items()}

    def around(self, number: int, is_nearer: Callable[[int], bool]) -> Neighbours:
        covers, (x, y, w, h) = self._covers, self._boxes[number]
        across, down = self._gap * w, self._gap * h
        near = [
            other
            for other in covers
            if -across - (b := self._boxes[other])[2] < b[0] - x < w + across
            and -down - b[3] < b[1] - y < h + down
            and other != number
        ]
        nearer = list(filter(is_nearer, near))
        return Neighbours(
            nearer=[covers[other] for other in nearer],
            outlines=[self._targets[other].estimate.contour for other in nearer],
            in_view=[cover for other, cover in covers.items() if other != number],
            awaited=[place for other, place in self._awaited.items() if other != number],
            crowded=bool(near),
        )

    def note(self, number: int, box: OrientedBox | None = None) -> None:
        """That a target has been reported anew, or else has been observed in this `box`."""
        target = self._targets[number]
        self._covers.pop(number, None)
        self._awaited.pop(number, None)
        if target.follower.measured if box else target.estimate.measured:
            self._covers[number] = target.cover(box)
        elif target.is_awaited:
            self._awaited[number] = target.follower.motion.box[:2]

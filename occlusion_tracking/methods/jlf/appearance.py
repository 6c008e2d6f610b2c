"""The learnt appearance, as one more modality of a part."""

import math
from collections.abc import Sequence

import numpy as np

from ...cues.modalities import Modality, Probe, Sight
from ..following.followers import Outcome
from ..following.layered import LayeredTarget
from ..following.motion import Observation

# The likelihood's peak is tempered, like the other modalities', so that samples can find it.
_HEIGHT = 30.0  # the log likelihood ratio at its top, for a perfect match
_WIDTH_PLACE, _WIDTH_FORM = 0.06, 0.1  # at half that height: in sizes, and radians or log size
_APART = 0.15  # sizes, from which the follower and the body disagree


class Appearance(Modality):
    """Its likelihood has a peak where the follower's cues see the part, under each depth order."""

    followed: LayeredTarget

    def probes(self, sight: Sight, first: bool) -> list[Probe]:
        """One without weight, by which it masks the other parts."""
        patch = self.followed.patch
        return [Probe(patch.cue.views[0], patch.window, weight=0.0)]

    def expect(self, outcomes: Sequence[Outcome]) -> None:
        """Takes what was observed under each order in this frame."""
        observations = [outcome.observation for outcome in outcomes]
        self._peaks = np.array([self.followed.patch.warp(found.box) for found in observations])
        self._heights = _HEIGHT * np.array([found.quality for found in observations])
        self.evidence = np.array([outcome.log_evidence for outcome in outcomes])
        size = observations[0].box.size
        self._widths = np.array([_WIDTH_PLACE * size] * 2 + [_WIDTH_FORM] * 2)

    def log_likelihood(self, warps: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """Of rows of warps, each under the order with that index."""
        squares = np.square((warps - self._peaks[orders]) / self._widths).sum(axis=1)
        return self.evidence[orders] - self._heights[orders] * squares / (1 + squares)

    def is_at(self, warp: np.ndarray) -> bool:
        """Whether the follower sees the part there. Its body may not be able to reach it."""
        box, patch = self.followed.observation.box, self.followed.patch
        apart = math.dist(warp[:2], patch.warp(box)[:2])
        return self.followed.follower.measured and apart < _APART * box.size

    def adopt(self, warp: np.ndarray) -> None:
        """Has the follower take up the part's joint measurement, but keep its own form."""
        followed = self.followed
        if (observation := followed.observation).is_there:
            dx, dy = (warp - followed.patch.warp(box := observation.box))[:2].tolist()
            followed.observation = observation._replace(box=box.at(box.x + dx, box.y + dy))

    def constrain(self, warp: np.ndarray) -> None:
        """Puts the follower where the links and the freedom of its body say, seen or not."""
        box, _, is_there = self.followed.observation
        self.followed.observation = Observation(
            self.followed.patch.placed(box, warp), 1.0, is_there
        )

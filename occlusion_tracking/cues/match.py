"""What the correlation cue finds at one place, and the levels by which that is judged."""

from typing import NamedTuple

import cv2
import numpy as np

from .. import _native
from ..geometry.oriented_box import OrientedBox
from ..scene import Box

# Likenesses and scores, of which 1 is the target's usual.
CLUTTER = 0.3  # what most of any picture reaches
RECOGNISED = 0.57  # what little but the target reaches
CLEAR = 0.75  # from here, there is no need to look elsewhere
MARGIN = 0.1  # a difference that is no accident

WHOLE = 0.85  # the share of a target, from which all of it counts as in view
_COLOUR_WEIGHT = 0.7  # score for a unit of colour
_FINER = 4  # samples of a response map to a cell


class Match(NamedTuple):
    box: OrientedBox
    cells: Box  # its offset and size in the view
    parts: _native.Inspection
    likeness: float  # the best response of the filter or a keyframe, over its usual one
    colour: float  # how far its colours speak for it or, below zero, against it
    response: float  # the likeness by the filter alone, with no allowance for what is masked
    recall: float = 1.0  # the likeness by the best keyframe
    original: float = 1.0  # and by the first

    @property
    def score(self) -> float:
        return self.likeness + _COLOUR_WEIGHT * self.colour

    @property
    def quality(self) -> float:
        """From 0 to 1: how well it says where the target is."""
        return ramp(self.score * self.parts.exposure, CLUTTER, CLEAR)

    @property
    def strangeness(self) -> float:
        """How much of its likeness is owed to recent learning alone."""
        return max(min(self.likeness, CLEAR) - self.recall, 0)


class ResponseMap(NamedTuple):
    """The filter's response over its usual one, for every centre in a view."""

    view: OrientedBox
    cells: np.ndarray  # square; the middle of the view is at half its side

    def at(self, centres: np.ndarray) -> np.ndarray:
        """For rows of x and y. Beyond the view, it is that of the rim."""
        fine = cv2.resize(self.cells, None, fx=_FINER, fy=_FINER, interpolation=cv2.INTER_CUBIC)
        places = (self.view.from_image(centres) + 0.5) * len(fine) + _FINER / 2
        columns, rows = np.clip(places, 0, len(fine) - 1).astype(int).T
        return fine[rows, columns]


def ramp(value: float, low: float, high: float) -> float:
    return 0.0 if value <= low else 1.0 if value >= high else (value - low) / (high - low)

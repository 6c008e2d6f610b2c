"""Where to look when a target is not where it was predicted."""

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...cues.contour_hmm import ContourCue
from ...geometry.polygons import unit_circle
from ...geometry.shapes import Shape

CANDIDATES = 192  # a frame's budget, whatever the area
_NEARBY = np.vstack([[0, 0], unit_circle(6) / 2, unit_circle(12)])


def shift_by_colour(
    frame: np.ndarray,
    shape: Shape,
    cue: ContourCue,
    state: np.ndarray,
    deviation: float,
    occluders: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """The shift, of about `deviation` pixels, that puts most of the target's colours inside it."""
    centre, size = state[:2], np.array(frame.shape[1::-1])
    shifts = rng.normal(0, deviation, (CANDIDATES, 2))
    if deviation > shape.radii(state)[0]:
        # A draw that leaves the image is spent anywhere on it, so a long search covers it all.
        off = np.any((centre + shifts < 0) | (centre + shifts >= size), axis=1)
        shifts[off] = rng.uniform(0, size, (np.count_nonzero(off), 2)) - centre

    def best_of(shifts: np.ndarray) -> np.ndarray:
        score = cue.colour_scores(shape, frame, state, shifts)
        for outline in occluders:
            score[_native.depth_in_polygon(centre + shifts, outline) > 0] -= 1
        return shifts[np.argmax(score)]

    return best_of(best_of(shifts) + _NEARBY * 0.5 * shape.thickness(state))

"""From a mark to the edge that it means."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ... import _native
from ..._native import ContourFit, ContourTrack
from ...cues.contour_hmm import ContourCue
from ...geometry import polygons
from ...geometry.region import Region
from ...geometry.shapes import Shape

ROUNDS = 6
BOX_ERROR, OUTLINE_ERROR = 0.2, 0.08  # how far a rough mark may be off, as shares of its size
CAREFUL_PX = 2.0  # how far an outline that was drawn with care may be off
# Its error in form: that of many points averages out, and that of a few corners does not.
CORNERS, CORNERS_FORM, CURVE_FORM = 12, 0.03, 0.001
NEIGHBOUR = 7.0  # samples within which a stronger edge may belong to the same rim
# Against the agreement of the strongest edge, what the nearest needs: within a rim, and beyond.
FAINT, RIVAL = 0.12, 0.5
MISPLACED = 0.4  # the agreement that a mark must gain by moving
SHAKE_PX, SHAKE_SHARE = 8.0, 0.025  # the length of a hand's shake, and its most of the perimeter
STEADIER = 0.85  # the share of its jaggedness that a smoothed outline must get under

Outlines = Sequence[np.ndarray]


class Settling:
    """A rough mark goes to the strongest edge near it, and a careful one to the nearest."""

    def __init__(self, region: Region, track: ContourTrack, shape: Shape, cue: ContourCue) -> None:
        self._region, self._track, self._shape, self._cue = region, track, shape, cue
        error = BOX_ERROR if region.is_box else OUTLINE_ERROR
        self.marked = track.at_rest(shape.initial, error, error)
        self.distinctness = 0.0  # the share of the mark that runs along an edge

    def find(self, frame: np.ndarray, occluders: Outlines) -> ContourFit:
        """Leaves the cue with the colours about the fit."""
        if self._region.is_box:
            fit = self._strongest(frame, occluders)
            self.distinctness = _along_an_edge(fit)
            return fit
        nearest = self._steadied(frame, occluders)
        strongest = self._strongest(frame, occluders)
        if self.is_near(strongest.mean):  # the mark may be the right shape in the wrong place
            moved = self._nearest(frame, occluders, strongest.mean[:2])
            nearest = moved if moved.agreement > nearest.agreement + MISPLACED else nearest
        apart = _native.depth_in_polygon(nearest.lines[:, :2], self._shape.contour(strongest.mean))
        is_one_rim = np.abs(apart).mean() < NEIGHBOUR * nearest.step
        needed = FAINT if is_one_rim else RIVAL
        is_rough = nearest.agreement < needed * strongest.agreement and self.is_near(strongest.mean)
        self.distinctness = max(
            _along_an_edge(nearest), (is_one_rim or is_rough) * _along_an_edge(strongest)
        )
        fit = strongest if is_rough else nearest
        self._cue.roughness = 1.5 * fit.median_error
        self._learn_colours(frame, fit.mean, 1)
        return fit

    def is_near(self, state: np.ndarray) -> bool:
        """A mark is rough, but it is not a detail of the target, nor the target a detail of it."""
        radii = self._shape.radii
        ratio = math.prod(radii(state)) / math.prod(radii(self._shape.initial))
        return self._track.is_plausible(state) and 0.25 < ratio < 4

    def _strongest(self, frame: np.ndarray, occluders: Outlines) -> ContourFit:
        """Alternates between learning the colours and finding the edge."""
        cue, shape, state = self._cue, self._shape, self._shape.initial
        thickness = shape.thickness(state)
        for round_ in range(ROUNDS):
            cue.roughness = 0.1 * thickness * 0.6**round_
            self._learn_colours(frame, state, cue.half_length // 2 if round_ < 2 else 1)
            fit = cue.fit(shape, frame, *self.marked, state, 0.5 * thickness, occluders)
            if not self.is_near(state := fit.mean):
                break
        return fit

    def _steadied(self, frame: np.ndarray, occluders: Outlines) -> ContourFit:
        """The nearest edge. It smooths the outline, if the edge shows its bumps to be a shake."""
        marked, (x, y, radius) = self._region.polygon, self._shape.initial[:3]
        self._shape.redraw((marked - (x, y)) / radius)
        fit = self._nearest(frame, occluders)
        if len(marked) <= CORNERS:
            return fit
        self._shape.redraw((_smoothed(marked) - (x, y)) / radius)
        if _jaggedness(smooth := self._nearest(frame, occluders)) < STEADIER * _jaggedness(fit):
            return smooth
        self._shape.redraw((marked - (x, y)) / radius)
        return fit

    def _nearest(
        self, frame: np.ndarray, occluders: Outlines, centre: np.ndarray | None = None
    ) -> ContourFit:
        cue, state = self._cue, self._shape.initial.copy()
        if centre is not None:
            state[:2] = centre
        form = CORNERS_FORM if len(self._region.polygon) <= CORNERS else CURVE_FORM
        careful = self._track.at_rest(state, CAREFUL_PX / self._track.radius(state), form)
        cue.forget()
        cue.roughness = CAREFUL_PX / 2
        state = cue.fit(self._shape, frame, *careful, state, 0.0, occluders).mean
        return cue.fit(self._shape, frame, *careful, state, 0.0, occluders)

    def _learn_colours(self, frame: np.ndarray, state: np.ndarray, margin: int) -> None:
        image = polygons.box_corners((0, 0, frame.shape[1], frame.shape[0]))
        inside = _native.depth_in_polygon(self._shape.normal_lines(state)[:, :2], image) > 0
        self._cue.forget()
        rate = 1 / max(inside.mean(), 0.1)
        self._cue.learn_colours(self._shape, frame, state, inside, margin, rate)


def _smoothed(points: np.ndarray, samples: int = 512) -> np.ndarray:
    """The same points, moved onto a smooth curve."""
    sides, places = polygons.side_lengths(points), np.arange(samples) / samples
    dense = polygons.points_along(points, places)
    deviation = samples * min(SHAKE_PX / sides.sum(), SHAKE_SHARE)
    curve = gaussian_filter1d(dense, deviation, axis=0, mode="wrap")
    curve += gaussian_filter1d(dense - curve, deviation, axis=0, mode="wrap")  # or it would shrink
    at = (np.cumsum(sides) - sides) / sides.sum()
    return np.column_stack([np.interp(at, places, values, period=1) for values in curve.T])


def _along_an_edge(fit: ContourFit) -> float:
    return fit.agreement / max(fit.on_image, 0.1)


def _jaggedness(fit: ContourFit) -> float:
    """How much the distance from the shape to the edge changes between lines, in pixels."""
    miss = fit.offset - fit.cut
    return float(np.abs(miss - np.roll(miss, 1)).mean())

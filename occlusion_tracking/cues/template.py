"""A target's appearance as a template, and the masked search for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._native import Template, Window
from ..filters.kalman import Gaussian
from ..geometry import polygons
from ..geometry.region import Region
from ..scene import Box
from .window import FEATURES, Features, cut_window

WARP_SIZES = {"translation": 2, "similarity": 4, "affine": 6, "homography": 8}
FINE_POINTS, COARSE_POINTS = 320, 56
WINDOW_RADIUS = 16  # window pixels: what a larger target is reduced to
MASK_SIDE = 64
SHARPNESS = 30.0  # the log likelihood ratio of a perfect match
DRIFT, MAX_AGE_S = 0.02, 2.0  # a second's change of looks, as a share of a mismatch
ANCHOR = 0.3  # the share of its first look that a template keeps
LEARN_MERIT = 0.4
MISMATCH = -0.2  # the usual evidence of a point on something else

Layer = tuple[Template, np.ndarray]  # a template and its warp


class Match(NamedTuple):
    parameters: np.ndarray
    variance: list[float]  # of each parameter, for one unit of error
    evidence: float  # from -1 to 1, with masked points as 0
    visible: float  # the share that is not masked
    error: float  # the mean squared difference
    brightness: float = 1.0  # the image's mean over the template's
    gain: float = 1.0  # the same for contrast


class TemplateCue:
    """One template, or one for each view. Warps are as in cpp_ext/warp.hpp."""

    def __init__(self, region: Region, warp: str, features: str = "image", views: int = 1) -> None:
        centre = polygons.centroid(region.polygon)
        self.radius = math.sqrt(polygons.signed_area(region.polygon) / math.pi)
        self.polygon = (region.polygon - centre) / self.radius
        self.size = WARP_SIZES[warp]
        self.initial = np.concatenate([centre, np.zeros(self.size - 2)])
        self.width, self.is_box = region.box[2], region.is_box
        self.usual_error = 20.0
        self.usual_fit = 0.6  # the evidence of a visible point
        self._features = FEATURES[features]
        self._thickness = min(self.radius, 1.5 * min(region.box[2:]) / 2)
        self._factor = 0
        self._age_s = 0.0  # how far behind the target's looks the template may be
        fine, coarse = (
            spread_points(self.polygon, n, region.is_box) for n in (FINE_POINTS, COARSE_POINTS)
        )
        mask, extent = hiding_mask(self.polygon, region.is_box)
        self.views = [Template(fine, coarse, mask, extent, self.radius) for _ in range(views)]

    def scale(self, state: np.ndarray) -> float:
        return math.exp(state[3]) if self.size > 2 else 1.0

    def outline(self, state: np.ndarray) -> tuple[np.ndarray, Box]:
        return self.views[0].outline(state[: self.size], self.polygon)

    def window(
        self,
        frame: np.ndarray,
        box: Box,
        reach: float,
        scale: float = 1.0,
        features: Features | None = None,
    ) -> Window:
        wanted = self._thickness * scale / WINDOW_RADIUS
        if (
            not 0.65 * self._factor < max(wanted, 1) < 1.5 * self._factor
        ):  # a change alters the blur
            self._factor = max(round(wanted), 1)
        return cut_window(
            frame, box, reach + 4 * self._factor, self._factor, features or self._features
        )

    def start(self, window: Window, parameters: np.ndarray, view: int = 0) -> None:
        self.views[view].learn(window, parameters, 1.0, 0.0)
        self._set_tolerance(self.views[view])

    def match(
        self, window: Window, prior: Gaussian, reach: float, front: Sequence[Layer], view: int = 0
    ) -> Match:
        """Searches `reach` pixels around the prior's mean, behind the `front` layers."""
        return Match(*self.views[view].match(window, *prior, self.size, reach, SHARPNESS, front))

    def merit(self, match: Match) -> float:
        """About 1 when the visible part fits as well as usual, and 0 or less on something else."""
        return (match.evidence / max(match.visible, 1e-3) - MISMATCH) / (self.usual_fit - MISMATCH)

    def follow(
        self,
        window: Window,
        match: Match,
        seen: bool,
        clear: bool,
        pace: float,
        dt: float,
        fixed_view: int | None = None,
    ) -> None:
        """Follows the light whenever it can, and the looks only when the target is clear.

        `pace` is `dt` over the memory's time constant. A `fixed_view` stays as it was given.
        """
        trusted = seen and match.visible > 0.4 and self.merit(match) > LEARN_MERIT
        if trusted:
            brightness = min(max(match.brightness, 0.5), 2.0)
            # A fitted gain runs low on any mismatch, so only a clear change of contrast counts.
            clear_change = abs(match.gain / brightness - 1) > 0.12 and self.merit(match) > 0.6
            gain = match.gain if clear_change else brightness
            for template in self.views:
                template.relight(brightness**0.7, gain**0.7)
        if trusted and clear:
            rate = -math.expm1(-pace)
            if fixed_view is None:
                self.views[0].learn(window, match.parameters, rate, ANCHOR)
            self.usual_error += rate * (match.error - self.usual_error)
            self.get_used_to(match, rate)
            self._age_s *= 1 - rate
        else:  # looks drift, so a template that cannot learn must expect larger errors
            self._age_s = min(self._age_s + dt, MAX_AGE_S)
        for template in self.views:
            self._set_tolerance(template)

    def get_used_to(self, match: Match, rate: float) -> None:
        self.usual_fit += rate * (
            max(match.evidence / max(match.visible, 1e-3), 0.2) - self.usual_fit
        )

    def _set_tolerance(self, template: Template) -> None:
        """About halfway, in ratio, between the error of a match and that of a mismatch."""
        spread = 2 * template.contrast() + 400
        matched = self.usual_error + 10 + DRIFT * spread * self._age_s
        template.tolerance = max(0.7 * math.sqrt(matched * spread), 3 * matched)


def _radial(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """Squared distance from a box's centre: 1 on its inscribed ellipse, 2 at its corners."""
    return np.square(points / polygon.max(axis=0)).sum(axis=1)


def spread_points(polygon: np.ndarray, count: int, is_box: bool) -> np.ndarray:
    """Evenly spread points (u, v, weight). Off a grid, so that rounding errors average out."""
    low, side = polygon.min(axis=0), np.ptp(polygon, axis=0).max()
    # The R2 sequence is even on a square, so the polygon is cut from one.
    steps = np.arange(min(int(1.2 * count * side**2 / math.pi), 100_000))[:, None]
    points = low + side * ((0.5 + steps * (0.7548776662466927, 0.5698402909980532)) % 1)
    points = points[_native.depth_in_polygon(points, polygon) > 0][:count]
    if not len(points):
        points = polygon[:count]
    # A box's corners are often background.
    weights = np.clip(1.9 - _radial(points, polygon), 0.2, 1) if is_box else np.ones(len(points))
    return np.column_stack([points, weights / weights.sum()])


def hiding_mask(polygon: np.ndarray, is_box: bool) -> tuple[np.ndarray, float]:
    """What the template hides, a little widened since its edge is blurred in a window."""
    extent = 1.12 * float(abs(polygon).max())
    cells = (np.arange(MASK_SIDE) + 0.5) * (2 * extent / MASK_SIDE) - extent
    points = np.dstack(np.meshgrid(cells, cells)).reshape(-1, 2)
    mask = _native.depth_in_polygon(points, polygon) > -0.05
    if is_box:
        mask &= _radial(points, polygon) < 1.5
    return mask.reshape(MASK_SIDE, MASK_SIDE), extent

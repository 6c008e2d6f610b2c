"""Aligns a flat target with its first picture under a homography, so that nothing drifts."""

import cmath
import math
from typing import NamedTuple

import cv2
import numpy as np

from .. import _native
from .._native import VIEW_CELLS as CELLS
from ..geometry.oriented_box import OrientedBox
from ..geometry.tilt import Tilt
from .correlation import MIN_EXPOSURE
from .match import WHOLE, Match, ramp
from .template import COARSE_POINTS, MASK_SIDE, SHARPNESS, spread_points

_CELL = 4  # view pixels
_NO_POINTS = np.zeros((1, 3))
_ADJACENT = np.ones((3, 3), np.uint8)
_POINTS = 500  # of the template
_INSET = 0.92  # of the mark: its rim is mixed with the background
_BAND = 9  # view pixels over which brightness and contrast are evened out
_NOISE, _TEXTURED = 5.0, 0.05  # grey levels, and the share of a target whose detail must pass them
_CONTRAST = 32  # the mean deviation of the evened levels
_TOLERANCE = 300.0  # the squared error, in those evened levels, at which a point stops matching
_UNLIKE, _ALIKE = 0.35, 0.55  # the matcher's evidence, between which the target counts as flat
_MEMORY_S = 0.5  # of which points match, and of a tilt that can no longer be measured
# How far a guess may be off: by a cell; in angle, log size and strain; and in perspective.
_FORM_ERROR, _PERSPECTIVE_ERROR = 0.1, 0.03
_PRIOR = np.diag(np.square([_CELL] * 2 + [_FORM_ERROR] * 4 + [_PERSPECTIVE_ERROR] * 2))


class Alignment(NamedTuple):
    box: OrientedBox
    flatness: float  # from 0 to 1: how far the homography explains the picture


class PlaneCue:
    """Fits a homography to the view that the correlation cue has just cut, by the masked matcher.

    The template's values never change. Only its points' weights do, so that background drops out.
    """

    def __init__(
        self, view: _native.View, match: Match, outline: np.ndarray, enabled: bool
    ) -> None:
        """`outline` is on the target's axes."""
        self._view = view
        self._size = width, height = _CELL * match.cells[2], _CELL * match.cells[3]
        self._radius = radius = math.sqrt(width * height) / 2
        self._units = width / radius, height / radius
        # The column and the row of parts under each cell of a square mask.
        cells = (np.arange(MASK_SIDE) + 0.5) / MASK_SIDE - 0.5
        count = len(match.parts.shown)
        self._parts_at = [
            ((cells * max(self._units) / side + 0.5) * count).clip(0, count - 1).astype(int)
            for side in self._units
        ]
        polygon = _INSET * outline * self._units
        fine, coarse = (spread_points(polygon, n, False) for n in (_POINTS, COARSE_POINTS))
        self._template = _native.Template(fine, coarse, np.zeros((1, 1), np.int32), 1.0, radius)
        self._template.tolerance = _TOLERANCE
        self._template.learn(self._window(0, 0), np.zeros(8), 1.0, 0.0)
        self._wait_s = 0.0 if enabled and self._has_texture() else math.inf
        self._lost_s = 0.0
        self.tilt = Tilt()

    def align(
        self, viewed: OrientedBox, guess: OrientedBox, parts: _native.Inspection, dt: float
    ) -> Alignment:
        """The view was cut around `viewed`. Only the `parts` that are shown must match."""
        self._wait_s, self._lost_s = self._wait_s - dt, self._lost_s + dt
        flatness, box = 0.0, guess
        if self._wait_s <= 0:
            start = np.array(self._to_warp(viewed, guess))
            window = self._window(*start[:2].tolist())
            covers = [(self._cover(parts), start)] if parts.shown.min() < WHOLE else []
            warp, _, evidence, visible, *_ = self._template.match(
                window, start, _PRIOR, 8, 0.0, SHARPNESS, covers
            )
            flatness = ramp(evidence / max(visible, MIN_EXPOSURE), _UNLIKE, _ALIKE)
            flatness *= _is_plausible(warp)
            # The longer it has not been flat, the less often that is tried.
            self._lost_s *= not flatness
            self._wait_s = min(self._lost_s / 4, _MEMORY_S)
        rate = -math.expm1(-dt / _MEMORY_S)
        if flatness:
            box, tilt = self._from_warp(viewed, warp.tolist())
            if not covers:
                self._template.learn(window, warp, rate * flatness, 1.0)
            self.tilt = Tilt(
                *(a + flatness * (b - a) for a, b in zip(self.tilt, tilt, strict=True))
            )
        else:
            self.tilt = Tilt(*(value * (1 - rate) for value in self.tilt))
        return Alignment(box, flatness)

    def _has_texture(self) -> bool:
        """A plain template would fit under any warp. The target's own edge is left out."""
        brightness, middle = self._view.brightness, _CELL * CELLS // 2
        detail = np.abs(brightness - cv2.blur(brightness, (_BAND, _BAND)))
        x, y = (max(int(side - _BAND) // 2 - 1, 1) for side in self._size)
        inside = detail[middle - y : middle + y, middle - x : middle + x]
        return bool(np.mean(inside > _NOISE) > _TEXTURED)

    def _cover(self, parts: _native.Inspection) -> _native.Template:
        """A layer that hides the parts that are not shown, and those next to them."""
        hidden = cv2.dilate((parts.shown < WHOLE).view(np.uint8), _ADJACENT)
        mask = hidden.take(self._parts_at[1], 0).take(self._parts_at[0], 1)
        return _native.Template(_NO_POINTS, _NO_POINTS, mask, max(self._units) / 2, self._radius)

    def _window(self, x: float, y: float) -> _native.Window:
        """The target's part of the view, in even contrast, so that no light matters."""
        middle = _CELL * CELLS / 2
        (left, right), (top, bottom) = (
            (
                int(min(max(middle + at - reach, 0), middle)),
                int(max(middle + at + reach, middle + 1)),
            )
            for at, reach in ((x, self._size[0] / 2 + _BAND), (y, self._size[1] / 2 + _BAND))
        )
        crop = self._view.brightness[top:bottom, left:right]
        detail = crop - cv2.blur(crop, (_BAND, _BAND))
        detail /= cv2.blur(np.abs(detail), (_BAND, _BAND)) + 2
        levels = cv2.convertScaleAbs(detail, alpha=_CONTRAST, beta=128)
        return _native.Window(levels, left - middle + 0.5, top - middle + 0.5, 1.0)

    def _to_warp(self, viewed: OrientedBox, box: OrientedBox) -> list[float]:
        """The matcher's parameters, in the view. Vectors are complex numbers here."""
        (width, height), (shear, across, down) = self._size, self.tilt
        back = cmath.rect(1, -viewed.angle)

        def in_view(vector: complex) -> complex:
            vector *= back
            return complex(vector.real * width / viewed.width, vector.imag * height / viewed.height)

        turn = cmath.rect(1, box.angle)
        centre = in_view(complex(box.x - viewed.x, box.y - viewed.y))
        first = in_view(turn * complex(1, shear) * box.width / width)
        second = in_view(turn * complex(shear, 1) * box.height / height)
        similarity = (first - 1j * second) / 2
        strain = (first + 1j * second) / 2 / similarity
        log = cmath.log(similarity)
        perspective = across / self._units[0], down / self._units[1]
        form = log.imag, log.real, strain.real, strain.imag
        return [centre.real, centre.imag, *form, *perspective]

    def _from_warp(self, viewed: OrientedBox, warp: list[float]) -> tuple[OrientedBox, Tilt]:
        (width, height), (x, y, angle, scale, stretch, shear, across, down) = self._size, warp

        def in_image(vector: complex) -> complex:
            return complex(vector.real * viewed.width / width, vector.imag * viewed.height / height)

        similarity, strain = cmath.exp(complex(scale, angle)), complex(stretch, shear)
        first = in_image(similarity * (1 + strain)) * width
        second = in_image(similarity * (1 - strain) * 1j) * height
        # The box lies midway between the two axes, which a tilt has sheared.
        angle = cmath.phase(first / abs(first) - 1j * second / abs(second))
        first, second = (axis * cmath.rect(1, -angle) for axis in (first, second))
        centre = viewed.shifted(x / width, y / height)
        box = OrientedBox(centre.x, centre.y, first.real, second.imag, viewed.angle + angle)
        return box, Tilt(first.imag / first.real, across * self._units[0], down * self._units[1])


def _is_plausible(warp: np.ndarray) -> bool:
    """A few points can be fitted by a warp that folds the target."""
    _, _, _, scale, stretch, shear, across, down = warp.tolist()
    return math.hypot(scale, stretch, shear, 2 * across, 2 * down) < 0.5

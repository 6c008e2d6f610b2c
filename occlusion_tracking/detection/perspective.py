"""How tall a person is in the image, by the row of their feet."""

import math

import numpy as np

from ..geometry.ground import Ground

_SAMPLES = 400
_ENOUGH = 12
_REFIT, _REFIT_MOVING = 400, 60  # samples between fits, at most
_MOST_ZOOM = 4.0  # after which the floor in view is another one
_STATURE = 0.08  # how far log heights stray beyond the scatter of those seen so far


class HeightByRow:
    """Over a flat floor it is nearly a line: from a given ground plane, or fitted to boxes."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._given = False
        self._forget()

    def _forget(self) -> None:
        self._samples = np.zeros((_SAMPLES, 2))
        self._count, self._until_fit = 0, _ENOUGH
        self.line: tuple[float, float] | None = None  # slope, intercept
        self.scatter = 1.0  # of log heights about it
        self._rows = (-math.inf, math.inf)  # between which the line has been seen to hold
        self._zoom = 1.0  # of the camera, in all

    def use(self, ground: Ground, height_m: float) -> None:
        rows = np.linspace(0, ground.camera.height, 32)
        feet = np.column_stack([np.full_like(rows, ground.camera.cx), rows])
        heights = ground.upright_heights(feet, height_m)
        usable = (heights > 0) & (heights < rows)  # standing on the floor, wholly in view
        if self._given or usable.sum() >= 2:
            self._given = usable.sum() >= 2
        if self._given:
            slope, intercept = np.polyfit(rows[usable], heights[usable], 1).tolist()
            self.line, self.scatter = (slope, intercept), 0.1
            self._rows = (-math.inf, math.inf)

    def observe(self, foot: float, height: float) -> None:
        # A reservoir that forgets slowly keeps the rows where nobody has walked of late.
        slot = self._count
        if slot >= _SAMPLES:
            slot = int(self._rng.integers(min(self._count, 10 * _SAMPLES)))
        if slot < _SAMPLES:
            self._samples[slot] = foot, height
        self._count += 1
        self._until_fit -= 1
        if not self._given and self._until_fit <= 0:
            self._fit()

    def move(self, zoom: float, drop: float) -> None:
        """The camera has taken each row r to `zoom` * r + `drop`. A given ground stays."""
        if self._given:
            return
        self._zoom *= zoom
        if not 1 / _MOST_ZOOM < self._zoom < _MOST_ZOOM:
            self._forget()
            return
        self._samples *= zoom
        self._samples[:, 0] += drop
        self._rows = (zoom * self._rows[0] + drop, zoom * self._rows[1] + drop)
        if self.line:
            self.line = (self.line[0], zoom * self.line[1] - self.line[0] * drop)
        # Errors in the motion add up, so old samples give way at once, and are fitted often.
        self._count = min(self._count, _SAMPLES)
        self._until_fit = min(self._until_fit, _REFIT_MOVING)

    def surprise(self, foot: float, height: float, horizon_sigma: float) -> float:
        """How many standard deviations a height is off, with the horizon unsure by some rows."""
        if self.line is None:
            return 0.0
        slope, intercept = self.line
        expected = max(slope * foot + intercept, 4.0)
        beyond = max(self._rows[0] - foot, foot - self._rows[1], 0)
        unsure = math.hypot(slope * horizon_sigma, beyond) / max(expected, height)
        return abs(math.log(height / expected)) / math.hypot(self.scatter + _STATURE, unsure)

    def at_foot(self, row: float) -> float | None:
        return None if self.line is None else max(self.line[0] * row + self.line[1], 4.0)

    def at_head(self, row: float) -> float | None:
        if self.line is None or self.line[0] > 0.8:  # from head height, every head is on one row
            return None
        return max((self.line[0] * row + self.line[1]) / (1 - self.line[0]), 4.0)

    def _fit(self) -> None:
        self._until_fit = min(math.ceil(self._count / 2), _REFIT)
        feet, heights = self._samples[: self._count].T
        errors = np.log(heights / np.median(heights))
        for _ in range(6):
            scatter = max(1.5 * float(np.median(np.abs(errors))), 0.04)
            weights = 1 / (1 + (errors / scatter / 2) ** 2) ** 2
            foot, height = np.average(feet, weights=weights), np.average(heights, weights=weights)
            spread = np.average((feet - foot) ** 2, weights=weights) + (0.1 * height) ** 2
            slope = max(np.average((feet - foot) * (heights - height), weights=weights) / spread, 0)
            errors = np.log(heights / np.maximum(height + slope * (feet - foot), 4))
        fitting = feet[np.abs(errors) <= np.median(np.abs(errors))]
        self._rows = (float(fitting.min()), float(fitting.max()))
        self.line, self.scatter = (float(slope), float(height - slope * foot)), scatter

"""How well a place fits a target: a correlation filter, its colours, and its parts."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._native import VIEW_CELLS as CELLS
from ..config import AutoConfig
from ..geometry.placing import Placing
from ..scene import Box
from .silhouette import Cover

_MARGIN = 2.2  # of the view around the target, in the target's mean sides
# Steps in log width, log height and angle, and the share of a measured change that is believed.
_SIZE, _ASPECT, _ANGLE = (0.05, 0.05, 0.0), (0.05, -0.05, 0.0), (0.0, 0.0, 0.1)
_SIZE_GAIN, _ASPECT_GAIN, _ANGLE_GAIN = 0.7, 0.25, 0.75
_LEARNING_INTERVAL_S = 0.11
_FIRST_MEMORY_S = 0.7  # one view is little to go on, so the next ones count for more
_HABIT_MEMORY_S = 1.2
_EVEN_COLOUR = 0.75  # the share of its usual colours that speaks neither for nor against
_COLOUR_WEIGHT = 0.7
_EXPOSURE_POWER = 0.7  # the response falls more slowly than the unmasked share
_FIRST_STEPS, _LATER_STEPS = 20, 2  # of conjugate gradients


def ramp(value: float, low: float, high: float) -> float:
    return 0.0 if value <= low else 1.0 if value >= high else (value - low) / (high - low)


class Sight(NamedTuple):
    placing: Placing
    cells: Box  # its offset and size in the view
    parts: _native.Inspection
    response: float  # of the filter; clutter reaches about 0.25
    likeness: float  # that over the usual, allowing for what is masked
    score: float  # the likeness, with the colours' say


class CorrelationCue:
    """`look` cuts a view, and the other methods work on that until the next `look`.

    Targets that take turns may share one `view`.
    """

    def __init__(
        self, view: _native.View, frame: np.ndarray, placing: Placing, config: AutoConfig
    ) -> None:
        self._view, self._config = view, config
        # A thin target still needs a few cells across.
        width, height = (max(CELLS * s / (s + _MARGIN * placing.size), 3.0) for s in placing[2:4])
        self._centred = (0.0, 0.0, width, height)
        self._filter = _native.CorrelationFilter(width, height)
        self._colours = _native.ColourOdds(width, height)
        self.look(frame, placing)
        if config.colour:
            self._colours.learn(view, 1.0)
            self.look(frame, placing)
        self._filter.learn(view, 1.0)
        self._filter.solve(_FIRST_STEPS)
        self._parts = _native.Parts(view, self._centred, config.parts)
        self._form = _native.Form(view, self._centred)
        # No later view will answer as well as the one that it was fitted to.
        self._usual = max(0.75 * self._filter.find(view, False, 0, 1)[2], 0.2)
        self.unsteadiness = 0.15  # the mean deviation of its likeness
        self._unlearnt_s = self._age_s = 0.0
        self._turn = 0
        self.eager = False

    def eager_copy(self) -> "CorrelationCue":
        """One that leans on colours and learns fast, whatever it is shown."""
        other = copy.copy(self)
        other._filter, other._colours = copy.copy(self._filter), copy.copy(self._colours)
        other._parts, other._form = copy.copy(self._parts), copy.copy(self._form)
        other.eager = True
        return other

    @property
    def colourfulness(self) -> float:
        return self._parts.colourfulness

    def reach(self, placing: Placing) -> tuple[float, float]:
        """The view's width and height, in pixels."""
        return placing.width * CELLS / self._centred[2], placing.height * CELLS / self._centred[3]

    def look(self, frame: np.ndarray, placing: Placing, covers: Sequence[Cover] = ()) -> None:
        self._placing = placing
        self._view.cut(frame, *placing[:2], *self.reach(placing), placing.angle, self._colours)
        self._view.mask(covers)

    def mask(self, covers: Sequence[Cover]) -> None:
        self._view.mask(covers)

    def find(self, spread: float = math.inf) -> Sight:
        """The best place under a prior of `spread` pixels about the view's centre."""
        parts, (_, _, width, height) = self._parts, self._centred
        weight = (1 + self.eager) * parts.colourfulness * self._usual / max(parts.usual_colour, 0.1)
        x, y, response = self._filter.find(self._view, spread == math.inf, weight, spread)
        return self._judged(
            self._placing.shifted(x / width, y / height), (x, y, width, height), response
        )

    def without_covered(self, sight: Sight) -> Sight:
        """Its place by the parts that are shown, where something untracked covers others."""
        if not 0.3 < sight.parts.visibility < 0.85 * sight.parts.exposure:
            return sight
        self._view.mask_parts(sight.cells, sight.parts.shown)
        x, y, _ = self._filter.find(self._view, False, 0, 2 * self._placing.size)
        before, (width, height) = sight.cells[:2], sight.cells[2:]
        if math.dist((x, y), before) > 1.5:  # another peak altogether
            return sight
        placing = self._placing.shifted(x / width, y / height)
        return sight._replace(placing=placing, cells=(x, y, width, height))

    def centre(self) -> Sight:
        """The view's own centre, with no response."""
        return self._judged(self._placing, self._centred, 0.0)

    def _judged(self, placing: Placing, cells: Box, response: float) -> Sight:
        parts = self._parts.inspect(self._view, cells)
        exposure = max(parts.exposure, 0.35)
        likeness = response / self._usual / exposure**_EXPOSURE_POWER
        colour = min(parts.colour / exposure, 1.1) - _EVEN_COLOUR
        score = likeness + _COLOUR_WEIGHT * self._parts.colourfulness * colour
        return Sight(placing, cells, parts, response, likeness, score)

    def reshaped(self, sight: Sight, trust: float, thorough: bool) -> Placing:
        """With its size, aspect and angle measured; in turns, unless it is to be `thorough`."""
        self._turn += 1
        steps = (
            [_ANGLE, _SIZE, _ASPECT] if thorough else [_ANGLE, _SIZE if self._turn % 3 else _ASPECT]
        )
        steps = steps[not self._config.rotation :]
        wider, taller, turn = self._form.fit(self._view, sight.cells, sight.parts, steps)
        size = _SIZE_GAIN * trust * (wider + taller) / 2
        skew = _ASPECT_GAIN * trust * (wider - taller) / 2
        return sight.placing.changed(size + skew, size - skew, _ANGLE_GAIN * trust * turn)

    def learn(
        self, frame: np.ndarray, sight: Sight, placing: Placing, covers: Sequence[Cover], dt: float
    ) -> None:
        """`dt` is the time that this sight stands for: less for a doubtful one."""
        self._age_s += dt
        # The less it is like what was learnt, the more there is to learn.
        self._unlearnt_s += dt * (
            1 + 3.0 * max(0.9 - sight.likeness, 0) * max(sight.parts.visibility**2, self.eager)
        )
        if self._unlearnt_s < _LEARNING_INTERVAL_S:
            return
        span, self._unlearnt_s = min(self._unlearnt_s, 0.3), 0.0
        habit = -math.expm1(-span / _HABIT_MEMORY_S)
        self._parts.learn(sight.parts, habit)
        habit *= ramp(sight.parts.visibility, 0.7, 1) + 0.1
        self._usual = max(self._usual + habit * (sight.response - self._usual), 0.2)
        self.unsteadiness += habit / 2 * (abs(sight.likeness - 1) - self.unsteadiness)

        memory_s = min(self._config.memory_s, _FIRST_MEMORY_S + self._age_s * (not self.eager))
        share = -math.expm1(-span / memory_s)
        self.look(frame, placing, covers)
        if not self.eager:
            self._view.mask_parts(self._centred, sight.parts.shown)
        self._filter.learn(self._view, share)
        self._filter.solve(_LATER_STEPS)
        self._form.learn(self._view, self._centred, sight.parts, share)
        if self._config.colour:
            self._colours.learn(self._view, min(share, 0.06))

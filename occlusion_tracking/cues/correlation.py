"""How well a place fits a target's appearance: a correlation filter, its colours, and its parts."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import _native
from .._native import VIEW_CELLS as CELLS
from ..config import AutoConfig
from ..geometry.oriented_box import OrientedBox
from .frame import Frame
from .match import CLEAR, CLUTTER, MARGIN, RECOGNISED, WHOLE, Match, ResponseMap, ramp
from .silhouette import Cover

LEARNING_INTERVAL_S = 0.14
USUAL_MEMORY_S = 1.2  # of what is usual for a target, and until a new look is a keyframe
MIN_EXPOSURE = 0.25  # with less on the image and clear of other targets, nothing is known
_SURROUNDINGS = 2.0  # what the view adds to the target's sides, in its mean sides
_MIN_CELLS = 3.0  # across even a thin target
_FORM_STEP = 0.05  # in log size, of the template's search; twice that in radians
_URGENCY = 4.0  # how much sooner it learns, for a unit of mismatch
_USUAL_SHARE = 0.75  # what later views reach of the first one's response, and of its colours
USUAL_COLOUR = 1 - _USUAL_SHARE  # how far its colours speak for it, when they are all there
_EXPOSURE_POWER = 0.7  # the response falls more slowly than the unmasked share
_FIRST_STEPS, _LATER_STEPS = 20, 2  # of conjugate gradients


class _Keyframe(NamedTuple):
    filter: _native.Filter
    usual: float  # its response to the target


class CorrelationCue:
    """Finds a target in views of a frame, and learns its appearance from them.

    `look` cuts a view, and the other methods work on that until the next `look`. Targets that take
    turns may share one `view`. Keyframes are copies of the filter that learn nothing more: the
    first, and a few later ones.
    """

    def __init__(
        self, view: _native.View, frame: Frame, box: OrientedBox, config: AutoConfig
    ) -> None:
        self._view, self._config = view, config
        self._spectrum = _native.Spectrum()
        width, height = (
            max(CELLS * s / (s + _SURROUNDINGS * box.size), _MIN_CELLS) for s in box[2:4]
        )
        self._centred = (0.0, 0.0, width, height)
        self._trainer = _native.FilterTrainer(width, height)
        self._filter = self._trainer.filter
        self._colours = _native.ColourOdds(width, height)
        self.look(frame, box)
        if config.colour:
            self._colours.learn(view, 1.0)
            self.look(frame, box)
        self._train(1.0, _FIRST_STEPS)
        self._parts = _native.Parts(view, self._centred, config.parts)
        self._form = _native.Form(view, self._centred)
        self._usual = max(_USUAL_SHARE * self._filter.peak_near(self._spectrum, 0, 0)[2], CLUTTER)
        self._keyframes = [_Keyframe(copy.copy(self._filter), self._usual)][: config.keyframes]
        self._unlearnt_s = self._age_s = self._novel_s = 0.0
        self._turn = 0

    def reach(self, box: OrientedBox) -> tuple[float, float]:
        """The view's width and height, in pixels."""
        return box.width * CELLS / self._centred[2], box.height * CELLS / self._centred[3]

    def look(self, frame: Frame, box: OrientedBox, covers: Sequence[Cover] = ()) -> None:
        self._box = box
        self._view.cut(
            frame.image, box.x, box.y, *self.reach(box), box.angle, self._colours, frame.gains
        )
        self._view.mask(covers)

    def mask(self, covers: Sequence[Cover]) -> None:
        self._view.mask(covers)

    def find(self, spread: float = math.inf, recall: bool = False) -> Match:
        """The best place under a prior of `spread` pixels about the view's centre.

        To `recall` is to try the keyframes too, and to lean on colours, which outlast most changes.
        """
        self._spectrum.transform(self._view, spread == math.inf)
        models = [_Keyframe(self._filter, self._usual), *(self._keyframes if recall else ())]
        colour = 2 if recall and self._config.conjecture else 1
        peaks = [self._peak(model, spread, colour) for model in models]
        return self._judged(peaks[0][0], *max(peaks))

    def responses(self) -> ResponseMap:
        """Those that the last `find` or `match` chose among."""
        view = OrientedBox(*self._box[:2], *self.reach(self._box), self._box.angle)
        return ResponseMap(view, self._filter.respond(self._spectrum) / self._usual)

    def find_original(self, spread: float) -> Match:
        """The best place by the first keyframe alone."""
        self._spectrum.transform(self._view, False)
        return self._judged(0.0, *self._peak(self._keyframes[0], spread))

    def recalled(self, match: Match) -> Match:
        """The latest match with what the keyframes say of it, moved towards the best one's peak."""
        if not self._keyframes:
            return match
        peaks = [k.filter.peak_near(self._spectrum, *match.cells[:2]) for k in self._keyframes]
        likenesses = [
            _likeness(peak[2] / k.usual, match.parts)
            for peak, k in zip(peaks, self._keyframes, strict=True)
        ]
        recall, (x, y, _) = max(zip(likenesses, peaks, strict=True))
        # A keyframe has not learnt what has crept up on the target since, so it does not drift.
        share = ramp(recall, RECOGNISED, 1) * ramp(match.parts.visibility, WHOLE, 1)
        left, top, width, height = match.cells
        x, y = left + share * (x - left), top + share * (y - top)
        box = self._box.shifted(x / width, y / height)
        return match._replace(
            box=box, cells=(x, y, width, height), recall=recall, original=likenesses[0]
        )

    def centre(self) -> Match:
        """The view's own centre, with no response."""
        return self._judged(0.0, 0.0, 0.0, 0.0)

    def match(
        self, frame: Frame, box: OrientedBox, spread: float, covers: Sequence[Cover], recall: bool
    ) -> Match:
        """Looks and finds, then asks the keyframes, and leaves out the parts that are covered."""
        self.look(frame, box, covers)
        match = self.recalled(self.find(spread, recall))
        if not MIN_EXPOSURE < match.parts.visibility < WHOLE * match.parts.exposure:
            return match
        self._view.mask_parts(match.cells, match.parts.shown)
        self._spectrum.transform(self._view, False)
        x, y, _ = self._filter.peak_near(self._spectrum, *match.cells[:2])
        width, height = match.cells[2:]
        return match._replace(box=box.shifted(x / width, y / height), cells=(x, y, width, height))

    def fit_form(self, match: Match, guess: OrientedBox, thorough: bool) -> OrientedBox:
        """The guess with its size, aspect and angle measured; in turns, unless `thorough`."""
        self._turn += 1
        size, aspect = (_FORM_STEP, _FORM_STEP, 0.0), (_FORM_STEP, -_FORM_STEP, 0.0)
        steps = [size, aspect] if thorough else [size if self._turn % 3 else aspect]
        steps = [(0.0, 0.0, 2 * _FORM_STEP), *steps] if self._config.rotation else steps
        change = self._form.fit(
            self._view, match.cells, match.parts, match.box.change_to(guess), steps
        )
        return match.box.at(guess.x, guess.y).changed(*change)

    def learn(
        self,
        frame: Frame,
        match: Match,
        box: OrientedBox,
        covers: Sequence[Cover],
        pace: float,
        changing: bool,
    ) -> None:
        """From the target in `box`, at `pace` times the usual rate.

        While it is `changing`, parts that look odd are learnt too, and no keyframe is kept.
        """
        span = frame.dt * pace * ramp(match.parts.exposure, 0.5, 1) ** 2
        self._age_s += span
        self._novel_s = self._novel_s + span if match.recall < CLEAR else 0.0
        self._unlearnt_s += span * (1 + _URGENCY * max(1 - match.response, 0))
        if self._unlearnt_s < LEARNING_INTERVAL_S:
            return
        span, self._unlearnt_s = min(self._unlearnt_s, 2 * LEARNING_INTERVAL_S), 0.0
        if not changing and self._novel_s > USUAL_MEMORY_S:
            self._keep_keyframe()
        rate = -math.expm1(-span / USUAL_MEMORY_S)
        self._parts.learn(match.parts, rate)
        self._usual = max(self._usual * (1 + rate * (match.response - 1)), CLUTTER)

        # One view is little to go on, so the next ones count for more.
        share = -math.expm1(-span / min(self._config.memory_s, USUAL_MEMORY_S / 2 + self._age_s))
        self.look(frame, box, covers)
        if not changing:
            self._view.mask_parts(self._centred, match.parts.shown)
        self._train(share, _LATER_STEPS)
        self._form.learn(self._view, self._centred, match.parts, share)
        if self._config.colour:  # slowly, for they are what is left to go by in a fast change
            self._colours.learn(self._view, min(share, rate / 2))

    def relearn(self, frame: Frame, box: OrientedBox) -> None:
        """What it has learnt since the first keyframe was wrong, and the target is in this box."""
        del self._keyframes[1:]
        self.look(frame, box)
        self._parts = _native.Parts(self._view, self._centred, self._config.parts)
        self._form.learn(self._view, self._centred, self.centre().parts, 1.0)
        self._train(1.0, _FIRST_STEPS)
        self._age_s = 0.0

    def _train(self, share: float, steps: int) -> None:
        self._spectrum.transform(self._view, False)
        self._trainer.learn(self._spectrum, share)
        self._trainer.solve(steps)

    def _keep_keyframe(self) -> None:
        if self._keyframes:
            usual = max(self._usual, self._keyframes[0].usual)  # or clutter would pass for it
            self._keyframes.append(_Keyframe(copy.copy(self._filter), usual))
        if len(self._keyframes) > self._config.keyframes:
            del self._keyframes[1]
        self._novel_s = 0.0

    def _peak(
        self, model: _Keyframe, spread: float, colour: float = 1
    ) -> tuple[float, float, float]:
        """The response over the usual one, and its offset in cells."""
        say = self._parts.colourfulness and self._parts.colourfulness / self._parts.usual_colour
        x, y, response = model.filter.find(
            self._view, self._spectrum, colour * say * model.usual, spread
        )
        return response / model.usual, x, y

    def _judged(self, own: float, response: float, x: float, y: float) -> Match:
        _, _, width, height = self._centred
        parts = self._parts.inspect(self._view, (x, y, width, height))
        colour = min(parts.colour / max(parts.exposure, MIN_EXPOSURE), 1 + MARGIN) - _USUAL_SHARE
        box = self._box.shifted(x / width, y / height)
        return Match(
            box,
            (x, y, width, height),
            parts,
            _likeness(response, parts),
            self._parts.colourfulness * colour,
            own,
        )


def _likeness(response: float, parts: _native.Inspection) -> float:
    return response / max(parts.exposure, MIN_EXPOSURE) ** _EXPOSURE_POWER

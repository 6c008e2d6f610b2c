"""Runs a method through a camera's start, and across breaks in its stream."""

from operator import attrgetter
from typing import NamedTuple

import cv2
import numpy as np

from ..config import TargetConfig
from ..geometry.region import Region
from ..methods.base import Estimate, Method
from .pictures import Area, changed_share, is_blank
from .reacquisition import Reacquisition
from .startup import StartUp

# When a recording starts over, its picture differs from the first in at most this share of the
# pixels in which it differs from the last.
_STARTED_OVER = 0.2
_NO_FRAME = np.zeros((0, 0), np.uint8)
_is_measured = attrgetter("measured")


class _Mark(NamedTuple):
    region: Region
    settings: TargetConfig
    name: str


class MethodRunner:
    """Stands between the Tracker and its method, which expects each frame to follow the last.

    A mark is learnt only from a picture of the scene that it was meant for: the first, a
    better one while the camera settles, or the first again when a recording starts over.
    """

    def __init__(self, method: Method) -> None:
        self._method = method
        self.waiting: dict[int, Region] = {}  # the marks that have not been learnt
        self._marks: dict[int, _Mark] = {}
        self._estimates: dict[int, Estimate] = {}  # of the last frame that the method saw
        self._start_up, self._reacquisition = StartUp(), Reacquisition()
        self._first_picture = _NO_FRAME
        self._first_marks: list[int] = []  # those that were learnt from it, in their order
        self._last_frame = _NO_FRAME  # that the method saw
        self._before_break: np.ndarray | None = None  # that one, until the break is dealt with
        self._was_blank = False  # that one, and no target showed in it

    @property
    def waited_s(self) -> float:
        """How long the marks have been waiting for a picture."""
        return self._start_up.waited_s if self.waiting else 0.0

    def add(self, number: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._method.add(number, region, settings, name)
        self._marks[number], self.waiting[number] = _Mark(region, settings, name), region

    def remove(self, number: int) -> None:
        self._method.remove(number)
        self._method.depth.forget(number)
        self._reacquisition.forget(number)
        self._first_marks = [other for other in self._first_marks if other != number]
        for table in (self._marks, self.waiting, self._estimates):
            table.pop(number, None)

    def interrupt(self) -> None:
        """The next frame does not follow on from the last."""
        self._before_break = None if self._last_frame is _NO_FRAME else self._last_frame

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        if self._start_up.settling_s > 0 and self._first_marks and not self.waiting:
            self._settle(frame, dt)
        if self.waiting and not self._may_start(frame, dt):
            return self._estimates | {n: Estimate.unmeasured(r) for n, r in self.waiting.items()}
        if self._was_blank or self._before_break is not None or self._reacquisition.searches:
            self._recover(frame, dt)
        return self._step(frame, dt)

    def _recover(self, frame: np.ndarray, dt: float) -> None:
        """Deals with a break before this frame, and searches for the targets that it displaced."""
        if self._was_blank and not is_blank(frame):
            self.interrupt()
        if self._before_break is not None:
            self._resume(frame, dt, self._before_break)
        for number, place in self._reacquisition.propose(frame, dt, self._estimates).items():
            self._method.relocate(number, place)

    def _step(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        self._estimates = estimates = self._method.update(frame, dt)
        self._last_frame, reacquisition = frame, self._reacquisition
        reacquisition.due_s -= dt
        if self.waiting or reacquisition.searches or reacquisition.due_s < 0:
            for number, place in reacquisition.refute(frame, estimates).items():
                self._method.relocate(number, place)
            reacquisition.remember(frame, {number: estimates[number] for number in self._marks})
        if self.waiting:
            if self._first_marks:  # whoever adds a mark sees a camera that has started
                self._start_up.settling_s = 0.0
            else:
                self._first_picture, self._first_marks = frame.copy(), list(self.waiting)
            self.waiting = {}
        seen = not self._marks or any(map(_is_measured, estimates.values()))
        self._was_blank = not seen and is_blank(frame)
        return estimates

    def _may_start(self, frame: np.ndarray, dt: float) -> bool:
        """Whether the camera shows the scene. The marks may then have started a frame ago."""
        if any(map(_is_measured, self._estimates.values())):
            return True
        picture = self._start_up.choose(frame, [mark.box for mark in self.waiting.values()], dt)
        if picture is not None and picture is not frame:
            self._recover(picture, dt)
            self._step(picture, dt)
        return picture is not None

    def _settle(self, frame: np.ndarray, dt: float) -> None:
        """Renews the first marks if the scene has only now appeared, or in a new exposure."""
        self._start_up.settling_s -= dt
        if frame.shape != self._first_picture.shape or not self._start_up.is_unsettled(frame):
            return
        boxes = [self._marks[number].region.box for number in self._first_marks]
        if self._start_up.was_placeholder(self._last_frame, frame, boxes):
            self._renew_first_marks()
        elif self._start_up.was_clear and any(
            self._reacquisition.has_left(n, self._estimates[n]) for n in self._first_marks
        ):
            self._start_up.settling_s = 0.0
        elif ((gains := Area(frame).gains_over(Area(self._first_picture))) != 1).any():
            table = np.minimum(np.arange(256)[:, None, None] / gains, 255).astype(np.uint8)
            as_before = cv2.LUT(np.ascontiguousarray(frame), table)  # clipped alike, too
            if self._reacquisition.have_stayed(as_before, self._first_marks):
                self._renew_first_marks()

    def _resume(self, frame: np.ndarray, dt: float, before: np.ndarray) -> None:
        """With the first frame after a break, and the last one before it."""
        self._before_break = None
        self._method.interrupt((frame.shape[1], frame.shape[0]))
        learnt = {n: self._estimates[n] for n in self._marks if n not in self.waiting}
        displaced = self._reacquisition.begin(frame, before, learnt, self._was_blank)
        for number, place in displaced.items():
            self._method.relocate(number, place)
        goes_on = not displaced and all(estimate.measured for estimate in learnt.values())
        if not (goes_on or self.waiting) and self._has_started_over(frame, before):
            self._renew_first_marks()
            self._step(self._first_picture, dt)

    def _has_started_over(self, frame: np.ndarray, before: np.ndarray) -> bool:
        """The whole picture must be the first again, for a look-alike may be in a first box."""
        first = self._first_picture
        return (
            bool(self._first_marks)
            and not self._was_blank
            and frame.shape == before.shape == first.shape
            and changed_share(frame, first) < _STARTED_OVER * changed_share(frame, before)
            and self._reacquisition.have_stayed(frame, self._first_marks)
        )

    def _renew_first_marks(self) -> None:
        marks = {number: self._marks[number] for number in self._first_marks}
        for number in reversed(marks):  # parts before what they are linked to
            self.remove(number)
        for number, mark in marks.items():
            self.add(number, *mark)

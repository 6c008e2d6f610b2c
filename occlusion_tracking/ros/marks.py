"""Targets that are marked in one frame while the tracker is already at another."""

import dataclasses
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..config import ForegroundConfig
from ..errors import InputError
from ..geometry.polygons import signed_area
from ..scene import Scene, State, Track
from ..tracker import MAX_TARGETS, Tracker

MAX_HISTORY_BYTES = 256 * 2**20
PACE = 8  # old frames for each new one, so that catching up delays no pose for long
SAME_S = 1e-3
MAX_AHEAD_S = 2.0
MAX_PREDICTION_S = 0.25
PATIENCE_S = 1.0  # for a target to be as clear as it was when marked


class _Frame(NamedTuple):
    number: int
    time: float
    pixels: np.ndarray


@dataclasses.dataclass
class _Mark:
    shape: dict[str, Any]  # a box or an outline
    time: float | None  # of its frame
    scout: Tracker  # follows it alone until it has caught up
    frame: int | None = None  # the last that the scout saw
    clarity: float = 0.0  # its visibility when marked
    waited_s: float = 0.0


class Marks:
    """Keeps recent frames, and hands each mark to the tracker at where it is by now."""

    def __init__(self, tracker: Tracker, logger: Any, on_change: Callable[[], None]) -> None:
        self._tracker, self._logger, self._on_change = tracker, logger, on_change
        self._history: deque[_Frame] = deque()
        self._pending: dict[int, _Mark] = {}

    @property
    def pending(self) -> dict[int, str]:
        return {number: f"target_{number}" for number in self._pending}

    def clear(self) -> None:
        self._history.clear()
        self._pending.clear()

    def abandon(self, reason: str) -> None:
        """Gives up the marks that have not caught up, for the frames so far no longer fit."""
        self._history.clear()
        for number in [*self._pending]:
            self._drop(number, reason)

    def cancel(self, number: int) -> bool:
        return self._pending.pop(number, None) is not None

    def add(self, shape: dict[str, Any], time: float | None) -> int:
        """Without a `time`, or with one that no frame has, it starts in the next frame."""
        if len(self._pending) + len(self._tracker.targets) >= MAX_TARGETS:
            raise InputError(f"the limit is {MAX_TARGETS} targets")
        history, config = self._history, self._tracker.config
        if time is not None and history:
            ahead = time - history[-1].time
            if time < history[0].time - SAME_S or ahead > MAX_AHEAD_S:
                self._logger.warning(
                    f"add_target: its stamp is {ahead:+.2f} s from the latest image's, and "
                    f"{history[-1].time - history[0].time:.2f} s are kept; it starts in the next"
                )
                time = None
        if time is None:
            return self._tracker.add_target(**shape)
        alone = dataclasses.replace(config, targets={}, foreground=ForegroundConfig())
        mark = _Mark(shape, time, Tracker("shm" if config.method == "explain" else None, alone))
        mark.scout.add_target(name="new", **shape)
        if history and time <= history[-1].time + SAME_S:
            start = min(reversed(history), key=lambda frame: abs(frame.time - time))
            mark.clarity, mark.frame = _look(mark, start).visibility, start.number
        number = self._tracker.reserve_id()
        self._pending[number] = mark
        return number

    def advance(self, pixels: np.ndarray, time: float) -> None:
        """Call it with each frame, before the tracker sees that."""
        history = self._history
        dt = time - history[-1].time if history else 0.0
        history.append(_Frame(history[-1].number + 1 if history else 0, time, pixels))
        for number, mark in list(self._pending.items()):
            try:
                if shape := self._catch_up(mark, dt or 1 / 30):
                    self._tracker.add_target(**shape, id=number)
                    del self._pending[number]
            except InputError as error:
                self._drop(number, error)
        room = min(MAX_HISTORY_BYTES // pixels.nbytes, 1000)
        oldest = time - self._tracker.config.history_s
        while len(history) > 1 and (history[0].time < oldest or len(history) > room):
            history.popleft()

    def relearn(self, scene: Scene, time: float) -> None:
        """Marks the targets of the last scene anew, for when colour comes or goes."""
        tracker, configured = self._tracker, self._tracker.config.targets
        self.abandon("the image changed between colour and grey")
        if time - scene.stamp > MAX_PREDICTION_S:
            return  # they may be anywhere by now
        if any(t.parent or t.owner or t.behind or t.in_front_of for t in configured.values()):
            return  # their relations hold only as they were first marked
        for track in scene:
            if not track.state.measured or track.id not in tracker.marked:
                continue
            given = configured.get(track.name)
            settings = dataclasses.asdict(given) if given else {}
            shift = np.multiply(track.velocity, time - scene.stamp)
            if settings.get("outline"):
                turned = signed_area(np.reshape(settings["outline"], (-1, 2))) < 0
                settings["outline"] = (track.contour + shift)[:: -1 if turned else 1]
            else:
                settings["box"] = (*(track.box[:2] + shift), *track.box[2:])
            tracker.remove_target(track.id)
            try:
                tracker.add_target(name=track.name, id=track.id, **settings)
            except InputError as error:
                self._logger.error(str(error))
                self._on_change()

    def _drop(self, number: int, reason: object) -> None:
        self._logger.error(f"add_target: target_{number} was dropped: {reason}")
        del self._pending[number]
        self._on_change()

    def _catch_up(self, mark: _Mark, dt: float) -> dict[str, Any] | None:
        """Its shape in the latest frame, once that is a fit picture to learn it from."""
        latest = self._history[-1]
        if mark.frame is None:  # its frame is still to come
            mark.waited_s += dt
            ahead = (mark.time or 0) - latest.time
            waits = SAME_S < ahead <= MAX_AHEAD_S and mark.waited_s < 2 * MAX_AHEAD_S
            return None if waits else mark.shape
        for frame in [frame for frame in self._history if frame.number > mark.frame][:PACE]:
            track, mark.frame = _look(mark, frame), frame.number
        if track.state is State.LOST:
            raise InputError("it was lost before it caught up")
        if mark.frame != latest.number:
            return None
        mark.waited_s += dt
        patient = mark.waited_s < PATIENCE_S or not track.state.measured
        if patient and track.visibility < 0.9 * mark.clarity:
            return None
        return {"box": track.box} if "box" in mark.shape else {"outline": track.contour}


def _look(mark: _Mark, frame: _Frame) -> Track:
    return mark.scout.update(frame.pixels, frame.time).tracks[0]

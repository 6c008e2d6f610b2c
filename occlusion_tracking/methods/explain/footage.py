"""The recent past, kept for tracking backwards, late detections and revisions."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import cv2
import numpy as np

from ...cues.camera_motion import STILL, CameraMotion, Similarity
from ...cues.silhouette import Cover, Picture
from ...detection.background import Background, reduced, reduction
from ...scene import Box

MAX_PICTURES, MAX_MOMENTS = 48, 2048
_SETTLED_S = 0.2  # of a still camera, before the foreground means anything
_MOST_DRIFT = 1.0  # pixels of the reduced frame, by which the background may be out of place


@dataclass(eq=False)
class Moment:
    time: float  # rises even where stamps repeat
    stamp: float
    motion: Similarity  # of the camera, from the frame before
    picture: Picture | None  # dropped once it is old
    covers: dict[object, Cover] = field(default_factory=dict)  # of whoever was seen

    def blank(self) -> None:
        self.picture, self.covers = None, {}


class Footage:
    def __init__(self, buffer_s: float) -> None:
        self.moments: deque[Moment] = deque(maxlen=MAX_MOMENTS)
        self.buffer: deque[Moment] = deque()  # those that still have pictures
        self._buffer_s = buffer_s
        self._background, self._motion = Background(), CameraMotion()
        self._grey, self._drift = False, STILL  # of the camera, since the background was begun

    @property
    def now(self) -> Moment:
        return self.moments[-1]

    def add(
        self, frame: np.ndarray, stamp: float, dt: float, held: list[Box], fine: bool
    ) -> Picture:
        """Returns the frame at full size. Nothing in the `held` boxes becomes background.

        Only finding people takes a `fine` foreground; vouching for them does not.
        """
        small, scale = reduced(frame), 1 / reduction(frame)
        people = [box for box, _ in self.now.covers.values()] if self.moments else []
        motion = self._motion.similarity(frame, people)
        was_grey, self._grey = self._grey, frame.ndim == 2
        self._drift = self._drift.then(motion)
        if _largest_move(self._drift, frame) * scale > _MOST_DRIFT or was_grey != self._grey:
            self._background.forget()
            self._drift = STILL
        coarse, k = (small, scale) if fine else (cv2.resize(small, None, fx=0.5, fy=0.5), scale / 2)
        mask = self._background.subtract(
            coarse, dt, [(x * k, y * k, w * k, h * k) for x, y, w, h in held]
        )
        mask = mask if self._background.age_s >= _SETTLED_S else None
        bounds = (0, 0, frame.shape[1], frame.shape[0])
        picture = Picture(bounds, small, scale, mask, k)
        time = self.now.time + dt if self.moments else 0.0
        self.moments.append(Moment(time, stamp, motion, picture))
        # A fast camera's pictures are thinned out, so that they still span the whole time.
        if (
            len(self.buffer) > 1
            and self.buffer[-1].time - self.buffer[-2].time < self._buffer_s / MAX_PICTURES
        ):
            self.buffer.pop().blank()
        self.buffer.append(self.now)
        while len(self.buffer) > 1 and time - self.buffer[1].time >= self._buffer_s:
            self.buffer.popleft().blank()
        return Picture(bounds, frame, 1.0, mask, k)

    def forget_pictures(self) -> None:
        self._background, self._motion = Background(), CameraMotion()
        while self.buffer:
            self.buffer.pop().blank()

    def back_to(self, time: float) -> Iterator[tuple[Moment, Similarity]]:
        """The earlier moments from `time` on, newest first, with the way from now to each."""
        moments = reversed(self.moments)
        since = next(moments).motion
        for moment in moments:
            if moment.time < time:
                break
            yield moment, since.inverse()
            since = moment.motion.then(since)

    def at(self, stamp: float | None) -> Moment | None:
        """The buffered moment nearest to a stamp; None if that is older than the buffer."""
        if stamp is None or stamp >= self.now.stamp:
            return self.now
        if stamp < self.buffer[0].stamp - 1e-3:
            return None
        return min(self.buffer, key=lambda moment: abs(moment.stamp - stamp))


def _largest_move(motion: Similarity, frame: np.ndarray) -> float:
    corners = ((x, y) for x in (0, frame.shape[1]) for y in (0, frame.shape[0]))
    return max(math.dist(motion.point(*corner), corner) for corner in corners)

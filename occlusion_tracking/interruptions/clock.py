"""Checks that each frame can follow the last, and notes where the stream breaks."""

from ..errors import InputError

_FIRST_INTERVAL_S = 1 / 30
_MIN_INTERVAL_S, _MAX_INTERVAL_S = 1e-4, 60.0
_PAUSE_S, _PAUSE_INTERVALS = 1.0, 10  # a wait for a frame that is longer than both is a break
_CURE = "call interrupt() or reset() first"

Size = tuple[int, int]


class Clock:
    """`elapsed` is the time since the last frame, and `interval` the time to predict over.

    They differ after a pause, across which a target's motion says nothing.
    """

    def __init__(self) -> None:
        self.interval = self.elapsed = _FIRST_INTERVAL_S
        self.size: Size | None = None
        self._size_before_break: Size | None = None
        self._stamp: float | None = None

    def check(self, size: Size, stamp: float) -> None:
        if self._stamp is not None and stamp < self._stamp:
            raise InputError(f"time went back from {self._stamp:.3f} to {stamp:.3f} s; {_CURE}")
        if self.size is not None and size != self.size:
            sizes = "the frame is {}x{} but earlier ones were {}x{}".format(*size, *self.size)
            raise InputError(f"{sizes}; {_CURE}")

    def advance(self, size: Size, stamp: float) -> Size | None:
        """Checks a frame and goes on to it. After a break, returns the size before that."""
        last, usual = self._stamp, self.elapsed
        if last is None or stamp <= last or size != self.size:
            self.check(size, stamp)
            before, self._size_before_break = self._size_before_break, None
            self._stamp, self.size, self.elapsed = stamp, size, self.interval
            return before
        self._stamp, self.elapsed = stamp, stamp - last
        if not _MIN_INTERVAL_S < self.elapsed < _PAUSE_S:
            self.elapsed = min(max(self.elapsed, _MIN_INTERVAL_S), _MAX_INTERVAL_S)
            if self.elapsed > max(_PAUSE_S, _PAUSE_INTERVALS * usual):
                return size
        self.interval = self.elapsed
        return None

    def interrupt(self) -> None:
        """The next frame may have any stamp and size."""
        self._size_before_break = self._size_before_break or self.size
        self._stamp = self.size = None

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
        """If a break lies before this frame, returns the size of the frames before that."""
        last, self._stamp, self.size = self._stamp, stamp, size
        if last is None or stamp == last:
            before, self._size_before_break = self._size_before_break, None
            self.elapsed = self.interval
            return before
        usual, self.elapsed = self.elapsed, min(max(stamp - last, _MIN_INTERVAL_S), _MAX_INTERVAL_S)
        if self.elapsed > _PAUSE_S and self.elapsed > _PAUSE_INTERVALS * usual:
            return size
        self.interval = self.elapsed
        return None

    def interrupt(self) -> None:
        """The next frame may have any stamp and size."""
        self._size_before_break = self._size_before_break or self.size
        self._stamp = self.size = None

"""The tracker's time, from a camera's stamps."""

from ..errors import InputError

REORDERING_S = 0.05  # a longer step back is a corrected clock, or a bag that starts over
MAX_GAP_S = 1.0
_FIRST_INTERVAL_S = 1 / 30
_SMOOTHING = 0.1  # the share of each interval in the usual one


class Timeline:
    """Time is the stamp, plus an offset that keeps it rising when the stamps step back.

    While a camera leaves its stamps at zero, it goes by their arrival.
    """

    def __init__(self) -> None:
        self.time: float | None = None  # of the latest frame
        self._offset = 0.0  # from stamps to time
        self._stamp = 0.0  # the latest that was not zero
        self._arrival = 0.0
        self._unstamped = False
        self._interval = _FIRST_INTERVAL_S  # the usual one

    @property
    def is_stamped(self) -> bool:
        """Whether the latest frame had a stamp."""
        return self.time is not None and not self._unstamped

    def went_back(self, stamp: float) -> bool:
        """Refuses a frame that has merely been overtaken."""
        if stamp and 0 < self._stamp - stamp < REORDERING_S:
            raise InputError("it is older than the frame before it")
        return bool(stamp) and stamp < self._stamp

    def advance(self, stamp: float, arrival: float) -> float:
        time = stamp + self._offset
        if self.time is not None:
            waited = min(arrival - self._arrival, MAX_GAP_S)
            # Frames that come in a burst were not taken in one.
            guess = self.time + max(waited, self._interval / 2)
            is_adrift = self._unstamped and not 0 < time - self.time < MAX_GAP_S
            if not stamp:
                time = guess
            elif is_adrift or stamp < self._stamp:
                time, self._offset = guess, guess - stamp
            time = max(time, self.time)
            step = min(time - self.time, MAX_GAP_S) if stamp else waited
            self._interval += _SMOOTHING * (step - self._interval)
        self.time, self._arrival, self._unstamped = time, arrival, not stamp
        self._stamp = stamp or self._stamp
        return time

    def time_of(self, stamp: float) -> float | None:
        """Of another message. None where its stamp cannot be compared with the camera's."""
        adrift = self._unstamped and self.time  # simulated time may well start at zero
        return stamp + self._offset if stamp and not adrift else None

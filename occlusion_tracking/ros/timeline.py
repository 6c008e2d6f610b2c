"""The tracker's time, from a camera's stamps."""

from ..errors import InputError

REORDERING_S = 0.05  # a longer step back in time is a new start, as of a looping bag
MAX_GAP_S = 1.0


class Timeline:
    """Time is the stamp. While a camera leaves its stamps at zero, it goes by their arrival."""

    def __init__(self) -> None:
        self.time: float | None = None  # of the latest frame
        self._offset = 0.0  # from stamps to time
        self._stamp = 0.0  # the latest that was not zero
        self._arrival = 0.0
        self._unstamped = False

    def went_back(self, stamp: float) -> bool:
        """Refuses a frame that has merely been overtaken."""
        if stamp and 0 < self._stamp - stamp < REORDERING_S:
            raise InputError("it is older than the frame before it")
        return bool(stamp) and stamp < self._stamp

    def advance(self, stamp: float, arrival: float) -> float:
        time = stamp + self._offset
        if self.time is not None:
            guess = self.time + min(arrival - self._arrival, MAX_GAP_S)
            if not stamp:
                time = guess
            elif self._unstamped and not 0 < time - self.time < MAX_GAP_S:
                time, self._offset = guess, guess - stamp
            time = max(time, self.time)
        self.time, self._arrival, self._unstamped = time, arrival, not stamp
        self._stamp = stamp or self._stamp
        return time

    def time_of(self, stamp: float) -> float | None:
        """Of another message. None where its stamp cannot be compared with the camera's."""
        adrift = self._unstamped and self.time  # simulated time may well start at zero
        return stamp + self._offset if stamp and not adrift else None

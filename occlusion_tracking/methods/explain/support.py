"""How far a detector bears a track out: enough to start it, and to carry it when it is missed."""

import math

_FIRST_SHARE = 0.8  # of its reliability, that a lone detection gives
_RISE_S, _FALL_S = 0.3, 0.5
_LEAST_DETECTABLE = 0.3  # even a covered track fades, or it would linger on its occluder
# The levels that it takes:
_TO_START = 0.4  # and to resume after a miss by one detection; two in a row always do
_TO_CARRY, _TO_CARRY_ON_FOREGROUND = 0.65, 0.3


class Support:
    def __init__(self, reliability: float) -> None:
        self.level = _FIRST_SHARE * reliability  # a running mean of reliabilities; a miss gives 0
        self.run = 1  # detections in a row
        self.missed_s = 0.0  # in view of a detector that did not find it
        self.maturity = 0.15  # grows to 1 with the time for which it has been detected

    @property
    def may_start(self) -> bool:
        return self.level > _TO_START

    def bears_out(self, on_foreground: bool) -> bool:
        """Whether a track is believed now. Without foreground, its pixels fit a wall as well."""
        if self.missed_s:
            return self.level > (_TO_CARRY_ON_FOREGROUND if on_foreground else _TO_CARRY)
        return self.run != 1 or self.may_start

    def hit(self, reliability: float, interval: float) -> None:
        """`interval` is the seconds since the detector last looked."""
        self.level -= math.expm1(-interval / _RISE_S) * (reliability - self.level)
        self.run, self.missed_s = self.run + 1, 0.0
        self.maturity = min(self.maturity + 0.05 + interval, 1)

    def miss(self, visibility: float, interval: float) -> None:
        detectable = visibility**2
        self.level *= math.exp(-interval / _FALL_S * max(detectable, _LEAST_DETECTABLE))
        self.run, self.missed_s = 0, self.missed_s + interval * detectable

    def resume(self, later: "Support") -> None:
        """Goes on with the support of a later track of the same person."""
        self.level, self.run, self.missed_s = later.level, later.run, 0.0
        self.maturity = min(self.maturity + later.maturity, 1)

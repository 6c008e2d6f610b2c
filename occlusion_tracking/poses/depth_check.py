"""Compares a target's depth readings with the range that its known size gives."""

import math

TOLERANCE = math.log(1.3)  # of the two ranges' ratio; a rough box alone explains less
LASTING_S = 0.7  # of contradiction, beyond the time of agreement, until it is reported


class DepthCheck:
    """`problem` is a sentence while the two keep disagreeing, and otherwise empty."""

    def __init__(self) -> None:
        self.problem = ""
        self._contradicted_s = 0.0

    def update(self, by_depth: float, by_size: float, dt: float) -> None:
        """With the two ranges of a frame, in metres."""
        step = min(dt, LASTING_S / 4)  # or one frame of a slow camera would be enough
        step = step if abs(math.log(by_depth / by_size)) > TOLERANCE else -step
        self._contradicted_s = min(max(self._contradicted_s + step, 0), LASTING_S)
        if not self._contradicted_s:
            self.problem = ""
        elif self._contradicted_s == LASTING_S and not self.problem:
            self.problem = (
                f"depth puts it at {by_depth:.3g} m, but its size at {by_size:.3g} m; check its "
                "size, the depth's unit, and that the depth is aligned with the image"
            )

"""Takes the jitter out of a point's path, without making it lag."""

import math


class Steadier:
    """An alpha-beta filter that believes any miss beyond the noise outright."""

    def __init__(self, x: float, y: float) -> None:
        self._place, self._velocity = complex(x, y), 0j

    def update(self, x: float, y: float, dt: float, noise: float) -> tuple[float, float]:
        """Returns the correction to add to a measured point; it stays under `noise`."""
        miss = complex(x, y) - self._place - self._velocity * dt
        alpha = 0.2 + 0.8 * min(math.hypot(miss.real, miss.imag) / noise, 1) ** 4
        correction = (alpha - 1) * miss
        self._place = complex(x, y) + correction
        self._velocity += alpha**2 / (2 - alpha) * miss / dt
        return correction.real, correction.imag

"""What a likeness of colours proves, which depends on the camera and on what people wear."""

import math
from collections.abc import Sequence

import numpy as np

from ...cues.silhouette import likeness

_REMEMBERED = 500


class ColourEvidence:
    """Learns the usual log distance between palettes of one person, and of two."""

    def __init__(self) -> None:
        self._usual = [math.log(0.05), math.log(0.25)]
        self._counts = [10, 10]

    @staticmethod
    def distances(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> np.ndarray:
        return np.log(np.maximum(1 - likeness(first, second), 1e-3))

    def weigh(self, distances: np.ndarray) -> np.ndarray:
        """Log likelihood ratios that pairs show the same person."""
        # However clean the frames, somebody who comes back is partly covered, and has turned.
        same, different = max(self._usual[0], math.log(0.04)), self._usual[1]
        even = min(same + 0.9, (same + different) / 2 + 0.2)
        return np.minimum(np.maximum(3 * (even - distances), -6), 3)

    def learn(self, same: float, different: float | None) -> None:
        for kind, distance in enumerate((same, different)):
            if distance is not None:
                self._counts[kind] = min(self._counts[kind] + 1, _REMEMBERED)
                self._usual[kind] += (distance - self._usual[kind]) / self._counts[kind]

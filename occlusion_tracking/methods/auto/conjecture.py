"""The explanation that a target which stopped fitting has changed, rather than been covered.

A copy of its appearance follows and learns whatever is there now. The trusted appearance learns
nothing meanwhile, so that it can still find the target if the copy has slipped onto something else.
"""

from collections.abc import Sequence

import numpy as np

from ...cues.correlation import CorrelationCue, Sight
from ...cues.silhouette import Cover
from ...geometry.placing import Placing

_SUPPORTED, _REFUTED = 0.65, 0.27
_LIKELY_S, _PROOF_S = 0.3, 1.0  # of support; a target that has always been steady needs longer


class Conjecture:
    def __init__(self, trusted: CorrelationCue) -> None:
        self.cue = trusted.eager_copy()
        self._support = self._latest = 0.7  # recent, from the trusted appearance; 1 is the usual
        self._proof_s = 0.0

    def follow(
        self,
        frame: np.ndarray,
        expected: Placing,
        spread: float,
        covers: Sequence[Cover],
        dt: float,
    ) -> Placing:
        self.cue.look(frame, expected, covers)
        self._sight = sight = self.cue.find(spread)
        return self.cue.reshaped(sight, 0.6, thorough=dt > 0.06)

    def weigh(self, sight: Sight, colourfulness: float, dt: float) -> None:
        """`sight` is the trusted appearance's, of where the copy is."""
        support = max(colourfulness * sight.parts.colour, 1.4 * sight.likeness)
        self._latest = support
        self._support += min(dt / 0.15, 1) * (support - self._support)
        self._proof_s = max(self._proof_s + (dt if self._support > _SUPPORTED else -dt), 0)

    def learn(
        self, frame: np.ndarray, placing: Placing, covers: Sequence[Cover], dt: float
    ) -> None:
        self.cue.learn(frame, self._sight, placing, covers, dt)

    @property
    def is_refuted(self) -> bool:
        return (
            self._support < _REFUTED
            or self._latest < _REFUTED / 2
            or self._sight.parts.exposure < 0.6
        )

    @property
    def is_likely(self) -> bool:
        return self._proof_s > _LIKELY_S and self._sight.score > 0.5

    @property
    def is_proven(self) -> bool:
        return self._proof_s > _PROOF_S / min(self.cue.unsteadiness / 0.15, 1)

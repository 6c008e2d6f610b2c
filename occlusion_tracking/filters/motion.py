"""Nearly constant velocity, for any interval between frames."""

from typing import NamedTuple

import numpy as np

from .. import _native
from .kalman import Gaussian


class Motion(NamedTuple):
    """One step of a state that holds values followed by their velocities.

    Each velocity fades with its time constant, so that an unseen target does not fly off.
    """

    dt: float
    memories: np.ndarray  # seconds
    density: np.ndarray  # spectral density of the accelerations; couples equal memories only

    def predict(self, belief: Gaussian) -> Gaussian:
        return Gaussian(*_native.damped_velocity(*belief, self.dt, self.memories, self.density))

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """The transition F and the noise Q."""
        size = len(self.memories)
        lost = -np.expm1(-self.dt / self.memories)
        transition = np.diag(np.concatenate([np.ones(size), 1 - lost]))
        transition[:size, size:] = np.diag(self.memories * lost)
        nothing = Gaussian(np.zeros(2 * size), np.zeros_like(transition))
        return transition, self.predict(nothing).covariance

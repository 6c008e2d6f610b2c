"""How a contour may move and deform. A state is its parameters, then their velocities."""

import numpy as np

from ...filters.kalman import Gaussian
from ...filters.motion import Motion
from ...geometry.shapes import Shape

# Accelerations, as the speed that would build up in one second.
TRAVEL = 8.0  # radii a second
GROWTH, TURNING, DISTORTION = 0.8, 2.5, 0.4  # a second
TRAVEL_MEMORY_S, DEFORMATION_MEMORY_S = 2.0, 0.2
MIN_RADIUS = 15.0  # a camera's shake moves small targets by as many pixels as large ones


class Dynamics:
    def __init__(self, shape: Shape, agility: float) -> None:
        self.shape, self.agility = shape, agility
        self._memories = np.repeat([TRAVEL_MEMORY_S, DEFORMATION_MEMORY_S], [2, shape.size - 2])
        major, minor = shape.radii(shape.initial)
        self._max_elongation, self._max_radius = 5 * major / minor, 30 * major

    def radius(self, state: np.ndarray) -> float:
        return max(sum(self.shape.radii(state)) / 2, MIN_RADIUS)

    def step(self, state: np.ndarray, dt: float, suppleness: float) -> Motion:
        """`suppleness`, from 0 to 1, scales changes of shape."""
        return Motion(dt, self._memories, self._density(state, 1.0, suppleness))

    def at_rest(self, state: np.ndarray, place: float, form: float) -> Gaussian:
        """A target of unknown speed at about this shape, give or take these shares of its size."""
        size = self.shape.size
        mean, covariance = np.zeros(2 * size), np.zeros((2 * size, 2 * size))
        mean[:size] = state[:size]
        covariance[:size, :size] = self.shape.spread(
            state, place * self.radius(state), form, 2 * form, form
        )
        covariance[size:, size:] = self._density(state, 0.7, 0.3)
        return Gaussian(mean, covariance)

    def plausible(self, state: np.ndarray) -> bool:
        major, minor = self.shape.radii(state)
        return minor > 2 and major < min(self._max_elongation * minor, self._max_radius)

    def _density(self, state: np.ndarray, travel: float, form: float) -> np.ndarray:
        travel, form = travel * self.agility * self.radius(state), form * self.agility
        return self.shape.spread(
            state, TRAVEL * travel, GROWTH * form, TURNING * form, DISTORTION * form
        )

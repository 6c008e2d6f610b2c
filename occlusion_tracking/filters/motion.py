"""Nearly constant velocity, for any interval between frames."""

import math
from functools import lru_cache

import numpy as np


def _axis(dt: float, memory: float) -> tuple[list[list[float]], list[list[float]]]:
    """The integrated Ornstein-Uhlenbeck process under unit white acceleration."""
    x = dt / memory
    lost = -math.expm1(-x)
    # The closed form cancels badly for short steps; its series does not.
    drift = x**3 * (1 / 3 - x / 4) if x < 1e-3 else x - lost - lost**2 / 2
    shared = (memory * lost) ** 2 / 2
    noise = [[memory**3 * drift, shared], [shared, memory * lost * (2 - lost) / 2]]
    return [[1, memory * lost], [0, 1 - lost]], noise


@lru_cache(maxsize=256)
def _blocks(dt: float, memories: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    size = len(memories)
    transition, weights = np.zeros((2, size, 2, size)), np.zeros((2, size, 2, size))
    for memory in set(memories):
        group = np.equal(memories, memory)
        step, noise = (np.array(block)[:, None, :, None] for block in _axis(dt, memory))
        transition += step * np.diag(group)[:, None]
        weights += noise * np.outer(group, group)[:, None]
    return transition.reshape(2 * size, -1), weights


def damped_velocity(
    dt: float, memories: tuple[float, ...], density: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Transition and noise for a state of values followed by their velocities.

    Each velocity fades with its time constant in `memories`, so an unseen target does not fly
    off. `density` is the acceleration's spectral density; it may couple equal memories only.
    """
    transition, weights = _blocks(round(dt, 5), memories)
    return transition, (weights * density[:, None]).reshape(transition.shape)

"""Particle filtering."""

from collections.abc import Callable

import numpy as np

from .kalman import Gaussian
from .motion import Motion


def normalise(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def resample(weights: np.ndarray, rng: np.random.Generator, count: int | None = None) -> np.ndarray:
    """Systematic resampling: each index comes up within one of its expected count."""
    count = count or len(weights)
    ends = np.minimum((weights.cumsum() * count + rng.random()).astype(int), count)
    return np.bincount(ends[:-1], minlength=count + 1)[:count].cumsum()


def _root(covariance: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:  # singular, as for a circle's turning
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(values, 0))


def draw(belief: Gaussian, count: int, rng: np.random.Generator) -> np.ndarray:
    return belief.mean + rng.standard_normal((count, len(belief.mean))) @ _root(belief.covariance).T


class Noise:
    """Standard normal numbers, as random stretches of one pool: drawing anew is slow."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self._pool, self._rng = rng.standard_normal(2 * size), rng

    def like(self, array: np.ndarray) -> np.ndarray:
        start = self._rng.integers(len(self._pool) - array.size)
        return self._pool[start : start + array.size].reshape(array.shape)


def moments(particles: np.ndarray) -> Gaussian:
    mean = np.full(len(particles), 1 / len(particles)) @ particles  # far faster than mean()
    spread = particles - mean
    return Gaussian(mean, spread.T @ spread / len(particles))


def move(particles: np.ndarray, motion: Motion, noise: Noise) -> np.ndarray:
    transition, spread = motion.matrices()
    moved = particles @ transition.T
    moved += noise.like(particles) @ _root(spread).T
    return moved


def correct(
    particles: np.ndarray,
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
    max_stages: int = 8,
) -> np.ndarray:
    """Progressive correction (Musso, Oudjane and Le Gland) of equally weighted particles.

    A sharp likelihood would leave one survivor. It is applied in powers that each keep about
    a third of them, and the copies are spread by a kernel that preserves the moments.
    """
    remaining, bandwidth = 1.0, 0.45
    for _ in range(max_stages):
        scores = log_likelihood(particles)
        power = remaining
        while (weights := normalise(power * scores)) @ weights > 3 / len(weights):
            power *= 0.6
        particles = particles[resample(weights, rng)]
        mean, covariance = moments(particles)
        jitter = draw(Gaussian(mean, bandwidth**2 * covariance), len(particles), rng)
        particles = jitter + np.sqrt(1 - bandwidth**2) * (particles - mean)
        remaining -= power
        if remaining <= 0:
            break
    return particles

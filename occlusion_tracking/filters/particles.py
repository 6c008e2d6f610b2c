"""Particle filtering."""

from collections.abc import Callable

import numpy as np

from .kalman import Gaussian


def normalise(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: each index comes up within one of its expected count."""
    marks = (rng.random() + np.arange(len(weights))) / len(weights)
    return np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)


def draw(belief: Gaussian, count: int, rng: np.random.Generator) -> np.ndarray:
    values, vectors = np.linalg.eigh(
        belief.covariance
    )  # unlike Cholesky, this bears a singular one
    noise = rng.standard_normal((count, len(values))) * np.sqrt(np.maximum(values, 0))
    return belief.mean + noise @ vectors.T


def moments(particles: np.ndarray) -> Gaussian:
    mean = particles.mean(axis=0)
    spread = particles - mean
    return Gaussian(mean, spread.T @ spread / len(particles))


def predict(
    particles: np.ndarray, transition: np.ndarray, noise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    kicks = draw(Gaussian(np.zeros(len(noise)), noise), len(particles), rng)
    return particles @ transition.T + kicks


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

"""From line measurements to shape and velocity: the UKF, or particles in its place."""

import numpy as np

from ...filters import kalman, particles, unscented
from ...filters.kalman import Gaussian
from ...geometry.shapes import Shape
from .fitting import Fit


class UnscentedEstimator:
    def __init__(self, shape: Shape, belief: Gaussian) -> None:
        self.shape = shape
        self.belief = belief

    def restart(self, belief: Gaussian) -> None:
        self.belief = belief

    def predict(self, transition: np.ndarray, noise: np.ndarray) -> None:
        self.belief = kalman.predict(self.belief, transition, noise)

    def correct(self, fit: Fit) -> None:
        lines, used = fit.reading.lines[fit.used], fit.used
        self.belief = unscented.update(
            self.belief,
            lambda shapes: self.shape.cut(shapes, lines),
            fit.reading.offset[used],
            fit.variance[used],
            about=fit.shape,
        )


class ParticleEstimator(UnscentedEstimator):
    """Weighs particles by each line's whole posterior, so rival edges stay in play."""

    OUTLIER = 0.02  # a line's likelihood where the posterior gives none

    def __init__(
        self, shape: Shape, belief: Gaussian, count: int, rng: np.random.Generator
    ) -> None:
        super().__init__(shape, belief)
        self.rng = rng
        self.particles = particles.draw(belief, count, rng)

    def restart(self, belief: Gaussian) -> None:
        self._adopt(particles.draw(belief, len(self.particles), self.rng))

    def predict(self, transition: np.ndarray, noise: np.ndarray) -> None:
        self._adopt(particles.predict(self.particles, transition, noise, self.rng))

    def correct(self, fit: Fit) -> None:
        reading, seen = fit.reading, fit.seen > 0.5
        lines, size = reading.lines[seen], len(fit.shape.mean)
        table = reading.log_density(self.OUTLIER, _FINE)[seen]
        first = np.arange(len(table)) * table.shape[1]

        def log_likelihood(states: np.ndarray) -> np.ndarray:
            cuts = self.shape.cut(states[:, :size], lines) * (_FINE / reading.step)
            cell = np.clip(cuts + table.shape[1] / 2, 0, table.shape[1] - 1).astype(int)
            return table.take(cell + first).sum(axis=1)

        self._adopt(particles.correct(self.particles, log_likelihood, self.rng))

    def _adopt(self, states: np.ndarray) -> None:
        self.particles = states
        self.belief = particles.moments(states)


_FINE = 4  # cells of the likelihood table for each sample of a line

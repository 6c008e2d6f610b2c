"""From line measurements to shape and velocity: the UKF, or particles in its place."""

import numpy as np

from ... import _native
from ..._native import ContourFit
from ...cues.contour_hmm import log_density
from ...filters import particles
from ...filters.kalman import Gaussian
from ...filters.motion import Motion
from ...geometry.shapes import Shape


class UnscentedEstimator:
    def __init__(self, shape: Shape, belief: Gaussian) -> None:
        self.shape = shape
        self.belief = belief

    def restart(self, belief: Gaussian) -> None:
        self.belief = belief

    def predict(self, motion: Motion) -> None:
        self.belief = motion.predict(self.belief)

    def correct(self, fit: ContourFit) -> None:
        """Sigma points come from the fit: the prediction may be too wide to linearise about."""
        self.belief = Gaussian(
            *_native.unscented_update(
                self.shape, *self.belief, fit.mean, fit.covariance, fit.measurements
            )
        )


class ParticleEstimator:
    """Weighs particles by each line's whole posterior, so rival edges stay in play."""

    OUTLIER = 0.02  # a line's likelihood where the posterior gives none
    CELLS = 4  # of the likelihood table, for each sample of a line

    def __init__(
        self, shape: Shape, belief: Gaussian, count: int, rng: np.random.Generator
    ) -> None:
        self.shape, self.count, self.rng = shape, count, rng
        self._noise = particles.Noise(count * len(belief.mean), rng)
        self.restart(belief)

    def restart(self, belief: Gaussian) -> None:
        self._adopt(particles.draw(belief, self.count, self.rng))

    def predict(self, motion: Motion) -> None:
        self._adopt(particles.move(self._particles, motion, self._noise))

    def correct(self, fit: ContourFit) -> None:
        seen = fit.seen > 0.5
        lines, table = fit.lines[seen], log_density(fit, self.OUTLIER, self.CELLS)[seen]
        cells = table.shape[1]
        rows = np.arange(len(table)) * cells

        def log_likelihood(states: np.ndarray) -> np.ndarray:
            cuts = self.shape.cut(states, lines) * (self.CELLS / fit.step) + cells / 2
            return table.take(np.clip(cuts, 0, cells - 1).astype(int) + rows).sum(axis=1)

        self._adopt(particles.correct(self._particles, log_likelihood, self.rng))

    def _adopt(self, states: np.ndarray) -> None:
        self._particles = states
        self.belief = particles.moments(states)

"""From line measurements to shape and velocity: the UKF, or particles in its place."""

import numpy as np

from ..._native import ContourTrack
from ...cues.contour_hmm import log_density
from ...filters import particles
from ...filters.kalman import Gaussian
from ...filters.motion import Motion
from ...geometry.shapes import Shape

Belief = tuple[np.ndarray, np.ndarray]  # a mean and its covariance


class UnscentedEstimator:
    """The track's own filter."""

    def __init__(self, track: ContourTrack) -> None:
        self._track = track

    def restart(self, belief: Belief) -> None:
        self._track.belief = belief

    def predict(self, dt: float) -> None:
        self._track.predict(dt)

    def correct(self) -> None:
        self._track.correct()


class ParticleEstimator:
    """Weighs particles by each line's whole posterior, so rival edges stay in play."""

    OUTLIER = 0.02  # a line's likelihood where the posterior gives none
    CELLS = 4  # of the likelihood table, for each sample of a line

    def __init__(
        self, track: ContourTrack, shape: Shape, count: int, rng: np.random.Generator
    ) -> None:
        self._track, self.shape, self.count, self.rng = track, shape, count, rng
        self._noise = particles.Noise(count * 2 * shape.size, rng)

    def restart(self, belief: Belief) -> None:
        self._adopt(particles.draw(Gaussian(*belief), self.count, self.rng))

    def predict(self, dt: float) -> None:
        motion = Motion(dt, *self._track.motion())
        self._adopt(particles.move(self._particles, motion, self._noise))

    def correct(self) -> None:
        fit = self._track.fit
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
        self._track.belief = particles.moments(states)

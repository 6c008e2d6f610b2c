"""Particles of a target's centre and velocity, weighed by the masked correlation cue."""

from collections.abc import Sequence

import numpy as np

from ...config import DbnConfig
from ...cues.template import WARP_SIZES
from ...filters import kalman, particles
from ...filters.kalman import Gaussian
from ..following.layered import SCORE_SHARPNESS, Hypothesis, LayeredTarget
from ..following.motion import Observation
from .target import MOMENT_SAMPLES, DbnTarget, Member

# Resampling can leave a single particle, whose spread says nothing. In sizes, and sizes a second.
_LEAST_SPREAD = np.array([0.01, 0.01, 0.1, 0.1])


class CorrelationTarget(DbnTarget):
    """The follower keeps its size, aspect and angle, which need no particles."""

    def __init__(
        self, followed: LayeredTarget, config: DbnConfig, rng: np.random.Generator
    ) -> None:
        self._followed, self._config, self._rng = followed, config, rng
        self._belief = followed.follower.motion.belief  # the one that the particles stand for
        self.states = particles.draw(self._belief, config.particles, rng)
        self._noise = particles.Noise(self.states.size, rng)
        self.box, self._is_settled = followed.estimate.box, False

    def renew(self) -> None:
        """Draws the particles afresh if the target has been put somewhere else, as by a search."""
        if (belief := self._followed.follower.motion.belief) is not self._belief:
            self._belief = belief
            self.states = particles.draw(belief, self._config.particles, self._rng)

    def predict(self) -> None:
        """After the follower has, whose prediction adds the camera's motion."""
        motion = self._followed.follower.motion
        self.states = particles.move(self.states, motion.step, self._noise)
        self.states += motion.belief.mean - particles.moments(self.states[:MOMENT_SAMPLES]).mean
        self.box = motion.box.box

    def member(self, rows: np.ndarray | slice) -> Member:
        """Only to mask the targets that have templates."""
        patch, box = self._followed.patch, self._followed.follower.motion.box
        centres = self.states[rows, :2]
        warps = np.zeros((len(centres), WARP_SIZES[self._config.warp]))
        warps[:, :4] = patch.warp(box)
        warps[:, :2] += centres - box[:2]
        return patch.cue.views, patch.window, warps, np.zeros(len(warps), np.int32)

    def log_likelihood(self, hypotheses: Sequence[Hypothesis], orders: np.ndarray) -> np.ndarray:
        """Of each particle under its order, from a hypothesis for each order."""
        fit = np.array([found.log_evidence for found in hypotheses])[orders]
        for order, found in enumerate(hypotheses):
            if found.shows and (rows := np.flatnonzero(orders == order)).size:
                responses = found.responses.at(np.vstack([found.box[:2], self.states[rows, :2]]))
                # Another peak is no likelier than the match, for which the colours spoke too.
                fit[rows] += SCORE_SHARPNESS * np.minimum(responses[1:] - responses[0], 0)
        return fit

    def settle(self) -> None:
        """Gives the follower the mean of the resampled particles, to observe the frame from.

        Behind something untracked they would wander after faint responses, so there it coasts.
        """
        self._is_settled = self._followed.follower.measured or self._followed.crowded
        if not self._is_settled:
            return
        motion = self._followed.follower.motion
        mean, covariance = particles.moments(self.states[:MOMENT_SAMPLES])
        motion.belief = Gaussian(mean, covariance + np.diag(motion.box.size * _LEAST_SPREAD) ** 2)
        motion.box = motion.box.at(*mean[:2].tolist())

    def polish(self, observation: Observation) -> Gaussian | None:
        """The posterior, with its mean moved to where all the cues together see the target."""
        if not self._is_settled:
            return None
        self._belief = belief = self._followed.follower.motion.belief
        if observation.quality:
            variance = observation.variance
            mean = kalman.update(belief, observation.box[:2], (variance, variance))[0].mean
            self._belief = Gaussian(mean, belief.covariance)
        return self._belief

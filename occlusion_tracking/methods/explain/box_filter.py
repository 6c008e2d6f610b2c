"""A Kalman filter for the box of somebody who walks, seen by a camera that may move."""

import math

import numpy as np

from ...cues.camera_motion import STILL, Similarity
from ...filters import kalman
from ...filters.motion import Motion
from ...scene import Box

# The state is x, y, log height and log width, then their rates. Lengths below are in heights.
DETECTION_SIGMA = (0.05, 0.06, 0.11, 0.16)
_GROSS_ERROR = 4.0  # a squared error, in variances, from which a detection counts for less
_FIRST_RATES = (0.8, 0.3, 0.22)  # across, down, and of growth; a second
_RATE_CHANGES = (0.4, 0.12, 0.1)  # of the same, in a second
_MEMORIES_S = np.full(4, 5.0)  # of the rates
# How far these wander in a second, beside the growth:
_SIZE_DRIFT, _WIDTH_DRIFT, _CUT_WIDTH_DRIFT = 0.05, 0.18, 0.5
_SIZE_HORIZON_S = 1.0  # growth is not extrapolated further, nor for the unseen


def as_state(box: Box) -> list[float]:
    x, y, w, h = box
    return [x + w / 2, y + h / 2, math.log(h), math.log(w)]


class BoxFilter:
    """Height and width share one rate of growth, which holds what a change of range does."""

    def __init__(self, box: Box, agility: float) -> None:
        self.agility, self.box = agility, box
        covariance = np.zeros((8, 8))
        covariance[:4, :4] = np.diag(np.multiply(DETECTION_SIGMA, (box[3], box[3], 1, 1)) ** 2)
        covariance[4:, 4:] = self._of_rates(*_FIRST_RATES)
        self._believe(kalman.Gaussian(np.append(as_state(box), [0] * 4), covariance))
        self.prior = self.belief  # before this frame's measurements

    def _believe(self, belief: kalman.Gaussian) -> None:
        self.belief = belief
        x, y, log_h, log_w, *_ = belief.mean.tolist()
        h, w = math.exp(log_h), math.exp(log_w)
        self.box = (x - w / 2, y - h / 2, w, h)

    def _of_rates(self, across: float, down: float, growth: float) -> np.ndarray:
        """A covariance, from standard deviations."""
        covariance, length = np.zeros((4, 4)), self.agility * self.box[3]
        covariance[0, 0], covariance[1, 1] = (across * length) ** 2, (down * length) ** 2
        covariance[2:, 2:] = (self.agility * growth) ** 2
        return covariance

    def predict(self, dt: float, camera: Similarity, seen: bool, cut: bool) -> None:
        """A box that a side of the image has `cut` changes its width quickly."""
        mean, covariance = self.belief.mean.copy(), self.belief.covariance
        if camera != STILL:
            x, y, _, _, vx, vy, _, _ = mean.tolist()
            mean[:2], mean[4:6] = camera.point(x, y), camera.vector(vx, vy)
            mean[2:4] += math.log(camera.zoom)
        if dt > _SIZE_HORIZON_S or not seen:
            mean[6:] = 0
        motion = Motion(dt, _MEMORIES_S, self._of_rates(*_RATE_CHANGES))
        self.prior = motion.predict(kalman.Gaussian(mean, covariance))
        span = min(dt, _SIZE_HORIZON_S)
        self.prior.covariance[2:4, 2:4] += _SIZE_DRIFT**2 * span
        self.prior.covariance[3, 3] += (_CUT_WIDTH_DRIFT if cut else _WIDTH_DRIFT) ** 2 * span
        self._believe(self.prior)

    def match(self, box: Box, sigma: float) -> None:
        """Measures the place alone, to `sigma` heights."""
        variance = (sigma * self.box[3]) ** 2
        self._believe(kalman.update(self.belief, as_state(box)[:2], (variance, variance))[0])

    def detect(self, box: Box, widening: float) -> None:
        """Measures place and size, with `widening` times the usual variances."""
        measured, variances = as_state(box), []
        mean, spread = self.belief.mean.tolist(), self.belief.covariance.diagonal().tolist()
        for axis, sigma in enumerate(DETECTION_SIGMA):
            noise = (sigma * self.box[3] if axis < 2 else sigma) ** 2
            surprise = (measured[axis] - mean[axis]) ** 2 / (noise + spread[axis])
            variances.append(noise * widening * max(surprise / _GROSS_ERROR, 1))
        self._believe(kalman.update(self.belief, measured, variances)[0])

    def take_back(self) -> None:
        """Forgets this frame's measurements."""
        self._believe(self.prior)

    def grow(self, factor: float) -> None:
        self.belief.mean[2:4] += math.log(factor)
        self._believe(self.belief)

    def start_moving(self, velocity: np.ndarray, sigma: float) -> None:
        """Gives a new filter a measured velocity. Both are in pixels a second."""
        mean, covariance = self.belief
        mean[4:6] = velocity
        for axis in (4, 5):
            covariance[axis, axis] = min(covariance[axis, axis], sigma**2)

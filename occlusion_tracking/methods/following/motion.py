"""Predicts a target's box: a Kalman filter on its centre, and a fading rate of turn."""

import math
from typing import NamedTuple

import numpy as np

from ...cues.frame import Frame
from ...filters import kalman
from ...filters.motion import Motion
from ...geometry.oriented_box import Gains, OrientedBox
from ...geometry.region import MIN_SIDE

_ACCELERATION = 5.0  # sizes a second, gained in a second
_MIN_SIZE = 20.0  # pixels: a smaller target is as agile as one of this size
_VELOCITY_MEMORY_S = 1.0  # until an unseen target is taken to have stopped
_CALM = 0.4  # of that agility, beside another target: a sudden turn there is likelier a slip
_SPREAD, _CROWDED_SPREAD = 0.65, 0.15  # sizes: of the prior on where a match may be
_SURE, _UNSURE = 0.003, 0.3  # sizes: the deviation of the best match, and of the worst
_CRUISE_MEMORY_S = 0.25  # of the velocity and the size that a target keeps when it vanishes
_SPIN_MEMORY_S = 0.07
_BRISK_SPIN = 0.8  # radians a second: a slower turn is likelier a limb's swing
_IDENTITY = np.eye(2)
LEAST_QUALITY = 0.5  # of a target that is judged to be there


class Observation(NamedTuple):
    box: OrientedBox
    quality: float  # from 0 to 1: how well it says where the target is
    is_there: bool  # if not, the box is at most a faint hint

    @property
    def variance(self) -> float:
        """Of the centre along each axis, in square pixels."""
        return (self.box.size * (_SURE + _UNSURE * (1 - self.quality) ** 3)) ** 2


class BoxMotion:
    """`box` is the prediction after `predict`, and the estimate after `update`."""

    def __init__(self, box: OrientedBox, image: tuple[int, int], agility: float) -> None:
        self._image, self._agility = image, agility
        self.step = Motion(0.0, np.ones(2), _IDENTITY)  # of the last prediction
        self._cruise = 0j
        self._cruised_s = 0.0  # how long that has been measured, up to its memory
        self.restart(box)

    def restart(self, box: OrientedBox) -> None:
        """From somewhere that was not predicted."""
        spread = np.array([_SURE, _SURE, _ACCELERATION / 2, _ACCELERATION / 2]) * box.size
        mean = np.array([box.x, box.y, self._cruise.real / 2, self._cruise.imag / 2])
        self.belief = kalman.Gaussian(mean, np.diag(spread**2))
        self.box = self.earlier = self._steady = box
        self._coasting = False
        self._spin = 0.0

    def predict(self, frame: Frame, crowded: bool) -> None:
        self.earlier = box = self.box
        calm, dt = _CALM if crowded else 1.0, frame.dt
        density = (calm * self._agility * _ACCELERATION * max(box.size, _MIN_SIZE)) ** 2
        memories = np.array([_VELOCITY_MEMORY_S / calm] * 2)
        self.step = Motion(dt, memories, density * _IDENTITY)
        self.belief = self.step.predict(self.belief)
        mean, (width, height) = self.belief.mean, self._image
        left, top = mean[:2].tolist()
        # Whatever left the image is best waited for at its edge.
        mean[0] = x = min(max(left + frame.shift[0], -box.width / 4), width + box.width / 4)
        mean[1] = y = min(max(top + frame.shift[1], -box.height / 4), height + box.height / 4)
        spin = self._spin * min((self._spin / _BRISK_SPIN) ** 2, 1)
        self.box = box.at(x, y).changed(0, 0, spin * min(dt, _CRUISE_MEMORY_S / 2))

    def spread(self, crowded: bool) -> float:
        """How far from the prediction a match may be, in pixels."""
        size = self.box.size
        deviation = min(2 * math.sqrt(self.belief.covariance.item(0)), size / 2)
        return _CROWDED_SPREAD * size + deviation / 2 if crowded else _SPREAD * size + deviation

    @property
    def is_on_image(self) -> bool:
        return -1 <= self.box.x <= self._image[0] and -1 <= self.box.y <= self._image[1]

    def update(
        self, observation: Observation, dt: float, posterior: kalman.Gaussian | None = None
    ) -> None:
        """Another filter may give the `posterior` of the centre and its velocity."""
        self.belief = posterior or self.belief
        if not observation.is_there:
            self._coast()
        if observation.quality and not posterior:
            self._correct(observation)
        if observation.is_there:
            self._follow(observation.box, observation.quality, dt)
        else:
            self.box = self.box.at(*self.belief.mean[:2].tolist())

    def place(self, box: OrientedBox) -> None:
        """Where something more exact has measured it."""
        self._correct(Observation(box, 1.0, True))  # for its velocity
        self.box = box
        self.belief.mean[:2] = box.x, box.y

    def _correct(self, observation: Observation) -> None:
        variance = observation.variance
        self.belief = kalman.update(self.belief, observation.box[:2], (variance, variance))[0]

    def _follow(self, box: OrientedBox, quality: float, dt: float) -> None:
        x, y, vx, vy = self.belief.mean.tolist()
        turning = box.angle - self.earlier.angle
        rate = -math.expm1(-dt / _SPIN_MEMORY_S)
        self._spin += rate * (turning / dt - self._spin)
        span = dt * quality**4
        self._cruised_s = min(self._cruised_s, _CRUISE_MEMORY_S) + span
        self._cruise += span / self._cruised_s * (complex(vx, vy) - self._cruise)
        self._steady = self._steady.towards(box, Gains(), span / self._cruised_s)
        width, height = (min(max(side, MIN_SIDE - 1), 4 * max(self._image)) for side in box[2:4])
        self.box, self._coasting = OrientedBox(x, y, width, height, box.angle), False

    def _coast(self) -> None:
        if not self._coasting:  # its last steps were its least sure
            self.belief.mean[2:] = self._cruise.real, self._cruise.imag
            self.box = self.box._replace(width=self._steady.width, height=self._steady.height)
        self._spin, self._coasting = 0.0, True

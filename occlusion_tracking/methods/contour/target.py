"""One target of the contour method, from frame to frame."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import Config
from ...cues import exposure
from ...filters.kalman import Gaussian
from ...filters.motion import damped_velocity
from ...geometry.region import Region
from ...geometry.shapes import Shape
from ..base import Estimate
from . import search
from .estimators import ParticleEstimator, UnscentedEstimator
from .fitting import Fit, Fitter, on_image

# Accelerations, as the change of speed that builds up in one second.
TRAVEL = 8.0  # radii a second
DEFORMATION = np.array([0.8, 2.5, 0.5, 0.5])  # growth, turning, stretch and shear a second
TRAVEL_MEMORY_S, DEFORMATION_MEMORY_S = 1.0, 0.2
MIN_RADIUS = 15.0  # a camera's shake moves small targets by as many pixels as large ones

MIN_VISIBILITY = 0.25  # to stay measured
RESUME_VISIBILITY = 0.5  # to be believed after hiding or a jump
MIN_SUPPORT, RESUME_SUPPORT = 0.3, 1.0
SURPRISE = 0.15  # a fall in visibility that is worth a wider search
SETTLING_ROUNDS = 6


class ContourTarget:
    def __init__(self, region: Region, config: Config, rng: np.random.Generator) -> None:
        self.config, self.rng = config, rng
        self.shape = Shape.of(region, config.contour.lines)
        self.fitter = Fitter(self.shape, config.contour)
        self.size = len(self.shape.initial)
        self.memories = (TRAVEL_MEMORY_S,) * 2 + (DEFORMATION_MEMORY_S,) * (self.size - 2)
        belief = self._unsure(self.shape.initial, 0.2 if region.is_box else 0.08)
        self.estimator = UnscentedEstimator(self.shape, belief)
        if config.contour.filter == "particles":
            self.estimator = ParticleEstimator(self.shape, belief, config.contour.particles, rng)
        self.fit: Fit | None = None  # of the latest frame, believed or not
        self.measured = True
        self.contour = self.shape.contour(self.shape.initial)
        self.angle = 0.0
        self._width_ratio = 1.0
        self._glance = np.empty(0)

    @property
    def parameters(self) -> np.ndarray:
        return self.estimator.belief.mean[: self.size]

    def predict(self, dt: float) -> None:
        if self.fit is None:
            return
        density = self._spread(self.parameters, TRAVEL, DEFORMATION) * self.config.agility**2
        if not self.measured:
            density[2:, 2:] *= 0.1  # else any blob would soon fit
        self.estimator.predict(*damped_velocity(dt, self.memories, density))
        if not self._plausible(self.parameters):
            self.estimator.restart(self._unsure(self._last_seen, 0.1))
        self.contour = self.shape.contour(self.parameters)

    def measure(
        self, frame: np.ndarray, glance: np.ndarray, dt: float, occluders: Sequence[np.ndarray]
    ) -> None:
        if self.fit is None:
            self._settle(frame, occluders)
        else:
            self._follow(frame, glance, occluders)
        assert self.fit is not None
        if self.measured:
            self._adapt(frame, self.fit, dt)
            self._glance, self._last_seen = glance, self.parameters
            self.angle = self.shape.angle(self.parameters, self.angle)
        self.contour = self.shape.contour(self.parameters)

    def _settle(self, frame: np.ndarray, occluders: Sequence[np.ndarray]) -> None:
        """Alternates between learning the colours and finding the edge, from the rough mark."""
        prior, fitter = self.estimator.belief.head(self.size), self.fitter
        parameters = self._last_seen = prior.mean
        radius = self.shape.thickness(parameters)
        for round_ in range(SETTLING_ROUNDS):
            fitter.roughness = 0.1 * radius * 0.6**round_
            inside = on_image(frame, self.shape.normal_lines(parameters)[0][:, :2])
            fitter.colours.histograms[:] = 0
            margin = self.config.contour.half_length // 2 if round_ < 2 else 1
            fitter.learn(frame, parameters, inside, 1 / max(inside.mean(), 0.1), margin)
            fit = fitter.fit(frame, prior, parameters, 0.5 * radius, occluders)
            if not self._plausible(fit.shape.mean):
                break
            parameters = fit.shape.mean
        self.fit, self.measured = fit, self._believable(fit, MIN_VISIBILITY, MIN_SUPPORT)
        if self.measured:
            self.estimator.restart(self._unsure(parameters, 0.03))
            self.estimator.correct(fit)
        self._width_ratio = self.shape.width(self.parameters) / self.shape.radii(self.parameters)[0]

    def _follow(self, frame: np.ndarray, glance: np.ndarray, occluders: Sequence[np.ndarray]) -> None:
        assert self.fit is not None
        prior, fitter = self.estimator.belief.head(self.size), self.fitter
        deviation = math.sqrt((prior.covariance[0, 0] + prior.covariance[1, 1]) / 2)
        fit = fitter.fit(frame, prior, prior.mean, 3 * deviation + 3, occluders)
        if self.measured:
            found = self._believable(fit, MIN_VISIBILITY, MIN_SUPPORT)
        else:
            found = self._believable(fit, RESUME_VISIBILITY, RESUME_SUPPORT)

        if not found or fit.visibility < self.fit.visibility - SURPRISE:
            gain = fitter.colours.gain
            if self._glance.size:
                fitter.colours.gain /= exposure.change(self._glance, glance)
            jumped, rival = self._look_around(frame, deviation, occluders)
            better = not found or rival.support > fit.support + MIN_SUPPORT
            if better and self._believable(rival, RESUME_VISIBILITY, RESUME_SUPPORT):
                self.estimator.restart(jumped)
                fit, found = rival, True
            else:
                fitter.colours.gain = gain

        self.fit, self.measured = fit, found
        if found:
            self.estimator.correct(fit)

    def _look_around(
        self, frame: np.ndarray, deviation: float, occluders: Sequence[np.ndarray]
    ) -> tuple[Gaussian, Fit]:
        """Supposes that the motion model failed. Gives the belief under that, and its fit."""
        mean, covariance = (part.copy() for part in self.estimator.belief)
        thickness = self.shape.thickness(self.parameters)
        wider = 1.5 * deviation + 0.5 * self._radius(self.parameters)
        mean[:2] += search.best_shift(frame, self.fitter, self.parameters, wider, occluders, self.rng)
        covariance[:2] = covariance[:, :2] = 0
        jumped = Gaussian(mean, covariance + self._unsure(self.parameters, 0.03, 0.3).covariance)
        prior = jumped.head(self.size)
        return jumped, self.fitter.fit(frame, prior, prior.mean, 0.6 * thickness, occluders)

    def _adapt(self, frame: np.ndarray, fit: Fit, dt: float) -> None:
        """Learns only from lines where both the contour and its being seen are certain."""
        fitter = self.fitter
        sure = fit.used & (fit.seen > 0.9) & (fit.reading.variance < fit.reading.step**2)
        rate = -math.expm1(-dt / self.config.contour.colour_memory_s)
        fitter.learn(frame, self.parameters, sure, min(rate, 0.5))
        errors = fit.error[fit.used]
        roughness = min(math.sqrt(errors.dot(errors) / len(errors)), 0.1 * self._radius(self.parameters))
        fitter.roughness += 0.2 * (roughness - fitter.roughness)

    def _believable(self, fit: Fit, visibility: float, support: float) -> bool:
        return (
            fit.visibility >= visibility
            and fit.support >= support
            and np.count_nonzero(fit.used) >= 0.6 * MIN_VISIBILITY * len(fit.used)
            and self._plausible(fit.shape.mean)
        )

    def _plausible(self, parameters: np.ndarray) -> bool:
        major, minor = self.shape.radii(parameters)
        first_major, first_minor = self.shape.radii(self.shape.initial)
        thin = 5 * first_major / first_minor
        return minor > 2 and major < min(thin * minor, 30 * first_major)

    def _radius(self, parameters: np.ndarray) -> float:
        return max(sum(self.shape.radii(parameters)) / 2, MIN_RADIUS)

    def _spread(self, parameters: np.ndarray, travel: float, deformation: np.ndarray) -> np.ndarray:
        """A covariance of the parameters, from deviations relative to the shape itself."""
        spread = np.zeros((self.size, self.size))
        spread[0, 0] = spread[1, 1] = (travel * self._radius(parameters)) ** 2
        modes = self.shape.deformations(parameters).T * deformation
        spread[2:, 2:] = modes.dot(modes.T)
        return spread

    def _unsure(self, parameters: np.ndarray, shape: float, place: float | None = None) -> Gaussian:
        """A belief in a still target at about these parameters, give or take these shares."""
        size = self.size
        covariance = np.zeros((2 * size, 2 * size))
        covariance[:size, :size] = self._spread(parameters, place or shape, np.full(4, shape))
        covariance[size:, size:] = self._spread(parameters, 0.7 * TRAVEL, 0.3 * DEFORMATION)
        return Gaussian(np.concatenate([parameters, np.zeros(size)]), covariance)

    def estimate(self, occluded_by: tuple[int, ...]) -> Estimate:
        assert self.fit is not None
        mean, covariance = self.estimator.belief
        parameters, size = self.parameters, self.size
        x, y = mean[:2].tolist()
        vx, vy = mean[size : size + 2].tolist()
        slope = np.zeros((4, size))
        slope[0, 0] = slope[1, 1] = 1
        growth_and_turn = self.shape.deformations(parameters)[:2]
        slope[2:, 2:] = growth_and_turn / ((growth_and_turn**2).sum(axis=1, keepdims=True) + 1e-6)
        return Estimate(
            measured=self.measured,
            contour=self.contour,
            centre=(x, y),
            velocity=(vx, vy),
            angle=self.angle,
            width=self._width_ratio * self.shape.radii(parameters)[0],
            covariance=slope.dot(covariance[:size, :size]).dot(slope.T),
            visibility=self.fit.visibility if self.measured else 0.0,
            confidence=-math.expm1(-max(self.fit.support, 0)) if self.measured else 0.0,
            occluded_by=occluded_by,
        )

"""One target of the contour method, from frame to frame."""

import math
from collections.abc import Sequence

import numpy as np

from ... import _native
from ..._native import ContourFit
from ...config import Config
from ...cues import exposure
from ...cues.contour_hmm import ContourCue
from ...filters.kalman import Gaussian
from ...geometry.polygons import box_corners
from ...geometry.region import Region
from ...geometry.shapes import Shape
from ..base import PATIENCE_S, Estimate
from . import search
from .dynamics import Dynamics
from .estimators import ParticleEstimator, UnscentedEstimator
from .habits import CLEAR, Habits

# What a fit needs: a share of lines that agree, and a merit.
KEEP_LINES, KEEP_MERIT = 0.2, 0.15
RESUME_LINES, RESUME_MERIT = 0.4, 0.55
DOUBT = 0.75  # the merit below which a wider search is worth its time
SURPRISE_COST, DISTANCE_COST = 0.02, 0.1  # merit lost for each squared deviation
FORM_DRIFT = 0.04  # how much a shape is expected to change while out of sight
STIFF = 0.1  # the least share of its usual freedom that a shape keeps
SETTLING_ROUNDS = 6
LEARNING_INTERVAL = 0.1  # of the colours' memory

Outlines = Sequence[np.ndarray]


class ContourTarget:
    def __init__(self, region: Region, config: Config, rng: np.random.Generator) -> None:
        self.config, self.rng = config.contour, rng
        self.shape = shape = Shape.of(region, self.config.lines)
        self.cue = ContourCue(shape, self.config)
        self.habits = Habits(self.cue)
        self.dynamics = Dynamics(shape, config.agility)
        error = 0.2 if region.is_box else 0.08
        self._marked = self.dynamics.at_rest(shape.initial, error, error)
        self.estimator: UnscentedEstimator | ParticleEstimator = (
            ParticleEstimator(shape, self._marked, self.config.particles, rng)
            if self.config.filter == "particles"
            else UnscentedEstimator(shape, self._marked)
        )
        self.fit: ContourFit | None = None  # of the latest frame, believed or not
        self.measured = True
        self.crowded = False  # overlapped another target in the latest frame
        self._patience_s = PATIENCE_S
        self._angle = 0.0
        self._width_ratio = 1.0
        self._glance: np.ndarray | None = None  # of the last frame it was measured in
        self._last_clear = shape.initial
        self._clarity = 1.0
        self._unlearnt_s = 0.0

    @property
    def state(self) -> np.ndarray:
        return self.estimator.belief.mean

    @property
    def is_crisp(self) -> bool:
        """Whether, in the latest frame, nearly every line found an edge right on the shape."""
        return (
            self.measured
            and (fit := self.fit) is not None
            and fit.agreement >= 0.85 * fit.on_image
            and fit.median_error < 0.2 * fit.step
        )

    def guide(self, centre: np.ndarray, width: float) -> None:
        """Restarts from its last clear shape, where another cue has found it."""
        state = self._last_clear.copy()
        state[2 : self.shape.size] *= width / (self._width_ratio * self.shape.radii(state)[0])
        state[:2] = centre
        self.estimator.restart(self.dynamics.at_rest(state, 0.15, FORM_DRIFT))
        self.measured = False

    def predict(self, dt: float) -> None:
        if self._patience_s > 0:
            return
        # A change of shape that comes with lost lines or a neighbour is likelier their doing.
        suppleness = STIFF if self.crowded else max(min(self._clarity, 1.0) ** 4, STIFF)
        self.estimator.predict(self.dynamics.step(self.state, dt, suppleness))
        if not self.measured and not self.dynamics.plausible(self.state):
            self.estimator.restart(self.dynamics.at_rest(self._last_clear, 1.0, FORM_DRIFT))

    def measure(
        self, frame: np.ndarray, glance: np.ndarray, dt: float, occluders: Outlines
    ) -> None:
        if self._patience_s > 0:
            self.fit = self._settle(frame, occluders)
            self._patience_s = 0 if self.measured else self._patience_s - dt
        else:
            self.fit = self._follow(frame, glance, occluders)
        self._clarity = 0.0
        if self.measured:
            self._adapt(frame, self.fit, dt)
            self._glance = glance

    def estimate(self) -> Estimate:
        fit, shape, (mean, covariance) = self.fit, self.shape, self.estimator.belief
        assert fit is not None
        state, size = mean.tolist(), len(mean) // 2
        self._angle = shape.angle(state, self._angle)
        return Estimate(
            self.measured,
            *shape.contour(mean),
            (state[0], state[1]),
            (state[size], state[size + 1]),
            self._angle,
            self._width_ratio * shape.radii(mean)[0],  # tilting does not shorten this axis
            shape.reduce(mean, covariance),
            fit.agreement if self.measured else 0.0,
            -math.expm1(-fit.support) if self.measured else 0.0,
        )

    def _settle(self, frame: np.ndarray, occluders: Outlines) -> ContourFit:
        """Alternates between learning the colours and finding the edge, from the rough mark."""
        cue, state = self.cue, self.shape.initial
        thickness, image = (
            self.shape.thickness(state),
            box_corners((0, 0, frame.shape[1], frame.shape[0])),
        )
        for round_ in range(SETTLING_ROUNDS):
            cue.roughness = 0.1 * thickness * 0.6**round_
            cue.histograms[:] = 0
            inside = _native.depth_in_polygon(self.shape.normal_lines(state)[:, :2], image) > 0
            margin = self.config.half_length // 2 if round_ < 2 else 1
            cue.learn(frame, state, inside, 1 / max(inside.mean(), 0.1), margin)
            fit = cue.fit(frame, self._marked, state, 0.5 * thickness, occluders)
            if strayed := not self._near_the_mark(fit.mean):
                break
            state = fit.mean
        self.measured = not strayed and self._holds(fit, self.habits.merit(fit, fit.on_image))
        if self.measured:
            self.estimator.restart(self.dynamics.at_rest(state, 0.03, 0.03))
            self.estimator.correct(fit)
            self.habits.learn(fit, 1.0)
        self._width_ratio = self.shape.width(self.state) / self.shape.radii(self.state)[0]
        return fit

    def _near_the_mark(self, state: np.ndarray) -> bool:
        """A mark is rough, but it is not a detail of the target, nor the target a detail of it."""
        ratio = math.prod(self.shape.radii(state)) / math.prod(self.shape.radii(self.shape.initial))
        return self.dynamics.plausible(state) and 0.25 < ratio < 4

    def _follow(self, frame: np.ndarray, glance: np.ndarray, occluders: Outlines) -> ContourFit:
        prior, cue = self.estimator.belief, self.cue
        deviation = math.sqrt(max(prior.covariance.item(0, 0), prior.covariance.item(1, 1), 0))
        fit = cue.fit(frame, prior, prior.mean, 3 * deviation + 3, occluders)
        merit = self.habits.merit(fit, fit.on_image)
        self.measured = self._holds(fit, merit) if self.measured else self._resumes(fit, 0)

        if not self.measured or merit < DOUBT:
            gain = cue.gain
            if self._glance is not None:
                cue.gain /= exposure.change(self._glance, glance)
            jumped = self._jump(frame, deviation, occluders)
            rival = cue.fit(
                frame, jumped, jumped.mean, 0.6 * self.shape.thickness(jumped.mean), occluders
            )
            distance = math.dist(rival.mean[:2], prior.mean[:2])
            distance /= deviation + self.dynamics.radius(prior.mean)
            if self._resumes(rival, distance) and (
                not self.measured or self._beats(rival, fit, merit)
            ):
                self.estimator.restart(jumped)
                fit, self.measured = rival, True
            else:
                cue.gain = gain

        if self.measured:
            self.estimator.correct(fit)
        return fit

    def _jump(self, frame: np.ndarray, deviation: float, occluders: Outlines) -> Gaussian:
        """The belief if the motion model has failed: its last clear shape, where colours say."""
        size, state = self.shape.size, self._last_clear.copy()
        state[:2] = self.state[:2]
        wider = 1.5 * deviation + 0.4 * self.dynamics.radius(state)
        state[:2] += search.best_shift(frame, self.cue, state, wider, occluders, self.rng)
        belief = self.dynamics.at_rest(state, 0.3, FORM_DRIFT * (STIFF if self.crowded else 1))
        if self.measured:
            belief.mean[size : size + 2] = self.state[size : size + 2]
        return belief

    def _holds(self, fit: ContourFit, merit: float) -> bool:
        """Whether a fit is enough to go on from a measurement in the last frame."""
        enough = fit.agreement >= KEEP_LINES * max(fit.on_image, 0.6)
        return enough and merit >= KEEP_MERIT and self.dynamics.plausible(fit.mean)

    def _resumes(self, fit: ContourFit, distance: float) -> bool:
        """Whether a fit, `distance` deviations from the prediction, is convincing by itself."""
        merit = self.habits.merit(fit, max(fit.on_image, self.habits.on_image))
        merit -= min(SURPRISE_COST * fit.surprise + DISTANCE_COST * distance**2, 0.35)
        enough = fit.agreement >= RESUME_LINES * max(fit.on_image, 0.6)
        return enough and merit >= RESUME_MERIT and self.dynamics.plausible(fit.mean)

    def _beats(self, rival: ContourFit, fit: ContourFit, merit: float) -> bool:
        """A target that is still partly in view is not left for a look-alike somewhere else."""
        near = math.dist(rival.mean[:2], fit.mean[:2]) < self.shape.radii(fit.mean)[0]
        cost = SURPRISE_COST * max(rival.surprise, 5)
        return near and self.habits.merit(rival, rival.on_image) - cost > merit

    def _adapt(self, frame: np.ndarray, fit: ContourFit, dt: float) -> None:
        cue, state = self.cue, self.state
        self._unlearnt_s += dt
        if self._unlearnt_s > LEARNING_INTERVAL * self.config.colour_memory_s:
            rate, self._unlearnt_s = self._unlearnt_s / self.config.colour_memory_s, 0.0
            cue.learn(frame, state, fit.sure, min(rate, 0.5))
        # It rises slowly, because a larger roughness lets more clutter pass for the edge.
        roughness = 1.5 * fit.median_error
        if roughness < cue.roughness:
            cue.roughness += 0.2 * (roughness - cue.roughness)
        else:
            cue.roughness += 0.05 * (
                min(roughness, 0.1 * self.dynamics.radius(state)) - cue.roughness
            )
        self._clarity = self.habits.clarity(fit)
        if self._clarity >= CLEAR and not self.crowded:
            self._last_clear = state
        self.habits.follow(fit, dt, self._clarity)

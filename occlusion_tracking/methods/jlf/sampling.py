"""Measurement sampling (the paper's sections 2 and 3.1): draw, keep the best few, climb."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...config import JlfConfig
from ...cues.template import Match
from ...filters import particles
from ...filters.kalman import Gaussian
from ...occlusion.orders import Order
from .body import Body
from .likelihood import JointLikelihood
from .part import Part

TAIL = 4.0  # degrees of freedom of the prior, which allows for jerks
MAX_SPREAD = 0.7  # radii
# Of the climb, in sixteenths of the radius.
COARSE_STEPS, FINE_STEPS = (2.0, 1.3, 0.8), (0.7, 0.5)
# The likelihood is tempered so that samples can find its peaks. The prior is tempered to match.
COARSE_PRIOR, FINE_PRIOR = 0.5, 0.2


class Peaks(NamedTuple):
    samples: np.ndarray  # best first
    orders: np.ndarray
    variances: np.ndarray  # from the likelihood's curvature


class JointMeasurement(NamedTuple):
    values: list[np.ndarray]  # for each body
    variances: list[np.ndarray]
    order_weights: np.ndarray
    matches: dict[Part, Match]
    log_likelihood: float


def measure(
    bodies: Sequence[Body], orders: Sequence[Order], config: JlfConfig, rng: np.random.Generator
) -> JointMeasurement:
    """The likeliest joint sample, and how likely each depth order is there."""
    likelihood = JointLikelihood(bodies, orders)
    (sample,), _, (variance,) = Sampler(likelihood, rng).peaks(config.samples, config.climbs, 1)
    fit = likelihood.by_order(sample)
    weights = particles.normalise(likelihood.log_priors + fit)
    best = int(weights.argmax())
    values, variances = ([whole[span] for span in likelihood.spans] for whole in (sample, variance))
    return JointMeasurement(values, variances, weights, likelihood.matches(sample, best), fit[best])


class Sampler:
    def __init__(self, likelihood: JointLikelihood, rng: np.random.Generator) -> None:
        self.likelihood, self.rng = likelihood, rng
        bodies = likelihood.bodies
        self.mean = np.concatenate([body.belief.mean[: body.size] for body in bodies])
        self._variance = np.concatenate(
            [body.belief.covariance.diagonal()[: body.size] for body in bodies]
        )
        self._unit = np.concatenate([max(body.radius / 16, 1) / body.leverage for body in bodies])
        self._precision = np.zeros((len(bodies), len(self.mean)))
        for row, span in zip(self._precision, likelihood.spans, strict=True):
            row[span] = 1 / (TAIL * self._variance[span])
        self._exponents = -np.array([[(TAIL + body.size) / 2] for body in bodies])

    def peaks(self, count: int, climbs: int, polished: int) -> Peaks:
        """Climbs from the best `climbs` of `count` samples, and the best `polished` to the top."""
        samples, orders = self._winnow(self._draw(count), climbs)
        samples, values, _ = self._climb(samples, orders, COARSE_STEPS, False)
        best = np.argsort(-values)[:polished]
        # Hinges couple the axes, and a pattern search then needs more rounds.
        steps = FINE_STEPS + FINE_STEPS[-1:] * min(
            3 * max(len(b.hinges) for b in self.likelihood.bodies), 8
        )
        samples, values, curvature = self._climb(samples[best], orders[best], steps, True)
        variances = 1 / np.clip(
            curvature / FINE_PRIOR, 1 / (30 * self._unit) ** 2, 1 / (0.08 * self._unit) ** 2
        )
        return Peaks(samples, orders[best], variances)

    def _draw(self, count: int) -> np.ndarray:
        """Half as the prediction says, and half wider, for moves that it does not expect."""
        parts = []
        for body, span in zip(self.likelihood.bodies, self.likelihood.spans, strict=True):
            size, unit = body.size, self._unit[span]
            offsets = particles.draw(
                Gaussian(np.zeros(size), body.belief.covariance[:size, :size]), count, self.rng
            )
            offsets *= np.minimum(1, MAX_SPREAD * 16 * unit / np.sqrt(self._variance[span]))
            wide = np.where(body.leverage == 1, 3.0, 1.0) * unit
            offsets[::2] += self.rng.standard_normal(offsets[::2].shape) * wide
            parts.append(offsets)
        samples = self.mean + np.hstack(parts)
        samples[0] = self.mean
        if any(body.parts[0].appearance for body in self.likelihood.bodies):
            samples[-1] = np.concatenate([body.proposal() for body in self.likelihood.bodies])
        return samples

    def _log_prior(self, samples: np.ndarray) -> np.ndarray:
        return self._exponents * np.log1p(self._precision.dot(np.square(samples - self.mean).T))

    def _winnow(self, samples: np.ndarray, keep: int) -> tuple[np.ndarray, np.ndarray]:
        """The best samples, each under its best order."""
        priors, count = self.likelihood.log_priors, len(samples)
        orders = np.repeat(np.arange(len(priors)), count)
        fit = self.likelihood.by_body(np.tile(samples, (len(priors), 1)), orders)
        fit = fit.reshape(-1, len(priors), count) + COARSE_PRIOR * self._log_prior(samples)[:, None]
        total = fit.sum(axis=0) + priors[:, None]
        best = np.argsort(-total.max(axis=0))[:keep]
        chosen, orders = samples[best], total.argmax(axis=0)[best]
        # Few samples are good for every body at once, so the last start takes each one's best.
        for own, span in zip(fit[:, orders[0]], self.likelihood.spans, strict=True):
            chosen[-1, span] = samples[own.argmax(), span]
        orders[-1] = orders[0]
        return chosen, orders

    def _climb(
        self, starts: np.ndarray, orders: np.ndarray, steps: tuple[float, ...], fine: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A pattern search, with every start and direction in one batch.

        Each round probes both ways along every axis, and tries all their parabolas' tops at once.
        """
        count, size = starts.shape
        pattern = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        rows = np.arange(count)

        def evaluate(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            flat = points.reshape(-1, size)
            fit = self.likelihood.by_body(flat, orders.repeat(points.shape[1]), fine).sum(axis=0)
            prior = self._log_prior(flat).sum(axis=0) * (FINE_PRIOR if fine else COARSE_PRIOR)
            return fit.reshape(count, -1), (fit + prior).reshape(count, -1)

        for step in steps:
            reach = step * self._unit
            points = starts[:, None] + pattern * reach
            fit, value = evaluate(points)
            up, down = value[:, 1 : size + 1], value[:, size + 1 :]
            bend = np.maximum(2 * value[:, :1] - up - down, 1e-3)
            move = (up - down) / np.maximum(2 * bend, abs(up - down)) * reach
            leaps = starts[:, None] + move[:, None] * _LEAPS
            points, value = (
                np.concatenate([points, leaps], 1),
                np.concatenate([value, evaluate(leaps)[1]], 1),
            )
            starts = points[rows, value.argmax(axis=1)]
        curvature = (2 * fit[:, :1] - fit[:, 1 : size + 1] - fit[:, size + 1 :]) / reach**2
        return starts, value.max(axis=1) + self.likelihood.log_priors[orders], curvature


_LEAPS = np.array([[0.5], [1.0], [1.6]])

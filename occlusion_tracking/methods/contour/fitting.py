"""Fits a shape to one frame, and decides which of its lines see the target."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit

from ... import _native
from ...config import ContourConfig
from ...cues import contour_hmm
from ...cues.colour import ColourModel
from ...filters.kalman import Gaussian
from ...geometry.shapes import Shape

BORDER = 2.0  # pixels of another target's edge, or the image's, that cannot be told from ours
# How the edge, the colour inside and the colour outside add up to a line's log odds of being seen.
EVIDENCE = np.array([1.0, 0.8, -0.2])
BIAS = 0.8
SWITCH_COST = 2.5  # log odds against an occlusion starting or ending between two lines
GATE = 3.0  # standard deviations
MAX_PASSES = 4


@dataclass(slots=True)
class Fit:
    shape: Gaussian  # a first estimate of the parameters
    reading: contour_hmm.Reading
    variance: np.ndarray  # of each line's measurement
    error: np.ndarray  # from the fitted contour to each measurement
    evidence: np.ndarray  # each line's log odds of being seen, whatever is thought to cover it
    seen: np.ndarray  # each line's probability of being seen
    used: np.ndarray  # lines that are seen and agree with the shape
    on_image: np.ndarray
    visibility: float
    support: float  # the mean evidence a line, counting only those seen


@cache
def _occlusion_transitions(lines: int) -> np.ndarray:
    return np.tile(np.array([[0, -SWITCH_COST], [-SWITCH_COST, 0]], np.float32), (lines, 1, 1))


def probability_seen(evidence: np.ndarray) -> np.ndarray:
    """Occluders cover runs of lines, so seen or not is a second Markov chain on the contour."""
    emission = np.zeros((len(evidence), 2), np.float32)
    emission[:, 1] = evidence
    return _native.forward_backward(emission, _occlusion_transitions(len(evidence)))[:, 1]


def on_image(frame: np.ndarray, points: np.ndarray) -> np.ndarray:
    return _native.depth_in_polygon(points, _image_corners(*frame.shape[:2])) > BORDER


@cache
def _image_corners(height: int, width: int) -> np.ndarray:
    return np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]], float)


class Fitter:
    """Holds what is known of one target's look: its shape space, colours and roughness."""

    def __init__(self, shape: Shape, config: ContourConfig) -> None:
        self.shape = shape
        self.config = config
        self.colours = ColourModel()
        self.roughness = 0.0  # pixels by which the real edge strays from the shape

    def steps(self, parameters: np.ndarray) -> tuple[float, float]:
        """The finest and the coarsest useful spacing of samples."""
        coarsest = max(self.shape.thickness(parameters) / self.config.half_length, 0.6)
        return min(max(1.0, self.roughness, coarsest / 6), coarsest), coarsest

    def fit(
        self,
        frame: np.ndarray,
        prior: Gaussian,
        start: np.ndarray,
        reach: float,
        occluders: Sequence[np.ndarray],
    ) -> Fit:
        """Searches `reach` pixels around the contour `start`, coarse to fine."""
        finest, coarsest = self.steps(start)
        step = min(max(reach / self.config.half_length, finest), coarsest)
        parameters = start
        for _ in range(MAX_PASSES):
            lines, slope = self.shape.normal_lines(parameters)
            inside = on_image(frame, lines[:, :2])
            blocked = ~inside
            for outline in occluders:
                blocked |= _native.depth_in_polygon(lines[:, :2], outline) > -BORDER
            reading = contour_hmm.read_lines(frame, lines, step, self.colours, self.config, blocked)

            trust = expit(EVIDENCE.dot(reading.evidence(reading.offset)) - BIAS)
            trust[blocked] = 0
            variance = reading.variance + ((0.35 * step) ** 2 + self.roughness**2)
            placed = slope.dot(parameters - prior.mean)
            shift, covariance = _native.consensus(
                slope, reading.offset + placed, variance, trust, prior.covariance, 2 * step
            )
            parameters = prior.mean + shift
            cut = slope.dot(shift) - placed
            settled = abs(cut).max() < 0.45 * self.config.half_length * step
            if (settled and step < 1.6 * finest) or self.shape.radii(parameters)[1] < 1:
                break
            step = max(step * (0.5 if settled else 0.8), finest)

        evidence = EVIDENCE.dot(reading.evidence(cut)) - BIAS
        seen = probability_seen(np.where(blocked, -2 * SWITCH_COST, evidence))
        seen[blocked] = 0
        error = reading.offset - cut
        visible = seen > 0.5
        return Fit(
            shape=Gaussian(parameters, covariance),
            reading=reading,
            variance=variance,
            error=error,
            evidence=evidence,
            seen=seen,
            used=visible & (error * error < GATE**2 * variance),
            on_image=inside,
            visibility=np.count_nonzero(visible) / len(seen),
            support=float(seen.dot(evidence)) / len(seen),
        )

    def learn(
        self, frame: np.ndarray, parameters: np.ndarray, weights: np.ndarray, rate: float, margin: int = 1
    ) -> None:
        """Adapts the colours on both sides of a contour, as far as a search would reach."""
        lines, _ = self.shape.normal_lines(parameters)
        step = max(0.8 * self.steps(parameters)[1], 0.6)
        profiles = contour_hmm.sample(frame, lines, step, self.config)
        self.colours.learn(profiles, weights, rate, margin)

"""Which detection belongs to whom, where one frame is enough to tell."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...cues.silhouette import likeness
from .person import DETECTION_SIGMA, Person, Sighting, as_state

_EXACT_FIT = 7.0  # log odds for a detection that lies just where it was expected


def colour_evidence(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> np.ndarray:
    """Log likelihood ratios that pairs of palettes show the same person."""
    distance = 1 - likeness(first, second)
    return np.clip(-3.0 * np.log(np.maximum(distance, 1e-3) / 0.11), -6, 3)


def pair_odds(people: Sequence[Person], sightings: Sequence[Sighting]) -> np.ndarray:
    """Log odds that each sighting is of each person."""
    heights = np.array([[p.box[3], p.box[3], 1, 1] for p in people])
    noise = (DETECTION_SIGMA * heights) ** 2
    variance = noise + np.array([p.prior.covariance.diagonal()[:4] for p in people])
    means = np.array([p.belief.mean[:4] for p in people])
    misses = np.array([as_state(s.box) for s in sightings]) - means[:, None]
    squares = misses**2 / variance[:, None]
    # Student's t: detectors make gross errors, above all in size.
    odds = _EXACT_FIT - 3 * np.log1p(squares / 5).sum(axis=2)
    odds -= 0.5 * np.log(variance / noise).sum(axis=1)[:, None]
    colour = colour_evidence(
        [p.silhouette.palette for p in people], [s.look.palette for s in sightings]
    )
    odds += 0.7 * colour * [s.look.visibility for s in sightings]
    # Whoever is covered is less likely to have been detected, and so is an unproven newcomer.
    shown = [(0.1 + 0.9 * p.visibility) * (1 if p.id else 0.2) for p in people]
    return np.where(squares[:, :, :2].sum(axis=2) < 20, odds + np.log(shown)[:, None], -99)


def associate(people: Sequence[Person], sightings: Sequence[Sighting]) -> dict[Person, Sighting]:
    if not people or not sightings:
        return {}
    odds = pair_odds(people, sightings)
    pairs = zip(*linear_sum_assignment(np.maximum(odds, 0), maximize=True), strict=True)
    return {people[i]: sightings[j] for i, j in pairs if odds[i, j] > 0}

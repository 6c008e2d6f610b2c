"""Which detection belongs to whom, where one frame is enough to tell."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .colours import ColourEvidence
from .footage import Moment
from .person import DETECTION_SIGMA, Person, Sighting, as_state

_EXACT_FIT = 7.0  # log odds for a detection that lies just where it was expected
_RETURN = 2.5  # and for one just where somebody went missing


def pair_odds(
    people: Sequence[Person], sightings: Sequence[Sighting], colour: np.ndarray
) -> np.ndarray:
    """Log odds that each sighting is of each person."""
    heights = np.array([[p.box[3], p.box[3], 1, 1] for p in people])
    noise = (heights * DETECTION_SIGMA) ** 2
    variance = noise + np.array([p.prior.covariance.diagonal()[:4] for p in people])
    means = np.array([p.belief.mean[:4] for p in people])
    misses = np.array([as_state(s.box) for s in sightings]) - means[:, None]
    squares = misses**2 / variance[:, None]
    # Student's t: detectors make gross errors, above all in size.
    odds = _EXACT_FIT - 3 * np.log1p(squares / 5).sum(axis=2)
    odds -= 0.5 * np.log(variance / noise).sum(axis=1)[:, None]
    odds += colour * [s.look.visibility for s in sightings]
    # Whoever is covered is less likely to have been detected, and so is an unproven newcomer.
    shown = [(0.1 + 0.9 * p.visibility) * (1 if p.id else 0.2) for p in people]
    return np.where(squares[:, :, :2].sum(axis=2) < 20, odds + np.log(shown)[:, None], -99)


def _return_odds(
    missing: Sequence[Person], sightings: Sequence[Sighting], colour: np.ndarray, now: Moment
) -> np.ndarray:
    """Log odds that each sighting is of each missing person, back near where they vanished."""
    gone = np.array([(*(p.fix.place + now.pan), p.fix.size[1]) for p in missing])[:, None]
    found = np.array([as_state(s.box) for s in sightings])
    squares = (((found[:, :2] - gone[..., :2]) / gone[..., 2:] / (0.6, 0.15)) ** 2).sum(axis=2)
    squares += ((found[:, 2] - np.log(gone[..., 2])) / 0.15) ** 2
    return _RETURN - squares / 2 + colour * [s.look.visibility for s in sightings]


def associate(
    people: Sequence[Person],
    missing: Sequence[Person],
    sightings: Sequence[Sighting],
    colours: ColourEvidence,
    now: Moment,
) -> dict[Person, Sighting]:
    if not people or not sightings:
        return {}
    distances = colours.distances(
        [p.silhouette.palette for p in (*people, *missing)], [s.look.palette for s in sightings]
    )
    colour = colours.weigh(distances)
    odds = pair_odds(people, sightings, colour[: len(people)])
    if missing:  # what may be their return is left to be explained as a newcomer
        returning = _return_odds(missing, sightings, colour[len(people) :], now)
        odds -= np.outer([bool(p.id) for p in people], np.log1p(np.exp(returning).sum(axis=0)))
    best = zip(*linear_sum_assignment(np.maximum(odds, 0), maximize=True), strict=True)
    pairs = [(i, j) for i, j in best if odds[i, j] > 0]
    for (i, j), (other, _) in zip(pairs, pairs[-1:] + pairs[:-1], strict=True):
        if people[i].id and sightings[j].look.visibility > 0.8:
            colours.learn(
                float(distances[i, j]), float(distances[other, j]) if other != i else None
            )
    return {people[i]: sightings[j] for i, j in pairs}

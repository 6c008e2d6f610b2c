"""Which detection belongs to whom, where one frame is enough to tell."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .box_filter import DETECTION_SIGMA, as_state
from .colours import ColourEvidence
from .person import Person, Sighting

_EXACT_FIT = 7.0  # log odds for a detection that lies just where it was expected
_RETURN = 2.5  # and for one just where somebody went missing
_TOLERANCE = 1.3  # a box that fits too badly to measure somebody may still be theirs
_GATE = 20.0  # the squared distance, in variances, beyond which it is not
_UNPROVEN = 0.2  # a newcomer's claim, beside that of somebody with an id


def pair_odds(
    people: Sequence[Person], sightings: Sequence[Sighting], colour: np.ndarray
) -> np.ndarray:
    """Log odds that each sighting is of each person."""
    heights = np.array([[p.box[3], p.box[3], 1, 1] for p in people])
    noise = (heights * DETECTION_SIGMA * _TOLERANCE) ** 2
    variance = noise + np.array([p.filter.prior.covariance.diagonal()[:4] for p in people])
    means = np.array([p.filter.belief.mean[:4] for p in people])
    misses = np.array([as_state(s.box) for s in sightings]) - means[:, None]
    squares = misses**2 / variance[:, None]
    # Student's t: detectors make gross errors, above all in size.
    odds = _EXACT_FIT - 3 * np.log1p(squares / 5).sum(axis=2)
    odds -= 0.5 * np.log(variance / noise).sum(axis=1)[:, None]
    odds += colour * [s.look.visibility for s in sightings]
    odds += np.log([max(s.reliability, 0.05) for s in sightings])
    odds += np.log([_detectability(p) for p in people])[:, None]
    return np.where(squares[:, :, :2].sum(axis=2) < _GATE, odds, -99)


def _detectability(person: Person) -> float:
    """Less for whoever is covered, has often been missed, or may not be there at all."""
    shown, supported = 0.1 + 0.9 * person.visibility, math.sqrt(max(person.support.level, 0.1))
    return shown * supported * (1 if person.id else _UNPROVEN)


def _return_odds(
    missing: Sequence[Person], sightings: Sequence[Sighting], colour: np.ndarray
) -> np.ndarray:
    """Log odds that each sighting is of each missing person, back near where they vanished."""
    gone = np.array([(*p.fix.place, p.fix.size[1]) for p in missing])[:, None]
    found = np.array([as_state(s.box) for s in sightings])
    squares = (((found[:, :2] - gone[..., :2]) / gone[..., 2:] / (0.6, 0.15)) ** 2).sum(axis=2)
    squares += ((found[:, 2] - np.log(gone[..., 2])) / 0.15) ** 2
    return _RETURN - squares / 2 + colour * [s.look.visibility for s in sightings]


def associate(
    people: Sequence[Person],
    missing: Sequence[Person],
    sightings: Sequence[Sighting],
    colours: ColourEvidence,
) -> dict[Person, Sighting]:
    if not people or not sightings:
        return {}
    distances = colours.distances(
        [p.silhouette.palette for p in (*people, *missing)], [s.look.palette for s in sightings]
    )
    colour = colours.weigh(distances)
    odds = pair_odds(people, sightings, colour[: len(people)])
    if missing:  # what may be their return is left to be explained as a newcomer
        returning = _return_odds(missing, sightings, colour[len(people) :])
        odds -= np.outer([bool(p.id) for p in people], np.log1p(np.exp(returning).sum(axis=0)))
    best = zip(*linear_sum_assignment(np.maximum(odds, 0), maximize=True), strict=True)
    pairs = [(i, j) for i, j in best if odds[i, j] > 0]
    for (i, j), (other, _) in zip(pairs, pairs[-1:] + pairs[:-1], strict=True):
        if people[i].id and sightings[j].look.visibility > 0.8:
            colours.learn(
                float(distances[i, j]), float(distances[other, j]) if other != i else None
            )
    return {people[i]: sightings[j] for i, j in pairs}

"""The paper's baselines: each body is measured alone, and association does the rest."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import JlfConfig
from ...cues.template import Match
from ...filters import kalman, pdaf
from ...occlusion.orders import Order
from .body import Body
from .likelihood import JointLikelihood
from .part import Part
from .sampling import Sampler

DETECTION = 0.95
CLUTTER = 1e-3  # peaks in a cell that is a pixel of motion along every axis
SAME_FEATURE = 0.3  # radii
MAX_JOINT = 8  # bodies; more in one heap are associated one by one


def associate(
    bodies: Sequence[Body], config: JlfConfig, rng: np.random.Generator
) -> dict[Part, Match]:
    """Updates the bodies by PDAF or JPDAF, and gives each part's best match."""
    matches: dict[Part, Match] = {}
    places: list[np.ndarray] = []  # of the features that any body found
    outcomes, odds, features = [], [], []
    for body in bodies:
        unordered = Order(tuple(part.number for part in body.parts), frozenset(), 0.0)
        likelihood = JointLikelihood([body], [unordered])
        peaks = Sampler(likelihood, rng).peaks(config.samples, config.climbs, config.climbs)
        matches |= likelihood.matches(peaks.samples[0], 0)
        options, weights, claimed = [body.belief], [1 - DETECTION], list[int]()
        for sample, variance in zip(peaks.samples, peaks.variances, strict=True):
            place = body.warps(sample[None])[0, 0, :2]
            near = (
                i
                for i, other in enumerate(places)
                if math.dist(place, other) < SAME_FEATURE * body.radius
            )
            if (feature := next(near, len(places))) == len(places):
                places.append(place)
            if feature not in claimed:
                updated, log_density = kalman.update(body.belief, sample, variance)
                options.append(updated)
                weights.append(
                    DETECTION
                    * math.exp(log_density)
                    / body.leverage.prod()
                    / CLUTTER ** (body.size / 2)
                )
                claimed.append(feature)
        outcomes.append(options)
        odds.append(np.array(weights))
        features.append(claimed)

    joint = config.filter == "jpdaf" and len(bodies) <= MAX_JOINT
    shares = (
        pdaf.associate(odds, features) if joint else [weights / weights.sum() for weights in odds]
    )
    for body, options, share in zip(bodies, outcomes, shares, strict=True):
        body.belief = pdaf.blend(options, share)
    return matches

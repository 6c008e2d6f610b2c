"""Explains a newcomer: as noise, as a new person, or as somebody who was missing."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import ExplainConfig
from ...cues.silhouette import Look
from ...geometry.polygons import intersection
from ...scene import Box
from . import hidden_motion
from .colours import ColourEvidence
from .footage import Footage, Moment
from .person import Fix, Person, as_state
from .stage import Stage

SURE = math.log(3)  # how far an explanation must lead for the waiting to end
_BACKWARD_STEPS, _BACKWARD_STEP_S = 4, 0.08


def foreground_evidence(share: float | None) -> float:
    """Log likelihood ratio of a person against nobody, by a box's share of foreground."""
    return 0.0 if share is None else min(max(6 * (share - 0.3), -1.2), 1.0)


def track_backwards(newcomer: Person, footage: Footage) -> None:
    """Follows a newcomer into the buffer, for its velocity and for evidence that it is real."""
    now, box = footage.now, newcomer.box
    later, velocity = now, np.zeros(2)
    steps: list[tuple[Moment, Box]] = []
    for moment in reversed(footage.buffer):
        span = later.time - moment.time
        if span < _BACKWARD_STEP_S or moment.picture is None:
            continue
        x, y = (box[:2] + moment.pan - later.pan - velocity * span).tolist()
        spread = box[3] * (0.03 + span * (0.3 if steps else 0.8))
        covers = [c for c in moment.covers.values() if intersection(c[0], (x, y, *box[2:]))]
        found, margin, visibility = newcomer.silhouette.search(
            moment.picture, (x, y, *box[2:]), spread, spread / 2, covers
        )
        if visibility < 0.4 or margin < 0.05:
            break
        later, box = moment, found
        steps.append((moment, box))
        velocity = (np.subtract(newcomer.box[:2], box[:2]) - now.pan + moment.pan) / (
            now.time - moment.time
        )
        share = Look(moment.picture, box, covers).foreground_share
        newcomer.evidence += foreground_evidence(share) / _BACKWARD_STEPS
        if len(steps) == _BACKWARD_STEPS:
            break
    if steps:
        mean, covariance = newcomer.belief
        mean[4:6] = velocity
        for axis in (4, 5):
            measured = (0.06 * box[3] / (now.time - later.time)) ** 2
            covariance[axis, axis] = min(covariance[axis, axis], measured)
        newcomer.confirm(now.time, now.pan)
        times = [moment.time for moment, _ in reversed(steps)] + [now.time]
        boxes = np.array([box for _, box in reversed(steps)] + [newcomer.box])
        for moment in footage.since(later.time - 1e-9):
            x, y, w, h = (float(np.interp(moment.time, times, column)) for column in boxes.T)
            newcomer.trail.append((moment.stamp, (x, y, w, h)))
        newcomer.entry = newcomer.fix._replace(
            time=later.time, place=np.subtract(as_state(box)[:2], later.pan)
        )


def explanations(
    newcomer: Person,
    missing: Sequence[Person],
    stage: Stage,
    footage: Footage,
    colours: ColourEvidence,
    config: ExplainConfig,
) -> list[tuple[float, Person | None]]:
    """Log odds against noise of each person it may be, or None for a new one; best first."""
    height, now = newcomer.box[3], footage.now
    noise = math.log(1 - config.relocation_prior - config.birth_prior)
    # Everybody in the first frames is new, and later most come in at a border.
    expected = now.time < config.buffer_s or stage.at_border(newcomer.box)
    anywhere = math.log(stage.bounds[2] * stage.bounds[3] / height**2 + 1)
    new = math.log(config.birth_prior) + (1.0 if expected else 0.0)
    found: list[tuple[float, Person | None]] = [(new, None)]
    if missing:
        palettes = [person.silhouette.palette for person in missing]
        alike = colours.weigh(colours.distances(palettes, [newcomer.silhouette.palette]))[:, 0]
        for person, colour in zip(missing, alike.tolist(), strict=True):
            front = person.hidden_by
            occluder = front.belief.mean[:2] - now.pan if front and front.seen else None
            motion = hidden_motion.log_density(person.fix, newcomer.fix, occluder)
            odds = math.log(config.relocation_prior) + motion + anywhere + colour
            found.append((odds - 0.3 * person.doubt, person))
    return sorted(
        ((odds + newcomer.evidence - noise, who) for odds, who in found), key=lambda e: -e[0]
    )


def between(gone: Fix, back: Fix, footage: Footage) -> list[tuple[float, Box]]:
    """The stamps and boxes of a hidden stretch."""
    moments = [moment for moment in footage.since(gone.time) if moment.time < back.time]
    path, times = hidden_motion.two_legs(gone, back), [moment.time for moment in moments]
    columns = [np.interp(times, path.times, values) for values in path.places.T]
    columns += [
        np.interp(times, (gone.time, back.time), v) for v in zip(gone.size, back.size, strict=True)
    ]
    return [
        (moment.stamp, (x + moment.pan[0].item() - w / 2, y + moment.pan[1].item() - h / 2, w, h))
        for moment, (x, y, w, h) in zip(moments, np.transpose(columns).tolist(), strict=True)
    ]

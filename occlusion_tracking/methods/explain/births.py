"""Explains a newcomer: as noise, as a new person, or as somebody who was missing."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import ExplainConfig
from ...cues.camera_motion import Similarity
from ...cues.silhouette import Look
from ...geometry.polygons import intersection
from ...scene import Box
from . import hidden_motion
from .box_filter import as_state
from .colours import ColourEvidence
from .footage import Footage, Moment
from .person import Fix, Person
from .stage import Stage

SURE = math.log(3)  # how far an explanation must lead for the waiting to end
_BACKWARD_STEPS, _BACKWARD_STEP_S = 4, 0.08


def foreground_evidence(share: float | None) -> float:
    """Log likelihood ratio of a person against nobody, by a box's share of foreground."""
    return 0.0 if share is None else min(max(6 * (share - 0.3), -1.2), 1.0)


def track_backwards(newcomer: Person, footage: Footage) -> None:
    """Follows a newcomer into the buffer, for its velocity and for evidence that it is real."""
    now, velocity = footage.now.time, np.zeros(2)
    times, boxes = [now], [newcomer.box]  # newest first, with the camera's motion taken out
    for moment, to_then in footage.back_to(footage.buffer[0].time):
        span = times[-1] - moment.time
        if span < _BACKWARD_STEP_S or moment.picture is None:
            continue
        x, y = (boxes[-1][:2] - velocity * span).tolist()
        box = to_then.box((x, y, *newcomer.box[2:]))
        spread = box[3] * (0.03 + span * (0.3 if len(times) > 1 else 0.8))
        covers = [cover for cover in moment.covers.values() if intersection(cover[0], box)]
        box, margin, visibility = newcomer.silhouette.search(
            moment.picture, box, spread, spread / 2, covers
        )
        if visibility < 0.4 or margin < 0.05:
            break
        times.append(moment.time)
        boxes.append(to_then.inverse().box(box))
        velocity = np.subtract(boxes[0][:2], boxes[-1][:2]) / (now - moment.time)
        share = Look(moment.picture, box, covers).foreground_share
        newcomer.evidence += foreground_evidence(share) / _BACKWARD_STEPS
        if len(times) > _BACKWARD_STEPS:
            break
    if len(times) > 1:
        newcomer.filter.start_moving(velocity, 0.06 * boxes[0][3] / (now - times[-1]))
        newcomer.confirm(now)
        newcomer.entry = newcomer.fix._replace(
            time=times[-1], place=np.array(as_state(boxes[-1])[:2])
        )
        moments = list(footage.back_to(times[-1]))
        newcomer.trail = _as_filmed(moments, times[::-1], np.array(boxes[::-1]))


def explanations(
    newcomer: Person,
    missing: Sequence[Person],
    stage: Stage,
    time: float,
    colours: ColourEvidence,
    config: ExplainConfig,
) -> list[tuple[float, Person | None]]:
    """Log odds against noise of each person it may be, or None for a new one; best first."""
    height = newcomer.box[3]
    noise = math.log(1 - config.relocation_prior - config.birth_prior)
    # Everybody in the first frames is new, and later most come in at a border.
    expected = time < config.buffer_s or stage.at_border(newcomer.box)
    anywhere = math.log(stage.bounds[2] * stage.bounds[3] / height**2 + 1)
    new = math.log(config.birth_prior) + (1.0 if expected else 0.0)
    found: list[tuple[float, Person | None]] = [(new, None)]
    if missing:
        palettes = [person.silhouette.palette for person in missing]
        alike = colours.weigh(colours.distances(palettes, [newcomer.silhouette.palette]))[:, 0]
        for person, colour in zip(missing, alike.tolist(), strict=True):
            front = person.hidden_by
            occluder = front.filter.belief.mean[:2] if front and front.seen else None
            motion = hidden_motion.log_density(person.fix, newcomer.fix, occluder)
            odds = math.log(config.relocation_prior) + motion + anywhere + colour
            found.append((odds - 0.3 * person.doubt, person))
    return sorted(
        ((odds + newcomer.evidence - noise, who) for odds, who in found), key=lambda e: -e[0]
    )


def between(gone: Fix, back: Fix, footage: Footage) -> list[tuple[float, Box]]:
    """The stamps and boxes of a hidden stretch."""
    moments = [pair for pair in footage.back_to(gone.time) if gone.time < pair[0].time < back.time]
    times, places = hidden_motion.two_legs(gone, back)
    ends = zip(gone.size, back.size, strict=True)
    sizes = np.transpose([np.interp(times, (gone.time, back.time), end) for end in ends])
    return _as_filmed(moments, times, np.hstack([places - sizes / 2, sizes]))


def _as_filmed(
    moments: list[tuple[Moment, Similarity]], times: Sequence[float], boxes: np.ndarray
) -> list[tuple[float, Box]]:
    """A path through `boxes` of the latest frame, as each moment saw it; oldest first."""
    wanted = [moment.time for moment, _ in moments]
    path = np.transpose([np.interp(wanted, times, column) for column in boxes.T]).tolist()
    pairs = zip(moments, path, strict=True)
    return [(moment.stamp, to_then.box(box)) for (moment, to_then), box in pairs][::-1]

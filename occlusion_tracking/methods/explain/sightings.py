"""Turns detections, from outside or built in, into sightings in the current frame."""

import math
from collections import deque
from collections.abc import Container, Sequence

import numpy as np

from ...cues.camera_motion import STILL
from ...cues.silhouette import UPRIGHT, Look, Picture, Silhouette
from ...detection.cascades import Cascade
from ...detection.people import find_people
from ...detection.scores import ScoreCalibration
from ...detections import Detections
from ...geometry.polygons import intersection, iou, touching
from ...scene import Box
from .footage import Footage, Moment
from .person import Person, Sighting
from .stage import Stage

_MAX_SIGHTINGS = 300
_CASCADE_INTERVAL_S = 0.2
# Evidence for a person is in proportion to how far a reliability passes an even one.
_EVEN, _EVIDENCE = 0.35, 4.5
_OWN_EVEN, _OWN_EVIDENCE = 0.4, 4.0  # the same, for a built-in detector's score
_RECENT_BATCHES, _REPEATED = 2, 0.6  # an IoU with a box of these, from which a box repeats it


class Spotter:
    def __init__(self, detectors: Sequence[str]) -> None:
        self._blobs = "background" in detectors
        self._cascades = [Cascade(kind) for kind in detectors if kind in ("heads", "faces")]
        self._calibration = ScoreCalibration()
        self._cascade_time = self._batch_time = -math.inf
        self._recent: deque[Sequence[Sighting]] = deque(maxlen=_RECENT_BATCHES)  # from outside
        self.outside = False  # once detections come from outside, the built-in ones stop

    @property
    def finds_blobs(self) -> bool:
        return self._blobs and not self.outside

    @property
    def sees_ghosts(self) -> bool:
        """Whether it goes by foreground alone."""
        return not (self.outside or self._cascades)

    def sightings(
        self, given: list[Detections], picture: Picture, footage: Footage, stage: Stage
    ) -> list[Sighting] | None:
        """None if no detector looked."""
        rows = self._given(given, footage) if self.outside else self._own(picture, footage, stage)
        if rows is None:
            return None
        rows = rows[rows[:, 2:4].min(axis=1) >= 2]
        rows = rows[np.argsort(-rows[:, 4], kind="stable")[:_MAX_SIGHTINGS]]
        rows = rows[np.argsort(-rows[:, 1] - rows[:, 3], kind="stable")]  # nearest first
        found: list[Sighting] = []
        weighed = np.column_stack([rows, *self._weigh(rows[:, 4])]).tolist()
        for x, y, w, h, score, reliability, evidence in weighed:
            if intersection(box := (x, y, w, h), stage.bounds):
                nearer = [(s.box, UPRIGHT) for s in touching(box, found) if iou(s.box, box) < 0.7]
                look = Look(picture, box, nearer + stage.occluders)
                found.append(Sighting(box, look, score, reliability, evidence, self.outside))
        return found

    def learn(
        self, sightings: Sequence[Sighting], repeats: Container[Sighting], is_still: bool
    ) -> None:
        """`repeats` are those of a track that was in the last batch too.

        While the camera `is_still`, a box that lies on a recent one is a repeat without a track.
        """
        if not self.outside:
            return
        if self._recent:  # the first batch has nothing to repeat
            earlier = [sighting for batch in self._recent for sighting in batch if is_still]
            repeated = [
                s in repeats or any(iou(s.box, e.box) > _REPEATED for e in touching(s.box, earlier))
                for s in sightings
            ]
            self._calibration.learn([s.score for s in sightings], repeated)
        self._recent.append(sightings)

    def _weigh(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their reliabilities and their evidence."""
        if not self.outside:
            return np.ones(len(scores)), _OWN_EVIDENCE * (scores - _OWN_EVEN)
        reliabilities = self._calibration.reliability(scores)
        return reliabilities, _EVIDENCE * (reliabilities - _EVEN)

    def _own(self, picture: Picture, footage: Footage, stage: Stage) -> np.ndarray | None:
        found = []
        if self._blobs and picture.foreground is not None:
            found.append(find_people(picture.foreground, 1 / picture.foreground_scale, stage.sizes))
        if self._cascades and footage.now.time >= self._cascade_time + _CASCADE_INTERVAL_S:
            self._cascade_time = footage.now.time
            found += [cascade.find(picture.image, stage.sizes) for cascade in self._cascades]
        return np.vstack(found) if found else None

    def _given(self, given: list[Detections], footage: Footage) -> np.ndarray | None:
        """The newest batch that is still in the buffer, and no older than one already used."""
        dated = [(moment, batch) for batch in given if (moment := footage.at(batch.stamp))]
        newest = max((moment.time for moment, _ in dated), default=-math.inf)
        if newest <= self._batch_time:
            return None
        self._batch_time, rows = newest, []
        for moment, batch in dated:
            if moment.time == newest:
                scores = np.zeros(len(batch.boxes)) if batch.scores is None else batch.scores
                boxes = [
                    _carried((x, y, w, h), moment, footage) for x, y, w, h in batch.boxes.tolist()
                ]
                rows.append(np.column_stack([np.reshape(boxes, (-1, 4)), scores]))
        return np.vstack(rows)


def _carried(box: Box, then: Moment, footage: Footage) -> Box:
    """Where a late detection has got to: with the person it lay on, or else by its pixels."""
    if then is footage.now or then.picture is None:
        return box
    x, y, w, h = box
    overlaps = [(iou(box, cover[0]), who, cover[0]) for who, cover in then.covers.items()]
    share, who, old = max(overlaps, key=lambda item: item[0], default=(0, None, box))
    if share > 0.4 and isinstance(who, Person) and who.seen:
        new = who.box
        return (
            x + new[0] - old[0] + (new[2] - old[2]) / 2,
            y + new[1] - old[1] + (new[3] - old[3]) / 2,
            w,
            h,
        )
    silhouette = Silhouette(Look(then.picture, box, ()))
    *between, (_, to_then) = (footage.now, STILL), *footage.back_to(then.time)
    for moment, to_moment in reversed(between):
        span = moment.time - then.time
        if moment.picture and (span > 0.08 or moment is footage.now):
            box = to_then.inverse().then(to_moment).box(box)
            spread = box[3] * (0.03 + 0.8 * span)
            box = silhouette.search(moment.picture, box, spread, spread / 2, ())[0]
            then, to_then = moment, to_moment
    return box

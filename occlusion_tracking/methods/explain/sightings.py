"""Turns detections, from outside or built in, into sightings in the current frame."""

import math
from collections.abc import Sequence

import numpy as np

from ...cues.silhouette import UPRIGHT, Look, Picture, Silhouette
from ...detection.cascades import Cascade
from ...detection.people import find_people
from ...detection.scores import ScoreRanks
from ...detections import Detections
from ...geometry.polygons import intersection, iou, touching
from ...scene import Box
from .footage import Footage, Moment
from .person import Person, Sighting
from .stage import Stage

_MAX_SIGHTINGS = 300
_CASCADE_INTERVAL_S = 0.2


class Spotter:
    def __init__(self, detectors: Sequence[str]) -> None:
        self._blobs = "background" in detectors
        self._cascades = [Cascade(kind) for kind in detectors if kind in ("heads", "faces")]
        self._ranks = ScoreRanks()
        self._cascade_time = self._batch_time = -math.inf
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
        rows = rows[np.argsort(-rows[:, 4], kind="stable")[:_MAX_SIGHTINGS]]
        boxes = [((x, y, w, h), e) for x, y, w, h, e in rows.tolist() if min(w, h) >= 2]
        found: list[Sighting] = []
        for box, evidence in sorted(boxes, key=lambda item: -item[0][1] - item[0][3]):
            if intersection(box, stage.bounds):
                nearer = [(s.box, UPRIGHT) for s in touching(box, found) if iou(s.box, box) < 0.7]
                found.append(Sighting(box, Look(picture, box, nearer + stage.occluders), evidence))
        return found

    def _own(self, picture: Picture, footage: Footage, stage: Stage) -> np.ndarray | None:
        found = []
        if self._blobs and picture.foreground is not None:
            found.append(find_people(picture.foreground, 1 / picture.foreground_scale, stage.sizes))
        if self._cascades and footage.now.time >= self._cascade_time + _CASCADE_INTERVAL_S:
            self._cascade_time = footage.now.time
            found += [cascade.find(picture.image, stage.sizes) for cascade in self._cascades]
        if not found:
            return None
        rows = np.vstack(found)
        rows[:, 4] = 4 * (rows[:, 4] - 0.4)
        return rows

    def _given(self, given: list[Detections], footage: Footage) -> np.ndarray | None:
        """The newest batch that is still in the buffer, and no older than one already used."""
        dated = [(moment, batch) for batch in given if (moment := footage.at(batch.stamp))]
        newest = max((moment.time for moment, _ in dated), default=-math.inf)
        if newest <= self._batch_time:
            return None
        self._batch_time, rows = newest, []
        for moment, batch in dated:
            if moment.time == newest:
                ranks = np.full(len(batch.boxes), 0.5)
                if batch.scores is not None:
                    ranks = self._ranks.rank(batch.scores)
                boxes = [
                    _carried((x, y, w, h), moment, footage) for x, y, w, h in batch.boxes.tolist()
                ]
                evidence = np.minimum(3.6 + 1.5 * np.log(ranks), 2.6)
                rows.append(np.column_stack([np.reshape(boxes, (-1, 4)), evidence]))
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
    for moment in [*footage.since(then.time), footage.now]:
        span = moment.time - then.time
        if moment.picture and (span > 0.08 or moment is footage.now):
            x, y = (box[:2] + moment.pan - then.pan).tolist()
            spread = h * (0.03 + 0.8 * span)
            box = silhouette.search(moment.picture, (x, y, w, h), spread, spread / 2, ())[0]
            then = moment
    return box

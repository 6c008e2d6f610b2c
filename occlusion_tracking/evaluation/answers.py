"""A tracker's boxes and contours, from its scenes or from a result file."""

import math
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..io.annotations import Boxes, by_frame, mot_rows, otb_boxes, refuse_repeats, repeats
from ..io.records import REVISED, Record, is_reported
from ..io.tables import Table
from ..scene import Box, Scene, State
from .result_file import ResultFile


class Answers:
    """The measured boxes of a run, as first reported and with its revisions."""

    def __init__(self, scenes: Iterable[Scene]) -> None:
        self.online: Boxes = {}
        self.revised: Boxes = {}
        frames: dict[float, int] = {}
        for frame, scene in enumerate(scenes):
            frames[scene.stamp] = frame
            self.online[frame] = {track.id: track.box for track in scene if track.state.measured}
            self.revised[frame] = dict(self.online[frame])
            for revision in scene.revisions:
                for stamp, box in zip(revision.stamps, revision.boxes, strict=True):
                    self.revised[frames[stamp]][revision.id] = box


class TargetBoxes(NamedTuple):
    """One target's boxes in a run of `length` frames."""

    length: int
    frames: np.ndarray | None  # that of each box; None if there is one for every frame
    boxes: np.ndarray

    def held(self) -> np.ndarray:
        """A box a frame. Where there is none the last one stays, and before the first it is NaN."""
        if self.frames is None:
            return self.boxes
        order = np.argsort(self.frames, kind="stable")
        latest = self.frames[order].searchsorted(np.arange(self.length, dtype=np.int32), "right")
        rows = self.boxes[order[latest - 1]] if len(order) else np.empty((self.length, 4))
        rows[latest == 0] = np.nan
        return rows


def read_multi(path: Path) -> Boxes:
    """The boxes that a MOTChallenge file holds, or would hold."""
    file = ResultFile(path)
    if not file.is_ours:
        return by_frame(_mot_rows(Table(file.text)))
    boxes: Boxes = {}
    for frame, found in file.read(_reported_boxes):
        boxes.setdefault(frame, {}).update(found)
    return boxes


def read_multi_rows(path: Path) -> np.ndarray:
    """The same as rows of frame, id, x, y, w and h, which take a fraction of the memory."""
    file = ResultFile(path)
    if not file.is_ours:
        return _mot_rows(Table(file.text))
    values = array("d")
    for frame, found in file.read(_reported_boxes):
        for number, box in found.items():
            values.extend((frame, number, *box))
    rows = np.frombuffer(values).reshape(-1, 6)
    replaced = len(rows) - 1 - repeats(rows[::-1])
    return np.delete(rows, replaced, axis=0) if len(replaced) else rows


def read_single(path: Path) -> np.ndarray:
    """A box a frame, for the target with the lowest id. Where it has none, the last one stays."""
    return read_target_boxes(path).held()


def read_target_boxes(path: Path) -> TargetBoxes:
    """Those of the target with the lowest id, measured or predicted."""
    file = ResultFile(path)
    if file.is_ours:
        length, values = 0, array("d")
        for frame, found in file.read(_boxes):
            length = max(length, frame + 1)
            if found:
                values.extend((frame, min(found), *found[min(found)]))
        rows = np.frombuffer(values).reshape(-1, 6)
    elif (table := Table(file.text)).width == 4:
        boxes = otb_boxes(table)
        return TargetBoxes(len(boxes), None, boxes)
    else:
        rows = _mot_rows(table)
        length = int(rows[:, 0].max(initial=-1)) + 1
    lowest = rows[:, 1] == rows[:, 1].min(initial=math.inf)
    rows = rows if lowest.all() else rows[lowest]
    return TargetBoxes(length, rows[:, 0].astype(np.int32), rows[:, 2:])


def read_contours(path: Path) -> list[np.ndarray | None] | None:
    """A contour a frame for the target with the lowest id, or None where it was not measured.

    None in place of the list if the file holds no contours, as only `.jsonl` does.
    """
    if (found := read_target_contours(path)) is None:
        return None
    length, contours = found
    return [contours.get(frame) for frame in range(length)]


def read_target_contours(path: Path) -> tuple[int, dict[int, np.ndarray | None]] | None:
    """The same as the count of frames, and the contours by frame."""
    if path.suffix.lower() != ".jsonl":
        return None
    length, lowest, contours = 0, math.inf, dict[int, np.ndarray | None]()
    for frame, found in ResultFile(path).read(_lowest_contour):
        if found is None:
            return None
        length = max(length, frame + 1)
        for number, contour in found.items():
            if number < lowest:
                lowest, contours = number, {}
            if number == lowest:
                contours[frame] = contour
    return length, contours


def _lowest_contour(tracks: list[Record]) -> dict[int, np.ndarray | None] | None:
    """By id. None if the tracks have only boxes."""
    if any("contour" not in track for track in tracks):
        return None
    by_id = {int(track["id"]): track for track in tracks}
    return {number: _measured_contour(by_id[number]) for number in sorted(by_id)[:1]}


def _measured_contour(track: Record) -> np.ndarray | None:
    """A revised track's contour is only its box."""
    if track["state"] == REVISED or not State[track["state"]].measured:
        return None
    contour = np.array(track["contour"], float)
    if contour.shape[1:] != (2,) or not np.isfinite(contour).all():
        raise InputError("the contour is not a list of finite points")
    return contour


def _boxes(tracks: list[Record], predictions: bool = True) -> dict[int, Box]:
    boxes = {}
    for track in tracks:
        x, y, w, h = map(float, track["box"])
        if not all(map(math.isfinite, (x, y, w, h))):
            raise InputError("the box is not a finite number")
        if predictions or is_reported(track["state"]):
            boxes[int(track["id"])] = (x, y, w, h)
    return boxes


def _reported_boxes(tracks: list[Record]) -> dict[int, Box]:
    return _boxes(tracks, predictions=False)


def _mot_rows(table: Table) -> np.ndarray:
    rows = mot_rows(table)
    refuse_repeats(table, rows)
    return rows[:, :6]

"""A tracker's boxes and contours, from its scenes or from a result file."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..io.annotations import Boxes, by_frame, mot_rows, otb_boxes
from ..io.records import REVISED, VERSION, Record, is_reported
from ..io.tables import MAX_TABLE_BYTES, Table, read_table
from ..scene import Scene, State
from ..text import read_text

_MAX_RESULT_BYTES = 8 * MAX_TABLE_BYTES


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


def read_multi(path: Path) -> Boxes:
    """The boxes that a MOTChallenge file holds, or would hold."""
    own = _read_own(path, predictions=False)
    return _read_mot(read_table(path)) if own is None else own


def read_single(path: Path) -> np.ndarray:
    """A box a frame, for the target with the lowest id. Where it has none, the last one stays."""
    boxes = _read_own(path, predictions=True)
    if boxes is None:
        table = read_table(path)
        if table.width == 4:
            return otb_boxes(table)
        boxes = _read_mot(table)
    target = _lowest_id(boxes)
    rows = np.full((max(boxes, default=-1) + 1, 4), np.nan)
    for frame in range(len(rows)):
        rows[frame] = boxes.get(frame, {}).get(target, rows[max(frame - 1, 0)])
    return rows


def read_contours(path: Path) -> list[np.ndarray | None] | None:
    """A contour a frame for the target with the lowest id, or None where it was not measured.

    None in place of the list if the file holds no contours, as only `.jsonl` does.
    """
    if path.suffix.lower() != ".jsonl":
        return None
    frames: dict[int, dict[int, np.ndarray | None]] = {}
    boxes_only = False

    def take(index: int, tracks: list[Record]) -> None:
        nonlocal boxes_only
        boxes_only |= any("contour" not in track for track in tracks)
        frames.setdefault(index, {}).update({int(t["id"]): _measured_contour(t) for t in tracks})

    _visit(path, _json_lines(read_text(path, _MAX_RESULT_BYTES)), take)
    if boxes_only:
        return None
    target = _lowest_id(frames)
    return [frames.get(index, {}).get(target) for index in range(max(frames, default=-1) + 1)]


def _measured_contour(track: Record) -> np.ndarray | None:
    """A revised track's contour is only its box."""
    if "contour" not in track or track["state"] == REVISED or not State[track["state"]].measured:
        return None
    contour = np.array(track["contour"], float)
    if contour.shape[1:] != (2,) or not np.isfinite(contour).all():
        raise InputError("the contour is not a list of finite points")
    return contour


def _lowest_id(frames: Mapping[int, Iterable[int]]) -> int:
    return min((number for frame in frames.values() for number in frame), default=0)


def _read_mot(table: Table) -> Boxes:
    return by_frame(table, mot_rows(table), np.full(len(table.rows), True))


def _read_own(path: Path, predictions: bool) -> Boxes | None:
    """None unless it is our `.jsonl` or `.csv`. Files without a version are of version 1."""
    if path.suffix.lower() == ".mcap":
        raise InputError(f"{path} is a bag; results are scored from .txt, .csv or .jsonl")
    text = read_text(path, _MAX_RESULT_BYTES)
    if path.suffix.lower() == ".jsonl":
        lines = _json_lines(text)
    elif "depth_rank" in text.partition("\n")[0]:
        lines = _csv_lines(text)
    elif re.search("depth.?rank", text[:4096], re.IGNORECASE):
        raise InputError(f"{path} must start with its header, as `track` wrote it")
    else:
        return None
    boxes: Boxes = {}

    def take(index: int, tracks: list[Record]) -> None:
        frame = boxes.setdefault(index, {})
        for track in tracks:
            x, y, w, h = map(float, track["box"])
            if not np.isfinite([x, y, w, h]).all():
                raise InputError("the box is not a finite number")
            if predictions or is_reported(track["state"]):
                frame[int(track["id"])] = (x, y, w, h)

    _visit(path, lines, take)
    return boxes


def _visit(path: Path, lines: Iterator[Record], take: Callable[[int, list[Record]], None]) -> None:
    """Hands on each line's frame number and tracks. Any fault is reported with its line."""
    number = 0
    try:
        for record in lines:
            if record:
                take(*_checked(record))
            number += 1
    except InputError as error:
        raise InputError(f"{path}, line {number + 1}: {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, csv.Error):
        raise InputError(f"{path}, line {number + 1}: this is not a whole result") from None


def _checked(record: Record) -> tuple[int, list[Record]]:
    if (version := int(record.get("version", 1))) > VERSION:
        raise InputError(f"its format is version {version}; this release reads up to {VERSION}")
    if not 0 <= (index := int(record["frame"])) < 10**8:
        raise InputError(f"{index} is not a frame number")
    for track in record["tracks"]:
        if track["state"] not in (*State.__members__, REVISED):
            raise InputError(f"'{track['state']}' is not a state")
    return index, record["tracks"]


def _json_lines(text: str) -> Iterator[Record]:
    return (json.loads(line) if line.strip() else {} for line in text.split("\n"))


def _csv_lines(text: str) -> Iterator[Record]:
    mark = max(",;\t", key=text.partition("\n")[0].count)  # a spreadsheet may have saved it again
    rows = csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True)
    header = [cell.strip() for cell in next(rows)]
    yield {}
    for cells in rows:
        if not any(map(str.strip, cells)):
            yield {}
            continue
        row = dict(zip(header, map(str.strip, cells), strict=True))
        box = [row[key] if mark == "," else row[key].replace(",", ".") for key in "xywh"]
        yield {**row, "tracks": [{**row, "box": box}]}

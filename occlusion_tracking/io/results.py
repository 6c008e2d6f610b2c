"""Writes result files: JSON lines, CSV and MOTChallenge text. docs/files.md describes them."""

import csv
import io
import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..scene import Box, Scene
from .output import Output
from .records import VERSION, Record, is_reported, revise, rounded, scene_record

CSV_HEADER = (
    "frame,stamp,id,name,state,x,y,w,h,center_x,center_y,angle,velocity_x,velocity_y,"
    "visibility,confidence,depth_rank,occluded_by,view,x_m,y_m,z_m,hinge_angle,version\n"
)


def _json_line(record: Record) -> str:
    return json.dumps(record, separators=(",", ":")) + "\n"


def _table(rows: Iterable[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _csv_lines(record: Record) -> str:
    def row(rank: int, track: Record) -> list[Any]:
        name = track["name"]
        if name.lstrip()[0] in "=+-@":  # a spreadsheet would run it as a formula
            name = "'" + name
        return [
            *(record["frame"], record["stamp"], track["id"], name, track["state"]),
            *(*track["box"], *track["center"], track["angle"] and round(track["angle"], 3)),
            *(track["velocity"] or [None] * 2),
            *(track["visibility"], track["confidence"]),
            *(rank, " ".join(map(str, track["occluded_by"])), track["view"]),
            *(track["pose"]["position"] if track["pose"] else [None] * 3),
            *(track["hinge_angle"], VERSION),
        ]

    return _table(row(rank, track) for rank, track in enumerate(record["tracks"]))


def _mot_lines(record: Record) -> str:
    def row(track: Record) -> list[Any]:
        box = rounded(np.add(track["box"], (1, 1, 0, 0)))
        return [record["frame"] + 1, track["id"], *box, track["confidence"], -1, -1, -1]

    return _table(row(track) for track in record["tracks"] if is_reported(track["state"]))


FORMATS = {".jsonl": ("", _json_line), ".csv": (CSV_HEADER, _csv_lines), ".txt": ("", _mot_lines)}


class ResultOutput(Output):
    """What the tracker said at each frame."""

    def __init__(self, path: str | Path) -> None:
        if Path(path).suffix.lower() not in FORMATS:
            raise InputError(f"{path}: a result file's name must end in {', '.join(FORMATS)}")
        super().__init__(path)
        header, self._format = FORMATS[self.path.suffix.lower()]
        self._file = self.partial.open("w", encoding="utf-8", newline="")
        self._file.write(header)

    def write(self, scene: Scene) -> None:
        self._file.write(self._format(scene_record(self.frames, scene)))
        self._file.flush()  # a killed run keeps its frames
        self.frames += 1

    def _close(self) -> None:
        self._file.close()


class RevisedOutput(ResultOutput):
    """The same with hindsight. Any frame may yet be revised, so they wait on disk to the end."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self._online = tempfile.TemporaryFile("w+", dir=self.path.parent)  # noqa: SIM115
        self._revisions: dict[float, dict[int, tuple[str, Box]]] = {}

    def write(self, scene: Scene) -> None:
        self._online.write(_json_line(scene_record(self.frames, scene)))
        for revision in scene.revisions:
            for stamp, box in zip(revision.stamps, revision.boxes, strict=True):
                self._revisions.setdefault(round(stamp, 9), {})[revision.id] = revision.name, box
        self.frames += 1

    def _close(self) -> None:
        with self._online, self._file:
            self._online.seek(0)
            whole = (line for line in self._online if line.endswith("\n"))  # the disk may be full
            for record in map(json.loads, whole):
                changes = self._revisions.get(record["stamp"], {})
                self._file.write(self._format(revise(record, changes)))

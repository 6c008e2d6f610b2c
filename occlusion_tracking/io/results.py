"""Result files: JSON lines, CSV and MOTChallenge text. docs/usage.md describes them."""

import csv
import io
import json
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..scene import Scene, Track
from .output import Output

CSV_HEADER = (
    "frame,stamp,id,name,state,x,y,w,h,center_x,center_y,angle,velocity_x,velocity_y,"
    "visibility,confidence,depth_rank,occluded_by,view,x_m,y_m,z_m,hinge_angle\n"
)


def _rounded(values: Any, digits: int = 3) -> Any:
    return np.round(values, digits).tolist()


def _track_record(track: Track) -> dict[str, Any]:
    pose = track.pose and {
        "position": _rounded(track.pose.position, 6),
        "orientation": _rounded(track.pose.orientation, 6),
        "covariance": track.pose.covariance.tolist(),
    }
    return {
        "id": track.id,
        "name": track.name,
        "state": track.state.name,
        "box": _rounded(track.box),
        "center": _rounded(track.center),
        "angle": round(track.angle, 5),
        "velocity": _rounded(track.velocity),
        "covariance": _rounded(track.covariance, 6),
        "visibility": round(track.visibility, 3),
        "confidence": round(track.confidence, 3),
        "occluded_by": track.occluded_by,
        "view": track.view,
        "pose": pose,
        "hinge_angle": track.hinge_angle and round(track.hinge_angle, 5),
        "contour": _rounded(track.contour, 2),
    }


def _json_line(frame: int, scene: Scene) -> str:
    pairs = ([a, b, round(scene.in_front(a, b), 4)] for a, b in combinations(scene.depth_order, 2))
    record = {
        "frame": frame,
        "stamp": round(scene.stamp, 9),
        "depth_order": scene.depth_order,
        "in_front": [pair for pair in pairs if pair[2] != 0.5],
        "tracks": [_track_record(track) for track in scene.tracks],
    }
    return json.dumps(record, separators=(",", ":")) + "\n"


def _table(rows: Iterable[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _csv_lines(frame: int, scene: Scene) -> str:
    def row(rank: int, track: Track) -> list[Any]:
        # A spreadsheet would run a name that starts like a formula.
        name = "'" + track.name if track.name[0] in "=+-@" else track.name
        motion = [*track.box, *track.center, track.angle, *track.velocity]
        return [
            *(frame, round(scene.stamp, 9), track.id, name, track.state.name),
            *_rounded([*motion, track.visibility, track.confidence]),
            *(rank, " ".join(map(str, track.occluded_by)), track.view),
            *(_rounded(track.pose.position, 6) if track.pose else [None] * 3),
            track.hinge_angle and round(track.hinge_angle, 5),
        ]

    return _table(row(rank, track) for rank, track in enumerate(scene.tracks))


def _mot_lines(frame: int, scene: Scene) -> str:
    return _table(
        [frame + 1, t.id, *_rounded([*np.add(t.box, (1, 1, 0, 0)), t.confidence]), -1, -1, -1]
        for t in scene.tracks
        if t.state.measured
    )


_FORMATS = {".jsonl": ("", _json_line), ".csv": (CSV_HEADER, _csv_lines), ".txt": ("", _mot_lines)}


class ResultOutput(Output):
    def __init__(self, path: str | Path) -> None:
        if Path(path).suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: a result file's name must end in {', '.join(_FORMATS)}")
        super().__init__(path)
        header, self._format = _FORMATS[self.path.suffix.lower()]
        self._file = self.partial.open("w", encoding="utf-8", newline="")
        self._file.write(header)

    def write(self, scene: Scene) -> None:
        self._file.write(self._format(self.frames, scene))
        self._file.flush()  # a killed run keeps its frames
        self.frames += 1

    def _close(self) -> None:
        self._file.close()

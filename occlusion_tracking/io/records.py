"""A scene as plain values: a line of a `.jsonl` file, and the source of the other text formats."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..scene import Box, Scene, Track

VERSION = 1  # rises when a field changes its meaning or goes; new fields do not change it
REVISED = "REVISED"
Record = dict[str, Any]


def rounded(values: Any, digits: int = 3) -> Any:
    return np.round(values, digits).tolist()


def scene_record(frame: int, scene: Scene) -> Record:
    rank = {number: index for index, number in enumerate(scene.depth_order)}
    known = {tuple(sorted((rank[a], rank[b]))) for a, b in scene._in_front if {a, b} <= rank.keys()}
    ids = ((scene.tracks[near].id, scene.tracks[far].id) for near, far in sorted(known))
    pairs = ([a, b, round(scene.in_front(a, b), 4)] for a, b in ids)
    return {
        "version": VERSION,
        "frame": frame,
        "stamp": round(scene.stamp, 9),
        "depth_order": scene.depth_order,
        "in_front": [pair for pair in pairs if pair[2] != 0.5],
        "tracks": [_track_record(track) for track in scene.tracks],
    }


def _track_record(track: Track) -> Record:
    pose = track.pose and {
        "position": rounded(track.pose.position, 6),
        "orientation": rounded(track.pose.orientation, 6),
        "covariance": track.pose.covariance.tolist(),
    }
    return {
        "id": track.id,
        "name": track.name,
        "state": track.state.name,
        "box": rounded(track.box),
        "center": rounded(track.center),
        "angle": round(track.angle, 5),
        "velocity": rounded(track.velocity),
        "covariance": rounded(track.covariance, 6),
        "visibility": round(track.visibility, 3),
        "confidence": round(track.confidence, 3),
        "occluded_by": track.occluded_by,
        "view": track.view,
        "pose": pose,
        "hinge_angle": track.hinge_angle and round(track.hinge_angle, 5),
        "contour": rounded(track.contour, 2),
    }


def revise(record: Record, boxes: Mapping[int, tuple[str, Box]]) -> Record:
    """With these names and boxes by id. A target that is new to the frame comes last."""
    tracks = {track["id"]: track for track in record["tracks"]}
    for number, (name, (x, y, w, h)) in boxes.items():
        online = tracks.get(number, {})
        corners = np.array([(x, y), (x + w, y), (x + w, y + h), (x, y + h)]) - 0.5
        tracks[number] = {
            "id": number,
            "name": name,
            "state": REVISED,
            "box": rounded((x, y, w, h)),
            "center": rounded(corners.mean(axis=0)),
            **dict.fromkeys(("angle", "velocity", "covariance")),
            "visibility": online.get("visibility"),
            "confidence": online.get("confidence", 0.0),
            "occluded_by": online.get("occluded_by", ()),
            **dict.fromkeys(("view", "pose", "hinge_angle")),
            "contour": rounded(corners, 2),
        }
    return {**record, "depth_order": list(tracks), "tracks": list(tracks.values())}


def is_reported(state: str) -> bool:
    """Whether a box in this state counts as an answer, as MOTChallenge sees it."""
    return state in ("TRACKED", "PARTIAL", REVISED)

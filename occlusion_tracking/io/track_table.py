"""The rows of the `~/tracks` table, for the node and for bags."""

import math

import numpy as np

from ..geometry.camera import Camera
from ..geometry.polygons import signed_area
from ..scene import Scene, Track

NO_OCCLUDER = -1
_INTEGERS = ("id", "state", "occluder")
_REALS = (
    *("x", "y", "z", "box_x", "box_y", "box_w", "box_h", "center_x", "center_y", "angle"),
    *("normalized_x", "normalized_y", "normalized_area", "velocity_x", "velocity_y"),
    *("visibility", "confidence", "order_probability"),
)
_INT32, _FLOAT32 = 5, 7  # as PointField numbers them
TYPES = {_INT32: "<i4", _FLOAT32: "<f4"}
FIELDS = [  # name, offset and type
    (name, 4 * index, _INT32 if name in _INTEGERS else _FLOAT32)
    for index, name in enumerate(_INTEGERS + _REALS)
]
_ROW = np.dtype([(name, TYPES[kind]) for name, _, kind in FIELDS])


def rows(scene: Scene, camera: Camera | None) -> np.ndarray:
    return np.array([_row(scene, rank, camera) for rank in range(len(scene.tracks))], _ROW)


def _row(scene: Scene, rank: int, camera: Camera | None) -> tuple[float, ...]:
    track = scene.tracks[rank]
    occluder = track.occluded_by[0] if track.occluded_by else NO_OCCLUDER
    ahead = occluder if track.occluded_by else scene.tracks[rank - 1].id
    return (
        *(track.id, track.state, occluder),
        *(track.pose.position if track.pose else (math.nan,) * 3),
        *(*track.box, *track.center, track.angle),
        *(*_features(track, camera), *track.velocity),
        *(track.visibility, track.confidence),
        scene.in_front(ahead, track.id) if rank else 1.0,
    )


def _features(track: Track, camera: Camera | None) -> tuple[float, ...]:
    if camera is None or not track.state.measured:
        return (math.nan,) * 3
    points = camera.normalise(np.vstack([track.center, track.contour]))
    return (*points[0], abs(signed_area(points[1:])))

"""The `~/tracks` table: a PointCloud2 with a row for each target, nearest first."""

import array
import math

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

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
_TYPES = {PointField.INT32: "<i4", PointField.FLOAT32: "<f4"}
_FIELDS = [
    PointField(
        name=name,
        offset=4 * index,
        count=1,
        datatype=PointField.INT32 if name in _INTEGERS else PointField.FLOAT32,
    )
    for index, name in enumerate(_INTEGERS + _REALS)
]
_ROW = np.dtype([(field.name, _TYPES[field.datatype]) for field in _FIELDS])


def decode(message: PointCloud2) -> np.ndarray:
    """A structured array: `decode(message)["visibility"]`. It reads the message's own layout."""
    layout = {
        "names": [field.name for field in message.fields],
        "formats": [_TYPES[field.datatype] for field in message.fields],
        "offsets": [field.offset for field in message.fields],
        "itemsize": message.point_step,
    }
    return np.frombuffer(bytes(message.data), np.dtype(layout))  # type: ignore[call-overload]


def encode(scene: Scene, camera: Camera | None, header: Header) -> PointCloud2:
    rows = np.array([_row(scene, rank, camera) for rank in range(len(scene.tracks))], _ROW)
    message = PointCloud2(header=header, height=1, width=len(rows), fields=_FIELDS)
    message.point_step, message.row_step = _ROW.itemsize, rows.nbytes
    message.data = array.array("B", rows.tobytes())
    return message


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

"""The `~/tracks` table: a PointCloud2 with a row for each target, nearest first."""

import array

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from ..geometry.camera import Camera
from ..io import track_table
from ..scene import Scene

NO_OCCLUDER = track_table.NO_OCCLUDER
_FIELDS = [
    PointField(name=name, offset=offset, datatype=kind, count=1)
    for name, offset, kind in track_table.FIELDS
]


def decode(message: PointCloud2) -> np.ndarray:
    """A structured array: `decode(message)["visibility"]`. It reads the message's own layout."""
    layout = {
        "names": [field.name for field in message.fields],
        "formats": [track_table.TYPES[field.datatype] for field in message.fields],
        "offsets": [field.offset for field in message.fields],
        "itemsize": message.point_step,
    }
    return np.frombuffer(bytes(message.data), np.dtype(layout))  # type: ignore[call-overload]


def encode(scene: Scene, camera: Camera | None, header: Header) -> PointCloud2:
    rows = track_table.rows(scene, camera)
    message = PointCloud2(header=header, height=1, width=len(rows), fields=_FIELDS)
    message.point_step, message.row_step = rows.itemsize, rows.nbytes
    message.data = array.array("B", rows.tobytes())
    return message

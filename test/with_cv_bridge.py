"""Runs ros/images.py beside the real cv_bridge, and prints what both gave as JSON.

It is for the system's Python. Its argument is the path of io/encodings.py.
"""

import json
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
from cv_bridge import CvBridge, CvBridgeError
from sensor_msgs.msg import Image

# The package's own __init__ needs the compiled extension, which may be for another Python.
package = sys.modules["occlusion_tracking"] = ModuleType("occlusion_tracking")
package.__path__ = [str(Path(sys.argv[1]).parents[1])]
images = import_module("occlusion_tracking.ros.images")
bridge, rng = CvBridge(), np.random.default_rng(0)


def message(pixels, encoding):
    height, width = pixels.shape[:2]
    layout = {"height": height, "width": width, "step": pixels[0].nbytes}
    big = pixels.dtype.byteorder == ">"
    return Image(encoding=encoding, data=pixels.tobytes(), is_bigendian=int(big), **layout)


def difference(encoding, order):
    """In grey levels, for pixels that fill the type's range; None if cv_bridge lacks it."""
    try:
        kind, channels = bridge.encoding_to_dtype_with_channels(encoding)
    except CvBridgeError:
        return None
    kind = np.dtype(kind).newbyteorder(order)
    top = 1 if kind.kind == "f" else min(np.iinfo(kind).max, 65535)
    given = message((rng.random((8, 12, channels)) * top).astype(kind), encoding)
    if encoding[0].isdigit():  # cv_bridge does not say what these look like
        white = 1 if kind.kind == "f" else 255 if kind.itemsize == 1 else 65535
        theirs = np.atleast_3d(bridge.imgmsg_to_cv2(given))[:, :, :3] * (255 / white)
    else:
        try:
            theirs = bridge.imgmsg_to_cv2(given, "bgr8")
        except CvBridgeError:
            return None
    return float(abs(np.atleast_3d(images.to_frame(given)).astype(int) - theirs.round()).max())


def depth_difference(encoding, kind, unit_m):
    given = bridge.cv2_to_imgmsg(rng.uniform(0, 5 / unit_m, (8, 12)).astype(kind), encoding)
    return float(abs(images.to_depth(given) - unit_m * bridge.imgmsg_to_cv2(given)).max())


def fallback(encoding, row):
    pixels = np.tile(np.uint8(row), (8, 6, 1))
    try:
        return images.to_frame(message(pixels, encoding))[4, 4].tolist()
    except images.InputError as error:
        return str(error)


pairs = {name: [difference(name, order) for order in "<>"] for name in images.encodings.ENCODINGS}
found = {
    "differences": {name: max(pair) for name, pair in pairs.items() if None not in pair},
    "depth": {
        "16UC1": depth_difference("16UC1", "u2", 1e-3),
        "32FC1": depth_difference("32FC1", "f4", 1),
    },
}
images.encodings.ENCODINGS = ()  # today's cv_bridge converts nothing that we do not
rows = {"rgb8": [[220, 120, 30]] * 2, "yuv422": [[74, 136], [178, 136]]}
rows |= {"8UC2": [[1, 2]] * 2, "h264": [[1]] * 2}
found["fallback"] = {name: fallback(name, row) for name, row in rows.items()}
print(json.dumps(found))

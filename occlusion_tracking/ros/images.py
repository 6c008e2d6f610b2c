"""Image messages to frames, and back."""

import array
import sys

import cv2
import numpy as np
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from ..errors import InputError
from ..images import decode_image

# Bytes a pixel, and the channels that make grey or BGR. These need no copy.
_VIEWS: dict[str, tuple[int, int | slice]] = {
    "mono8": (1, 0),
    "8UC1": (1, 0),
    "bgr8": (3, slice(3)),
    "8UC3": (3, slice(3)),
    "bgra8": (4, slice(3)),
    "8UC4": (4, slice(3)),
    "rgb8": (3, slice(2, None, -1)),
    "rgba8": (4, slice(2, None, -1)),
}
# ROS names a Bayer pattern by its first pixels, and OpenCV by its second row.
_CONVERSIONS = {
    "yuv422": (2, cv2.COLOR_YUV2BGR_UYVY),
    "uyvy": (2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2BGR_YUY2),
    "yuyv": (2, cv2.COLOR_YUV2BGR_YUY2),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2BGR),
}


def to_frame(message: Image | CompressedImage) -> np.ndarray:
    """uint8 grey or BGR."""
    if isinstance(message, CompressedImage):
        return decode_image(np.frombuffer(message.data, np.uint8), "the compressed payload")
    if message.encoding in _VIEWS:
        size, channels = _VIEWS[message.encoding]
        return _pixels(message, size)[:, :, channels]
    if message.encoding not in _CONVERSIONS:
        return _through_cv_bridge(message)
    size, code = _CONVERSIONS[message.encoding]
    if message.width % size:
        raise InputError(f"a {message.encoding} image must have an even width, not {message.width}")
    return cv2.cvtColor(_pixels(message, size), code)


def _pixels(message: Image, size: int) -> np.ndarray:
    width, height, step = message.width, message.height, message.step
    if not width or not height or step < width * size or len(message.data) != step * height:
        raise InputError(
            f"a {width}x{height} {message.encoding} image with step {step} "
            f"cannot have {len(message.data)} bytes"
        )
    rows = np.frombuffer(message.data, np.uint8).reshape(height, step)
    return rows[:, : width * size].reshape(height, width, size)


def _through_cv_bridge(message: Image) -> np.ndarray:
    known = ", ".join([*_VIEWS, *_CONVERSIONS])
    try:
        from cv_bridge import CvBridge

        return CvBridge().imgmsg_to_cv2(message, "bgr8")
    except Exception as error:  # beside NumPy 2 even its import fails, in several ways
        reason = "it is not installed" if "cv_bridge" not in sys.modules else error
        raise InputError(
            f"encoding '{message.encoding}' needs cv_bridge ({reason}); these do not: {known}"
        ) from None


def to_message(frame: np.ndarray, header: Header) -> Image:
    height, width = frame.shape[:2]
    message = Image(header=header, height=height, width=width, step=frame[0].size)
    message.encoding = "mono8" if frame.ndim == 2 else "bgr8"
    message.data = array.array("B", frame.tobytes())  # any other type is checked byte by byte
    return message

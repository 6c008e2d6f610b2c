"""Image messages to frames, and back."""

import array

import numpy as np
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from ..errors import InputError
from ..io import encodings
from ..io.encodings import BitDepth


def to_frame(message: Image | CompressedImage, bit_depth: BitDepth | None = None) -> np.ndarray:
    """uint8 grey or BGR."""
    if isinstance(message, CompressedImage):
        return encodings.decode_compressed(message.data, message.format, bit_depth)
    if message.encoding not in encodings.ENCODINGS:
        return _through_cv_bridge(message)
    return encodings.decode_image(*_layout(message), bit_depth)


def to_depth(message: Image) -> np.ndarray:
    """float32 metres."""
    return encodings.decode_depth(*_layout(message))


def _layout(m: Image) -> tuple[array.array, int, int, int, str, bool]:
    return m.data, m.width, m.height, m.step, m.encoding, bool(m.is_bigendian)


def _through_cv_bridge(message: Image) -> np.ndarray:
    try:
        from cv_bridge import CvBridge

        return CvBridge().imgmsg_to_cv2(message, "bgr8")
    except Exception as error:  # beside NumPy 2 even its import fails, in several ways
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cv_bridge"
        reason = "it is not installed" if missing else " ".join(str(error).split())
        raise InputError(
            f"encoding '{message.encoding}' needs cv_bridge ({reason}); "
            f"these do not: {encodings.KNOWN}"
        ) from None


def to_message(frame: np.ndarray, header: Header) -> Image:
    """From uint8 grey or BGR, or float32 depth."""
    height, width = frame.shape[:2]
    message = Image(header=header, height=height, width=width, step=frame[0].nbytes)
    grey = "32FC1" if frame.dtype == np.float32 else "mono8"
    message.encoding = grey if frame.ndim == 2 else "bgr8"
    message.data = array.array("B", frame.tobytes())  # any other type is checked byte by byte
    return message

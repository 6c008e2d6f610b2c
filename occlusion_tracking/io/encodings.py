"""The pixels of ROS image messages, decoded without ROS."""

import struct
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from ..images import check_declared_size

# Channels a pixel, and those that make grey or BGR. At 8 bits these need no copy.
_LAYOUTS: dict[str, tuple[int, int | slice]] = {
    "mono": (1, 0),
    "bgr": (3, slice(3)),
    "bgra": (4, slice(3)),
    "rgb": (3, slice(2, None, -1)),
    "rgba": (4, slice(2, None, -1)),
}
_GENERIC = {"C1": "mono", "C3": "bgr", "C4": "bgra"}
# ROS names a Bayer pattern by its first pixels, and OpenCV by its second row.
_BAYER = {
    "bayer_rggb": cv2.COLOR_BayerBG2BGR,
    "bayer_bggr": cv2.COLOR_BayerRG2BGR,
    "bayer_gbrg": cv2.COLOR_BayerGR2BGR,
    "bayer_grbg": cv2.COLOR_BayerGB2BGR,
}
_PACKED = {
    "yuv422": cv2.COLOR_YUV2BGR_UYVY,
    "uyvy": cv2.COLOR_YUV2BGR_UYVY,
    "yuv422_yuy2": cv2.COLOR_YUV2BGR_YUY2,
    "yuyv": cv2.COLOR_YUV2BGR_YUY2,
}
_PLANAR = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}
# The family of each encoding that has whole samples, and the bytes of a sample.
_SAMPLED = {f"{name}{8 * size}": (name, size) for name in (*_LAYOUTS, *_BAYER) for size in (1, 2)}
_SAMPLED |= {f"{8 * size}U{c}": (name, size) for c, name in _GENERIC.items() for size in (1, 2)}
ENCODINGS = (*_SAMPLED, *_PACKED, *_PLANAR)
DEPTH_ENCODINGS = {"32FC1": "f4", "16UC1": "u2", "mono16": "u2"}
_DEPTH_HEADER = struct.Struct("<iff")  # of compressed_depth_image_transport


class BitDepth:
    """How many of 16 bits a camera uses. It only rises, so that a stream does not flicker."""

    def __init__(self) -> None:
        self.bits = 8

    def narrow(self, samples: np.ndarray) -> np.ndarray:
        used = int(samples.max()).bit_length()
        self.bits = max(self.bits, used + used % 2)
        return cv2.convertScaleAbs(samples, alpha=255 / (2**self.bits - 1))


def decode_image(
    data: Any,
    width: int,
    height: int,
    step: int,
    encoding: str,
    is_bigendian: bool = False,
    bit_depth: BitDepth | None = None,
) -> np.ndarray:
    """uint8 grey or BGR; a view of `data` where it can be. Give a stream one `bit_depth`."""
    if encoding in _PLANAR:
        _check_even(encoding, width=width, height=height)
        if 2 * step == 3 * width and len(data) == step * height:  # some drivers count the chroma
            step = width
        rows = _rows(data, width, height, step, encoding, 1, height * 3 // 2)
        return cv2.cvtColor(rows, _PLANAR[encoding])
    if encoding in _PACKED:
        _check_even(encoding, width=width)
        rows = _rows(data, width, height, step, encoding, 2)
        return cv2.cvtColor(rows.reshape(height, width, 2), _PACKED[encoding])
    if encoding not in _SAMPLED:
        raise InputError(f"encoding '{encoding}' is not one of {', '.join(ENCODINGS)}")
    family, size = _SAMPLED[encoding]
    count, channels = _LAYOUTS.get(family, (1, 0))
    rows = _rows(data, width, height, step, encoding, count * size)
    if size == 2:
        rows = _samples(rows, "u2", is_bigendian)
    pixels = rows.reshape(height, width, count)[:, :, channels]
    if size == 2:
        pixels = (bit_depth or BitDepth()).narrow(pixels)
    return _demosaic(pixels, family) if family in _BAYER else pixels


def decode_compressed(data: Any, format: str = "", bit_depth: BitDepth | None = None) -> np.ndarray:
    """uint8 grey or BGR. The payload decides; `format` only tells a Bayer mosaic from grey."""
    image = _unpack(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
    if image.dtype == np.uint16:
        image = (bit_depth or BitDepth()).narrow(image)
    elif image.dtype != np.uint8:
        raise InputError(f"the compressed payload holds {image.dtype} pixels, not a picture")
    source, _, stored = format.partition(";")
    family = _SAMPLED.get(source.strip(), ("",))[0]
    if family in _BAYER and image.ndim == 2 and "mono" not in stored:
        return _demosaic(image, family)
    return image


def decode_depth(
    data: Any, width: int, height: int, step: int, encoding: str, is_bigendian: bool = False
) -> np.ndarray:
    """float32 metres. A pixel without a reading is 0 or not finite."""
    if encoding not in DEPTH_ENCODINGS:
        raise InputError(
            f"depth encoding '{encoding}' is neither 32FC1 (metres) nor 16UC1 (millimetres)"
        )
    kind = DEPTH_ENCODINGS[encoding]
    rows = _rows(data, width, height, step, encoding, np.dtype(kind).itemsize)
    samples = _samples(rows, kind, is_bigendian)
    return samples if kind == "f4" else _from_millimetres(samples)


def decode_compressed_depth(data: Any, format: str = "") -> np.ndarray:
    """float32 metres from a 16-bit PNG, bare or as the `compressedDepth` transport wraps it."""
    if "rvl" in format:
        raise InputError("RVL depth images cannot be read; record them as PNG")
    payload = np.frombuffer(data, np.uint8)
    wrapped = payload[1:4].tobytes() != b"PNG"
    image = _unpack(payload[_DEPTH_HEADER.size * wrapped :], cv2.IMREAD_UNCHANGED)
    if image.dtype != np.uint16 or image.ndim != 2:
        raise InputError("a compressed depth image must be a 16-bit grey PNG")
    if not (wrapped and format.startswith("32FC1")):
        return _from_millimetres(image)
    _, gain, offset = _DEPTH_HEADER.unpack_from(payload.data)  # it stores inverse depth
    with np.errstate(all="ignore"):
        return np.where(image > 0, gain / (image.astype(np.float32) - offset), 0).astype(np.float32)


def _rows(
    data: Any, width: int, height: int, step: int, encoding: str, size: int, count: int = 0
) -> np.ndarray:
    """The bytes of `count` rows, by default `height`, without their padding."""
    count = count or height
    if min(width, height) < 1 or step < width * size or len(data) != step * count:
        raise InputError(
            f"a {width}x{height} {encoding} image with step {step} cannot have {len(data)} bytes"
        )
    return np.frombuffer(data, np.uint8).reshape(count, step)[:, : width * size]


def _samples(rows: np.ndarray, kind: str, is_bigendian: bool) -> np.ndarray:
    stored = np.dtype(kind).newbyteorder(">" if is_bigendian else "<")
    return np.require(np.ascontiguousarray(rows).view(stored), np.dtype(kind), "A")


def _from_millimetres(samples: np.ndarray) -> np.ndarray:
    return np.multiply(samples, np.float32(1e-3), dtype=np.float32)


def _check_even(encoding: str, **sides: int) -> None:
    for name, side in sides.items():
        if side % 2:
            raise InputError(f"a {encoding} image must have an even {name}, not {side}")


def _demosaic(mosaic: np.ndarray, family: str) -> np.ndarray:
    if min(mosaic.shape) < 3:
        raise InputError("a Bayer image of {1}x{0} pixels is too small".format(*mosaic.shape))
    return cv2.cvtColor(mosaic, _BAYER[family])


def _unpack(data: Any, flags: int) -> np.ndarray:
    check_declared_size(np.frombuffer(data, np.uint8), "the compressed payload")
    if flags != cv2.IMREAD_UNCHANGED:  # a calibration describes the sensor's rows, not EXIF's
        flags |= cv2.IMREAD_IGNORE_ORIENTATION
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise InputError("the compressed payload is damaged or not an image")
    return image

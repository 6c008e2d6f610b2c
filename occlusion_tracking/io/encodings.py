"""The pixels of ROS image messages, decoded without ROS."""

import struct
from typing import Any

import cv2
import numpy as np

from .. import images
from ..errors import InputError
from .bit_depth import BitDepth

# Channels a pixel, and those that make grey or BGR. At 8 bits these need no copy.
_LAYOUTS: dict[str, tuple[int, int | slice]] = {
    "mono": (1, 0),
    "bgr": (3, slice(3)),
    "bgra": (4, slice(3)),
    "rgb": (3, slice(2, None, -1)),
    "rgba": (4, slice(2, None, -1)),
}
_GENERIC = {"C": "mono", "C1": "mono", "C3": "bgr", "C4": "bgra"}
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
_TYPES = {"8U": "u1", "8S": "i1", "16U": "u2", "16S": "i2", "32S": "i4", "32F": "f4", "64F": "f8"}
# The family of each encoding that has whole samples, and the type of a sample.
_SAMPLED = {f"{name}{8 * n}": (name, f"u{n}") for name in (*_LAYOUTS, *_BAYER) for n in (1, 2)}
_SAMPLED |= {t + c: (name, kind) for t, kind in _TYPES.items() for c, name in _GENERIC.items()}
ENCODINGS = (*_SAMPLED, *_PACKED, *_PLANAR, "nv24")
KNOWN = (
    "mono, rgb, bgr, rgba, bgra and bayer_* of 8 or 16 bits (such as mono8), "
    f"{', '.join((*_PACKED, *_PLANAR))}, nv24, and OpenCV's types of 1, 3 or 4 channels"
)
DEPTH_ENCODINGS = {"32FC1": "f4", "16UC1": "u2", "mono16": "u2"}
_DEPTH_HEADER = struct.Struct("<iff")  # of compressed_depth_image_transport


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
    images.check_size(width, height, "the image")
    if encoding == "nv24":
        return _from_nv24(data, width, height, step)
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
        raise InputError(f"encoding '{encoding}' is not one of {KNOWN}")
    family, kind = _SAMPLED[encoding]
    count, channels = _LAYOUTS.get(family, (1, 0))
    rows = _rows(data, width, height, step, encoding, count * np.dtype(kind).itemsize)
    if kind != "u1":
        rows = _samples(rows, kind, is_bigendian)
    pixels = rows.reshape(height, width, count)
    if count == 3:  # reversing the channels first would cost a slow copy
        return to_eight_bits(pixels, bit_depth)[:, :, channels]
    pixels = pixels[:, :, channels]
    return to_eight_bits(_demosaic(pixels, family) if family in _BAYER else pixels, bit_depth)


def to_eight_bits(pixels: np.ndarray, bit_depth: BitDepth | None) -> np.ndarray:
    return pixels if pixels.dtype == np.uint8 else (bit_depth or BitDepth()).narrow(pixels)


def decode_compressed(data: Any, format: str = "", bit_depth: BitDepth | None = None) -> np.ndarray:
    """uint8 grey or BGR. The payload decides; `format` only tells a Bayer mosaic from grey."""
    image = _unpack(data, images.ANY_DEPTH)
    source, _, stored = format.partition(";")
    family = _SAMPLED.get(source.strip(), ("",))[0]
    if family in _BAYER and image.ndim == 2 and "mono" not in stored:
        image = _demosaic(image, family)
    return to_eight_bits(image, bit_depth)


def decode_depth(
    data: Any, width: int, height: int, step: int, encoding: str, is_bigendian: bool = False
) -> np.ndarray:
    """float32 metres. A pixel without a reading is 0 or not finite."""
    if encoding not in DEPTH_ENCODINGS:
        raise InputError(
            f"depth encoding '{encoding}' is neither 32FC1 (metres) nor 16UC1 (millimetres)"
        )
    images.check_size(width, height, "the depth image")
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


def _from_nv24(data: Any, width: int, height: int, step: int) -> np.ndarray:
    """A plane of Y, and one of U and V for every pixel."""
    if step in (2 * width, 3 * width) and len(data) == 3 * width * height:  # it counts the chroma
        step = width
    _rows(data, width, height, step, "nv24", 1, 3 * height)
    luma, chroma = np.split(np.frombuffer(data, np.uint8), [step * height])
    # OpenCV has video's range of YUV only for 4:2:2, so each pixel is converted as a pair.
    y, uv = luma.reshape(height, step)[:, :width], chroma.reshape(height, step, 2)[:, :width]
    pairs = np.dstack([y, uv[:, :, 0], y, uv[:, :, 1]]).reshape(height, 2 * width, 2)
    return cv2.cvtColor(pairs, cv2.COLOR_YUV2BGR_YUY2)[:, ::2]


def _check_even(encoding: str, **sides: int) -> None:
    for name, side in sides.items():
        if side % 2:
            raise InputError(f"a {encoding} image must have an even {name}, not {side}")


def _demosaic(mosaic: np.ndarray, family: str) -> np.ndarray:
    if min(mosaic.shape) < 3:
        raise InputError("a Bayer image of {1}x{0} pixels is too small".format(*mosaic.shape))
    if mosaic.dtype not in (np.uint8, np.uint16):
        raise InputError(f"a Bayer image cannot have {mosaic.dtype} pixels")
    return cv2.cvtColor(mosaic, _BAYER[family])


def _unpack(data: Any, flags: int) -> np.ndarray:
    if flags != cv2.IMREAD_UNCHANGED:  # a calibration describes the sensor's rows, not EXIF's
        flags |= cv2.IMREAD_IGNORE_ORIENTATION
    return images.decode_image(np.frombuffer(data, np.uint8), "the compressed payload", flags)

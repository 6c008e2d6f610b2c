import json
import os
import re
import struct
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from occlusion_tracking import InputError
from occlusion_tracking.io import encodings
from occlusion_tracking.io.encodings import (
    BitDepth,
    decode_compressed,
    decode_compressed_depth,
    decode_depth,
    decode_image,
)

B, G, R = 30, 120, 220
Y, U, V = 136, 74, 178  # the same colour in BT.601
TYPES = {"8U": "u1", "8S": "i1", "16U": "u2", "16S": "i2", "32S": "i4", "32F": "f4", "64F": "f8"}
TILES = {  # of 2x2 pixels
    "bgr": [[B, G, R] * 2] * 2,
    "rgb": [[R, G, B] * 2] * 2,
    "bgra": [[B, G, R, 255] * 2] * 2,
    "rgba": [[R, G, B, 255] * 2] * 2,
    "bayer_rggb": [[R, G], [G, B]],
    "bayer_bggr": [[B, G], [G, R]],
    "bayer_gbrg": [[G, B], [R, G]],
    "bayer_grbg": [[G, R], [B, G]],
}


def padded(rows, kind="u1", padding=3):
    """The bytes and the step."""
    rows = np.pad(np.ascontiguousarray(rows, kind).view(np.uint8), ((0, 0), (0, padding)))
    return rows.tobytes(), rows.shape[1]


@pytest.mark.parametrize("family", TILES)
@pytest.mark.parametrize(("kind", "bits"), [("u1", 8), ("<u2", 16), (">u2", 12), ("<u2", 10)])
def test_whole_samples_decode_to_bgr(family, kind, bits):
    data, step = padded(np.tile(TILES[family], (4, 5)) << (bits - 8), kind)
    frame = decode_image(data, 10, 8, step, f"{family}{8 * int(kind[-1])}", kind[0] == ">")
    assert (frame.shape, frame.dtype) == ((8, 10, 3), np.uint8)
    assert frame[4, 4].tolist() == pytest.approx((B, G, R), abs=1)


@pytest.mark.parametrize(
    ("encoding", "rows"),
    [
        *((name, [[U, Y, V, Y] * 5] * 8) for name in ("yuv422", "uyvy")),
        *((name, [[Y, U, Y, V] * 5] * 8) for name in ("yuv422_yuy2", "yuyv")),
        ("nv12", [[Y] * 10] * 8 + [[U, V] * 5] * 4),
        ("nv21", [[Y] * 10] * 8 + [[V, U] * 5] * 4),
    ],
)
def test_yuv_decodes_to_bgr(encoding, rows):
    for padding in (0, 3, 5):
        data, step = padded(rows, padding=padding)
        frame = decode_image(data, 10, 8, step, encoding)
        assert frame.shape == (8, 10, 3)
        assert abs(frame.astype(int) - (B, G, R)).max() <= 2
    if encoding.startswith("nv"):
        assert (decode_image(padded(rows, padding=0)[0], 10, 8, 15, encoding) == frame).all()


@pytest.mark.parametrize("encoding", ["mono8", "bgr8", "rgb8", "bgra8", "rgba8", "8UC1", "8UC3"])
def test_eight_bit_pixels_are_not_copied(encoding):
    data = np.zeros(8 * 44, np.uint8)
    assert np.shares_memory(decode_image(data, 10, 8, 44, encoding), data)


def test_a_streams_scale_holds_through_a_dark_frame():
    stream = BitDepth()
    levels = [
        decode_image(np.full(64, level, "<u2").tobytes(), 8, 8, 16, "mono16", False, stream)[0, 0]
        for level in (4095, 400, 4095)
    ]
    assert levels == [255, 25, 255]


@pytest.mark.parametrize("encoding", encodings.ENCODINGS)
def test_any_size_is_decoded_or_refused(encoding):
    rng, decoded = np.random.default_rng(0), 0
    for width, height, step in rng.integers(0, (7, 7, 100), (100, 3)).tolist():
        for length in (
            step * height * halves // 2 + extra for halves in (2, 3, 6) for extra in (0, 1)
        ):
            try:
                frame = decode_image(bytes(length), width, height, step, encoding)
            except InputError:
                continue
            assert frame.shape[:2] == (height, width)
            decoded += 1
    assert decoded


@pytest.mark.parametrize("format", ["", "jpeg", "yuv422_yuy2; jpeg compressed mono8"])
@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_the_payload_outweighs_its_format(suffix, format):
    data = cv2.imencode(suffix, np.full((8, 10, 3), (B, G, R), np.uint8))[1].tobytes()
    assert decode_compressed(data, format)[4, 4].tolist() == pytest.approx((B, G, R), abs=2)


def test_a_compressed_mosaic_of_twelve_bits():
    data = cv2.imencode(".png", np.uint16(np.tile(TILES["bayer_grbg"], (4, 5)) << 4))[1].tobytes()
    frame = decode_compressed(data, "bayer_grbg16; png compressed ")
    assert frame[4, 4].tolist() == pytest.approx((B, G, R), abs=1)


def test_depth_comes_out_in_metres():
    metres = np.array([[0.5, 1.25, 0.0], [2.0, 8.0, 4.0]])
    for encoding, kind, unit in (("16UC1", "u2", 1000), ("32FC1", "f4", 1)):
        for order in "<>":
            data, step = padded(metres * unit, order + kind)
            depth = decode_depth(data, 3, 2, step, encoding, order == ">")
            assert depth.dtype == np.float32
            assert depth == pytest.approx(metres)
    png = cv2.imencode(".png", np.uint16(metres * 1000))[1].tobytes()
    for data in (png, bytes(12) + png):
        assert decode_compressed_depth(data, "16UC1; compressedDepth") == pytest.approx(metres)
    inverse = np.uint16([[0 if z == 0 else 10000 / z - 1000 for z in row] for row in metres])
    data = struct.pack("<iff", 0, 10000, -1000) + cv2.imencode(".png", inverse)[1].tobytes()
    assert decode_compressed_depth(data, "32FC1; compressedDepth png") == pytest.approx(metres)
    with pytest.raises(InputError, match="neither 32FC1"):
        decode_depth(bytes(6), 3, 2, 3, "mono8")


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("order", "<>")
def test_opencvs_types_decode(kind, order):
    ramp = np.tile(np.arange(40) * 3, (8, 1))  # which int8 holds too
    for channels, count in (("", 1), ("1", 1), ("3", 3), ("4", 4)):
        data, step = padded(np.repeat(ramp, count, 1), order + TYPES[kind])
        frame = decode_image(data, 40, 8, step, f"{kind}C{channels}", order == ">")
        assert abs(np.atleast_3d(frame) - ramp[:, :, None]).max() <= 1


def test_nv24_has_a_colour_for_every_pixel():
    bgr = np.random.default_rng(0).integers(0, 256, (8, 10, 3))
    bt601 = np.array([[24.966, 128.553, 65.481], [112, -74.203, -37.797], [-18.214, -93.786, 112]])
    yuv = (bgr @ bt601.T / 255 + (16, 128, 128)).round()
    for padding, step in ((0, 10), (3, 13), (0, 20), (0, 30)):
        luma = padded(yuv[:, :, 0], padding=padding)[0]
        chroma = padded(yuv[:, :, 1:].reshape(8, 20), padding=2 * padding)[0]
        assert abs(decode_image(luma + chroma, 10, 8, step, "nv24") - bgr).max() <= 2


def test_every_encoding_of_sensor_msgs_is_known():
    """But for those of two channels, which are no pictures."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(":")]
    pattern = "include/sensor_msgs/**/image_encodings.hpp"
    header = next((path for p in prefixes if p for path in Path(p).glob(pattern)), None)
    require(header, "the headers of sensor_msgs")
    names = re.findall(r'char \w+\[\] = "(\w+)"', header.read_text())
    assert {*names} - {*encodings.ENCODINGS} == {f"{kind}C2" for kind in TYPES}


def require(found, what):
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="module")
def bridged():
    """What with_cv_bridge.py found in the system's Python, which has the real converter."""
    python, environment = "/usr/bin/python3", dict(os.environ)
    if "ROS_DISTRO" not in environment:
        environment.pop("LD_LIBRARY_PATH", None)
    probe = [python, "-c", "import cv_bridge.boost.cv_bridge_boost, sensor_msgs.msg"]
    found = Path(python).exists() and not subprocess.run(probe, env=environment).returncode
    require(found, "python3-cv-bridge and python3-sensor-msgs, or ROS's, for the system's Python")
    script = [python, Path(__file__).with_name("with_cv_bridge.py"), encodings.__file__]
    return json.loads(subprocess.check_output(script, env=environment))


def test_it_agrees_with_cv_bridge(bridged):
    differences = bridged["differences"]
    assert {f"{family}{bits}" for family in (*TILES, "mono") for bits in (8, 16)} < {*differences}
    assert {"yuv422", "8UC3", "16UC1", "32FC1", "64FC4"} < {*differences}
    for name, difference in differences.items():
        assert difference <= (0 if "8" in name or "yuv" in name else 1), name


def test_depth_agrees_with_cv_bridge(bridged):
    assert bridged["depth"] == pytest.approx({"16UC1": 0, "32FC1": 0}, abs=1e-6)


def test_an_encoding_that_we_lack_goes_through_cv_bridge(bridged):
    assert bridged["fallback"]["rgb8"] == [B, G, R]
    assert bridged["fallback"]["yuv422"] == pytest.approx([B, G, R], abs=2)
    for name in ("8UC2", "h264"):
        assert f"encoding '{name}' needs cv_bridge (" in bridged["fallback"][name]
        assert "not installed" not in bridged["fallback"][name]
        assert "\n" not in bridged["fallback"][name]

import os
import struct
import subprocess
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
    for width, height, step in rng.integers(0, (7, 7, 50), (200, 3)).tolist():
        for length in (step * height, step * height * 3 // 2, step * height + 1):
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


CV_BRIDGE = """
import sys, numpy as np, cv_bridge
from sensor_msgs.msg import Image
given, found = np.load(sys.argv[1]), {}
for name, rows in given.items():
    message = Image(encoding=name, width=12, height=8, step=rows.shape[1], data=rows.tobytes())
    found[name] = cv_bridge.CvBridge().imgmsg_to_cv2(message, "bgr8")
np.savez(sys.argv[2], **found)
"""


def test_it_agrees_with_cv_bridge(tmp_path):
    """The system's Python has the real converter, from ROS or Debian's python3-cv-bridge."""
    python, environment = "/usr/bin/python3", dict(os.environ)
    environment.pop("LD_LIBRARY_PATH" if "ROS_DISTRO" not in environment else "", None)
    probe = [python, "-c", "import cv_bridge.boost.cv_bridge_boost, sensor_msgs.msg"]
    if not Path(python).exists() or subprocess.run(probe, env=environment).returncode:
        pytest.skip("needs cv_bridge and sensor_msgs for the system's Python")
    sizes = {"mono": 1, "bgr": 3, "rgb": 3, "bgra": 4, "rgba": 4}
    sizes |= {family: 1 for family in TILES if "bayer" in family}
    sizes = {f"{name}{8 * n}": n * size for name, size in sizes.items() for n in (1, 2)}
    rng = np.random.default_rng(0)
    given = {
        name: rng.integers(0, 256, (8, 12 * size), np.uint8)
        for name, size in {**sizes, "yuv422": 2}.items()
    }
    files = tmp_path / "given.npz", tmp_path / "found.npz"
    np.savez(files[0], **given)
    subprocess.run([python, "-c", CV_BRIDGE, *files], env=environment, check=True)
    for name, theirs in np.load(files[1]).items():
        ours = decode_image(given[name].tobytes(), 12, 8, given[name].shape[1], name)
        difference = abs(np.atleast_3d(ours).astype(int) - theirs).max()
        assert difference <= (1 if "16" in name else 0), name
